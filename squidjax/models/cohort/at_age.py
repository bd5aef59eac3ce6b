"""Declares the VPA of catch at age."""

from dataclasses import replace

import numpy as np

from squidjax.inference.model import Model, Variable
from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, biomass_unit
from squidjax.models.building.misfit import Roles, as_stock_model
from squidjax.models.building.mortality import add_natural_mortality, caution_if_m_is_estimated, mortality_parameter
from squidjax.models.building.surveys import add_surveys
from squidjax.models.cohort.at_age_evidence import add_effort, surveyed_stock
from squidjax.models.cohort.at_age_kernel import AtAgeKernel, BiologyOptions, VpaOptions
from squidjax.models.cohort.options import ANALYSIS, CohortOptions
from squidjax.models.cohort.selectivity import (
    RECENT_YEARS,
    RoughVpa,
    add_given_selectivity,
    add_recent_selectivity,
    given_selectivity,
    plus_column,
    selectivity_rule,
    vpa_at_given_selectivity,
    vpa_at_recent_selectivity,
)


def at_age_model(options: CohortOptions, stock: CatchAtAge) -> Model:
    builder = ModelBuilder(stock.echo, stock.notices)
    given = given_selectivity(options, stock)
    kernel = _add_vpa(builder, options, stock, relative_selectivity=given is None)
    if given is None:
        rough = _add_selectivity_by_rule(builder, options, stock, kernel)
    else:
        rough = vpa_at_given_selectivity(stock, kernel.vpa, given)
        add_given_selectivity(builder, stock, given)
    builder.data["known"] = rough.N > 0
    _warn_of_zeros(builder, stock)

    in_mean = builder.data["in_mean"]
    surveyed = surveyed_stock(stock, rough.N, in_mean)
    surveys = add_surveys(builder, options.surveys, options.absolute, surveyed, options.timing)
    if options.effort is not None:
        add_effort(builder, options.effort, stock, in_mean)
    finding = (
        "M is weakly known from a VPA: catchability absorbs most of it, and a drift in catchability or in misreported "
        "catch would look the same."
    )
    caution_if_m_is_estimated(builder, finding, "Compare with a run at --fix M=VALUE.")

    latest_stock = "ssb_last" if has_spawning_biomass(stock) else "N_last"
    model = builder.model(
        f"Cohort analysis of {stock.name}",
        replace(kernel, surveys=surveys, has_effort=options.effort is not None),
        options.fix,
        options.priors,
        surface=(mortality_parameter(kernel.m_from_table), "F_terminal", "N0", latest_stock),
        focus=latest_stock,
        analysis=ANALYSIS,
    )
    if given is None and not any(p.variable == "selectivity" for p in model.free):
        finding = (
            f"Selectivity in {stock.years[-1]} is taken from the {RECENT_YEARS} years before, and the intervals leave "
            "out its error, which falls mostly on the youngest year classes."
        )
        model = model.with_notices(Notice("assumed_selectivity", finding, "Use --selectivity free to include it."))
    return as_stock_model(model, Roles(surveys))


def has_spawning_biomass(stock: CatchAtAge) -> bool:
    """Whether the file has both weights and maturity."""
    return not (np.isnan(stock.weight).all() or np.isnan(stock.mature).all())


def _cell_labels(stock: CatchAtAge) -> np.ndarray:
    return np.array([[f"{year},{age}" for age in stock.ages] for year in stock.years])


def _add_vpa(
    builder: ModelBuilder, options: CohortOptions, stock: CatchAtAge, *, relative_selectivity: bool
) -> AtAgeKernel:
    """Declare the catches, M, terminal F and the quantities that follow. The kernel has no evidence yet."""
    ages = stock.ages
    first, last = options.mean_f or (ages[0], ages[-1])
    if not ages[0] <= first <= last <= ages[-1]:
        raise InputError(f"--mean-f must be FIRST:LAST within the ages of the catch, {ages[0]}:{ages[-1]}.")
    vpa = _add_catches(builder, stock, options.equation)
    builder.data["in_mean"] = (ages >= first) & (ages <= last)
    m_from_table = add_natural_mortality(builder, stock.M, _cell_labels(stock), "year", options.set_by_user)

    last_year = stock.years[-1]
    about = "F in the last year, at a selectivity of 1"
    if relative_selectivity:
        about = f"Mean F in {last_year}, ages {first} to {last}"
        builder.echo.append(f"F_terminal is the mean F in {last_year}, over ages {first} to {last} (see --mean-f)")
    builder.parameter(Variable(about, "per year", headline=True), default_priors.terminal_f("year"))
    unit = stock.unit.name
    builder.variables |= {
        "N0": Variable(f"Stock at the start of {stock.years[0]}", unit, headline=True),
        "N_last": Variable(f"Stock at the start of {last_year}", unit, headline=True),
        "N_total": Variable("Stock at the start of the year", unit, ("year",)),
        "F_mean": Variable(f"Mean F, ages {first} to {last}", "per year", ("year",)),
        "recruits": Variable(f"Recruits at age {ages[0]}", unit, ("year",)),
        "N": Variable("Numbers at the start of the year", unit, ("year", "age")),
        "F": Variable("Fishing mortality", "per year", ("year", "age")),
    }
    biology = _add_biology(builder, stock)
    return AtAgeKernel(vpa, relative_selectivity, m_from_table, biology)


def _add_catches(builder: ModelBuilder, stock: CatchAtAge, equation: str) -> VpaOptions:
    builder.axis("year", stock.years)
    builder.axis("age", stock.ages)
    builder.datum("catch", stock.catch, stock.unit.name, np.where(stock.catch > 0, _cell_labels(stock), ""))
    F_oldest_is_used = ~np.isnan(stock.F_oldest) & (stock.years < stock.years[-1])
    if stock.plus_group and F_oldest_is_used.any():
        raise InputError(f"{stock.name}: a plus group shares the F of the age below. Remove the F_oldest column.")
    builder.datum("F_oldest", stock.F_oldest, "per year", np.where(F_oldest_is_used, stock.years.astype(str), ""))
    columns = plus_column(stock)
    if columns is not None:
        builder.data["plus_column"] = columns
    plus_age_varies = columns is not None
    zero_catches = stock.plus_group and (plus_age_varies or not stock.catch[:, -2:].all())
    zero_in_last_year = not stock.catch[-1].all()
    return VpaOptions(equation, stock.plus_group, plus_age_varies, zero_catches, zero_in_last_year)


def _add_biology(builder: ModelBuilder, stock: CatchAtAge) -> BiologyOptions:
    """Declare weights and maturity, as far as the file has them, with the biomasses that they give."""
    if np.isnan(stock.weight).all():
        return BiologyOptions()
    scale, unit = biomass_unit(stock.unit, stock.weight_in_kg)
    builder.datum("weight", stock.weight, "kg" if stock.weight_in_kg else "as in the file", _cell_labels(stock))
    builder.data["biomass_scale"] = np.array(scale)
    builder.variables["biomass"] = Variable("Biomass at the start of the year", unit, ("year",))
    if not has_spawning_biomass(stock):
        return BiologyOptions(weights=True)

    builder.datum("mature", stock.mature, "fraction", _cell_labels(stock))
    spawns_within_year = False
    if stock.before_spawning is not None and stock.before_spawning.any():
        builder.data["before_spawning"] = stock.before_spawning
        spawns_within_year = True
    when = "spawning time" if spawns_within_year else "the start of the year"
    builder.variables["ssb"] = Variable(f"Spawning biomass at {when}", unit, ("year",))
    builder.variables["ssb_last"] = Variable(f"Spawning biomass in {stock.years[-1]}", unit, headline=True)
    return BiologyOptions(weights=True, maturity=True, spawns_within_year=spawns_within_year)


def _medians(builder: ModelBuilder, options: CohortOptions, kernel: AtAgeKernel) -> dict[str, float]:
    """The fixed value, or the median of the prior, of each parameter that has been declared so far."""
    declared = {p.name for p in builder.parameters}
    fix = {name: value for name, value in options.fix.items() if name in declared}
    priors = {name: prior for name, prior in options.priors.items() if name in declared}
    model = builder.model("", kernel, fix, priors, focus="N0")
    return {p.name: float(model.quantile(p, 0.5)) for p in model.parameters}


def _add_selectivity_by_rule(
    builder: ModelBuilder, options: CohortOptions, stock: CatchAtAge, kernel: AtAgeKernel
) -> RoughVpa:
    """Declare selectivity from the years before the last. Under 'status-quo', those years fix terminal F too."""
    rule = selectivity_rule(options)
    status_quo = rule == "status-quo"
    if status_quo and "F_terminal" in options.set_by_user:
        raise InputError("--selectivity status-quo sets F_terminal itself. Use --selectivity recent to set your own.")
    medians = _medians(builder, options, kernel)
    M_pattern = builder.data["M_table"] if kernel.m_from_table else np.ones(stock.catch.shape)
    M = medians[mortality_parameter(kernel.m_from_table)] * M_pattern
    in_mean = builder.data["in_mean"]
    rough = vpa_at_recent_selectivity(stock, kernel.vpa, M, medians["F_terminal"], in_mean, status_quo=status_quo)
    if status_quo:
        level = float(rough.last_F[in_mean].mean())
        source = f"the mean of the {RECENT_YEARS} years before the last"
        builder.parameters = [
            replace(p, fixed=level, source=source) if p.name == "F_terminal" else p for p in builder.parameters
        ]
    add_recent_selectivity(builder, stock, rough.last_F, free=rule == "free")
    return rough


def _zeros_where_cohorts_end(stock: CatchAtAge) -> np.ndarray:
    """The year and age, as positions, of each zero catch from which a cohort would be counted back."""
    oldest = np.full(len(stock.years), stock.ages[-1]) if stock.plus_ages is None else stock.plus_ages
    years_below_oldest = oldest[:, None] - stock.ages
    cohort_ends = years_below_oldest <= (1 if stock.plus_group else 0)
    cohort_ends[-1] = True  # every age of the last year
    return np.argwhere(cohort_ends & (years_below_oldest >= 0) & (stock.catch == 0))


def _warn_of_zeros(builder: ModelBuilder, stock: CatchAtAge) -> None:
    zeros = _zeros_where_cohorts_end(stock)
    if not len(zeros):
        return
    cells = listing((f"age {stock.ages[age]} in {stock.years[year]}" for year, age in zeros), most=4)
    where = f"The catch is 0 where a cohort's count would start ({cells})."
    before_last_year = zeros[0, 0] < len(stock.years) - 1
    if stock.plus_group and before_last_year:
        finding = (
            f"{where} The plus group and the age below then divide their survivors as their earlier catches suggest, "
            "which the intervals take as known."
        )
        remedy = (
            "If those years had a younger plus group, the stock is overstated: sum all years alike with --plus-age."
        )
        builder.warn("zero_catch", finding, remedy)
    else:
        finding = (
            f"{where} Such a cohort is estimated from its last catch with a later year's F, and one that was never "
            "caught is left out of the totals."
        )
        builder.warn("zero_catch", finding)
