"""VPA of catch at age, with surveys and yearly effort as evidence."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from squidjax.dynamics import age_vpa
from squidjax.inference import cache
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.evidence.kinds import Survey, YearlyEffort
from squidjax.io.time.dates import as_dates
from squidjax.messages import InputError, Notice, count, listing, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, biomass_unit, geometric_mean, lognormal
from squidjax.models.building.mortality import add_natural_mortality, natural_mortality
from squidjax.models.building.surveys import Cover, Frame, add_surveys, observe_surveys
from squidjax.models.building.typed_kernel import UntypedKernel

if TYPE_CHECKING:
    from squidjax.models.cohort.spec import CohortSpec

SELECTIVITIES = ("recent", "free", "status-quo")
_RECENT_YEARS = 3


@dataclass(frozen=True)
class AtAgeKernel(UntypedKernel):
    """With `relative`, selectivity is a pattern only, and `F_terminal` is the last year's mean F."""

    equation: str
    plus_group: bool
    relative: bool
    zero_catches: bool = True

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        M = jnp.broadcast_to(natural_mortality(p, data), data["catch"].shape)
        share = data["in_mean"] / data["in_mean"].sum()
        selectivity = p["selectivity"][data["selectivity_of_age"]]
        N, F, _ = age_vpa(
            data["catch"],
            M,
            p["F_terminal"],
            selectivity=selectivity / (selectivity @ share if self.relative else 1.0),
            F_oldest=data["F_oldest"],
            plus_group=self.plus_group,
            plus_column=data.get("plus_column"),
            equation=self.equation,
            zero_catches=self.zero_catches,
        )
        numbers = jnp.where(data["known"], N, jnp.nan)
        quantities = {
            "N0": N[0].sum(),
            "N_last": N[-1].sum(),
            "N": numbers,
            "F": F,
            "recruits": numbers[:, 0],
            "N_total": N.sum(axis=1),
            "F_mean": F @ share,
        }
        if "M_table" in data:
            quantities["M"] = M.mean()
        shares = data.get("before_spawning", jnp.zeros(2))
        alive = jnp.exp(-shares[..., 0] * F - shares[..., 1] * M)
        if "weight" in data:
            mass = N * data["weight"] * data["biomass_scale"]
            quantities["biomass"] = mass.sum(axis=1)
            if "mature" in data:
                quantities["ssb"] = (mass * data["mature"] * alive).sum(axis=1)
                quantities["ssb_last"] = quantities["ssb"][-1]
        mature = data.get("mature", jnp.ones(N.shape))
        F_mean = quantities["F_mean"][:, None]
        cover = Cover(
            total=jnp.ones(N.shape),
            spawning=mature,
            at_spawning=mature * alive,
            exploitable=F / jnp.where(F_mean > 0, F_mean, 1.0),
        )
        observations = observe_surveys(p, data, N, F + M, data.get("weight"), cover)
        if "effort" in data:
            expected = quantities["F_mean"][data["effort_year"]] / p["q"]
            observations["effort"] = lognormal(data["effort"], expected, p["sigma"])
        return quantities, observations


def _survey_position(years: np.ndarray, survey: Survey, timing: np.ndarray) -> np.ndarray:
    times = survey.times
    if times.calendar == "yearless":
        raise InputError(f"{survey.name} has dates with no year. Add the year.")
    year = times.values
    if times.calendar == "dated":
        start = as_dates(times.values).astype("datetime64[Y]")
        year, timing = start.astype(float) + 1970, (times.values - start.astype("datetime64[D]").astype(float)) / 365.25
    # Just short of 1, so that the end of a year stays in that year and with its ages.
    return np.where(
        (year >= years[0]) & (year < years[-1] + 1), year - years[0] + np.minimum(timing, 1 - 1e-12), np.nan
    )


def _plus_column(stock: CatchAtAge) -> np.ndarray | None:
    return None if stock.plus_ages is None else stock.plus_ages - stock.ages[0]


def _has_zero_catches(stock: CatchAtAge) -> bool:
    """Whether any could fall among the ages that a plus group counts back together."""
    return stock.plus_group and (stock.plus_ages is not None or not stock.catch[:, -2:].all())


def _vpa_options(stock: CatchAtAge, equation: str) -> dict[str, Any]:
    plus_group = {"plus_group": stock.plus_group, "plus_column": _plus_column(stock)}
    return {"F_oldest": stock.F_oldest, "equation": equation, "zero_catches": _has_zero_catches(stock), **plus_group}


def _recent_f(
    stock: CatchAtAge, model: Model, in_mean: np.ndarray, *, status_quo: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The last year's F at age that is in step with the mean of the years before it, and the numbers that follow.

    The level is that of `F_terminal`'s prior or fixed value, unless `status_quo` ties that to those years too.
    """
    cache.enable()
    centre = {p.name: model.quantile(p, 0.5) for p in model.parameters}
    M = np.broadcast_to(natural_mortality(centre, model.data), stock.catch.shape)  # type: ignore[arg-type]
    options = _vpa_options(stock, model.kernel.equation)  # type: ignore[attr-defined]
    F_last = np.full(len(stock.ages), float(centre["F_terminal"]))
    for _ in range(2000):
        N, F, _ = map(np.asarray, age_vpa(stock.catch, M, 1.0, selectivity=F_last, **options))
        recent = F[-1 - _RECENT_YEARS : -1].mean(axis=0)
        recent = np.where(recent > 0, recent, F_last)
        if stock.plus_group:
            recent[-1] = recent[-2]
        if not status_quo:
            recent *= centre["F_terminal"] / recent[in_mean].mean()
        if np.allclose(recent, F_last, rtol=1e-10, atol=0):
            return recent, N
        F_last = recent
        if not (1e-7 < F_last.min() <= F_last.max() < 30):
            break
    raise InputError(
        f"The last years of {stock.name} settle on no one pattern of F at age. Give the last year's selectivity, as "
        "in --selectivity 0.2,0.6,1,1."
    )


def _add_effort(builder: ModelBuilder, effort: YearlyEffort, stock: CatchAtAge) -> None:
    builder.echo += effort.echo
    builder.notices += effort.notices
    fished = stock.years[stock.catch[:, builder.data["in_mean"]].any(axis=1)]
    used = np.isin(effort.years, fished) & (effort.effort > 0)
    if not used.any():
        raise InputError(f"{effort.name} has no effort in the catches' years, {stock.years[0]} to {stock.years[-1]}.")
    if left_out := int((~used & ~np.isnan(effort.effort)).sum()):
        builder.warn(
            "evidence_left_out", f"{effort.name}: left out {count(left_out, 'year')} with no catch or no effort."
        )
    years, values = effort.years[used], effort.effort[used]
    builder.datum("effort", values, "as in the file", years)
    builder.data["effort_year"] = years - stock.years[0]
    series = np.full(len(years), "Effort, against mean F / q")
    builder.evidence["effort"] = Evidence(
        "Effort", "as in the file", np.arange(len(years)), years.astype(str), series, years
    )
    builder.parameter(
        Variable("Mean F per unit of effort", "per unit of effort"),
        default_priors.catchability("q", 0.4 / geometric_mean(values)),
    )
    builder.parameter(Variable("Scatter of effort about mean F", "SD of log"), default_priors.scatter("sigma"))


def _given_selectivity(spec: "CohortSpec", stock: CatchAtAge) -> np.ndarray | None:
    if isinstance(spec.selectivity, str):
        if spec.selectivity not in SELECTIVITIES:
            raise unknown("selectivity", spec.selectivity, [*SELECTIVITIES, "a number for each age"])
        return None
    if spec.selectivity is None:
        return None if np.isnan(stock.selectivity).all() else stock.selectivity
    given = np.array(spec.selectivity, dtype=float)
    if len(given) != len(stock.ages) or not ((given > 0) & (given < np.inf)).all():
        raise InputError(
            f"--selectivity needs {len(stock.ages)} numbers above 0, for ages {stock.ages[0]} to {stock.ages[-1]}."
        )
    return given


def _add_selectivity(builder: ModelBuilder, mode: str, pattern: np.ndarray, stock: CatchAtAge) -> None:
    """A plus group shares the selectivity of the age below, unless the user gave it its own."""
    own = len(pattern) - (stock.plus_group and mode != "given")
    builder.data["selectivity_of_age"] = np.minimum(np.arange(len(pattern)), own - 1)
    builder.axis("selectivity_age", stock.ages[:own])
    recent = f"the pattern of F over the {_RECENT_YEARS} years before the last"
    reference = int(np.argmax(stock.catch[-1, :own]))
    elements = []
    for at, value in enumerate((pattern if mode == "given" else pattern / pattern[reference])[:own].tolist()):
        element = Parameter("selectivity", None, "yours" if mode == "given" else recent, str(stock.ages[at]), value)
        if mode != "given" and at == reference:
            element = replace(element, source="the reference: the age most caught in the last year")
        elif mode == "free" and stock.catch[-1, at:][: 1 + (at == own - 1)].any():
            element = replace(
                element, prior=Prior("lognormal", value, 0.7), fixed=None, source=f"default: about {recent}"
            )
        elements.append(element)
    builder.parameter(Variable("Selectivity in the last year", "ratio", ("selectivity_age",)), *elements)


def _declare(spec: "CohortSpec", stock: CatchAtAge) -> ModelBuilder:
    """The data, M and terminal F, and the quantities that follow."""
    builder, unit = ModelBuilder(stock.echo, stock.notices), stock.unit.name
    years, ages = stock.years, stock.ages
    first, last = spec.mean_f or (ages[0], ages[-1])
    if not ages[0] <= first <= last <= ages[-1]:
        raise InputError(f"--mean-f must be FIRST:LAST within the ages of the catch, {ages[0]}:{ages[-1]}.")
    builder.axis("year", years)
    builder.axis("age", ages)
    cells = np.array([[f"{year},{age}" for age in ages] for year in years])
    builder.datum("catch", stock.catch, unit, np.where(stock.catch > 0, cells, ""))
    assumed = ~np.isnan(stock.F_oldest) & (years < years[-1])
    if stock.plus_group and assumed.any():
        raise InputError(f"{stock.name}: a plus group shares the F of the age below. Remove the F_oldest column.")
    builder.datum("F_oldest", stock.F_oldest, "per year", np.where(assumed, years.astype(str), ""))
    if (plus_column := _plus_column(stock)) is not None:
        builder.data["plus_column"] = plus_column
    builder.data["in_mean"] = (ages >= first) & (ages <= last)
    add_natural_mortality(builder, stock.M, cells, "year", [*spec.fix, *spec.priors])
    about = "F in the last year, at a selectivity of 1"
    if _given_selectivity(spec, stock) is None:
        about = f"Mean F in {years[-1]}, ages {first} to {last}"
        builder.echo.append(f"F_terminal is the mean F in {years[-1]}, over ages {first} to {last} (see --mean-f)")
    builder.parameter(Variable(about, "per year", headline=True), default_priors.terminal_f("year"))
    builder.variables |= {
        "N0": Variable(f"Stock at the start of {years[0]}", unit, headline=True),
        "N_last": Variable(f"Stock at the start of {years[-1]}", unit, headline=True),
        "N_total": Variable("Stock at the start of the year", unit, ("year",)),
        "F_mean": Variable(f"Mean F, ages {first} to {last}", "per year", ("year",)),
        "recruits": Variable(f"Recruits at age {ages[0]}", unit, ("year",)),
        "N": Variable("Numbers at the start of the year", unit, ("year", "age")),
        "F": Variable("Fishing mortality", "per year", ("year", "age")),
    }
    if not np.isnan(stock.weight).all():
        scale, mass = biomass_unit(stock.unit, stock.weight_in_kg)
        builder.datum("weight", stock.weight, "kg" if stock.weight_in_kg else "as in the file", cells)
        builder.data["biomass_scale"] = np.array(scale)
        builder.variables["biomass"] = Variable("Biomass at the start of the year", mass, ("year",))
        if not np.isnan(stock.mature).all():
            builder.datum("mature", stock.mature, "fraction", cells)
            when = "the start of the year"
            if stock.before_spawning is not None and stock.before_spawning.any():
                builder.data["before_spawning"], when = stock.before_spawning, "spawning time"
            builder.variables["ssb"] = Variable(f"Spawning biomass at {when}", mass, ("year",))
            builder.variables["ssb_last"] = Variable(f"Spawning biomass in {years[-1]}", mass, headline=True)
    return builder


def _warn_of_zeros(builder: ModelBuilder, stock: CatchAtAge) -> None:
    oldest = np.full(len(stock.years), stock.ages[-1]) if stock.plus_ages is None else stock.plus_ages
    below_oldest = oldest[:, None] - stock.ages
    edge = below_oldest <= stock.plus_group
    edge[-1] = True
    zeros = np.argwhere(edge & (below_oldest >= 0) & (stock.catch == 0))
    if not len(zeros):
        return
    cells = listing((f"age {stock.ages[a]} in {stock.years[y]}" for y, a in zeros), most=4)
    message = (
        f"The catch is 0 where a cohort's count would start ({cells}). Such a cohort is raised from its last catch "
        "with a later year's F, and one that was never caught is left out of the totals."
    )
    if stock.plus_group and zeros[0, 0] < len(stock.years) - 1:
        message = (
            f"The catch is 0 where a cohort's count would start ({cells}). The plus group and the age below then "
            "divide their survivors as their earlier catches suggest, which the intervals take as known. If those "
            "years had a younger plus group, the stock is overstated: sum all years alike with --plus-age."
        )
    builder.warn("zero_catch", message)


def at_age_model(spec: "CohortSpec", stock: CatchAtAge) -> Model:
    builder, given = _declare(spec, stock), _given_selectivity(spec, stock)
    by_age = any(not np.isnan(survey.age).all() for survey in (*spec.surveys, *spec.absolute))
    mode = "given" if given is not None else str(spec.selectivity or ("free" if by_age else "recent"))
    kernel = AtAgeKernel(spec.equation, stock.plus_group, given is None, _has_zero_catches(stock))
    title = f"Cohort analysis of {stock.name}"
    fix = dict(spec.fix)
    if mode == "status-quo" and "F_terminal" in (*fix, *spec.priors):
        raise InputError("--selectivity status-quo sets F_terminal itself. Use --selectivity recent to set your own.")

    rates = [
        {name: value for name, value in chosen.items() if name in {p.name for p in builder.parameters}}
        for chosen in (fix, spec.priors)
    ]
    pilot = builder.model(title, kernel, rates[0], rates[1], focus="N0")
    if given is None:
        pattern, rough = _recent_f(stock, pilot, builder.data["in_mean"], status_quo=mode == "status-quo")
    else:
        cache.enable()
        options = _vpa_options(stock, spec.equation)
        M = np.where(np.isnan(stock.M), 0.2, stock.M)
        pattern, rough = given, np.asarray(age_vpa(stock.catch, M, 1.0, selectivity=given * 0.4, **options).N)
    if mode == "status-quo":
        source = f"the mean of the {_RECENT_YEARS} years before the last"
        level = float(pattern[builder.data["in_mean"]].mean())
        builder.parameters[-1] = replace(builder.parameters[-1], fixed=level, source=source)
    builder.data["known"] = rough > 0
    _add_selectivity(builder, mode, pattern, stock)
    _warn_of_zeros(builder, stock)

    position = partial(_survey_position, stock.years)
    frame = Frame(
        position,
        lambda at: stock.years[0] + at,
        rough,
        stock.weight,
        stock.unit,
        stock.weight_in_kg,
        stock.ages,
        stock.plus_group,
        plus_column=_plus_column(stock),
        mature=stock.mature,
        fished=stock.catch[:, builder.data["in_mean"]].sum(axis=1) > 0,
        catch_weight=stock.catch_weight,
    )
    add_surveys(builder, spec.surveys, spec.absolute, frame, spec.timing)
    if spec.effort is not None:
        _add_effort(builder, spec.effort, stock)
    message = (
        "M is weakly known from a VPA: catchability absorbs most of it, and a drift in catchability or in misreported "
        "catch would look the same. Compare with a run at --fix M=VALUE."
    )
    builder.cautions["M"] = builder.cautions["M_multiplier"] = Notice("m_confounded", message)
    last = "ssb_last" if "ssb_last" in builder.variables else "N_last"
    surface = ("M_multiplier" if "M_table" in builder.data else "M", "F_terminal", "N0", last)
    model = builder.model(title, kernel, fix, spec.priors, surface=surface, focus=last)
    if mode != "given" and not any(p.variable == "selectivity" for p in model.free):
        message = (
            f"Selectivity in {stock.years[-1]} is taken from the {_RECENT_YEARS} years before, and the intervals leave "
            "out its error, which falls mostly on the youngest year classes. Use --selectivity free to include it."
        )
        model = model.with_notices(Notice("assumed_selectivity", message))
    return model
