"""A long record laid out by the stock's years, with a stated treatment of each gap."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squidjax.io.seasons.season import Season, complete
from squidjax.io.years.long_record import LongRecord
from squidjax.messages import Notice, count, listing
from squidjax.models.generations.calendar import bins_in_a_year, seasonal_bins

_USUALLY_FISHED = 0.75  # of the years; a row that is absent at such a time of year is missing, and not a closure
_LEAST_COVERED = 0.5  # of the usual catch; a first or last year with less is left out
_WORTH_A_WARNING = 0.02  # of a year's catch
_PASSES = 5
_WEEK = 7


def season_of(long: LongRecord) -> Season:
    """The record in animals. A missing weight follows the usual course of the year, at the level of its neighbours."""
    record = long.record
    log_weight = pd.Series(np.log(record.weight))
    if log_weight.isna().all():
        return complete(record)
    bins = seasonal_bins(long.clock)
    by_bin = log_weight.groupby(bins).mean().dropna()
    usual = np.interp(bins, by_bin.index, by_bin, period=bins_in_a_year(long.clock))
    weight = np.exp(usual + (log_weight - usual).interpolate(limit_direction="both").to_numpy())
    notices = record.notices
    if gaps := int((log_weight.isna() & record.catch.any(axis=1)).sum()):
        finding = (
            f"{record.name}: mean weight is missing for {count(gaps, 'step')}, and follows the usual season there."
        )
        notices += (Notice("interpolated", finding),)
    return complete(replace(record, weight=weight, notices=notices))


def effort_of(season: Season) -> np.ndarray:
    """By step and fleet. It is 0 unless there is both a catch and a known effort."""
    with np.errstate(divide="ignore", invalid="ignore"):
        effort = season.fleet_catch / season.cpue if np.isnan(season.effort).all() else season.effort
    return np.where((season.fleet_catch > 0) & (effort > 0) & np.isfinite(effort), effort, 0.0)


def log_cpue_of(season: Season) -> np.ndarray:
    effort = effort_of(season)
    return np.log(np.where(effort > 0, season.fleet_catch, np.nan) / effort)


@dataclass(frozen=True)
class YearGrid:
    """The arrays are by year and by step within it. Shorter years end with steps of no length.

    Attributes:
        years: Each is named for the calendar year in which its middle falls.
        step: The step of the record, or -1 outside it.
        duration: In steps of the data.
        clock: The time in years at the start of each step.
        catch: Of all fleets, with an estimate where it is unknown.
        estimated: Whether it is such an estimate.
        weight: The kg in one unit of the stock, or NaN.
    """

    years: np.ndarray
    step: np.ndarray
    duration: np.ndarray
    clock: np.ndarray
    catch: np.ndarray
    estimated: np.ndarray
    weight: np.ndarray
    notices: tuple[Notice, ...]

    def of(self, by_step: np.ndarray, outside: float = 0.0) -> np.ndarray:
        """An array of the record, on this grid."""
        inside = (self.step >= 0).reshape(self.step.shape + (1,) * (by_step.ndim - 1))
        return np.where(inside, by_step[self.step], outside)

    @property
    def edges(self) -> np.ndarray:
        """By year, the times from its start."""
        return np.pad(self.duration.cumsum(axis=1), ((0, 0), (1, 0)))


def _whole_years(long: LongRecord, season: Season, start: float) -> pd.DataFrame:
    """A row for each step, with more steps at each end so that the years are whole."""
    typical = np.median(season.timeline.duration)
    span = np.diff(long.clock).sum() / season.timeline.duration.sum() * typical
    more = np.arange(1, int(1 / span) + 3) * span
    clock = np.concatenate([long.clock[0] - more[::-1], long.clock, long.clock[-1] + more])
    steps = pd.DataFrame({"clock": clock[:-1], "bin": seasonal_bins(clock)})
    if season.timeline.step == "day":  # some days of the week may never be fished
        steps["bin"] = _WEEK * steps["bin"] + steps.index % _WEEK
    steps["year"] = np.floor((clock[:-1] + clock[1:]) / 2 - start).astype(int) + (start > 0.5)
    record = {"duration": season.timeline.duration, "catch": season.catch, "weight": season.weight}
    record |= {"step": np.arange(len(season.catch)), "absent": long.absent * 1.0, "blank": long.blank * 1.0}
    steps = steps.join(pd.DataFrame(record, index=len(more) + record["step"]))
    steps = steps[steps["year"].isin(steps.dropna(subset="step")["year"])]
    steps["weight"] = steps["weight"].fillna(steps.groupby("bin")["weight"].transform("mean"))
    return steps.fillna({"duration": typical, "step": -1})


def _with_estimated_catch(steps: pd.DataFrame) -> pd.DataFrame:
    """An unknown catch is the usual one for its time of year, at the level of the rest of its year."""
    is_usual = (steps["catch"] > 0)[steps["step"] >= 0].groupby(steps["bin"]).mean() >= _USUALLY_FISHED
    is_missing = (steps["absent"] == 1) & steps["bin"].isin(is_usual.index[is_usual])
    known = steps["catch"].mask(is_missing | (steps["blank"] == 1))
    recorded = known.mask(steps["absent"] == 1)  # a closure that is only assumed says nothing of the year's level
    level = pd.Series(1.0, steps.index)
    for _ in range(_PASSES):
        by_bin = known.groupby(steps["bin"]).transform("sum")
        usual = (by_bin / level.where(known.notna()).groupby(steps["bin"]).transform("sum")).fillna(0.0)
        usual_where_known = usual.where(recorded.notna()).groupby(steps["year"]).transform("sum")
        level = known.groupby(steps["year"]).transform("sum") / usual_where_known
        level = level.fillna(level.mean())
    covered = usual_where_known / usual.groupby(steps["year"]).transform("sum")
    return steps.assign(catch=known.fillna(usual * level), estimated=known.isna(), covered=covered)


def _without_thin_ends(steps: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[Notice]]:
    covered = steps[steps["covered"] >= _LEAST_COVERED]["year"]
    kept = steps["year"].between(covered.min(), covered.max())
    lost = steps[~kept & ~steps["estimated"] & (steps["catch"] > 0)]
    if lost.empty:
        return steps[kept], []
    finding = (
        f"{name} covers less than half of the usual catch of the stock's year {listing(lost['year'].unique())}, so "
        f"{count(len(lost), 'step')} with a catch are left out."
    )
    return steps[kept], [Notice("evidence_left_out", finding)]


def _estimates_notice(steps: pd.DataFrame, name: str) -> list[Notice]:
    by_year = steps["year"]
    shares = (steps["catch"] * steps["estimated"]).groupby(by_year).sum() / steps["catch"].groupby(by_year).sum()
    shares = shares[shares > _WORTH_A_WARNING].sort_values(ascending=False)
    if shares.empty:
        return []
    years = listing((f"{share:.0%} in {year}" for year, share in shares.items()), most=6)
    finding = (
        f"{name} has no catch for some steps that are usually fished. Each gets the usual catch for its time of year, "
        f"at that year's level. The share of the catch that is estimated is {years}."
    )
    if (steps["estimated"] & (steps["step"] < 0) & (steps["catch"] > 0)).any():
        finding += " This includes the parts of the stock's first and last year that lie outside the record."
    return [Notice("catch_estimated", finding, "If the fishery was closed, give those steps rows with a catch of 0.")]


def year_grid(long: LongRecord, season: Season, start: float) -> YearGrid:
    """`start` is the time of year at which the stock's year starts."""
    steps, notices = _without_thin_ends(_with_estimated_catch(_whole_years(long, season, start)), season.name)
    notices += _estimates_notice(steps, season.name)
    steps = steps.assign(position=steps.groupby("year").cumcount())

    def table(column: str, padding: float) -> np.ndarray:
        return steps.pivot(index="year", columns="position", values=column).astype(float).fillna(padding).to_numpy()

    return YearGrid(
        years=steps["year"].unique(),
        step=table("step", -1).astype(int),
        duration=table("duration", 0.0),
        clock=table("clock", np.inf),
        catch=table("catch", 0.0),
        estimated=table("estimated", 0.0) == 1,
        weight=table("weight", np.nan),
        notices=tuple(notices),
    )
