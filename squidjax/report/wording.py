"""The sentences and formatted tables that the terminal and the HTML page share."""

import math

import numpy as np
import pandas as pd

from squidjax.inference.results.result import Result
from squidjax.messages import count, figure, listing, number

Cells = tuple[list[str], list[list[str]]]  # a table's headings and rows
_NEAR = 2
_METHODS = {"nuts": "posterior median", "map": "posterior mode", "mle": "maximum likelihood"}


def level(result: Result) -> str:
    return f"{100 * result.settings.interval:g}%"


def span(lower: float, upper: float) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return f"over {number(lower)}" if number(lower) else f"under {number(upper)}" if number(upper) else ""
    low, high = number(lower), number(upper)
    return f"{low.removesuffix(' million') if high.endswith(' million') else low} to {high}"


def basis(result: Result) -> str:
    if result.model.estimation.given:
        return f"median and {level(result)} interval, over draws of {listing(result.model.estimation.given)}"
    if not result.model.free:
        return "every parameter is fixed, so there are no intervals"
    if result.model.estimation.regression:
        return f"least squares and {level(result)} interval"
    how = "" if result.sampled else ", from the Hessian"
    return f"{_METHODS[result.settings.method]} and {level(result)} interval{how}"


def verdict(result: Result) -> str:
    d = result.diagnostics
    if result.model.estimation.forward:
        return (
            "Nothing was estimated: this is a calculation."
            if result.converged
            else "NOT TO BE TRUSTED: see the warnings."
        )
    if not result.model.free:
        return "Nothing was estimated: this is the calculation at the fixed values."
    if result.sampled:
        r_hat = figure(d["r_hat_max"], ".3f")
        r_hat = f"at most {r_hat}" if d["r_hat_max"] < 10 else r_hat
        facts = (
            f"R-hat {r_hat}, effective sample size at least {d['ess_bulk_min']:,.0f}, "
            f"{count(d['divergences'], 'divergence')}, in {d['chains']} chains of {d['draws']:,} draws"
        )
    else:
        facts = (
            f"gradient at most {d['gradient_max']:.1g}, least curvature {d['curvature_min']:.2g}, "
            f"{d['starts_agreeing']} of {count(d['starts'], 'start')} reached this optimum"
        )
    if result.neg_log_likelihood is not None:
        facts += f"; negative log-likelihood {result.neg_log_likelihood:.3f}"
    return f"{'Converged' if result.converged else 'NOT TO BE TRUSTED'}: {facts}."


def events(result: Result) -> list[str]:
    """A sentence on each kind of event: how many, and when."""
    lines = []
    for kind in result.model.events:
        dates, shares = [kind.labels[step] for step in result.best_steps(kind)], result.count_probabilities(kind)
        title = kind.about[0].upper() + kind.about[1:] + (f" in {kind.season}" if kind.season else "")
        if kind.n_sets == 1:
            lines += [f"{title}: {listing(dates, most=12)}, as given."] if dates and kind.candidates != (0,) else []
        elif len(kind.counts) == 1:
            lines.append(f"{title}: most probably on {listing(dates, most=12)}.")
        elif kind.certainty:
            when = f"; most probable date {dates[0]}" if dates and kind.candidates != (0,) else ""
            lines.append(f"{title}: probability {shares[1]:.0%}{when}.")
        else:
            odds = ", ".join(f"{n}: {share:.0%}" for n, share in enumerate(shares))
            steps = result.event_steps(kind)
            near = [(np.abs(steps - step) <= _NEAR).any(axis=1).mean() for step in result.best_steps(kind)]
            when = listing((f"{date} ({share:.0%})" for date, share in zip(dates, near, strict=True)), most=12)
            found = f"{len(dates)}, on {when}; in brackets, the probability of one within {_NEAR} steps"
            lines.append(f"{title}: most probably {found if dates else 'none'}. Probability of each count: {odds}.")
    return lines


def learned(share: float) -> str:
    return "" if math.isnan(share) else f"{max(0.0, share):.0%}"


def estimates(result: Result) -> Cells:
    """The summary as text. Fixed elements of vectors are left to the table of assumptions."""
    rows = []
    for name, row in result.summary().iterrows():
        if row["status"] != "fixed" or not ("[" in name or result.model.estimation.forward):
            note = "" if row["status"] in ("estimated", "derived") else row["status"]
            rows.append(
                [
                    name,
                    number(row["value"]),
                    span(row["lower"], row["upper"]),
                    row["unit"],
                    learned(row["learned"]),
                    note,
                ]
            )
    return _without_empty_columns(["", "Estimate", f"{level(result)} interval", "Unit", "Learned", "Note"], rows)


def assumptions(result: Result, *, compact: bool = False) -> Cells:
    """The priors and fixed values. With `compact`, a vector's elements from one source share a row."""
    table, rows = result.priors(), []
    groups = [name.partition("[")[0] if compact else name for name in table.index]
    for (name, source), group in table.groupby([groups, "source"], sort=False):
        first = group.iloc[0]
        if len(group) == 1:
            rows.append([group.index[0], first["prior"], span(first["lower"], first["upper"]), source])
        elif first["prior"].startswith("fixed"):
            rows.append(
                [f"{name}[...]", "fixed at " + ", ".join(f"{float(p[9:]):.2g}" for p in group["prior"]), "", source]
            )
        else:
            prior = first["prior"] if group["prior"].nunique() == 1 else first["prior"].partition("(")[0]
            rows.append([f"{name}[...]", prior, "", source])
    return _without_empty_columns(["", "Prior", f"Prior {level(result)}", "Source"], rows)


def leading(result: Result, table: pd.DataFrame, top: int = 15) -> pd.DataFrame:
    """The top of a sensitivity table. Minor parameters, such as catchabilities, would crowd out the data."""
    minor = [p.name for p in result.model.free if not result.model.variables[p.variable].headline]
    return table.drop(minor, errors="ignore").dropna(subset="elasticity").head(top)


def sensitivities(table: pd.DataFrame) -> Cells:
    rows = [
        [
            name,
            row["kind"],
            number(row["value"]),
            _signed(row["elasticity"]),
            _signed(row["mc_error"])[1:],
            number(row["derivative"]),
        ]
        for name, row in table.iterrows()
    ]
    return _without_empty_columns(["Input", "Kind", "Value", "Elasticity", "MC error", "Derivative"], rows)


def sensitivity_caption(result: Result, quantity: str) -> str:
    of = (
        f"the posterior (geometric) mean of {quantity}"
        if result.sampled and not result.model.estimation.forward
        else quantity
    )
    if result.model.estimation.forward:
        return f"An elasticity is the percentage change in {of} for a 1% rise in the input, at the inputs' medians."
    return (
        f"An elasticity is the percentage change in {of} for a 1% rise in the input, with the model fitted again. "
        "For an estimated parameter, it is the effect of holding that parameter 1% higher. Priors and fixed values "
        "that were set from the data are held still."
    )


def _signed(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 3) + 0.0:+.3f}"


def _without_empty_columns(headings: list[str], rows: list[list[str]]) -> Cells:
    kept = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    return [headings[at] for at in kept], [[row[at] for at in kept] for row in rows]
