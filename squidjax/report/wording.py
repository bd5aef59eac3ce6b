"""The sentences and formatted tables that the terminal and the HTML page share."""

import itertools
import math

import numpy as np
import pandas as pd

from squidjax.inference.events.kinds import Events
from squidjax.inference.model import Parameter
from squidjax.inference.results.result import MOSTLY_PRIOR, Result, summarised
from squidjax.messages import count, figure, listing, number

Cells = tuple[list[str], list[list[str]]]  # a table's headings and rows
_NEAR = 2  # steps
_LONGEST_VECTOR = 60  # a longer one gets a single row
_MOST_SERIES_ROWS = 30
_METHODS = {"nuts": "posterior median", "map": "posterior mode", "mle": "maximum likelihood"}


def level(result: Result) -> str:
    return f"{100 * result.settings.interval:g}%"


def span(lower: float, upper: float) -> str:
    """An interval in words. A limit that is NaN is open."""
    low, high = number(lower), number(upper)
    if not high:
        return f"over {low}" if low else ""
    if not low:
        return f"under {high}"
    if high.endswith(" million"):
        low = low.removesuffix(" million")
    return f"{low} to {high}"


def basis(result: Result) -> str:
    """What the estimates and their intervals are."""
    model = result.model
    if model.estimation.given:
        return f"median and {level(result)} interval, over draws of {listing(model.estimation.given)}"
    if not model.free:
        return "every parameter is fixed, so there are no intervals"
    if model.estimation.regression:
        return f"least squares and {level(result)} interval"
    text = f"{_METHODS[result.settings.method]} and {level(result)} interval"
    if result.sampled:
        return text
    if model.integrated.any():
        effects = count(int(model.integrated.sum()), "random effect")
        return f"{text}, from the Hessian, with {effects} integrated out by Laplace's approximation"
    return f"{text}, from the Hessian"


def _diagnostics(result: Result) -> str:
    found = result.diagnostics
    if not result.sampled:
        return (
            f"gradient at most {found['gradient_max']:.1g}, least curvature {found['curvature_min']:.2g}, "
            f"{found['starts_agreeing']} of {count(found['starts'], 'start')} reached this optimum"
        )
    r_hat = figure(found["r_hat_max"], ".3f")
    if found["r_hat_max"] < 10:
        r_hat = f"at most {r_hat}"
    return (
        f"R-hat {r_hat}, effective sample size at least {found['ess_bulk_min']:,.0f}, "
        f"{count(found['divergences'], 'divergence')}, in {found['chains']} chains of {found['draws']:,} draws"
    )


def verdict(result: Result) -> str:
    if result.model.estimation.forward:
        if result.converged:
            return "Nothing was estimated: this is a calculation."
        return "NOT TO BE TRUSTED: see the warnings."
    if not result.model.free:
        return "Nothing was estimated: this is the calculation at the fixed values."
    facts = _diagnostics(result)
    if result.neg_log_likelihood is not None:
        facts += f"; negative log-likelihood {result.neg_log_likelihood:.3f}"
    return f"{'Converged' if result.converged else 'NOT TO BE TRUSTED'}: {facts}."


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _event_finding(result: Result, kind: Events) -> str:
    """Empty if there is nothing to say."""
    best = result.best_steps(kind)
    dates = [kind.labels[step] for step in best]
    has_dates = bool(dates) and kind.candidates != (0,)
    probabilities = result.count_probabilities(kind)
    if kind.n_sets == 1:
        return f"{listing(dates, most=12)}, as given." if has_dates else ""
    if len(kind.counts) == 1:
        return f"most probably on {listing(dates, most=12)}."
    if kind.certainty:
        when = f"; most probable date {dates[0]}" if has_dates else ""
        return f"probability {probabilities[1]:.0%}{when}."
    by_count = ", ".join(f"{probability:.0%} for {n}" for n, probability in enumerate(probabilities))
    if not dates:
        return f"most probably none. The probabilities of their number are {by_count}."
    steps = result.event_steps(kind)
    near = [(np.abs(steps - step) <= _NEAR).any(axis=1).mean() for step in best]
    when = listing((f"{date} ({share:.0%})" for date, share in zip(dates, near, strict=True)), most=12)
    return (
        f"most probably {len(dates)}, on {when}. Brackets give the probability of one within {_NEAR} steps. "
        f"The probabilities of their number are {by_count}."
    )


def events(result: Result) -> list[str]:
    """A sentence on each kind of event: how many, and when."""
    findings = [(kind, _event_finding(result, kind)) for kind in result.model.events]
    return [f"{capitalised(kind.description)}: {finding}" for kind, finding in findings if finding]


def learned(share: float) -> str:
    """A share that counts as mostly prior is never rounded up to that threshold."""
    if math.isnan(share):
        return ""
    highest = MOSTLY_PRIOR - 0.01 if share < MOSTLY_PRIOR else 1.0
    return f"{min(max(0.0, share), highest):.0%}"


def _estimate_row(name: str, row: pd.Series) -> list[str]:
    note = "" if row["status"] in ("estimated", "derived") else row["status"]
    return [name, number(row["value"]), span(row["lower"], row["upper"]), row["unit"], learned(row["learned"]), note]


def _long_vector_row(name: str, rows: pd.DataFrame) -> list[str]:
    note = f"{len(rows):,} values, in estimates.csv"
    if missing := int(rows["value"].isna().sum()):
        note += f"; {missing:,} are not identified"
    return [f"{name}[...]", "", "", rows["unit"].iloc[0], "", note]


def estimates(result: Result) -> Cells:
    """The summary as text. Fixed elements of vectors are left to the table of assumptions."""
    model = result.model
    summary = result.summary()
    fixed = {p.name for p in model.parameters if p.fixed is not None} - model.estimation.given.keys()
    rows = []
    for variable in summarised(model):
        own = summary[summary.index.isin(model.elements(variable))]
        if model.variables[variable].dims or model.estimation.forward:
            own = own[~(own.index.isin(fixed) & own["value"].notna())]
        if len(own) > _LONGEST_VECTOR:
            rows.append(_long_vector_row(variable, own))
        else:
            rows += [_estimate_row(name, row) for name, row in own.iterrows()]
    return _without_empty_columns(["", "Estimate", f"{level(result)} interval", "Unit", "Learned", "Note"], rows)


def _shared_assumption(parameters: list[Parameter], table: pd.DataFrame) -> str:
    """The priors or the fixed values of several elements of a vector, in a few words."""
    if parameters[0].fixed is not None and len(parameters) <= _LONGEST_VECTOR:
        return "fixed at " + ", ".join(f"{p.fixed:.2g}" for p in parameters)
    if parameters[0].fixed is not None:
        return "fixed"
    texts = table.loc[[p.name for p in parameters], "prior"].unique()
    if len(texts) == 1:
        return texts[0]
    return listing(dict.fromkeys(p.prior.family if p.prior else p.prior_text for p in parameters))


def assumptions(result: Result, *, compact: bool = False) -> Cells:
    """The priors and fixed values. With `compact`, a vector's elements from one source share a row."""
    table = result.priors()
    listed = [p for p in result.model.parameters if p.name in table.index]
    rows = []
    for variable, elements in itertools.groupby(listed, lambda p: p.variable):
        groups: dict[tuple[str, bool], list[Parameter]] = {}
        for p in elements:
            groups.setdefault((table.at[p.name, "source"], p.fixed is None), []).append(p)
        for (source, _), group in groups.items():
            if len(group) > (1 if compact else _LONGEST_VECTOR):
                rows.append([f"{variable}[...]", _shared_assumption(group, table), "", source])
                continue
            for name, row in table.loc[[p.name for p in group]].iterrows():
                rows.append([name, row["prior"], span(row["lower"], row["upper"]), source])
    for name, row in table.drop(index=[p.name for p in listed]).iterrows():
        rows.append([name, f"median {number(row['median'], 2)}", span(row["lower"], row["upper"]), row["source"]])
    return _without_empty_columns(["", "Prior", f"Prior {level(result)}", "Source"], rows)


def leading(result: Result, table: pd.DataFrame, top: int = 15) -> pd.DataFrame:
    """The top of a sensitivity table. Minor parameters, such as catchabilities, would crowd out the data."""
    minor = [p.name for p in result.model.free if not result.model.variables[p.variable].headline]
    return table.drop(minor, errors="ignore").dropna(subset="elasticity").head(top)


def _three_decimals(value: float, sign: str = "") -> str:
    return "" if math.isnan(value) else f"{round(value, 3) + 0.0:{sign}.3f}"


def sensitivities(table: pd.DataFrame) -> Cells:
    rows = []
    for name, row in table.iterrows():
        elasticity = _three_decimals(row["elasticity"], "+")
        error = _three_decimals(row["mc_error"])
        rows.append([name, row["kind"], number(row["value"]), elasticity, error, number(row["derivative"])])
    return _without_empty_columns(["Input", "Kind", "Value", "Elasticity", "MC error", "Derivative"], rows)


def sensitivity_caption(result: Result, quantity: str) -> str:
    if result.model.estimation.forward:
        return (
            f"An elasticity is the percentage change in {quantity} for a 1% rise in the input, at the inputs' medians."
        )
    if result.sampled:
        quantity = f"the posterior (geometric) mean of {quantity}"
    return (
        f"An elasticity is the percentage change in {quantity} for a 1% rise in the input, with the model fitted "
        "again. For an estimated parameter, it is the effect of holding that parameter 1% higher. Priors and fixed "
        "values that were set from the data do not change."
    )


def _without_empty_columns(headings: list[str], rows: list[list[str]]) -> Cells:
    kept = [at for at in range(len(headings)) if any(row[at] for row in rows)]
    return [headings[at] for at in kept], [[row[at] for at in kept] for row in rows]


def _place(row: pd.Series, dims: tuple[str, ...]) -> list[str]:
    return [label if isinstance(label, str) else f"{label:g}" for label in row[list(dims)]]


def _first_with_interval(result: Result, names: tuple[str, ...], table: pd.DataFrame) -> Cells:
    dims = result.model.variables[names[0]].dims
    rows = []
    for _, row in table.iterrows():
        value, *others = (number(row[name]) for name in names)
        rows.append([*_place(row, dims), value, span(row[f"{names[0]}_lower"], row[f"{names[0]}_upper"]), *others])
    first, *rest = map(capitalised, names)
    return [*map(capitalised, dims), first, f"{level(result)} interval", *rest], rows


def _each_with_interval(result: Result, names: tuple[str, ...], table: pd.DataFrame) -> Cells:
    """Any intervals have a row of their own, below the values."""
    variables = [result.model.variables[name] for name in names]
    dims = variables[0].dims
    rows = []
    for _, row in table.iterrows():
        rows.append([*_place(row, dims), *(number(row[name]) for name in names)])
        intervals = [span(row[f"{name}_lower"], row[f"{name}_upper"]) for name in names]
        if any(intervals):
            blanks = [""] * (len(dims) - 1)
            rows.append([*blanks, f"  {level(result)} interval", *intervals])
    headings = [f"{variable.about}, {variable.unit}" for variable in variables]
    return [*map(capitalised, dims), *headings], rows


def tabulated(result: Result) -> tuple[str, Cells] | None:
    """A title and the series that the model asks to have printed."""
    description = result.model.description
    names = description.tabulated
    if not names:
        return None
    variable = result.model.variables[names[0]]
    table = result.series(*variable.dims).dropna(subset=names[0])
    every = math.ceil(len(table) / _MOST_SERIES_ROWS)
    shown = table.iloc[::every]
    title = description.table_title or f"{variable.about}, {variable.unit}"
    if every > 1:
        title += f" ({len(shown)} of {len(table):,} rows; --out and --json give all)"
    cells = _each_with_interval if description.table_title else _first_with_interval
    return title, cells(result, names, shown)
