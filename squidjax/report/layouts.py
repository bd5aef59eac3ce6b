"""Advice, replays, changes, checks and comparisons, each laid out as a `Document`."""

from functools import partial
from typing import Any

import pandas as pd

from squidjax.advice.changes import ChangesRecord
from squidjax.advice.closure import AdviceRecord
from squidjax.advice.decision import percent
from squidjax.advice.replay import ReplayRecord
from squidjax.advice.rule import Rule
from squidjax.advice.skill import Skill
from squidjax.checks.checklist import TITLES, Checked
from squidjax.checks.compare import Compared
from squidjax.checks.outcome import Outcome
from squidjax.messages import figure, number
from squidjax.report import drawing
from squidjax.report.document import Document, Section, Tone
from squidjax.report.wording import Cells, span

_MOST_RISK_ROWS = 14  # at regular intervals; the CSV file has every date
_RISK_ROW_INTERVALS = (1, 2, 7, 14, 28, 56)  # in steps
_ROUNDING = 1e-9
_WHY_NOT_REACHED = {"quota": "the season ends first at this effort", "catch": "the ground has too few animals"}
_VERDICT_WORDS = {
    "close": "close by",
    "open": "stay open until",
    "at_risk": "already at risk",
    "cannot_tell": "cannot yet tell",
    "untrusted": "fit not to be trusted",
}
_ADVICE_TONES: dict[str, Tone] = {
    "close": "sound",
    "open": "sound",
    "cannot_tell": "warning",
    "at_risk": "failed",
    "untrusted": "failed",
}
_CHECK_TONES: dict[str, Tone] = {"pass": "sound", "warn": "warning", "fail": "failed"}
_OUTLOOK_CAPTION = (
    "The upper panel shows the stock on the fishing ground. It is projected with the fishery closed after the last "
    "safe day, or closed now if no day is safe. The lower panels show the spawners that each closing date would "
    "leave, and its risk at each multiple of effort."
)
_CHECK_CAPTIONS = {
    "runs": (
        "The residuals are shown in order of time. With correlated errors they are one-step-ahead residuals. The "
        "two colours should follow each other at random."
    ),
    "autocorrelation": (
        "The bars show the autocorrelation of the residuals at each lag. If the residuals are independent, 95% of "
        "the bars stay within the grey band."
    ),
    "predictive": (
        "The point is a statistic of the real data. The bars show its 90% and 99% ranges in data that were simulated "
        "from the fit."
    ),
    "retrospective": (
        "The blue line and band are the full fit and its interval. Each other line is a peel: a fit that leaves out "
        "the last part of the data."
    ),
    "hindcast": "Each forecast was made without the observations of its own period, or of any later period.",
    "profiles": (
        "Each curve shows how much the log-likelihood falls when one parameter is held at a value. The values at "
        "which it is below the dashed line form the 95% confidence interval."
    ),
    "priors": "The bars show how far each estimate moves when the priors, or the data, are given slightly more weight.",
    "self_test": (
        "Each simulation's estimate and interval are shown relative to its true value. An orange interval does not "
        "contain the true value."
    ),
}
_COMPARISON_HEADINGS = {"elpd": "elpd", "aic": "AIC", "difference": "Behind by", "se": "SE", "parameters": "Parameters"}


def _rows_to_show(is_safe: pd.Series) -> list[int]:
    """The closing dates for the table: some at regular intervals, the last, and those on each side of the limit."""
    dates = len(is_safe)
    fitting = [interval for interval in _RISK_ROW_INTERVALS if dates / interval <= _MOST_RISK_ROWS]
    interval = min(fitting, default=_RISK_ROW_INTERVALS[-1])
    first_unsafe = int(is_safe.sum())
    rows = {*range(0, dates, interval), dates - 1, first_unsafe - 1, first_unsafe}
    return sorted(row for row in rows if 0 <= row < dates)


def _marked_date(date: str, advice: AdviceRecord) -> str:
    words = [date]
    if date == advice.data_end:
        words.append("(now)")
    if date == advice.closing_date:
        words.append("(advised)")
    return " ".join(words)


def _risk_section(advice: AdviceRecord) -> Section:
    rule = advice.rule
    risks = advice.closures.pivot(index="date", columns="effort_multiplier", values="risk")
    baseline = advice.closures.query("effort_multiplier == 1")
    headings = [
        "Last day fished",
        *(f"Risk at {multiplier:g}×" for multiplier in risks.columns),
        f"Catch, {baseline['catch_unit'].iloc[0]}",
        rule.measure.capitalize(),
        f"{100 * advice.interval:g}% interval",
    ]
    rows = [
        [
            _marked_date(row["date"], advice),
            *(f"{risk:.1%}" for risk in risks.loc[row["date"]]),
            number(row["catch"], 2),
            rule.show(row[rule.column]),
            f"{rule.show(row[f'{rule.column}_lower'])} to {rule.show(row[f'{rule.column}_upper'])}",
        ]
        for _, row in baseline.iloc[_rows_to_show(baseline["risk"] <= rule.risk)].iterrows()
    ]
    caption = (
        f"The table gives the risk that {rule.measure} falls below {rule.named_level.rstrip(',')}, at each multiple of "
        "effort. The other columns are for 1× effort."
    )
    return Section("Risk by closing date", [caption], table=(headings, rows))


def _safe_date(date: Any) -> str:
    return "at risk now" if pd.isna(date) else date


def _area_sections(advice: AdviceRecord) -> list[Section]:
    if advice.areas is None:
        return []

    def share(row: pd.Series, name: str) -> str:
        return f"{row[name]:.0%} ({row[f'{name}_lower']:.0%} to {row[f'{name}_upper']:.0%})"

    catch = f"Catch, {advice.areas['catch_unit'].iloc[0]}"
    headings = ["Area", "Escapement now", "As advised", catch, "If it closes now", "And its effort moves"]
    rows = [
        [
            row["area"],
            share(row, "escapement_now"),
            share(row, "escapement"),
            number(row["catch"], 2),
            *("no day" if pd.isna(date) else date for date in row[["date_if_closed", "date_if_effort_moves"]]),
        ]
        for _, row in advice.areas.iterrows()
    ]
    caption = (
        "The rule is for the spawners of all areas together, so one area may keep a smaller share. The last two "
        "columns give the last safe day for the other areas, if this one closes now."
    )
    if advice.verdict == "cannot_tell":
        caption += " Any such days are provisional."
    return [Section("By area", [caption], table=(headings, rows))]


def _sensitivity_section(advice: AdviceRecord) -> Section:
    rule = advice.rule
    headings = ["", "Change", "If lower", "If higher", "Bound if lower", "Bound if higher"]
    rows = [
        [
            row.input,
            row.change,
            _safe_date(row.date_if_lower),
            _safe_date(row.date_if_higher),
            rule.show(row.bound_if_lower),
            rule.show(row.bound_if_higher),
        ]
        for row in advice.sensitivities.itertuples()
    ]
    caption = (
        "Each row gives the last safe day if one input is lower or higher. The bounds are the "
        f"{100 * rule.risk:g}% quantile of {rule.measure} in those two cases, if the fishery closes as advised. "
        "Other parameters move with the one in the row, as the data require. For example, a larger stock needs a "
        "higher M to explain the same fall in CPUE, so it can leave fewer spawners."
    )
    return Section("What the advice is most sensitive to", [caption], table=(headings, rows))


def _quota_sentences(advice: AdviceRecord) -> list[str]:
    quota = advice.largest_quota
    catch = advice.largest_catch
    if quota is None or catch is None or catch["value"] is None:
        return []
    allowed = f"{100 * advice.rule.risk:g}%"
    if not catch["value"]:
        return [f"There is no safe quota: with any more catch, the risk is above {allowed}."]
    if quota["value"] is None:
        sentences = ["At this effort, no quota is needed."]
    else:
        amount = f"{number(quota['value'])} {quota['unit']}"
        sentences = [f"The largest quota from now on, for a risk of at most {allowed}, is {amount}."]
    sentences.append(
        f"If the catch is spread to the end of the season and all of it is taken, the most is {number(catch['value'])} "
        f"{catch['unit']}."
    )
    if quota["provisional"]:
        sentences.append("Like the date, these amounts are provisional, because they depend on the default priors.")
    return sentences


def _shortfall_sentences(options: pd.DataFrame) -> list[str]:
    """For each amount that the median catch does not reach."""
    short = options[options["catch"] < options["amount"] * (1 - _ROUNDING)]
    return [
        f"The {row.option} of {number(row.amount)} {row.unit} would probably not be reached, because "
        f"{_WHY_NOT_REACHED[row.option]}."
        for row in short.itertuples()
    ]


def _quota_sections(advice: AdviceRecord) -> list[Section]:
    rule = advice.rule
    sentences = _quota_sentences(advice)
    if advice.catch_options.empty:
        return [Section("Quota", sentences)] if sentences else []
    headings = ["", "Amount", "Risk", "Catch", rule.measure.capitalize(), f"{100 * advice.interval:g}% interval"]
    rows = [
        [
            row["option"],
            f"{number(row['amount'])} {row['unit']}",
            f"{row['risk']:.1%}",
            f"{number(row['catch'])} {row['unit']}",
            rule.show(row[rule.column]),
            f"{rule.show(row[f'{rule.column}_lower'])} to {rule.show(row[f'{rule.column}_upper'])}",
        ]
        for _, row in advice.catch_options.iterrows()
    ]
    sentences += _shortfall_sentences(advice.catch_options)
    return [Section("Quota", sentences, table=(headings, rows))]


def _skill_sections(skill: Skill | None) -> list[Section]:
    if skill is None:
        return []
    lines = [
        skill.sentence,
        f"The interval score was {skill.interval_score:.2f}, of which {skill.width:.2f} is the width; lower is better.",
        "These forecasts are of total catches, so they can score differently from a hindcast of single observations.",
        "The forecasts overlap, so their coverage is only a rough guide. Good forecasts do not make escapement right.",
    ]
    return [Section("Forecast skill", lines)]


def advice_document(advice: AdviceRecord) -> Document:
    sections = [
        Section("The outlook", [_OUTLOOK_CAPTION], draw=partial(drawing.outlook, advice)),
        _risk_section(advice),
        *_area_sections(advice),
        *_quota_sections(advice),
        *([Section("What a survey would buy", [advice.survey.sentence])] if advice.survey else []),
        _sensitivity_section(advice),
        Section("Assumptions", advice.assumptions),
    ]
    return Document(advice.title, advice.sentence, _ADVICE_TONES[advice.verdict], sections, advice.warnings)


def _week_advice(week: Any) -> str:
    verdict = _VERDICT_WORDS[week.verdict]
    if pd.notna(week.closing_date):
        return f"{verdict} {week.closing_date}"
    if pd.notna(week.provisional_date):
        return f"{verdict} (provisionally {week.provisional_date})"
    return verdict


def _week_outcome(week: Any, rule: Rule) -> str:
    if pd.isna(week.outcome):
        return ""
    return f"{rule.show(week.outcome)} ({rule.show(week.outcome_lower)} to {rule.show(week.outcome_upper)})"


def _number_or_blank(value: Any, digits: int = 3) -> str:
    return "" if pd.isna(value) else number(value, digits)


def _weeks_table(replay: ReplayRecord) -> Cells:
    catch_units = replay.weeks["catch_unit"].dropna()
    headings = [
        "Data to",
        "Advice",
        f"Catch left, {catch_units.iloc[0]}" if len(catch_units) else "Catch left",
        "Risk now",
        f"{replay.rule.measure.capitalize()} if closed now",
        "Initial stock",
    ]
    rows = [
        [
            week.data_end,
            _week_advice(week),
            _number_or_blank(week.catch_remaining, 2),
            "" if pd.isna(week.risk_now) else percent(week.risk_now),
            _week_outcome(week, replay.rule),
            _number_or_blank(week.N0),
        ]
        for week in replay.weeks.itertuples()
    ]
    return headings, rows


def replay_document(replay: ReplayRecord) -> Document:
    weeks = replay.weeks
    caption = "Each row uses only the data up to its date. In those data, fishing continued whatever the advice was."
    without_date = weeks[(weeks["verdict"] == "cannot_tell") & weeks["provisional_date"].isna()]
    reasons = [f"{week.data_end}: {week.sentence}" for week in without_date.itertuples()]
    sections = [
        Section("How the advice changed", draw=partial(drawing.replay, replay)),
        Section("Week by week", [caption, *reasons], table=_weeks_table(replay)),
        *_skill_sections(replay.skill),
    ]
    tone: Tone = "warning" if replay.closing_date else "sound"
    return Document(replay.title, replay.sentence, tone, sections, replay.warnings)


def _estimates_table(changes: ChangesRecord) -> Cells:
    headings = ["", "Before", "Now", "Interval now", "Change", ""]
    rows = [
        [
            row.name,
            number(row.value_old),
            number(row.value_new),
            span(row.lower_new, row.upper_new),
            "" if pd.isna(row.change) else figure(row.change, "+.0%"),
            "outside the old interval" if row.surprising else "",
        ]
        for row in changes.estimates.itertuples()
    ]
    return headings, rows


def changes_document(changes: ChangesRecord) -> Document:
    sections = []
    if changes.advice:
        before = changes.advice["old"]["sentence"]
        now = changes.advice["new"]["sentence"]
        sections.append(Section("Advice", [f"Before: {before}", f"Now: {now}"]))
    sections.append(Section("Estimates", table=_estimates_table(changes)))
    sections.append(Section("Before and now", draw=partial(drawing.changes, changes)))
    if changes.notes:
        sections.append(Section("Data, assumptions and warnings", changes.notes))
    tone: Tone = "warning" if changes.estimates["surprising"].any() else "sound"
    return Document(changes.title, changes.sentence, tone, sections)


def _check_row(outcome: Outcome) -> list[str]:
    text = outcome.finding if outcome.status == "pass" else f"{outcome.finding} {outcome.next_step}"
    return [TITLES[outcome.name], outcome.status, text]


def _check_section(outcome: Outcome) -> Section:
    return Section(
        title=TITLES[outcome.name],
        lines=[outcome.finding, _CHECK_CAPTIONS[outcome.name]],
        draw=partial(drawing.check, outcome),
        status=outcome.status,
    )


def checklist_document(checklist: Checked) -> Document:
    sections = []
    if checklist.checks:
        headings = ["Check", "Result", "Finding, and what to do next"]
        sections.append(Section("", table=(headings, [_check_row(outcome) for outcome in checklist.checks])))
    sections += _skill_sections(checklist.skill)
    if checklist.skipped:
        reasons = [f"{TITLES[name]}: {reason}." for name, reason in checklist.skipped.items()]
        sections.append(Section("Not checked", reasons))
    sections += [_check_section(outcome) for outcome in checklist.checks if len(outcome.table)]
    return Document(checklist.title, checklist.sentence, _CHECK_TONES[checklist.verdict], sections)


def comparison_document(comparison: Compared) -> Document:
    columns = [column for column in _COMPARISON_HEADINGS if column in comparison.models]
    headings = ["Fit", *(_COMPARISON_HEADINGS[column] for column in columns)]
    rows = [
        [row["fit"], *(figure(row[column], ".1f") for column in columns)] for _, row in comparison.models.iterrows()
    ]
    tone: Tone = "sound" if comparison.best else "warning"
    sections = [Section("", table=(headings, rows))]
    return Document(comparison.title, comparison.sentence, tone, sections, comparison.warnings)
