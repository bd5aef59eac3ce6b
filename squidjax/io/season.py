"""One cohort's catches through a season, with any effort, CPUE, mean weights and M by step."""

from dataclasses import dataclass

import numpy as np

from squidjax.io.dates import TIME_ROLES, read_times
from squidjax.io.numerals import parse_number
from squidjax.io.table import Table
from squidjax.io.timeline import Timeline, read_timeline
from squidjax.io.units import STEP_DAYS, Unit, per, words
from squidjax.messages import InputError, Notice, count, number

CATCH_NAMES = r"(total )?(catch(es)?|landings?|captura|capturas|removals?|漁獲量|漁獲尾数)"
EFFORT_NAMES = r"(total |fishing |standardi[sz]ed )?(effort|esfuerzo|esforco|努力量)(?! (cv|se|sd|unit)\b)( .*)?"
SEASON_ROLES = {
    "cpue": r"(cpue|lpue|catch rate|catch per (?!day$|week$|month$|step$|period$))(?! (cv|se|sd)\b).*",
    "catch": rf"{CATCH_NAMES}(?! .*\b(cumulative|cum|date|cv|se|sd|percent|unit)\b)( .*)?",
    "effort": EFFORT_NAMES,
    "weight": r"((mean|average|avg|individual) )*(body )?(weight|wt|mass|peso medio|平均体重)( .*)?",
    "M": r"(m|natural mortality)( per .*)?",
    "duration": r"(step )?duration( .*)?",
    **TIME_ROLES,
}
MISSING_CATCH = "Enter the catch, or 0 if nothing was caught."


@dataclass(frozen=True)
class Season:
    """Arrays by step, NaN where unknown. `catch` is in `unit`, and `weight` is the kg in one such unit."""

    timeline: Timeline
    catch: np.ndarray
    effort: np.ndarray
    cpue: np.ndarray
    weight: np.ndarray
    M: np.ndarray
    unit: Unit
    name: str
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def _drop_unlabelled_total(table: Table, at: int) -> None:
    """A last row with the catches' sum and no time is a total, though nothing says so."""
    cells = table.text(at)
    timed = [column for role in TIME_ROLES for column in table.candidates(role)]
    if len(table) < 4 or any(table.text(column)[-1] for column in timed) or parse_number(cells[-1], ".") == 0:
        return
    catch = table.numbers(at, required=MISSING_CATCH)
    if np.isclose(catch[-1], catch[:-1].sum(), rtol=1e-4):
        table.notes.append(f"row {table.rows[-1]} equals the sum of the catches, and is left out as a total")
        table.keep(np.arange(len(table)) < len(table) - 1)


def _mean_by_step(values: np.ndarray, row_step: np.ndarray, steps: int, weights: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    weights = np.where(np.bincount(row_step, weights * known, steps)[row_step] > 0, weights, 1.0) * known
    total = np.bincount(row_step, weights, steps)
    return np.bincount(row_step, np.nan_to_num(values) * weights, steps) / np.where(total > 0, total, np.nan)


def _interpolated(table: Table, values: np.ndarray, timeline: Timeline, what: str, needed: np.ndarray) -> np.ndarray:
    known, at = ~np.isnan(values), timeline.edges[:-1]
    if not known.any():
        return values
    if gaps := int((~known & needed).sum()):
        message = f"{table.name}: {what} is missing for {count(gaps, 'step')}, and is interpolated from its neighbours."
        table.notices.append(Notice("interpolated", message))
    return np.interp(at, at[known], values[known])


def _weights_in_kg(table: Table) -> np.ndarray:
    if (at := table.find("weight")) is None:
        return np.full(len(table), np.nan)
    if (unit := table.unit(at)).kind != "mass":
        raise InputError(
            f"{table.name}: '{table.header[at]}' does not say its unit. Add --unit weight=g or --unit weight=kg."
        )
    values = table.numbers(at) * unit.size
    values[values == 0] = np.nan  # as written on days with no sample
    if not table.is_named("weight") and words(table.header[at]).split()[0] in ("weight", "wt", "mass"):
        table.refuse(
            values > 100,
            f"'{table.header[at]}' is over 100 kg. If it is the mean weight of one animal, confirm that with --column "
            f"'weight={table.header[at]}'; if it is the catch's weight, rename it.",
        )
    return values


def _to_step(table: Table, step: str | None) -> float:
    """What turns a column such as 'M per year' into a rate per step."""
    at = table.find("M")
    own = "" if at is None else words(table.header[at]).partition(" per ")[2].replace(" ", "")
    if own in ("", "step"):
        return 1.0
    if own not in STEP_DAYS or step is None:
        raise InputError(f"{table.name}: cannot turn M per {own} into a rate per step. Give it per step, headed 'M'.")
    return STEP_DAYS[step] / STEP_DAYS[own]


def read_season(table: Table) -> Season:
    at = table.need("catch")
    _drop_unlabelled_total(table, at)
    unit, catch = table.unit(at), table.numbers(at, required=MISSING_CATCH)
    if not catch.any():
        raise InputError(f"{table.name}: every catch is 0, so there is no stock to reconstruct. Check the column.")
    effort = table.optional("effort")
    if (unexplained := (catch > 0) & (effort == 0)).any():
        row = int(np.argmax(unexplained))
        raise table.error(
            row,
            f"catch is {table.text(at)[row]} but effort is 0. Enter the effort, or leave it empty to count this catch "
            "as a removal only.",
        )
    cpue = table.optional("cpue") if np.isnan(effort).all() or table.is_named("cpue") else np.full(len(table), np.nan)
    if not np.isnan(cpue).all():
        effort[:] = np.nan
    weight, M = _weights_in_kg(table), table.optional("M")

    timeline, row_step = read_timeline(table, read_times(table))
    steps = len(timeline.duration)
    M = M * _to_step(table, timeline.step)
    if (merged := len(table) - len(np.unique(row_step))) > 0:
        message = f"{table.name}: rows that fall in the same step are summed, which makes {merged:,} fewer."
        table.notices.append(Notice("rows_summed", message))
    total = f"total catch {catch.sum():,.10g} in units of '{table.header[at]}'"
    caught = np.bincount(row_step, catch, steps) > 0
    by_mass = unit.kind == "mass"
    if by_mass:  # the mean weight of a step is its mass over its numbers
        step_weight = 1 / _mean_by_step(1 / weight, row_step, steps, catch)
    else:
        step_weight = _mean_by_step(weight, row_step, steps, catch)
    step_weight = _interpolated(table, step_weight, timeline, "mean weight", caught)
    step_catch = np.bincount(row_step, catch, steps)
    step_cpue = _mean_by_step(cpue, row_step, steps, np.ones(len(table)))

    if by_mass and np.isnan(step_weight).all():
        step_weight = np.full(steps, unit.size)
        message = (
            f"{table.name} has catch by weight but no mean weights, so the stock is counted in {unit.name} and growth "
            "is ignored. Add a column such as mean_weight_g to count animals."
        )
        table.notices.append(Notice("catch_by_weight", message))
    elif unit.kind != "other":
        step_catch = step_catch * unit.size / (step_weight if by_mass else 1.0)
        unit = Unit("animals", 1.0, "animals")
        total += f" ({number(step_catch.sum(), 4)} animals)"
    elif not np.isnan(step_weight).all():
        raise InputError(
            f"{table.name} has mean weights, but '{table.header[at]}' does not say whether it is in numbers or by "
            "weight. Add --unit catch=animals, thousands, kg or t."
        )
    if not np.isnan(cpue).all() and unit.kind == "animals" and not np.isnan(step_weight).all():
        own = table.unit(table.need("cpue")).kind
        if own == "mass" or (own == "other" and by_mass):
            step_cpue = step_cpue / step_weight
            table.notes.append("CPUE is taken to be by weight, and is divided by mean weight")
    elif not np.isnan(cpue).all() and unit.kind == "animals" and table.unit(table.need("cpue")).kind == "mass":
        raise InputError(f"{table.name}: CPUE is by weight but catch is in numbers. Add a column of mean weights.")

    has_effort = not np.isnan(effort).all()
    step_effort = np.bincount(row_step, np.where(catch == 0, np.nan_to_num(effort), effort), steps)
    facts = f"{count(steps, 'step')}, {timeline.span()}; rates are {per(timeline.step)}; {total}"
    return Season(
        timeline,
        step_catch,
        step_effort if has_effort else np.full(steps, np.nan),
        step_cpue,
        step_weight,
        _interpolated(table, _mean_by_step(M, row_step, steps, np.ones(len(table))), timeline, "M", caught),
        unit,
        table.name,
        table.echo(facts),
        tuple(table.notices),
    )
