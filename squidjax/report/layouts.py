"""Advice, replays, changes, checks and comparisons, laid out as sheets."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from squidjax.advice.changes import Changed
from squidjax.advice.closure import Closure, percent
from squidjax.advice.replay import Replayed
from squidjax.checks.checklist import TITLES, Checked
from squidjax.checks.compare import Compared
from squidjax.messages import figure, number
from squidjax.report.document import Document, Section
from squidjax.report.wording import Cells, span

_ROWS = 14  # of the risk table, for people
_VERDICTS = {
    "close": "close by",
    "open": "stay open to",
    "at_risk": "already at risk",
    "cannot_tell": "cannot yet tell",
    "untrusted": "fit not to be trusted",
}
_CAPTIONS = {
    "runs": "Residuals in time, less what AR(1) errors foretold. Colours should alternate at random.",
    "autocorrelation": "By lag. Independent residuals stay within the grey band nineteen times in twenty.",
    "predictive": "The real data's value, against the 90% and 99% ranges of data simulated from the fit.",
    "retrospective": "The full fit with its interval, and fits that leave out the last of the data.",
    "hindcast": "Each forecast was made without the observations from its own period on.",
    "profiles": "The loss in log likelihood as one parameter is held. Under the line is the 95% range.",
    "priors": "How far each estimate moves when the priors, or the data, count for a little more.",
    "self_test": "Each simulation's estimate and interval, over its truth. Orange ones miss.",
}


def _drawing(module: str, name: str, *arguments: Any) -> Callable[[], Any]:
    """Matplotlib is slow to import, so that waits until a figure is wanted."""
    return lambda: getattr(import_module(f"squidjax.report.figures.{module}"), name)(*arguments)


def _text(cell: object) -> str:
    return cell if isinstance(cell, str) else ""


def _risk_table(advice: Closure) -> Cells:
    risks = advice.closures.pivot(index="date", columns="effort_multiplier", values="risk")
    own, rule = advice.closures.query("effort_multiplier == 1").reset_index(drop=True), advice.rule
    safe = int((own["risk"] <= rule.risk).sum())
    every = next(n for n in (1, 2, 7, 14, 28, 56) if len(own) / n <= _ROWS)
    shown = sorted({*range(0, len(own), every), len(own) - 1, *(at for at in (safe - 1, safe) if 0 <= at < len(own))})
    measure, unit = "escapement" if rule.kind == "escapement" else "spawners", own["catch_unit"][0]
    rows = [
        [
            row["date"] + " (now)" * (at == 0) + " <" * (row["date"] == advice.closing_date),
            *(f"{risk:.1%}" for risk in risks.loc[row["date"]]),
            number(row["catch"], 2),
            rule.show(row[measure]),
            f"{rule.show(row[f'{measure}_lower'])} to {rule.show(row[f'{measure}_upper'])}",
        ]
        for at, row in own.iloc[shown].iterrows()
    ]
    headings = [f"Risk at {multiplier:g}×" for multiplier in risks.columns]
    return [
        "Last day fished",
        *headings,
        f"Catch, {unit}",
        rule.measure.capitalize(),
        f"{100 * advice.interval:g}% interval",
    ], rows


def advice(found: Closure) -> Document:
    rule = found.rule
    what_if = [
        [
            row.input,
            row.change,
            *(_text(date) or "at risk now" for date in (row.date_if_lower, row.date_if_higher)),
            f"{rule.show(row.bound_if_lower)}, {rule.show(row.bound_if_higher)}",
        ]
        for row in found.sensitivities.itertuples()
    ]
    caption = (
        "Above: the stock on the ground, and its projection if the fishery closes on the last safe date, or now if "
        "there is none. Below: what each closing date would leave, and its risk at each multiple of effort."
    )
    about = f"The risk that {rule.measure} falls below {rule.show(rule.level)}, by effort. The rest is at 1×."
    bound = (
        f"The last safe date if one thing differs. The bound is the {100 * rule.risk:g}% quantile of {rule.measure}."
    )
    sections = [
        Section("The outlook", [caption], draw=_drawing("season", "outlook", found)),
        Section("Risk by closing date", [about], _risk_table(found)),
        Section(
            "What the advice is most sensitive to", [bound], (["", "Change", "If lower", "If higher", "Bound"], what_if)
        ),
        Section("Assumptions", found.assumptions),
    ]
    tone = {"close": "sound", "open": "sound", "cannot_tell": "warning"}.get(found.verdict, "failed")
    return Document(found.title, found.sentence, tone, sections, found.warnings)


def replay(found: Replayed) -> Document:
    weeks, show = found.weeks, found.rule.show
    rows = [
        [
            row.data_end,
            f"{_VERDICTS[row.verdict]} {_text(row.closing_date)}".strip()
            + f" (plan on {row.provisional_date})" * bool(_text(row.provisional_date)),
            number(row.catch_remaining, 2),
            "" if np.isnan(row.risk_now) else percent(row.risk_now),
            ""
            if np.isnan(row.outcome)
            else f"{show(row.outcome)} ({show(row.outcome_lower)} to {show(row.outcome_upper)})",
            number(row.N0),
        ]
        for row in weeks.itertuples()
    ]
    unit = "".join(f", {unit}" for unit in weeks["catch_unit"].dropna()[:1])
    headings = [
        "Data to",
        "Advice",
        f"Catch left{unit}",
        "Risk now",
        f"{found.rule.measure.capitalize()} if closed now",
        "N0",
    ]
    undated = weeks[(weeks["verdict"] == "cannot_tell") & weeks["provisional_date"].isna()]
    reasons = [f"{row.data_end}: {row.sentence}" for row in undated.itertuples()]
    about = "Each row knows only the data up to its date. The fishery in fact went on, whatever was advised."
    sections = [
        Section("How the advice moved", draw=_drawing("season", "replay", found)),
        Section("Week by week", [about, *reasons], (headings, rows)),
    ]
    return Document(found.title, found.sentence, "warning" if found.closing_date else "sound", sections, found.warnings)


def changes(found: Changed) -> Document:
    rows = [
        [
            row.name,
            number(row.value_old),
            number(row.value_new),
            span(row.lower_new, row.upper_new),
            "" if pd.isna(row.change) else figure(row.change, "+.0%"),
            "outside the old interval" * row.surprising,
        ]
        for row in found.estimates.itertuples()
    ]
    advised = [
        f"{when}: {found.advice[key]['sentence']}" for key, when in (("old", "Before"), ("new", "Now")) if found.advice
    ]
    sections = [Section("Advice", advised)] * bool(advised)
    sections += [Section("Estimates", table=(["", "Before", "Now", "Interval now", "Change", ""], rows))]
    sections += [Section("Before and now", draw=_drawing("season", "changes", found))]
    sections += [Section("Data, assumptions and warnings", found.notes)]
    return Document(
        found.title, found.sentence, "warning" if found.estimates["surprising"].any() else "sound", sections
    )


def checklist(found: Checked) -> Document:
    rows = [
        [TITLES[line.name], line.status, line.finding + f" {line.next_step}" * (line.status != "pass")]
        for line in found.checks
    ]
    skipped = [f"{TITLES[name]} was not checked: {why}." for name, why in found.skipped.items()]
    sections = [Section("", table=(["Check", "Result", "Finding, and what to do next"], rows))] * bool(rows)
    sections += [Section("", skipped)] * bool(skipped)
    sections += [
        Section(
            TITLES[own.name],
            [own.finding, _CAPTIONS[own.name]],
            None,
            _drawing("checks", own.name, own.table),
            own.status,
        )
        for own in found.checks
        if len(own.table)
    ]
    return Document(
        found.title, found.sentence, {"pass": "sound", "warn": "warning", "fail": "failed"}[found.verdict], sections
    )


def comparison(found: Compared) -> Document:
    names = {"elpd": "elpd", "aic": "AIC", "difference": "Behind by", "se": "SE", "parameters": "Parameters"}
    names = {column: heading for column, heading in names.items() if column in found.models}
    rows = [[row["fit"], *(figure(row[column], ".1f") for column in names)] for _, row in found.models.iterrows()]
    sections = [Section("", table=(["Fit", *names.values()], rows))]
    return Document(found.title, found.sentence, "sound" if found.best else "warning", sections, found.warnings)
