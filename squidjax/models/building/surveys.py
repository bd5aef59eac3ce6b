"""Surveys as evidence on a stock that is held by time and age. A single cohort has one age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Variable
from squidjax.io.evidence.kinds import Survey
from squidjax.io.time.dates import show_time
from squidjax.io.units import Unit
from squidjax.messages import InputError, count, listing, number, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean, lognormal

_FAR_BELOW = 50
_FAR_ABOVE = 300


@dataclass(frozen=True)
class Frame:
    """What a survey needs to know of the stock. `rough` is a first guess at numbers, 0 where they are unknowable.

    `position` places a survey's rows in steps from the start, NaN if outside, and `axis` turns that into times. The
    fields after `ages` are those of catch at age; `fished` marks the years that have a mean F.
    """

    position: Callable[[Survey, np.ndarray], np.ndarray]
    axis: Callable[[np.ndarray], np.ndarray]
    rough: np.ndarray
    weight: np.ndarray
    unit: Unit
    weight_in_kg: bool
    ages: np.ndarray | None = None
    plus_group: bool = False
    plus_column: np.ndarray | None = None
    mature: np.ndarray | None = None
    fished: np.ndarray | None = None
    catch_weight: np.ndarray | None = None


class Cover(NamedTuple):
    """The share of the numbers, by year and age, that each kind of survey sees."""

    total: Array
    spawning: Array
    at_spawning: Array
    exploitable: Array


def observe_surveys(
    p: Arrays, data: Arrays, N: Array, Z: Array, weight: Array | None, cover: Cover | None = None
) -> dict[str, Observed]:
    """Lognormal about the numbers or biomass at each survey's time. `Z` is the total over each step."""
    observations: dict[str, Observed] = {}
    for kind in ("survey", "absolute"):
        if kind not in data:
            continue
        row, cell = data[f"{kind}_row"], data[f"{kind}_cell"]  # an entry for each age that each observation covers
        seen = N.ravel()[cell] * jnp.exp(-data[f"{kind}_timing"] * Z.ravel()[cell])
        if weight is not None:
            each = weight.ravel()[cell]
            if f"{kind}_catch_weight" in data:
                each = jnp.where(jnp.isnan(data[f"{kind}_catch_weight"]), each, data[f"{kind}_catch_weight"])
            seen *= jnp.where(data[f"{kind}_biomass"], each, 1.0)
        if cover is not None and f"{kind}_cover" in data:
            seen *= jnp.stack(cover).reshape(len(cover), -1)[data[f"{kind}_cover"], cell]
        expected = seen if len(row) == len(data[kind]) else jax.ops.segment_sum(seen, row, len(data[kind]))
        variance = jnp.log1p(data[f"{kind}_cv"] ** 2)
        if kind == "survey":
            expected *= p["q_survey"][data["survey_series"]]
            variance += p["sigma_survey"][data["survey_name"]] ** 2
        observations[kind] = lognormal(data[kind], expected * data[f"{kind}_scale"], jnp.sqrt(variance))
    return observations


def _pool_oldest(survey: Survey, oldest: int) -> Survey:
    """Sum the ages that the catches' plus group covers, for each survey and time."""
    old = survey.age >= oldest
    keys = pd.DataFrame(
        {"series": survey.series, "time": survey.times.values, "row": np.where(old, -1, np.arange(len(old)))}
    )
    group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first, value = np.unique(group, return_index=True)[1], np.bincount(group, survey.value)
    standard_errors = np.where(survey.value == 0, 0.0, survey.cv * survey.value)
    with np.errstate(invalid="ignore"):
        cv = np.sqrt(np.bincount(group, standard_errors**2)) / value
    youngest = pd.Series(survey.age).groupby(group).min().to_numpy()
    return replace(
        survey,
        series=survey.series[first],
        times=replace(survey.times, values=survey.times.values[first]),
        timing=survey.timing[first],
        age=youngest,
        plus=(survey.plus | old)[first],
        value=value,
        cv=cv,
        echo=(*survey.echo, f"ages from {oldest} up are summed, to match the plus group"),
    )


def _ages_seen(survey: Survey, frame: Frame) -> np.ndarray:
    whole = np.isnan(survey.age)[:, None]
    if frame.ages is None:
        if not whole.all():
            raise InputError(f"{survey.name} has ages, but the catches are of one cohort. Remove the age column.")
        return whole
    age, plus = survey.age[:, None], survey.plus[:, None]
    return whole | (frame.ages == age) | (plus & (frame.ages > age) & (age >= frame.ages[0]))


def _inside_plus_group(survey: Survey, frame: Frame, step: np.ndarray) -> np.ndarray:
    """Where the plus group is younger than usual, the catches do not tell those ages apart."""
    if frame.plus_column is None or frame.ages is None:
        return np.zeros(len(step), dtype=bool)
    plus_age = frame.ages[frame.plus_column[step]]
    return (survey.age > plus_age) | ((survey.age == plus_age) & ~survey.plus)


def _unfished(survey: Survey, frame: Frame, step: np.ndarray) -> np.ndarray:
    if survey.part != "exploitable" or frame.fished is None:
        return np.zeros(len(step), dtype=bool)
    return ~frame.fished[step]


def _scale(builder: ModelBuilder, survey: Survey, frame: Frame, absolute: bool) -> float:
    """What turns the stock's numbers, or numbers times weight, into the survey's unit."""
    if survey.biomass and np.isnan(frame.weight).all():
        raise InputError(f"{survey.name} is of biomass, so the catches need a column of mean weights. Add one.")
    if not absolute:
        return 1.0
    needed = "mass" if survey.biomass else "animals"
    if survey.unit.doubtful:
        raise InputError(
            f"{survey.name} is in {survey.unit.name}, which may hold a multiplier that is not understood. State it "
            "with --unit, as in absolute.index=millions or 'absolute.index=100 t'."
        )
    if frame.unit.kind == survey.unit.kind == "other" and not survey.biomass and not frame.unit.doubtful:
        builder.echo.append(f"{survey.name} states no unit, and is taken to be in that of the catches")
        return 1.0
    if survey.unit.kind != needed:
        cure = "t or kg" if survey.biomass else "animals, thousands or millions"
        raise InputError(f"{survey.name} does not say the unit of its estimates. Add --unit absolute.index={cure}.")
    if frame.unit.kind == "other" or (survey.biomass and not frame.weight_in_kg):
        role, unit = ("catch", "thousands") if frame.unit.kind == "other" else ("weight", "kg")
        raise InputError(f"{survey.name} needs the unit of the catches' {role} column. Add, say, --unit {role}={unit}.")
    if frame.unit.kind == "mass" and not survey.biomass:
        raise InputError(f"{survey.name} is in numbers but the catches are by weight. Give the catches mean weights.")
    return 1 / survey.unit.size


def _cover(builder: ModelBuilder, survey: Survey, frame: Frame, untimed: np.ndarray) -> np.ndarray:
    """Each row's place in `Cover`. All of a single cohort is exploitable."""
    names = listing(dict.fromkeys(survey.series))
    if survey.part == "total" or (survey.part == "exploitable" and frame.ages is None):
        if survey.biomass:
            builder.echo.append(f"{names}: of the whole biomass")
        return np.zeros(len(untimed), dtype=int)
    if survey.part == "exploitable":
        builder.echo.append(f"{names}: of the exploitable stock, in which each age counts as its F over the mean F")
        return np.full(len(untimed), Cover._fields.index("exploitable"))
    if frame.mature is None:
        raise InputError(f"{survey.name}: a survey of spawners alone needs catch at age. Give one of the whole stock.")
    if np.isnan(frame.mature).all():
        raise InputError(f"{survey.name}: {names} is of spawners, so the catches need the fraction mature. Add it.")
    when = "at spawning time (see --timing)" if untimed.all() else "at the survey's time"
    builder.echo.append(f"{names}: of the spawning stock, {when}")
    return np.where(untimed, Cover._fields.index("at_spawning"), Cover._fields.index("spawning"))


def _doubt_size(builder: ModelBuilder, survey: Survey, ratios: np.ndarray) -> None:
    """`ratios` set absolute estimates against a rough stock from the catches. A wrong unit is out by 1,000 or more."""
    ratio = float(np.median(ratios))
    if 1 / _FAR_BELOW < ratio < _FAR_ABOVE:
        return
    how = f"{number(1 / ratio, 2)} times smaller" if ratio < 1 else f"{number(ratio, 2)} times larger"
    message = (
        f"The estimates in {survey.name} are about {how} than the stock that the catches suggest. Check the units of "
        "both, and state them with --unit."
    )
    builder.warn("units_in_doubt", message)


def _usable_rows(
    builder: ModelBuilder, survey: Survey, frame: Frame, absolute: bool, timings: Mapping[str, float]
) -> pd.DataFrame:
    if frame.plus_group and frame.ages is not None and (survey.age >= frame.ages[-1]).any():
        survey = _pool_oldest(survey, frame.ages[-1])
    if survey.times.calendar != "counted" and timings.keys() & set(survey.series):
        raise InputError(f"{survey.name} has dates, so it needs no --timing. Leave the option out.")
    timing = np.array([timings.get(name, own) for name, own in zip(survey.series, survey.timing, strict=True)])
    builder.echo += survey.echo
    builder.notices += survey.notices
    untimed = np.isnan(timing) & (survey.times.calendar == "counted")
    cover = _cover(builder, survey, frame, untimed)
    if untimed.any() and survey.part != "spawning":
        names = listing(dict.fromkeys(survey.series[untimed]))
        builder.echo.append(f"{names}: taken at the start of its year or step (see --timing)")
    position = frame.position(survey, np.nan_to_num(timing))
    step = np.minimum(np.nan_to_num(position).astype(int), len(frame.rough) - 1)
    ages = _ages_seen(survey, frame)
    scale = _scale(builder, survey, frame, absolute)
    each = frame.weight[step] if survey.biomass else 1.0
    if survey.part == "spawning" and frame.mature is not None:
        each = each * frame.mature[step]
    rough = (ages * frame.rough[step] * each).sum(axis=1)
    kept = ~np.isnan(survey.value)
    reasons = {
        "outside the span of the catches": np.isnan(position),
        "of an age that the catches lack": ~ages.any(axis=1),
        "of an age inside that year's plus group": _inside_plus_group(survey, frame, step),
        "of a cohort that was never caught, or has no spawners": rough == 0,
        "of the exploitable stock, in a year with no fishing": _unfished(survey, frame, step),
        "zero, which a lognormal error cannot give": survey.value == 0,
    }
    left_out = []
    for reason, mask in reasons.items():
        if n := int((kept & mask).sum()):
            left_out.append(f"{count(n, 'observation')} {reason}")
        kept &= ~mask
    if not kept.any():
        raise InputError(f"{survey.name} has nothing to use: {listing(left_out)}. Check its times and ages.")
    if left_out:
        builder.warn("evidence_left_out", f"{survey.name}: left out {listing(left_out)}.")
    if absolute:
        _doubt_size(builder, survey, survey.value[kept] / (scale * rough[kept]))
    age = [
        ("" if np.isnan(a) else f",{a:g}{'+' * bool(plus)}") for a, plus in zip(survey.age, survey.plus, strict=True)
    ]
    series = [f"{name}{a}" for name, a in zip(survey.series, age, strict=True)]
    when = [show_time(value, survey.times.calendar) for value in survey.times.values]
    columns = {
        "name": survey.series,
        "series": series,
        "label": [f"{name},{time}{a}" for name, time, a in zip(survey.series, when, age, strict=True)],
        "position": position,
        "step": step,
        "ages": list(ages),
        "value": survey.value,
        "cv": np.nan_to_num(survey.cv),
        "biomass": survey.biomass,
        "cover": cover,
        "scale": scale,
        "rough": rough,
        "unit": survey.unit.name if survey.unit.size == 1 or survey.biomass else f"{survey.unit.size:,.0f} animals",
    }
    return pd.DataFrame(columns)[kept]


def add_surveys(
    builder: ModelBuilder,
    indices: Sequence[Survey],
    estimates: Sequence[Survey],
    frame: Frame,
    timings: Mapping[str, float],
) -> None:
    """Declare relative `indices` and absolute `estimates`. `timings` override the time of year, by survey name."""
    names = dict.fromkeys(str(name) for survey in (*indices, *estimates) for name in survey.series)
    for name, timing in timings.items():
        if name not in names:
            raise unknown("survey in --timing", name, names) if names else InputError("--timing needs a --survey.")
        if not 0 <= timing <= 1:
            raise InputError(f"--timing for {name} is {timing}. Give the fraction of the year passed, from 0 to 1.")
    for kind, surveys in (("survey", indices), ("absolute", estimates)):
        if not surveys:
            continue
        tables = [_usable_rows(builder, survey, frame, kind == "absolute", timings) for survey in surveys]
        rows = pd.concat(tables, keys=range(len(tables)), names=["file"]).reset_index(level="file")
        clash = rows["label"].duplicated() | (rows.groupby("name")["file"].transform("nunique") > 1)
        if clash.any():
            raise InputError(
                f"The observation {rows['label'][clash].iloc[-1]} is given twice, or its survey is in two files. "
                "Remove one, or name the surveys apart in a survey column."
            )
        labels, unit = rows["label"].to_numpy(str), listing(rows["unit"].unique(), "or")
        builder.datum(kind, rows["value"], unit, labels)
        builder.datum(f"{kind}_cv", rows["cv"], "", np.where(rows["cv"] > 0, labels, ""))
        row, age = np.nonzero(np.stack(rows["ages"].to_list()))
        entries = rows.iloc[row]
        arrays = {
            "row": row,
            "cell": entries["step"] * frame.rough.shape[1] + age,
            "timing": entries["position"] - entries["step"],
            "biomass": entries["biomass"],
            "scale": rows["scale"],
        }
        if entries["cover"].any():
            arrays["cover"] = entries["cover"]
        exploitable = entries["cover"] == Cover._fields.index("exploitable")
        if exploitable.any() and frame.catch_weight is not None:
            arrays["catch_weight"] = np.where(exploitable, frame.catch_weight.ravel()[arrays["cell"]], np.nan)
        builder.data |= {f"{kind}_{name}": np.asarray(array) for name, array in arrays.items()}
        about = "Survey index" if kind == "survey" else "Absolute estimate"
        series = rows["series"].str.replace(r",(\d+\+?)$", r", age \1", regex=True).to_numpy(str)
        builder.evidence[kind] = Evidence(
            about, unit, np.arange(len(rows)), labels, series, frame.axis(rows["position"].to_numpy())
        )
        if kind == "survey":
            _add_parameters(builder, rows)


def _add_parameters(builder: ModelBuilder, rows: pd.DataFrame) -> None:
    (builder.data["survey_series"], series), (builder.data["survey_name"], names) = (
        rows["series"].factorize(),
        rows["name"].factorize(),
    )
    builder.axis("series", series.to_numpy(str))
    builder.axis("survey_name", names.to_numpy(str))
    guesses = (rows["value"] / rows["rough"]).groupby(rows["series"]).agg(geometric_mean)
    builder.parameter(
        Variable("Survey catchability", "index per unit of stock", ("series",)),
        *(default_priors.catchability("q_survey", guesses[name], name) for name in series),
    )
    builder.parameter(
        Variable("Survey scatter, beyond any stated CV", "SD of log", ("survey_name",)),
        *(default_priors.scatter("sigma_survey", name) for name in names),
    )
