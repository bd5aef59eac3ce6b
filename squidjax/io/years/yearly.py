"""Reads the yearly catch of one stock or several."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squidjax.io.at_age.ages import read_years
from squidjax.io.seasons.effort import read_effort_column
from squidjax.io.seasons.fleet_rows import weights_in_kg
from squidjax.io.seasons.logbook_columns import column_for
from squidjax.io.tables.doubts import check_unit, doubt_amounts, doubt_codes, doubt_weight, refuse_logs
from squidjax.io.tables.table import Table
from squidjax.io.time.dates import as_dates
from squidjax.io.time.row_times import read_times
from squidjax.io.units import Unit
from squidjax.io.years.stocks import stock_names
from squidjax.limits import limit
from squidjax.messages import InputError, Notice, count, listing

_SHORTEST_YEAR = 360  # days
_LONGEST_GAP = 10  # years
_WITHIN_A_YEAR = ("month", "week", "day", "period")


@dataclass(frozen=True)
class YearlyCatch:
    """The arrays are by stock and year, and NaN where unknown.

    Attributes:
        stocks: Their names. A single stock may have an empty name.
        years: Every year from the first to the last.
        catch: In `unit`.
        weight: The mean weight in kg. It is known in every year, or in none.
        cpue: From a column of effort or of CPUE.
        cpue_is_by_mass: Whether that CPUE measures biomass.
        covariates: By heading.
        M: That of the file's column, or NaN.
        name: The file's name.
        effort_heading: That of its column of effort, if it has one.
        other_stocks: Those of the file that the user left out.
    """

    stocks: tuple[str, ...]
    years: np.ndarray
    catch: np.ndarray
    weight: np.ndarray
    cpue: np.ndarray
    cpue_is_by_mass: bool
    covariates: dict[str, np.ndarray]
    M: float
    unit: Unit
    name: str
    effort_heading: str = ""
    other_stocks: tuple[str, ...] = ()
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def has_weights(self) -> bool:
        return not np.isnan(self.weight).all()

    @property
    def counts_animals(self) -> bool:
        return self.unit.kind == "animals" or (self.unit.kind == "mass" and self.has_weights)

    @property
    def stock_unit(self) -> str:
        return "animals" if self.counts_animals else self.unit.name

    @property
    def catch_per_animal(self) -> np.ndarray:
        """One unit of the stock, in the unit of the catch."""
        if not self.counts_animals:
            return np.ones(self.catch.shape)
        return (self.weight if self.unit.kind == "mass" else np.ones(self.catch.shape)) / self.unit.size


def is_yearly(table: Table) -> bool:
    """Whether the table has no more than one time in each year."""
    if any(table.filled(role) for role in _WITHIN_A_YEAR):
        return False
    if not table.filled("time"):
        return bool(table.candidates("year"))
    times = read_times(table)
    assert times is not None
    if times.calendar == "counted":
        return bool(times.values.min() > 1800)
    return times.calendar == "dated" and bool((np.diff(np.unique(times.values)) >= _SHORTEST_YEAR).all())


def _years(table: Table) -> np.ndarray:
    times = read_times(table) if table.filled("time") else None
    if times is not None and times.calendar == "dated":
        return as_dates(times.values).astype("datetime64[Y]").astype(int) + 1970
    return read_years(table)


def _bound(given: object, option: str, otherwise: float) -> float:
    if given is None:
        return otherwise
    if not str(given).isdecimal():
        raise InputError(f"{option} is '{given}', and these data are yearly. Give a year, such as 2012.")
    return int(str(given))


def _years_between(table: Table, start: object, end: object) -> np.ndarray:
    """Keep the rows from `start` to `end`, and return their years."""
    years = _years(table)
    kept = (years >= _bound(start, "--start", -np.inf)) & (years <= _bound(end, "--end", np.inf))
    if not kept.any():
        raise InputError(f"{table.name} has no row between --start and --end. Widen them.")
    if not kept.all():
        table.notes.append(f"{count(int((~kept).sum()), 'row')} outside --start and --end left out")
        table.keep(kept)
    return years[kept]


def _refuse_long_gap(table: Table, years: np.ndarray) -> None:
    present = np.unique(years)
    gaps = np.diff(present)
    if len(gaps) and gaps.max() > _LONGEST_GAP:
        widest = int(gaps.argmax())
        before, after = present[widest : widest + 2]
        suspect = before if widest < len(gaps) / 2 else after
        problem = f"nothing is recorded between {before} and {after}. Correct the year, or use --start or --end."
        table.refuse(years == suspect, problem)


def constant_mortality(values: np.ndarray, name: str) -> float:
    """The one value in a column of M, or NaN if there is none."""
    known = values[~np.isnan(values)]
    if len(known) and np.ptp(known) > 1e-9:
        raise InputError(f"{name}: M varies, and this model has one M. Remove the column, and use --fix or --prior.")
    return float(known[0]) if len(known) else np.nan


def _cpue(table: Table, catch: np.ndarray, unit: Unit) -> tuple[np.ndarray, bool]:
    """By row, and whether it measures biomass."""
    if (at := table.find("effort")) is not None:
        effort = read_effort_column(table, at)
        doubt_amounts(table, at, effort)
        table.refuse((catch > 0) & (effort == 0), "there is a catch, but effort is 0. Enter it, or leave it empty.")
        return catch / np.where(effort > 0, effort, np.nan), unit.kind == "mass"
    if (at := table.find("cpue")) is not None:
        refuse_logs(table, at)
        cpue = table.numbers(at)
        doubt_amounts(table, at, cpue)
        kind = table.unit(at).kind
        return cpue, (unit.kind if kind == "other" else kind) == "mass"
    return np.full(len(table), np.nan), False


def _covariate(table: Table, heading: str) -> np.ndarray:
    at = column_for(table, heading, "covariate")
    values = table.numbers(at, signed=True)
    doubt_codes(table, at, values)
    return values


def _filled_weights(table: Table, weight: np.ndarray, catch: np.ndarray, stocks: list[str]) -> np.ndarray:
    if np.isnan(weight).all():
        return weight
    if lacking := [stock for stock, own in zip(stocks, weight, strict=True) if np.isnan(own).all()]:
        raise InputError(f"{table.name}: stock {listing(lacking)} has no mean weight. Enter at least one.")
    if gaps := int((np.isnan(weight) & (catch > 0)).sum()):
        table.warn(
            "interpolated", f"{table.name}: mean weight is missing for {count(gaps, 'year')}, and is interpolated."
        )
    return pd.DataFrame(weight).interpolate(axis=1, limit_direction="both").to_numpy()


def _check_units(table: Table, yearly: YearlyCatch) -> list[Notice]:
    heading = table.header[table.need("catch")]
    if yearly.unit.kind == "other" and yearly.has_weights:
        raise InputError(
            f"{table.name} has mean weights, but '{heading}' does not say whether it is in numbers or by weight. Add "
            "--unit catch=animals, thousands, kg or t."
        )
    if yearly.unit.kind == "mass" and not yearly.has_weights:
        finding = (
            f"{table.name} has catch by weight but no mean weights, so the stock is counted in {yearly.unit.name}."
        )
        return [Notice("catch_by_weight", finding, "Add a column such as mean_weight_g to count animals.")]
    return doubt_weight(table.name, float(np.median(yearly.weight)))


def read_yearly(
    table: Table, start: object, end: object, covariates: tuple[str, ...], other_stocks: tuple[str, ...]
) -> YearlyCatch:
    catch_column = table.need("catch")
    row_years = _years_between(table, start, end)
    _refuse_long_gap(table, row_years)
    years = np.arange(row_years.min(), row_years.max() + 1)
    limit("years", len(years), table.name, "Check its years.")
    row_stocks = stock_names(table)
    stocks = sorted(set(row_stocks.tolist()))
    repeated = pd.DataFrame({"stock": row_stocks, "year": row_years}).duplicated().to_numpy()
    table.refuse(
        repeated,
        "this year appears twice. Give one total for each year and stock. If another column names the stock, add "
        "--column stock=HEADER; if the rows are parts of a year, add their month, week or date.",
    )

    def on_grid(values: np.ndarray) -> np.ndarray:
        grid = np.full((len(stocks), len(years)), np.nan)
        grid[np.searchsorted(stocks, row_stocks), row_years - years[0]] = values
        return grid

    unit = table.unit(catch_column)
    catch = table.numbers(catch_column)
    doubt_amounts(table, catch_column, catch)
    check_unit(table, catch_column)
    weight_column = table.find("weight")
    weight = np.full(len(table), np.nan)
    if weight_column is not None:
        weight = weights_in_kg(table, weight_column, np.nan_to_num(catch))
    cpue, cpue_is_by_mass = _cpue(table, catch, unit)
    yearly = YearlyCatch(
        stocks=tuple(stocks),
        years=years,
        catch=on_grid(catch),
        weight=_filled_weights(table, on_grid(weight), on_grid(catch), stocks),
        cpue=on_grid(cpue),
        cpue_is_by_mass=cpue_is_by_mass,
        covariates={heading: on_grid(_covariate(table, heading)) for heading in covariates},
        M=constant_mortality(table.optional("M"), table.name),
        unit=unit,
        name=table.name,
        effort_heading="" if (effort_column := table.find("effort")) is None else table.header[effort_column],
        other_stocks=other_stocks,
    )
    facts = f"{count(len(years), 'year')}, {years[0]} to {years[-1]}"
    facts += f"; total catch {np.nansum(catch):,.10g} in units of '{table.header[catch_column]}'"
    if len(stocks) > 1:
        facts += f"; stocks {listing(stocks)}"
    return replace(yearly, echo=table.echo(facts), notices=(*table.notices, *_check_units(table, yearly)))
