"""Declares what `q_terms` reads."""

import numpy as np

from squidjax.inference.model import Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.pooling import Within, numbered
from squidjax.models.fishery.preparation import Covariate
from squidjax.models.fishery.q_terms import EFFECT, INDEX_ERROR, TermOptions
from squidjax.models.standardisation.index import SHARED_ERRORS

_EFFECT_OF_ONE_SD = 0.5  # the SD of the default prior, in log q
_MOSTLY_A_TREND = 0.5  # the share of a covariate's variance that a line in time explains


def _effect(fishery: FisheryBuilder, covariate: Covariate) -> Parameter:
    """The rows within a step compare catches at the same stock, so they are evidence apart from the index."""
    indices = [season.index_errors for season in fishery.spec.seasons if season.index_errors]
    known = [
        index.covariate_effects[covariate.heading] for index in indices if covariate.heading in index.covariate_effects
    ]
    if not known:
        prior = Prior("normal", 0.0, _EFFECT_OF_ONE_SD / covariate.spread)
        source = "default: our assumption, up to a factor of 2.3 for one SD"
        return Parameter(EFFECT, prior, source, scale=1 / covariate.spread)
    estimates, errors = np.array(known).T
    precision = errors**-2
    prior = Prior("normal", float(precision @ estimates / precision.sum()), float(precision.sum() ** -0.5))
    source = "from the rows of the logbook, compared within each step"
    return Parameter(EFFECT, prior, source, chosen_by="file", scale=1 / covariate.spread)


def _share_in_trend(values: np.ndarray, elapsed: np.ndarray, fished: np.ndarray) -> float:
    """Of the variance within each season and fleet. The arrays are by season, step and fleet."""

    def centred(x: np.ndarray) -> np.ndarray:
        means = (x * fished).sum(axis=1, keepdims=True) / np.maximum(fished.sum(axis=1, keepdims=True), 1)
        return (x - means)[fished]

    x, time = centred(values), centred(elapsed)
    return float((x @ time) ** 2 / ((x @ x) * (time @ time) or 1.0))


def _warn_of_trend(fishery: FisheryBuilder, heading: str, values: np.ndarray) -> None:
    share = _share_in_trend(values, fishery.builder.data["elapsed"][..., None], fishery.table.fished)
    if share > _MOSTLY_A_TREND:
        finding = (
            f"'{heading}' is confounded with time: a steady trend explains {share:.0%} of its variance. So its effect "
            "on q is hard to tell from the decline of the stock."
        )
        remedy = f"Give a --prior for {EFFECT}, or --standardise a logbook whose rows differ in it on the same day."
        fishery.builder.warn("confounded_with_time", finding, remedy)


def _add_covariates(fishery: FisheryBuilder, covariates: tuple[Covariate, ...]) -> None:
    grid = fishery.grid
    headings = [covariate.heading for covariate in covariates]
    centres = np.array([covariate.centre for covariate in covariates])
    values = np.stack([grid.covariate(heading) for heading in headings], axis=-1)
    values = np.where(np.isnan(values), centres, values)
    cells = grid.fleet_labels(fishery.table.fished)[..., None]
    labels = np.where(cells != "", np.char.add([f"{heading}," for heading in headings], cells), "")
    fishery.builder.datum("covariate", values, "as in the file", labels)
    fishery.builder.data["covariate_centre"] = centres

    effects = [_effect(fishery, covariate) for covariate in covariates]
    variable = Variable("Change in log q for one unit more", "log", limits=REAL, headline=True)
    fishery.parameters.common(variable, effects, Within(headings, "q_covariate"))
    for at, (covariate, effect) in enumerate(zip(covariates, effects, strict=True)):
        fishery.builder.echo.append(f"q is stated at a '{covariate.heading}' of {covariate.centre:.4g}")
        standardisation = fishery.spec.preparation.standardisation
        has_evidence = effect.chosen_by == "file" and standardisation is not None and standardisation.uses_priors
        if not (has_evidence or fishery.spec.sets(EFFECT)):
            _warn_of_trend(fishery, covariate.heading, values[..., at])


def _add_index_errors(fishery: FisheryBuilder) -> None:
    """Areas are standardised together, so they share these errors. Seasons are not."""
    grid = fishery.grid
    shared = grid.by_fleet([season.index_errors.shared for season in grid.seasons if season.index_errors], 0.0)
    fishery.builder.data["index_shared"] = shared
    fishery.builder.data["index_shared_recent"] = np.stack(
        [fishery.table.recent(shared[..., at]) for at in range(SHARED_ERRORS)], axis=-1
    )
    error = Parameter(INDEX_ERROR, Prior("normal", 0.0, 1.0), "from the standardisation", chosen_by="file")
    variable = Variable("An error that the steps of the index share", "SDs", limits=REAL, hidden=True)
    components = numbered(INDEX_ERROR, SHARED_ERRORS)
    if grid.by_area:
        fishery.parameters.common(variable, [error] * SHARED_ERRORS, components)
    else:
        fishery.parameters.separate(variable, [[error] * SHARED_ERRORS] * len(grid.seasons), components)


def add_q_terms(fishery: FisheryBuilder) -> TermOptions:
    """The classic model may be fitted with no priors, so it leaves out the shared errors."""
    preparation = fishery.spec.preparation
    options = TermOptions(
        has_covariates=bool(preparation.covariates),
        has_index_errors=preparation.standardisation is not None and not fishery.spec.classic,
    )
    if options.has_covariates:
        _add_covariates(fishery, preparation.covariates)
    if options.has_index_errors:
        _add_index_errors(fishery)
    return options
