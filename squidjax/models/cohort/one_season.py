"""Declares the VPA of one cohort, with CPUE, surveys and observed declines as evidence."""

from collections.abc import Sequence

import numpy as np

from squidjax.inference.model import Evidence, Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.evidence.kinds import Decline
from squidjax.io.seasons.season import Season
from squidjax.io.time.dates import parse_time
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, count
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean
from squidjax.models.building.misfit import Roles, as_stock_model
from squidjax.models.building.mortality import add_natural_mortality, caution_if_m_is_estimated, mortality_parameter
from squidjax.models.building.season_grid import SeasonGrid
from squidjax.models.building.surveys import add_surveys
from squidjax.models.cohort.one_season_kernel import CPUE, DECLINE, CpueSource, SeasonKernel
from squidjax.models.cohort.options import ANALYSIS, CohortOptions


def season_model(options: CohortOptions, season: Season) -> Model:
    builder = ModelBuilder(season.echo, season.notices)
    grid = SeasonGrid([season])
    first, last = options.mean_f or (1, len(season.catch))
    if not 1 <= first <= last <= len(season.catch):
        raise InputError(f"--mean-f must be FIRST:LAST within the season's steps, counted 1:{len(season.catch)}.")

    _add_catches(builder, grid)
    step_numbers = np.arange(1, grid.real.size + 1)
    builder.data["in_mean"] = (step_numbers >= first) & (step_numbers <= last)
    M_table = grid.padded([season.M], np.nan)[0]
    m_from_table = add_natural_mortality(builder, M_table, grid.labels[0], grid.step, options.set_by_user)
    terminal_f = Variable("Terminal fishing mortality", per(grid.step), headline=True)
    builder.parameter(terminal_f, default_priors.terminal_f(grid.step))
    _add_quantities(builder, grid, first, last)

    cpue = _add_cpue(builder, grid)
    stock = grid.surveyed_stock(season.catch.sum())
    surveys = add_surveys(builder, options.surveys, options.absolute, stock, options.timing)
    if options.declines:
        _add_declines(builder, options.declines, grid)
    finding = (
        "One cohort's decline says almost nothing about M itself: emigration, immigration or a drift in catchability "
        "would look the same, and this model assumes that there is none."
    )
    caution_if_m_is_estimated(builder, finding, "Read M as every loss other than the catch.")
    kernel = SeasonKernel(
        equation=options.equation,
        grid=grid.options,
        m_from_table=m_from_table,
        cpue=cpue,
        surveys=surveys,
        has_declines=bool(options.declines),
    )
    model = builder.model(
        f"Cohort analysis of {season.name}",
        kernel,
        options.fix,
        options.priors,
        surface=(mortality_parameter(m_from_table), "F_terminal", "N0", "F_mean", "escapement"),
        focus="N0",
        analysis=ANALYSIS,
    )
    return as_stock_model(model, Roles(surveys, cpue=CPUE))


def _add_catches(builder: ModelBuilder, grid: SeasonGrid) -> None:
    catch = grid.seasons[0].catch
    terminal = np.flatnonzero(catch)[-1]
    if terminal < len(catch) - 1:
        builder.echo.append(f"terminal F applies to the last step with a catch, {grid.labels[0, terminal]}")
    # A first animal caught after the terminal step would move that step, so those zeros have no derivative.
    up_to_terminal = np.arange(grid.real.size) <= terminal
    grid.declare(builder, up_to_terminal[:, None])


def _add_quantities(builder: ModelBuilder, grid: SeasonGrid, first: int, last: int) -> None:
    """`first` and `last` are the steps of the mean F, counted from 1."""
    unit = grid.unit.name
    above_the_catch = (grid.seasons[0].catch.sum(), np.inf)
    builder.variables |= {
        "N0": Variable(f"Stock at the start ({grid.labels[0, 0]})", unit, limits=above_the_catch, headline=True),
        "survivors": Variable("Stock left after the last step", unit),
        "escapement": Variable("Survivors relative to no fishing", "fraction", limits=FRACTION),
        "F_mean": Variable(f"Mean F over steps {first} to {last}", per(grid.step)),
        "N": Variable("Stock at the start of the step", unit, ("step",)),
        "F": Variable("Fishing mortality", per(grid.step), ("step",)),
    }
    if grid.options.weighed:
        builder.variables["biomass"] = grid.biomass("Biomass at the start of the step", ("step",))


def _add_cpue(builder: ModelBuilder, grid: SeasonGrid) -> CpueSource | None:
    """Declare the CPUE as evidence, and return where it comes from. None if there is none to use."""
    source = CpueSource.EFFORT_COLUMN if np.isnan(grid.cpue).all() else CpueSource.CPUE_COLUMN
    with np.errstate(invalid="ignore"):
        cpue = grid.catch / grid.effort if source is CpueSource.EFFORT_COLUMN else grid.cpue
    zeros = int((cpue == 0).sum())
    if zeros:
        finding = f"Left out {count(zeros, 'CPUE')} of zero, which a lognormal error cannot give."
        builder.warn("evidence_left_out", finding)
    used = cpue > 0
    if not used.any():
        return None
    unknown = int((np.isnan(cpue) & (grid.catch > 0)).sum())
    if unknown:
        builder.echo.append(f"{count(unknown, 'step')} with catch but no effort or CPUE: counted as removals only")

    if source is CpueSource.EFFORT_COLUMN:
        builder.datum("effort", np.where(used, grid.effort, 1.0), "as in the file", grid.fleet_labels(used))
        unit = f"{grid.unit.name} per unit of effort"
    else:
        grid.declare_cpue(builder, used)
        unit = "as in the file"
    builder.data["cpue_used"] = used
    _, steps, fleets = np.nonzero(used)
    series_by_fleet = [f"CPUE, {name}" for name in grid.fleets] if len(grid.fleets) > 1 else ["CPUE"]
    builder.evidence[CPUE] = Evidence(
        "CPUE",
        unit,
        rows=np.flatnonzero(used),
        labels=grid.fleet_labels(used)[used],
        series=np.array(series_by_fleet)[fleets],
        x=grid.x[steps],
    )
    _add_cpue_parameters(builder, grid, cpue[used], fleets)
    return source


def _add_cpue_parameters(builder: ModelBuilder, grid: SeasonGrid, cpue: np.ndarray, fleets: np.ndarray) -> None:
    """`cpue` has the values that are fitted, and `fleets` the position of the fleet of each."""
    labels: Sequence[str | None] = [None]
    dims: tuple[str, ...] = ()
    if len(grid.fleets) > 1:
        labels = grid.fleets
        dims = ("fleet",)
        builder.axis("fleet", np.array(grid.fleets))
    catchabilities = []
    for fleet, label in enumerate(labels):
        typical_cpue = geometric_mean(cpue[fleets == fleet] if fleet in fleets else cpue)
        catchabilities.append(default_priors.catchability("q", typical_cpue / grid.catch.sum(), label))
    builder.parameter(Variable("Catchability", "per unit of effort", dims), *catchabilities)
    scatters = [default_priors.scatter("sigma", label) for label in labels]
    builder.parameter(Variable("Scatter of CPUE", "SD of log", dims), *scatters)


def _span(decline: Decline, timeline: Timeline) -> tuple[float, float]:
    """The start and end of a decline, in steps from the start of the season."""
    option = f"--decline from {decline.start} to {decline.end}"
    start = timeline.position(parse_time(decline.start, option), option)[0]
    end = timeline.position(parse_time(decline.end, option), option)[0]
    if not start < end:
        raise InputError(f"{option}: give a start and a later end, both within the catches' {timeline.span()}.")
    if decline.per and not timeline.step:
        raise InputError(f"{option} is per {decline.per}, so say how long the catches' steps are with --step.")
    return start, end


def _add_declines(builder: ModelBuilder, declines: Sequence[Decline], grid: SeasonGrid) -> None:
    unit = per(grid.step)
    steps = np.arange(grid.real.size)
    labels = []
    rates = []
    standard_errors = []
    overlaps = []
    middles = []
    for decline in declines:
        start, end = _span(decline, grid.seasons[0].timeline)
        share_of_step = np.clip(end - steps, 0, 1) - np.clip(start - steps, 0, 1)
        overlaps.append(share_of_step / (share_of_step @ grid.duration[0]))
        middles.append((start + end) / 2)
        to_per_step = STEP_DAYS[grid.step] / STEP_DAYS[decline.per] if decline.per and grid.step else 1.0
        rates.append(decline.rate * to_per_step)
        standard_errors.append(decline.se * to_per_step)
        labels.append(f"{decline.start} to {decline.end}")
        builder.echo.append(f"decline from {labels[-1]}: {rates[-1]:.3g} (SE {standard_errors[-1]:.3g}) {unit}")

    builder.datum("decline", rates, unit, labels)
    builder.datum("decline_se", standard_errors, unit, labels)
    builder.data["decline_overlap"] = np.array(overlaps)
    builder.evidence[DECLINE] = Evidence(
        "Rate of decline",
        unit,
        rows=np.arange(len(labels)),
        labels=np.array(labels),
        series=np.full(len(labels), "Rate of decline"),
        x=grid.times(np.array(middles)),
    )
