"""Warnings about what the data could not tell, and about where the model does not fit them."""

import numpy as np

from squidjax.inference.results.result import MOSTLY_PRIOR, Result, weighs_dates
from squidjax.messages import Notice, listing, number


def judge_priors(result: Result) -> list[Notice]:
    """Say which answers are the priors' rather than the data's, and where the two disagree."""
    model, notices = result.model, []
    cautions = [model.review.cautions[p.name] for p in model.free if p.name in model.review.cautions]
    if result.settings.method == "mle" or not model.evidence:
        return cautions
    summary = result.summary()
    shown = [p for p in model.free if p.name in summary.index and not p.parents]
    key = [p.name for p in shown if model.variables[p.variable].headline]
    if weak := [name for name in key if summary["learned"][name] < MOSTLY_PRIOR]:
        shares = listing(f"{max(0, summary['learned'][name]):.0%}" for name in weak)
        message = (
            f"The evidence says little about {listing(weak)}: it removed {shares} of the prior variance. Other "
            "estimates rest on that prior too, so check that you believe it, or set your own with --prior."
        )
        notices.append(Notice("prior_driven", message))
    clashes = []
    for p in shown:
        tail = 0.05 if p.prior and p.prior.family in ("uniform", "beta") else 0.01
        (low, high), value = model.quantile(p, np.array([tail, 1 - tail])), summary["value"][p.name]
        if value < low or value > high:
            clashes.append(f"{p.name} ({number(value)}, against {p.prior})")
    if clashes:
        message = (
            f"The data push {listing(clashes, most=4)} to the edge of the prior, which may be all that holds the "
            "estimate there. Check the units and the model's assumptions, then try a wider prior."
        )
        notices.append(Notice("prior_conflict", message))
    return notices + cautions


def judge_intervals(result: Result) -> list[Notice]:
    names = result.summary().query("status == 'open interval'").index
    message = (
        f"The data set only one limit on {listing(names)}: values far beyond the estimate fit almost as well, so the "
        "estimate itself is weak. Add evidence, or use --method nuts with priors that you believe."
    )
    return [Notice("open_interval", message)] if len(names) else []


def judge_events(result: Result) -> list[Notice]:
    notices = []
    searched = [events for events in result.model.events if events.n_sets > 1]
    for events in searched:
        what = events.about if events.season is None else f"{events.about} in {events.season}"
        by_count, happen = result.count_probabilities(events), len(result.best_steps(events))
        if len(events.counts) == 1:
            continue
        if not events.certainty:
            if by_count[-1] > 0.5:
                message = (
                    f"The data favour the most {what} that were allowed, {len(events.slots)}, with probability "
                    f"{by_count[-1]:.0%}. There may be more, or these may stand for a steady flow or for runs in the "
                    "CPUE. Look at the fit, and see whether allowing more changes the answer."
                )
                notices.append(Notice("count_at_limit", message))
        elif not happen and by_count[0] >= events.certainty:
            message = f"There is no sign of {what}: its probability is {by_count[1]:.0%}, so its rate is not given."
            notices.append(Notice("phase_absent", message))
        elif by_count[happen] < events.certainty:
            message = (
                f"The data cannot tell whether there was {what} (probability {by_count[1]:.0%}), "
                "so its rate is not identified."
            )
            notices.append(Notice("phase_uncertain", message + " The other estimates allow for both." * result.sampled))
    if searched and not result.sampled:
        how = "marginal likelihood under the priors" if weighs_dates(result.model, result.settings) else "likelihood"
        message = (
            f"The dates were chosen by {how}, and the intervals take them as known, so they are too narrow. "
            "--method nuts carries their uncertainty."
        )
        notices.append(Notice("dates_assumed", message))
    return notices


def judge_residuals(result: Result) -> list[Notice]:
    """A gross misfit explains any runs, and correlated errors would only hide it."""
    if not result.model.evidence:
        return []
    if result.misfits:
        return result.misfits
    runs = []
    table = result.residuals().dropna(subset="innovation")
    timed = [name for name, evidence in result.model.evidence.items() if not evidence.x_name]
    for name, rows in table[table["evidence"].isin(timed)].groupby("series", sort=False):
        r = rows["innovation"].to_numpy() - rows["innovation"].mean()
        if len(r) >= 15 and r @ r > 1e-12 and (lag := r[1:] @ r[:-1] / (r @ r)) > max(0.3, 2.33 / np.sqrt(len(r))):
            runs.append(f"{name} ({lag:.2f})")
    message = (
        f"Residuals come in runs, with a high lag-1 autocorrelation for {listing(runs, most=4)}. The model does not "
        "allow for that, so its intervals are too narrow"
        + (", and it may mistake a run for an event." if result.model.events else ".")
    )
    options = result.model.options_for_runs
    return [Notice("autocorrelated", message, f"Try {options}." if options else "")] if runs else []
