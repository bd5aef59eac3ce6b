"""The standardisation of a logbook's CPUE."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from squidjax.api.fitted import Fit, run
from squidjax.api.options import Options, assumptions, refuse_surveys, several, split
from squidjax.inference.mixed.joint import is_mixed_model
from squidjax.inference.mixed.surface import MixedSurface
from squidjax.inference.optimise import WIDEST_SE
from squidjax.io.catches import read_all
from squidjax.io.seasons.season import Record
from squidjax.io.tables.grid import Source
from squidjax.messages import InputError
from squidjax.models.standardisation.options import Standardisation, refuse_useless_terms
from squidjax.models.standardisation.spec import StandardisationSpec

_VANISHED = 1e-3  # an SD below this has run towards 0
_LEAST_CURVATURE = 1.5 / WIDEST_SE**2  # for the log of an SD, with a margin over what counts as not identified


def headings(given: Any) -> tuple[str, ...]:
    return tuple(map(str, several(given)))


def _refuse_useless(record: Record) -> None:
    assert record.logbook is not None
    refuse_useless_terms(record.logbook, record.name)
    if len(record.timeline.duration) < 2:
        raise InputError(f"{record.name} has a single step, and an index needs two or more. Use a shorter --step.")


def _with_vanished_spreads(spec: StandardisationSpec) -> StandardisationSpec:
    """An SD of 0 is a proper maximum-likelihood estimate, but the likelihood of its log is flat there and nearby."""
    model = spec.build()
    if not is_mixed_model(model):
        return spec
    surface = MixedSurface(model, priors=False)
    optimum = surface.optimum()
    point = surface.known_mode(optimum).expansion.point
    optimised = [p.name for p in model.free if not p.integrated]
    curvature = dict(zip(optimised, np.diag(surface.curvature(optimum)[2]), strict=True))
    spreads = {model.parameters[at].name: float(np.exp(point[at])) for at in np.unique(surface.joint.spreads)}
    flat = [name for name in spreads if name in curvature and curvature[name] < _LEAST_CURVATURE]
    vanished = tuple(name for name in flat if spreads[name] < 1)  # the likelihood is also flat for a very large SD
    small = {name: spreads[name] for name in vanished if spreads[name] > _VANISHED}
    return replace(spec, vanished=vanished, small_spreads=small)


def standardise(
    logbook: Source,
    *,
    factor: str | Sequence[str] = (),
    covariate: str | Sequence[str] = (),
    smooth: str | Sequence[str] = (),
    random: str | Sequence[str] = (),
    free: str | Sequence[str] = (),
    errors: str = "lognormal",
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Turn a logbook into an index of abundance that is free of changes in who fished, where, and in what conditions.

    This is a generalised linear mixed model of the catch C in each row, at its effort E:

        log(expected C) = level[step] + alpha log(E) + vessel + factors + covariates
        vessel ~ Normal(0, sigma_vessel)

    The expected catch is the median of lognormal errors, or the mean of gamma errors. If any catch is 0, a delta
    (hurdle) model is fitted: the same terms give the log odds of a catch, and the index is the product of both parts.

    The model assumes that each term has the same effect in every step, and that rows are independent given the terms.
    It cannot correct a change that affects all vessels at once, such as hyperstability or new gear.

    Args:
        logbook: A path or a DataFrame, with a row for each vessel and day or haul. With a column of fleets, or with
            `columns={"area": HEADER}`, each of those gets its own index.
        factor: The headings of columns of names, such as the ground. The vessel's heading makes its effects fixed.
        covariate: The headings of columns of numbers, such as depth, whose effect on log CPUE is linear. "moon" is
            the share of the moon that is lit, worked out from the date.
        smooth: Likewise, with a cubic spline on four degrees of freedom. "moon" is then its phase.
        random: The headings of further random effects, such as the date within weekly steps.
        free: "alpha" estimates the power of effort, which is otherwise 1.
        errors: "lognormal" or "gamma".
        start: The first time to use.
        end: The last time to use.

    Returns:
        A `Fit`, with `sigma`, `sigma_vessel`, each `coefficient`, and the series `index` and `nominal`. Each term has
        a series such as `vessel_effect`, and its `influence` on nominal CPUE. `index_change` is the end of the index's
        log-linear trend over its start.

    Example:
        In this simulated logbook the poorer vessels leave first and the water warms, so nominal CPUE hides the decline.

        >>> import squidjax as sj
        >>> logbook = sj.datasets.simulated_logbook()
        >>> fit = sj.standardise(logbook, step="week", factor="ground", covariate="temperature", method="map")
        >>> trend = fit.summary()["value"]
        >>> bool(trend["index_change"] < 1 < trend["nominal_change"])
        True
    """
    settings, reading = split({"starts": 1, **options})
    refuse_surveys(options, "A standardisation")
    model = Standardisation(
        factors=headings(factor),
        covariates=headings(covariate),
        smooths=headings(smooth),
        random=headings(random),
        free=headings(free),
        errors=errors,
        uses_priors=settings.uses_priors,
        **assumptions(options),
    )
    ((record, _),) = read_all([logbook], reading, start, end, model.wanted._replace(one_season=False))
    _refuse_useless(record)
    spec = StandardisationSpec(record, model)
    return run(spec if settings.uses_priors else _with_vanished_spreads(spec), settings, options.get("progress", True))
