"""Which of several fits to the same data predicts them best: by PSIS-LOO for posteriors, and by AIC for optima."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squidjax.inference.results.arviz_bridge import leave_one_out
from squidjax.inference.results.result import Result
from squidjax.messages import InputError, Notice, count, listing
from squidjax.models.building.leave_one_out import log_densities

_UNRELIABLE_K = 0.7
_CLEAR = 4.0  # the least difference that means anything, in elpd or in AIC


@dataclass(frozen=True, repr=False, eq=False)
class Compared:
    """`models` has a row for each fit, best first. `best` is None where the data do not choose."""

    sentence: str
    criterion: str
    best: str | None
    models: pd.DataFrame
    warnings: tuple[Notice, ...]
    title: str = "Comparison of fits"


def _data(result: Result) -> dict[tuple[str, str], float]:
    """Each observation, by its kind and label."""
    return {
        (name, label): value
        for name, evidence in result.model.evidence.items()
        for label, value in zip(evidence.labels, result.observed(name), strict=True)
    }


def _difference(one: Result, other: Result) -> str:
    """Why the two likelihoods cannot be set side by side; empty if they can."""
    first = _data(one)
    second = _data(other)
    if odd := sorted(first.keys() ^ second.keys()):
        return f"only one of them fits the {odd[0][0]} of {odd[0][1]}"
    if odd := [key for key in first if not np.isclose(first[key], second[key], rtol=1e-9, atol=0)]:
        return f"they have different values for the {odd[0][0]} of {odd[0][1]}"
    known = one.model.review.conditioned_on
    other_known = other.model.review.conditioned_on
    for name in known.keys() & other_known.keys():
        if not np.isclose(known[name], other_known[name], rtol=1e-9):
            return f"their {name} differ"
    for (name, _), value in first.items():
        if value == 0 and one.model.evidence[name].zero_has_density != other.model.evidence[name].zero_has_density:
            return f"normal errors give a zero {name} a density, where the others give it a probability"
    if one.model.estimation.regression != other.model.estimation.regression:
        return "only one of them is a plain regression"
    return ""


def _refuse_unlike(fits: Mapping[str, Result]) -> None:
    if len(fits) < 2:
        raise InputError("Give two or more different fits to compare.")
    (first, one), *rest = fits.items()
    for name, fit in fits.items():
        if not fit.model.has_likelihood or fit.model.estimation.forward:
            raise InputError(f"{name} has no evidence, and so no likelihood to compare. Leave it out.")
        if fit.sampled and not fit.model.evidence:
            raise InputError(f"{name} has no observed site, so nothing can be left out. Compare fits by mle instead.")
    for name, other in rest:
        if one.sampled != other.sampled:
            raise InputError(f"Of {first} and {name}, one was sampled and one optimised. Fit both by one --method.")
        if why := _difference(one, other):
            raise InputError(
                f"{first} and {name} are fits to different data, so they cannot be ranked: {why}. To see how the "
                "estimates differ, use squidjax changes."
            )


def _highest_reliable_k(draws: int) -> float:
    """ArviZ's rule: fewer draws need a lighter tail."""
    return min(_UNRELIABLE_K, 1 - 1 / np.log10(draws))


def _by_loo(fits: Mapping[str, Result]) -> tuple[pd.DataFrame, list[Notice]]:
    points = {}
    rows = []
    for name, fit in fits.items():
        pointwise = np.concatenate(list(log_densities(fit).values()), axis=2)
        draws = pointwise[..., 0].size
        elpd, k, effective = leave_one_out(pointwise, fit.diagnostics["ess_bulk_min"] / draws)
        labels = [(kind, label) for kind, evidence in fit.model.evidence.items() for label in evidence.labels]
        if not np.isfinite(elpd).all():
            kind, label = labels[np.flatnonzero(~np.isfinite(elpd))[0]]
            raise InputError(f"Some draws of {name} give the {kind} of {label} no density. Fit again, or leave it out.")
        points[name] = elpd[sorted(range(len(labels)), key=labels.__getitem__)]
        unreliable = int(np.sum(~(k <= _highest_reliable_k(draws))))
        rows.append({"fit": name, "elpd": elpd.sum(), "parameters": effective, "unreliable": unreliable})
    table = pd.DataFrame(rows).sort_values("elpd", ascending=False, kind="stable")
    behind = [points[table["fit"].iloc[0]] - points[name] for name in table["fit"]]
    table = table.assign(difference=[own.sum() for own in behind], se=[own.std() * np.sqrt(len(own)) for own in behind])
    shaky = [f"{row.fit} ({count(row.unreliable, 'observation')})" for row in table.itertuples() if row.unreliable]
    message = (
        f"Pareto k is too high, or could not be estimated, in {listing(shaky)}. Single observations have a large "
        "influence on such a fit, or it has too few draws, and its elpd is likely too high. Distrust a small "
        "difference."
    )
    notices = [Notice("loo_unreliable", message)] if shaky else []
    if with_factors := [name for name, fit in fits.items() if fit.model.estimation.factors]:
        finding = f"The factor sites of {listing(with_factors)} are not left out in turn, so they are not scored."
        notices.append(Notice("loo_incomplete", finding, "If they hold data, write them as observed sites."))
    return table, notices


def _by_aic(fits: Mapping[str, Result]) -> tuple[pd.DataFrame, list[Notice]]:
    rows = []
    for name, fit in fits.items():
        dates = sum(len(fit.best_steps(e)) for e in fit.model.events if e.n_sets > 1 and len(e.candidates) > 1)
        k = int((~fit.model.integrated).sum()) + dates
        nll = fit.neg_log_likelihood or 0.0
        rows.append({"fit": name, "aic": 2 * (nll + k), "parameters": k, "neg_log_likelihood": nll, "dates": dates})
    table = pd.DataFrame(rows).sort_values("aic", kind="stable")
    notices = []
    if table["dates"].any():
        message = (
            "Each date that was searched for counts as one parameter. That is too few, so AIC favours more events."
        )
        notices.append(Notice("aic_approximate", message))
    if any(fit.settings.method == "map" for fit in fits.values()):
        notices.append(Notice("aic_approximate", "AIC assumes maximum likelihood, and here priors moved the optimum."))
    return table.assign(difference=table["aic"] - table["aic"].min()).drop(columns="dates"), notices


def compare(fits: Mapping[str, Result]) -> Compared:
    _refuse_unlike(fits)
    sampled = next(iter(fits.values())).sampled
    table, notices = (_by_loo if sampled else _by_aic)(fits)
    table = table.assign(converged=[fits[name].converged for name in table["fit"]]).reset_index(drop=True)
    criterion = "PSIS-LOO" if sampled else "AIC"
    top = table.iloc[0]
    second = table.iloc[1]
    margin = f"{second['difference']:.1f}"
    if sampled:
        margin += f" (SE {second['se']:.1f})"
    best = None
    if unconverged := table["fit"][~table["converged"]].tolist():
        sentence = f"No ranking can be trusted until {listing(unconverged)} converges."
    elif second["difference"] < max(_CLEAR, 2 * second.get("se", 0.0)):
        sentence = (
            f"The data do not choose between {top['fit']} and {second['fit']}: by {criterion}, they differ by {margin}."
        )
    else:
        best = top["fit"]
        sentence = f"{best} predicts the data best: by {criterion}, {second['fit']} is {margin} behind."
    return Compared(sentence, criterion, best, table, tuple(notices))
