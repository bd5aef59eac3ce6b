"""Declares what the analyses of catch and effort share, and finishes their models."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Model, Parameter, Scale, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, listing, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean
from squidjax.models.building.likelihoods import CORRELATIONS, ERRORS, STATE_SPACE, ZEROS
from squidjax.models.building.misfit import Roles, as_stock_model
from squidjax.models.building.mortality import (
    M_REPLACES_COLUMN,
    add_mortality_table,
    caution_if_m_is_estimated,
    caution_if_m_is_fixed,
)
from squidjax.models.building.season_grid import SeasonGrid
from squidjax.models.building.survey_likelihood import SurveyOptions
from squidjax.models.building.surveys import add_surveys
from squidjax.models.fishery import areas, share_prior
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.catchability import CatchabilityOptions
from squidjax.models.fishery.effort import EffortTable
from squidjax.models.fishery.pooling import SeasonalParameters, SingleSeason, by_fleet, with_submodels
from squidjax.models.fishery.shared_scale import Catchabilities

_USUAL_SEASON_DAYS = 120
# The same CPUE follows from a stock of any size, with catchability in inverse proportion, but for what fishing removes.
# The odds of escapement are the survivors over those removed, so they follow the size too.
_WITH_THE_STOCK = ("N0", "pulse", "recruits", "exit", "survivors", "survivors_biomass", "escapement")
_WITH_THE_AREAS = (areas.TOTAL_N0, *map(areas.by_area, _WITH_THE_STOCK[2:]))
_AGAINST_THE_STOCK = ("q", "q_season", "q_area", "q_reference", "q_reference_season", "q_reference_area", "q_survey")


def _check_options(spec: FisherySpec) -> None:
    if spec.errors not in ERRORS:
        raise unknown("--errors", spec.errors, ERRORS)
    if spec.zeros not in ZEROS:
        raise unknown("--zeros", spec.zeros, ZEROS)
    if spec.correlation not in CORRELATIONS:
        raise unknown("--correlation", spec.correlation, CORRELATIONS)
    if spec.classic and spec.correlation == STATE_SPACE:
        raise InputError(
            f"--correlation {STATE_SPACE} belongs to the default model, which --classic and --method mle do not fit. "
            "Leave those out, or use --correlation ar1."
        )


def _share_of_usual_season(grid: SeasonGrid) -> np.ndarray:
    """By season, the days with a catch over those of a usual season, up to 1."""
    if grid.step is None:
        return np.ones(len(grid.seasons))
    days = (grid.duration * grid.catch.any(axis=2)).sum(axis=1) * STEP_DAYS[grid.step]
    return np.minimum(1.0, days / _USUAL_SEASON_DAYS)


def _rough_stock(grid: SeasonGrid) -> np.ndarray:
    """Twice each season's catch. A season that is still young has taken only part of its catch, so that is raised."""
    twice_the_catch = 2 * grid.catch.sum(axis=(1, 2))
    if grid.step is None:
        return twice_the_catch
    days = grid.duration.sum(axis=1) * STEP_DAYS[grid.step]
    return twice_the_catch * np.maximum(1, _USUAL_SEASON_DAYS / days)


class FisheryBuilder:
    """A model of catch and effort under construction. It starts with the catch and effort already declared.

    Attributes:
        spec: The data and options.
        grid: The seasons as padded arrays.
        table: Their effort and CPUE.
        builder: What has been declared so far.
        parameters: Declares parameters over the seasons.
        rate_unit: The unit of a rate, such as 'per week'.
        rough_stock: A first guess at the size of each season's stock.
    """

    def __init__(self, spec: FisherySpec, *, is_part: bool = False) -> None:
        """It `is_part` if it is one stock of a pooled model, which has been checked as a whole."""
        _check_options(spec)
        self.spec = spec
        self.grid = SeasonGrid(spec.stocks, by_area=spec.by_area)
        self.table = EffortTable(self.grid)
        if not is_part:
            self.table.require_enough_steps()
        echo = [line for season in spec.seasons for line in season.echo]
        notices = [notice for season in spec.seasons for notice in season.notices]
        self.builder = ModelBuilder(dict.fromkeys(echo), dict.fromkeys([*notices, *spec.notices]))
        if spec.by_area:
            areas.review_areas(spec.seasons, self.builder, self.table.fished)
        labels = [season.label for season in self.grid.seasons]
        self.parameters = SeasonalParameters(self.builder, labels, spec.fix, spec.group)
        self.rate_unit = per(self.grid.step)
        self.rough_stock = _rough_stock(self.grid)
        self.table.declare(self.builder)

    @property
    def is_one_series(self) -> bool:
        """Whether the only evidence is the CPUE of one fleet in one season."""
        return not (self.grid.pooled or len(self.grid.fleets) > 1 or self.spec.surveys or self.spec.absolute)

    def required_step(self) -> str:
        """The unit of time, for an analysis that cannot do without it."""
        if self.grid.step is None:
            raise InputError("Nothing says how long a step is. Add a date column, or an option such as --step week.")
        return self.grid.step

    def add_mortality(self) -> bool:
        """Declare natural mortality, and return whether it comes from the file's column."""
        grid = self.grid
        finding = (
            "One season's CPUE says almost nothing about M itself: steady emigration or a drift in catchability would "
            "look the same."
        )
        remedy = "Read M as every steady loss other than the catch. Pooling seasons does not separate them."
        if not (self.spec.classic or self.spec.sets("M")):
            remedy += " Its default prior knows nothing of your species, so give --lifespan or --prior."
        caution_if_m_is_estimated(self.builder, finding, remedy)

        table = grid.padded([season.M for season in grid.seasons])
        if not (np.isnan(table[grid.real]).all() or self.spec.sets("M")):
            if np.isnan(table).any():
                raise InputError(
                    "Some seasons have an M column and some do not. Give it for all, or use --fix M=VALUE."
                )
            add_mortality_table(self.builder, table, grid.labels, grid.step)
            return True
        if not np.isnan(table[grid.real]).all():
            self.builder.echo.append(M_REPLACES_COLUMN)
        variable = Variable("Natural mortality", self.rate_unit, headline=True)
        default = default_priors.natural_mortality if self.spec.classic else default_priors.wide_natural_mortality
        M = default(grid.step)
        if grid.step is None and not self.spec.sets("M"):
            source = "nothing says how long a step is; give --step to estimate it"
            self.parameters.common(variable, [replace(M, fixed=0.0, source=source)])
        elif grid.by_area:
            self.parameters.common(variable, [M])
        else:
            self.parameters.pooled(variable, [M])
        return False

    def add_stock(self, about: str, catchability: CatchabilityOptions) -> None:
        """Declare N0, which `about` describes, with catchability and the quantities that `kernel.report` gives."""
        if self.spec.classic:
            source = "default: about twice a season's catch"
            by_season = [
                Parameter("N0", Prior("lognormal", size, 1.5), source, placed=True, sets_scale=True)
                for size in self.rough_stock.tolist()
            ]
        else:
            labels = [season.label for season in self.grid.seasons]
            fished = _share_of_usual_season(self.grid)
            by_season = share_prior.initial_stock_parameters(self.builder, labels, fished, self.rough_stock)
        self.parameters.separate(Variable(about, self.grid.unit.name, headline=True), [[N0] for N0 in by_season])
        self._add_catchability(catchability)
        self._add_quantities()

    def _add_catchability(self, options: CatchabilityOptions) -> None:
        typical_cpue = self.table.typical(self.table.cpue)
        self.builder.data["typical_cpue"] = typical_cpue
        self.builder.data["main_fleet"] = (self.grid.catch * self.table.fished).sum(axis=1).argmax(axis=1)
        guesses = typical_cpue / self.rough_stock[:, None]
        row = [default_priors.catchability(options.parameter, geometric_mean(of_fleet)) for of_fleet in guesses.T]
        row = [replace(q, placed=options.placed) for q in row]
        about = "Catchability at typical effort and stock" if options.at_reference else "Catchability"
        if options.of_share and not options.at_reference:
            about = "Catchability of the full stock"
        self.parameters.pooled(Variable(about, "per unit of effort"), row, by_fleet(self.grid.fleets))

    def _add_quantities(self) -> None:
        grid = self.grid
        variables = self.builder.variables
        dims = self.parameters.dims
        variables |= {
            "escapement": Variable(
                "Survivors relative to no fishing", "fraction", dims, FRACTION, headline=True, listed=True
            ),
            "survivors": Variable("Animals alive at the end, wherever they are", grid.unit.name, dims, listed=True),
            "N": Variable("Stock on the ground", grid.unit.name, grid.step_dims),
            "F": Variable("Fishing mortality", self.rate_unit, grid.step_dims),
        }
        if grid.options.weighed:
            variables["survivors_biomass"] = grid.biomass("Their biomass, at the last mean weight", dims)
            variables["biomass"] = grid.biomass("Biomass on the ground", grid.step_dims)
        if grid.options.sampled_weights:
            variables |= {
                "mean_weight": Variable("Mean weight", "kg", grid.step_dims, log_sd="mean_weight_log_sd"),
                "mean_weight_log_sd": Variable("Its uncertainty", "SD of log", grid.step_dims, hidden=True),
            }

    def add_surveys(self) -> SurveyOptions:
        stock = self.grid.surveyed_stock(self.rough_stock)
        return add_surveys(self.builder, self.spec.surveys, self.spec.absolute, stock, self.spec.timing)

    def stock_model(
        self,
        analysis: str,
        kernel: Kernel,
        *,
        catchability: CatchabilityOptions,
        roles: Roles,
        single_seasons: Sequence[SingleSeason],
    ) -> Model:
        """The finished model of depletion or migration. `single_seasons` is empty unless seasons are pooled."""
        files = listing(dict.fromkeys(season.name for season in self.grid.seasons), most=3)
        focus = self.parameters.name_in_season("N0", self.parameters.seasons[-1])
        assert focus is not None
        if self.grid.by_area:
            areas.declare_totals(self.builder)
            kernel = areas.AreaKernel(kernel, areas.plan_columns(self.spec.seasons[0], self.grid))
            focus = areas.TOTAL_N0
        else:
            self.builder.breaks = self.grid.breaks
        title = f"{analysis.capitalize()} of {files}"
        model = self.builder.model(title, kernel, self.spec.fix, self.spec.priors, focus=focus, analysis=analysis)
        with_sources = [replace(p, source=self.spec.carried.get(p.name, p.source)) for p in model.parameters]
        model = replace(model, parameters=tuple(with_sources), scale=_scale(model, catchability))
        catchabilities = None
        if self.grid.pooled:
            catchabilities = Catchabilities(catchability.parameter, self.table.fished, self.spec.group)
        model = as_stock_model(share_prior.with_share_prior(model, catchabilities), roles)
        if single_seasons:
            model = with_submodels(model, self.parameters, single_seasons)
        return caution_if_m_is_fixed(model)


def _scale(model: Model, catchability: CatchabilityOptions) -> Scale:
    """The variables that follow the stock's size, and those of their priors that the user left at the default."""
    powers = dict.fromkeys(_WITH_THE_STOCK + _WITH_THE_AREAS, 1) | dict.fromkeys(_AGAINST_THE_STOCK, -1)
    if catchability.at_reference:  # q then depends on the exponents too
        del powers["q"]
    defaults = [p for p in model.free if p.chosen_by == "default" and not p.parents]
    # A pulse that is relative to N0 says nothing of the scale.
    priors = tuple(p.name for p in defaults if p.variable in powers and (p.prior or p.variable == "N0"))
    if share_prior.SCORE not in model.variables:
        return Scale(priors, powers)
    return Scale(priors, powers, share_prior.SCORE, share_prior.PRECISION, focus=model.elements("survivors")[-1])
