"""Warnings about what the data could not tell, and about where the model does not fit them."""

import numpy as np

from squidjax.inference.events.kinds import Events
from squidjax.inference.model import Parameter
from squidjax.inference.results.result import MOSTLY_PRIOR, Result, weighs_dates
from squidjax.messages import Notice, listing, number

_SHORTEST_SERIES = 15
_LARGE_CORRELATION = 0.3
_ONE_PERCENT_POINT = 2.33  # of the standard normal


def _open_intervals(result: Result) -> list[Notice]:
    names = result.summary().query("status == 'open interval'").index
    if not len(names):
        return []
    finding = (
        f"The data set only one limit on {listing(names)}: values far beyond the estimate fit almost as well, so the "
        "estimate itself is weak."
    )
    return [Notice("open_interval", finding, "Add evidence, or use --method nuts with priors that you believe.")]


def _uncertain_count(result: Result, events: Events) -> list[Notice]:
    probabilities = result.count_probabilities(events)
    count = len(result.best_steps(events))
    if not events.certainty:
        if probabilities[-1] <= 0.5:
            return []
        finding = (
            f"The data favour the most {events.description} that were allowed, {len(events.slots)}, with probability "
            f"{probabilities[-1]:.0%}. There may be more. Or these may stand for a steady flow, or for "
            "autocorrelated errors."
        )
        return [Notice("count_at_limit", finding, "Look at the fit, and see whether allowing more changes the answer.")]
    if not count and probabilities[0] >= events.certainty:
        finding = (
            f"There is no sign of {events.description}: its probability is {probabilities[1]:.0%}, so its rate is not "
            "given."
        )
        return [Notice("phase_absent", finding)]
    if probabilities[count] < events.certainty:
        finding = (
            f"The data cannot tell whether there was {events.description} (probability {probabilities[1]:.0%}), "
            "so its rate is not identified."
        )
        if result.sampled:
            finding += " The other estimates allow for both."
        return [Notice("phase_uncertain", finding)]
    return []


def _uncertain_events(result: Result) -> list[Notice]:
    notices = []
    for events in result.model.events:
        if len(events.counts) > 1:
            notices += _uncertain_count(result, events)
    if result.model.searches_dates and not result.sampled:
        how = "marginal likelihood under the priors" if weighs_dates(result.model, result.settings) else "likelihood"
        finding = f"The dates were chosen by {how}, and the intervals take them as known, so they are too narrow."
        notices.append(Notice("dates_assumed", finding, "--method nuts includes their uncertainty."))
    return notices


def _with_own_prior(result: Result) -> list[Parameter]:
    """The free parameters of the summary whose priors do not depend on others."""
    shown = result.summary().index
    return [p for p in result.model.free if p.name in shown and not p.is_hierarchical and not p.integrated]


def _prior_driven(result: Result) -> list[Notice]:
    """A prior that was worked out from the user's file is itself evidence."""
    learned = result.summary()["learned"]
    assumed = [p for p in _with_own_prior(result) if p.chosen_by != "file"]
    headlines = [p.name for p in assumed if result.model.variables[p.variable].headline]
    headlines += [name for variable in result.model.description.implied for name in result.model.elements(variable)]
    weak = [name for name in headlines if learned[name] < MOSTLY_PRIOR]
    if not weak:
        return []
    shares = listing(f"{max(0, learned[name]):.0%}" for name in weak)
    finding = f"The evidence says little about {listing(weak)}: it removed {shares} of the prior variance."
    remedy = "Other estimates depend on that prior too, so check that you believe it, or set your own with --prior."
    return [Notice("prior_driven", finding, remedy)]


def _prior_conflict(result: Result) -> list[Notice]:
    values = result.summary()["value"]
    conflicts = []
    for p in _with_own_prior(result):
        bounded = result.model.support(p, priors=True)[1] < np.inf and not (p.prior and p.prior.family == "normal")
        tail = 0.05 if bounded else 0.01
        low, high = result.prior_quantiles(p, np.array([tail, 1 - tail]))
        if values[p.name] < low or values[p.name] > high:
            conflicts.append(f"{p.name} ({number(values[p.name])}, against {p.prior_text})")
    if not conflicts:
        return []
    finding = (
        f"The data push {listing(conflicts, most=4)} to the edge of the prior, which may be all that holds the "
        "estimate there."
    )
    return [Notice("prior_conflict", finding, "Check the units and the model's assumptions, then try a wider prior.")]


def _joint_mode(result: Result) -> list[Notice]:
    effects = dict.fromkeys(p.variable for p in result.model.free if p.may_be_random_effect and not p.integrated)
    if result.sampled or not effects:
        return []
    finding = (
        f"The distribution of {listing(effects)} depends on other estimates, and all were optimised together. Such a "
        "joint mode makes variances too small, often zero, and intervals too narrow."
    )
    return [Notice("joint_mode", finding, f"Add integrate={list(effects)}, or use method='nuts'.")]


def _lag_one_correlation(residuals: np.ndarray) -> float:
    centred = residuals - residuals.mean()
    return centred[1:] @ centred[:-1] / (centred @ centred) if centred @ centred > 1e-12 else 0.0


def _autocorrelated(result: Result) -> list[Notice]:
    model = result.model
    in_time = [name for name, evidence in model.evidence.items() if evidence.in_time]
    if not in_time:
        return []
    table = result.residuals().dropna(subset="innovation")
    series = []
    for name, rows in table[table["evidence"].isin(in_time)].groupby("series", sort=False):
        correlation = _lag_one_correlation(rows["innovation"].to_numpy())
        limit = max(_LARGE_CORRELATION, _ONE_PERCENT_POINT / np.sqrt(len(rows)))
        if len(rows) >= _SHORTEST_SERIES and correlation > limit:
            series.append(f"{name} ({correlation:.2f})")
    if not series:
        return []
    finding = (
        f"Residuals come in runs, with a high lag-1 autocorrelation for {listing(series, most=4)}. The model does not "
        "allow for that, so its intervals are too narrow"
    )
    finding += ", and it may mistake a run for an event." if model.events else "."
    return [Notice("autocorrelated", finding, f"Try {model.options_for_runs}." if model.options_for_runs else "")]


def judge(result: Result) -> list[Notice]:
    """Every warning but those of convergence."""
    model = result.model
    notices = _open_intervals(result) + _uncertain_events(result) + _joint_mode(result)
    if result.settings.uses_priors and model.has_likelihood:
        notices += _prior_driven(result) + _prior_conflict(result)
    if model.has_likelihood:
        notices += [model.review.cautions[p.name] for p in model.free if p.name in model.review.cautions]
    # A gross misfit explains any runs, and correlated errors would only hide it.
    notices += result.misfits or _autocorrelated(result)
    for check in model.review.checks:
        notices += check(result)
    return [*notices, *model.review.notices]
