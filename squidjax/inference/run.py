"""Fit a model by any method, and gather the outcome into a `Result`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from squidjax.inference import autoscale, cache
from squidjax.inference.attempts import Progress, after_pilot, prepare_sampler
from squidjax.inference.events import dates
from squidjax.inference.methods import (
    Fitted,
    by_optimising,
    by_sampling,
    over_given_draws,
    refuse_too_large,
)
from squidjax.inference.model import Model
from squidjax.inference.objective import CannotEvaluate, evaluate, total_log_likelihood
from squidjax.inference.results.diagnose import with_gradient_error
from squidjax.inference.results.groups import constant_data, labelled, prior_draws
from squidjax.inference.results.prior_scale import prior_shares
from squidjax.inference.results.result import Result, summarised, weighs_dates
from squidjax.inference.results.warnings import judge
from squidjax.inference.settings import Settings
from squidjax.messages import InputError, listing


def _silent(label: str, done: float) -> None:
    pass


@contextmanager
def _with_the_models_error(model: Model) -> Iterator[None]:
    try:
        yield
    except CannotEvaluate:
        raise InputError(model.review.impossible) from None


def _refuse_hierarchy_without_priors(model: Model) -> None:
    if model.submodels or any(p.parents for p in model.free):
        raise InputError("Pooling needs priors, which --method mle ignores. Use map or nuts, or fit them one by one.")
    for p in model.free:
        if p.kernel_prior and p.kernel_prior.depends_on and not p.integrated:
            raise InputError(
                f"The distribution of site '{p.variable}' depends on {listing(p.kernel_prior.depends_on)}, and "
                f"method='mle' would ignore it as a prior. If the site is a random effect, add "
                f"integrate=['{p.variable}']. If not, use method='map' or 'nuts'."
            )


def _observed_values(model: Model, values: np.ndarray) -> dict[str, np.ndarray]:
    """The observations. This also shows that the model can be evaluated at the parameter `values`."""
    found = evaluate(model, values[None], detail="total")
    needed = [] if model.estimation.automatic_scales else summarised(model)
    for name in needed:
        may_lack_value = name in model.review.withheld or model.variables[name].absent
        if not (may_lack_value or np.isfinite(found["variables"][name]).all()):
            raise CannotEvaluate
    if not np.isfinite(total_log_likelihood(found)).all():
        raise CannotEvaluate
    return {name: array[0] for name, array in found["observed"].items()}


def _possible_start(model: Model, values: np.ndarray) -> np.ndarray:
    """Each submodel found its `values` with its own estimates of the shared parameters, so together they may fail."""
    if np.isfinite(total_log_likelihood(evaluate(model, values[None], detail="total"))).all():
        return values
    return np.array([model.start(p) for p in model.parameters])


def _fit(model: Model, settings: Settings, progress: Progress) -> Result:
    """The estimates and their diagnostics, with any search for dates."""
    samples = settings.method == "nuts" and bool(model.free) and not model.estimation.given
    if samples:
        prepare_sampler(model, settings)
    searches = dates.search_each(
        model, priors=weighs_dates(model, settings), seed=settings.seed, progress=partial(progress, "Weighing dates")
    )
    with_best_dates, first = dates.settle(model, searches)
    if model.submodels:
        first = _possible_start(with_best_dates, first)
    observed = _observed_values(model, first)
    fitted: Fitted
    if model.estimation.given:
        fitted = over_given_draws(model, first)
    elif samples:
        if model.submodels:
            searches, blocks = after_pilot(model, searches, settings, progress)
        else:
            blocks = dates.blocks(model, searches)
        fitted = by_sampling(model, blocks, settings, progress)
    else:
        fitted = by_optimising(with_best_dates, first, settings, progress)

    model = fitted.model
    groups = fitted.groups | {"constant_data": constant_data(model)}
    if observed:
        groups["observed_data"] = labelled(model, observed, ())
    if settings.uses_priors and model.free:
        groups["prior"] = prior_draws(model, settings.seed)
    verdict = fitted.verdict
    if any(events.slots for events in model.events):
        groups["events"] = dates.record(model, searches, fitted.draws)
        verdict.diagnostics["date_sets_tried"] = sum(candidates.tried for _, candidates in searches)
    for _, candidates in searches:
        verdict = with_gradient_error(verdict, candidates.gradient_error)
    diagnostics, notices = verdict
    if model.review.faults:
        diagnostics["converged"] = False
        notices = list(model.review.faults)
    return Result(model, settings, groups, diagnostics, tuple(notices), fitted.neg_log_likelihood)


def infer(model: Model, settings: Settings, progress: Progress = _silent) -> Result:
    cache.enable()
    cache.make_room()
    progress("Compiling", 0.0)
    if not settings.uses_priors:
        _refuse_hierarchy_without_priors(model)
    refuse_too_large(model, settings)
    with _with_the_models_error(model):
        if model.estimation.automatic_scales and model.free:
            model = autoscale.with_possible_start(model, priors=settings.uses_priors)
        result = _fit(model, settings, progress)
    if (shares := prior_shares(result)) is not None:
        result = replace(result, groups=result.groups | {"prior_share": shares})
    return replace(result, warnings=(*result.warnings, *judge(result)))


def estimate(model: Model, settings: Settings, first: np.ndarray) -> Result:
    """The bare estimates of a model that has no dates to search. An optimiser starts from the values `first`."""
    cache.enable()
    cache.make_room()
    with _with_the_models_error(model):
        if settings.method == "nuts":
            fitted = by_sampling(model, (), settings, _silent)
        else:
            fitted = by_optimising(model, first, settings, _silent)
    return Result(
        fitted.model, settings, fitted.groups, fitted.verdict.diagnostics, tuple(fitted.verdict.notices), None
    )
