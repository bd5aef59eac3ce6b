"""Matches the rows of a survey to the stock's times, ages and unit, and leaves out those that cannot be used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squidjax.io.evidence.kinds import Survey
from squidjax.io.time.dates import show_time
from squidjax.io.units import Unit
from squidjax.messages import InputError, count, listing, number
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.survey_likelihood import Component

JUST_BEFORE = 1e-12  # subtracted from the end of a step, so that a survey at that time stays within the step
# An absolute estimate that is this many times below or above the rough stock probably has the wrong unit.
_FAR_BELOW = 50
_FAR_ABOVE = 300


@dataclass(frozen=True)
class AgeStructure:
    """What a survey needs to know of a stock that has catch at age.

    Attributes:
        ages: The ages of the catch.
        plus_group: Whether the oldest age is a plus group.
        plus_column: By year, the position of the plus group among the ages. None if it is always the oldest.
        mature: By year and age, the fraction mature. NaN if it is unknown.
        fished: By year, whether there is a mean F.
        catch_weight: By year and age, the mean weight in the catch. None if it is that of the stock.
    """

    ages: np.ndarray
    plus_group: bool
    plus_column: np.ndarray | None
    mature: np.ndarray
    fished: np.ndarray
    catch_weight: np.ndarray | None


@dataclass(frozen=True)
class SurveyedStock:
    """What a survey needs to know of the stock.

    Attributes:
        positions: Places the rows of a survey, given their timing, in steps from the start. NaN is outside the data.
        times: Turns such positions into times.
        rough_numbers: By step and age, a first guess at the numbers. It is 0 where they cannot be known.
        weight: By step and age, the mean weight. NaN if it is unknown.
        unit: The unit of the numbers.
        weight_in_kg: Whether the weights are known to be in kg.
        by_age: None for a single cohort.
    """

    positions: Callable[[Survey, np.ndarray], np.ndarray]
    times: Callable[[np.ndarray], np.ndarray]
    rough_numbers: np.ndarray
    weight: np.ndarray
    unit: Unit
    weight_in_kg: bool
    by_age: AgeStructure | None = None


def _sum_oldest(survey: Survey, oldest: int) -> Survey:
    """Sum the ages that the catches' plus group covers, for each survey and time."""
    old = survey.age >= oldest
    row_unless_old = np.where(old, -1, np.arange(len(old)))
    keys = pd.DataFrame({"series": survey.series, "time": survey.times.values, "row": row_unless_old})
    group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    _, first = np.unique(group, return_index=True)
    value = np.bincount(group, survey.value)
    standard_errors = np.where(survey.value == 0, 0.0, survey.cv * survey.value)
    with np.errstate(invalid="ignore"):
        cv = np.sqrt(np.bincount(group, standard_errors**2)) / value
    return replace(
        survey,
        series=survey.series[first],
        times=replace(survey.times, values=survey.times.values[first]),
        timing=survey.timing[first],
        age=pd.Series(survey.age).groupby(group).min().to_numpy(),
        plus=(survey.plus | old)[first],
        value=value,
        cv=cv,
        echo=(*survey.echo, f"ages from {oldest} up are summed, to match the plus group"),
    )


def _timing(survey: Survey, timings: Mapping[str, float]) -> np.ndarray:
    """The fraction of its step that has passed at each row, from the option or else the file. NaN if neither says."""
    if survey.times.calendar != "counted" and timings.keys() & set(survey.series):
        raise InputError(f"{survey.name} has dates, so it needs no --timing. Leave the option out.")
    return np.array([timings.get(name, in_file) for name, in_file in zip(survey.series, survey.timing, strict=True)])


def _components(builder: ModelBuilder, survey: Survey, by_age: AgeStructure | None, untimed: np.ndarray) -> np.ndarray:
    """The `Component` of each row. All of a single cohort is exploitable."""
    names = listing(dict.fromkeys(survey.series))
    if survey.part == "total" or (survey.part == "exploitable" and by_age is None):
        if survey.biomass:
            builder.echo.append(f"{names}: of the whole biomass")
        return np.full(len(untimed), Component.TOTAL.value)
    if survey.part == "exploitable":
        builder.echo.append(f"{names}: of the exploitable stock, in which each age counts as its F over the mean F")
        return np.full(len(untimed), Component.EXPLOITABLE.value)
    if by_age is None:
        raise InputError(f"{survey.name}: a survey of spawners alone needs catch at age. Give one of the whole stock.")
    if np.isnan(by_age.mature).all():
        raise InputError(f"{survey.name}: {names} is of spawners, so the catches need the fraction mature. Add it.")
    when = "at spawning time (see --timing)" if untimed.all() else "at the survey's time"
    builder.echo.append(f"{names}: of the spawning stock, {when}")
    return np.where(untimed, Component.AT_SPAWNING.value, Component.SPAWNING.value)


def _ages_covered(survey: Survey, by_age: AgeStructure | None) -> np.ndarray:
    """By row of the survey and age of the stock, whether the row counts that age."""
    of_all_ages = np.isnan(survey.age)[:, None]
    if by_age is None:
        if not of_all_ages.all():
            raise InputError(f"{survey.name} has ages, but the catches are of one cohort. Remove the age column.")
        return of_all_ages
    age = survey.age[:, None]
    older_in_plus_group = survey.plus[:, None] & (by_age.ages > age) & (age >= by_age.ages[0])
    return of_all_ages | (by_age.ages == age) | older_in_plus_group


def _absolute_scale(builder: ModelBuilder, survey: Survey, stock: SurveyedStock) -> float:
    """The factor that turns the stock's numbers, or numbers times weight, into the unit of an absolute estimate."""
    if survey.unit.doubtful:
        raise InputError(
            f"{survey.name} is in {survey.unit.name}, which may hold a multiplier that is not understood. State it "
            "with --unit, as in absolute.index=millions or 'absolute.index=100 t'."
        )
    if stock.unit.kind == survey.unit.kind == "other" and not survey.biomass and not stock.unit.doubtful:
        builder.echo.append(f"{survey.name} states no unit, and is taken to be in that of the catches")
        return 1.0
    if survey.unit.kind != ("mass" if survey.biomass else "animals"):
        units = "t or kg" if survey.biomass else "animals, thousands or millions"
        raise InputError(f"{survey.name} does not say the unit of its estimates. Add --unit absolute.index={units}.")
    if stock.unit.kind == "other":
        raise _unit_needed(survey, "catch", "thousands")
    if survey.biomass and not stock.weight_in_kg:
        raise _unit_needed(survey, "weight", "kg")
    if stock.unit.kind == "mass" and not survey.biomass:
        raise InputError(f"{survey.name} is in numbers but the catches are by weight. Give the catches mean weights.")
    return 1 / survey.unit.size


def _unit_needed(survey: Survey, role: str, example: str) -> InputError:
    return InputError(f"{survey.name} needs the unit of the catches' {role} column. Add, say, --unit {role}={example}.")


def _rough_abundance(survey: Survey, stock: SurveyedStock, step: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """A first guess at the numbers or biomass that each row covers."""
    per_animal = stock.weight[step] if survey.biomass else 1.0
    if survey.part == "spawning" and stock.by_age is not None:
        per_animal = per_animal * stock.by_age.mature[step]
    return (ages * stock.rough_numbers[step] * per_animal).sum(axis=1)


def _inside_plus_group(survey: Survey, by_age: AgeStructure | None, step: np.ndarray) -> np.ndarray:
    """Where the plus group is younger than usual, the catches do not tell those ages apart."""
    if by_age is None or by_age.plus_column is None:
        return np.zeros(len(step), dtype=bool)
    plus_age = by_age.ages[by_age.plus_column[step]]
    return (survey.age > plus_age) | ((survey.age == plus_age) & ~survey.plus)


def _exploitable_but_unfished(survey: Survey, by_age: AgeStructure | None, step: np.ndarray) -> np.ndarray:
    if by_age is None or survey.part != "exploitable":
        return np.zeros(len(step), dtype=bool)
    return ~by_age.fished[step]


def _rows_kept(builder: ModelBuilder, survey: Survey, unusable: Mapping[str, np.ndarray]) -> np.ndarray:
    """The mask of the rows to use. `unusable` has a mask of rows for each reason, and the user is told of them."""
    kept = ~np.isnan(survey.value)
    left_out = []
    for reason, mask in unusable.items():
        rows = int((kept & mask).sum())
        if rows:
            left_out.append(f"{count(rows, 'observation')} {reason}")
        kept &= ~mask
    if not kept.any():
        raise InputError(f"{survey.name} has nothing to use: {listing(left_out)}. Check its times and ages.")
    if left_out:
        builder.warn("evidence_left_out", f"{survey.name}: left out {listing(left_out)}.")
    return kept


def _warn_of_doubtful_size(builder: ModelBuilder, survey: Survey, ratios: np.ndarray) -> None:
    """`ratios` set absolute estimates against a rough stock from the catches. A wrong unit is out by 1,000 or more."""
    ratio = float(np.median(ratios))
    if 1 / _FAR_BELOW < ratio < _FAR_ABOVE:
        return
    how = f"{number(1 / ratio, 2)} times smaller" if ratio < 1 else f"{number(ratio, 2)} times larger"
    finding = f"The estimates in {survey.name} are about {how} than the stock that the catches suggest."
    builder.warn("units_in_doubt", finding, "Check the units of both, and state them with --unit.")


def _row_names(survey: Survey) -> pd.DataFrame:
    """For each row: its `series` as in q_survey[trawl,2], its `legend` in a figure, and its unique `label`."""
    names = []
    for name, time, age, plus in zip(survey.series, survey.times.values, survey.age, survey.plus, strict=True):
        when = show_time(time, survey.times.calendar)
        if np.isnan(age):
            names.append((str(name), str(name), f"{name},{when}"))
        else:
            age_name = f"{age:g}+" if plus else f"{age:g}"
            names.append((f"{name},{age_name}", f"{name}, age {age_name}", f"{name},{when},{age_name}"))
    return pd.DataFrame(names, columns=["series", "legend", "label"])


def usable_rows(
    builder: ModelBuilder, survey: Survey, stock: SurveyedStock, timings: Mapping[str, float], *, absolute: bool
) -> pd.DataFrame:
    """A table of the survey's rows that the model can predict, with the place of each in the stock."""
    by_age = stock.by_age
    if by_age is not None and by_age.plus_group and (survey.age >= by_age.ages[-1]).any():
        survey = _sum_oldest(survey, by_age.ages[-1])
    timing = _timing(survey, timings)
    builder.echo += survey.echo
    builder.notices += survey.notices
    untimed = np.isnan(timing) & (survey.times.calendar == "counted")
    components = _components(builder, survey, by_age, untimed)
    if untimed.any() and survey.part != "spawning":
        names = listing(dict.fromkeys(survey.series[untimed]))
        builder.echo.append(f"{names}: taken at the start of its year or step (see --timing)")

    position = stock.positions(survey, np.nan_to_num(timing))
    step = np.minimum(np.nan_to_num(position).astype(int), len(stock.rough_numbers) - 1)
    ages = _ages_covered(survey, by_age)
    if survey.biomass and np.isnan(stock.weight).all():
        raise InputError(f"{survey.name} is of biomass, so the catches need a column of mean weights. Add one.")
    scale = _absolute_scale(builder, survey, stock) if absolute else 1.0
    rough = _rough_abundance(survey, stock, step, ages)
    unusable = {
        "outside the span of the catches": np.isnan(position),
        "of an age that the catches lack": ~ages.any(axis=1),
        "of an age inside that year's plus group": _inside_plus_group(survey, by_age, step),
        "of a cohort that was never caught, or has no spawners": rough == 0,
        "of the exploitable stock, in a year with no fishing": _exploitable_but_unfished(survey, by_age, step),
        "zero, which a lognormal error cannot give": survey.value == 0,
    }
    kept = _rows_kept(builder, survey, unusable)
    if absolute:
        _warn_of_doubtful_size(builder, survey, survey.value[kept] / (scale * rough[kept]))

    in_named_unit = survey.unit.size == 1 or survey.biomass
    rows = _row_names(survey).assign(
        name=survey.series,
        position=position,
        step=step,
        ages=list(ages),
        value=survey.value,
        cv=np.nan_to_num(survey.cv),
        biomass=survey.biomass,
        component=components,
        scale=scale,
        rough=rough,
        unit=survey.unit.name if in_named_unit else f"{survey.unit.size:,.0f} animals",
    )
    return rows[kept]
