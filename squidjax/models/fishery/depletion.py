"""Open-population depletion, with pulses of arrivals and with exits: its options and its declaration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from squidjax.inference.model import Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION
from squidjax.io.units import STEP_DAYS
from squidjax.messages import Notice, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.builder import geometric_mean
from squidjax.models.building.misfit import Roles
from squidjax.models.building.truncation import dates_passed
from squidjax.models.fishery import share_prior
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.catch_errors import add_catch_errors
from squidjax.models.fishery.catch_likelihood import CATCH
from squidjax.models.fishery.catchability import CatchabilityOptions
from squidjax.models.fishery.covariates import add_q_terms
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.depletion_kernel import DepletionKernel
from squidjax.models.fishery.events import Candidates, add_events, repeated_events, slots_needed
from squidjax.models.fishery.expected_recruits import ExpectedRecruits, with_expected_recruits
from squidjax.models.fishery.kernel import StockOptions
from squidjax.models.fishery.pooling import SingleSeason, numbered
from squidjax.models.generations.spec import FEWEST_YEARS
from squidjax.models.protocol import FishedSeason

_PULSE = "pulse"  # the name of these events
_MOST_EXITS = 2  # when their number is left open
_MOST_YEARS = 2.5  # of one season, before a warning
_EXPONENTS = {"alpha": "Exponent of effort", "beta": "Exponent of abundance"}
# The prior median of `arrival_time` is the longer of these two.
_ARRIVAL_DAYS = 2.0
_ARRIVAL_STEPS = 0.5


class _Reference(NamedTuple):
    """The effort, by fleet, and the stock at which catchability is estimated. Pooled seasons share them."""

    effort: dict[str, float]
    stock: float


@dataclass(frozen=True)
class DepletionSpec(FisherySpec):
    """A depletion analysis.

    Attributes:
        pulses: The arrivals in each season: 'auto', a count, or dates.
        exits: The departures, likewise.
        max_pulses: The most pulses that 'auto' allows.
        free: The exponents to estimate, out of 'alpha' and 'beta'.
        expected_recruits: The forecast that a fit of generations gave. It applies only while there is one season.
        target: Quantiles of the escapement at MSY in that fit, if it gave a target.
        why_no_target: Otherwise, the reason.
        target_warnings: The warnings of that fit that bear on its target.
    """

    pulses: str | int | tuple[str, ...] = "auto"
    exits: str | int | tuple[str, ...] = 0
    max_pulses: int = 4
    free: tuple[str, ...] = ()
    expected_recruits: ExpectedRecruits | None = None
    target: tuple[float, ...] = ()
    why_no_target: str = ""
    target_warnings: tuple[Notice, ...] = ()

    q_can_be_carried = True

    def _names(self, exponent: str) -> bool:
        """Whether the user asked for this exponent to be other than 1."""
        return exponent in self.free or (self.sets(exponent) and self.fix.get(exponent) != 1)

    @property
    def has_exponents(self) -> bool:
        return any(self._names(name) for name in _EXPONENTS)

    @property
    def dates_given(self) -> bool:
        return isinstance(self.pulses, tuple) or isinstance(self.exits, tuple)

    def with_events_as_known(self) -> Self:
        """A date counts only once it has passed. A count of pulses becomes the most, and one of exits is left open."""
        spec = self
        if isinstance(self.pulses, tuple):
            spec = replace(spec, pulses=dates_passed(self.pulses, self.seasons))
        elif isinstance(self.pulses, int) and self.pulses:
            spec = replace(spec, pulses="auto", max_pulses=self.pulses)
        if isinstance(self.exits, tuple):
            spec = replace(spec, exits=dates_passed(self.exits, self.seasons))
        elif isinstance(self.exits, int) and self.exits:
            spec = replace(spec, exits="auto")
        return spec

    def _sets_values_with_units(self) -> bool:
        return self.expected_recruits is not None or super()._sets_values_with_units()

    def fished_season(self, season: str | None = None) -> FishedSeason:
        return self._fished_season(season, assumption="No more animals leave the fishing ground.")

    @property
    def _catchability(self) -> CatchabilityOptions:
        """What the user says of q is in the units of the data, so q itself is then the parameter."""
        return CatchabilityOptions(
            self.has_exponents,
            at_reference=self.has_exponents and not self.sets("q"),
            of_share=not (self.classic or self._names("beta")),
        )

    def build(self) -> Model:
        for name in self.free:
            if name not in _EXPONENTS:
                raise unknown("parameter to --free", name, _EXPONENTS)
        fishery = FisheryBuilder(self)
        self._point_to_generations(fishery)
        pulses = repeated_events(fishery, "--pulses", self.pulses, self.max_pulses)
        exits = repeated_events(fishery, "--exits", self.exits, _MOST_EXITS)
        reference = self._reference(fishery)
        kernel = self._declare(fishery, pulses, exits, reference)

        single_seasons = []
        if fishery.grid.pooled:
            for index in range(len(fishery.grid.seasons)):
                single = FisheryBuilder(self.single_season(index), is_part=True)
                single_kernel = self._declare(single, [pulses[index]], [exits[index]], reference)
                single_seasons.append(SingleSeason(single.parameters, single_kernel))
        expected = None if fishery.grid.pooled else self.expected_recruits
        model = fishery.stock_model(
            "depletion analysis",
            replace(kernel, has_forecast=expected is not None),
            catchability=self._catchability,
            roles=Roles(kernel.options.surveys, cpue=CATCH, arrivals=_PULSE, several_arrivals=True),
            single_seasons=single_seasons,
        )
        return model if expected is None else with_expected_recruits(model, expected, self.seasons[0])

    def _point_to_generations(self, fishery: FisheryBuilder) -> None:
        cure = "For a record of many years, use squidjax generations."
        steps = max(season.timeline.duration.sum() for season in self.seasons)
        years = steps * STEP_DAYS[self.time_step] / STEP_DAYS["year"] if self.time_step else 0.0
        if years > _MOST_YEARS and self.time_step != "year":
            finding = (
                f"These data cover {years:.0f} years, but this model has one stock and only a few pulses of recruits."
            )
            fishery.builder.warn("many_years", finding, cure)
        elif len(self.seasons) >= FEWEST_YEARS:
            fishery.builder.echo.append("these seasons are pooled; squidjax generations links them by recruitment")

    def _reference(self, fishery: FisheryBuilder) -> _Reference:
        fleets = fishery.grid.fleets
        if not self._catchability.at_reference:
            return _Reference(dict.fromkeys(fleets, 1.0), 1.0)
        typical_effort = fishery.table.typical(fishery.table.effort)
        effort = {fleet: geometric_mean(typical_effort[:, column]) for column, fleet in enumerate(fleets)}
        return _Reference(effort, geometric_mean(fishery.rough_stock))

    def _declare(
        self, fishery: FisheryBuilder, pulses: Sequence[Candidates], exits: Sequence[Candidates], reference: _Reference
    ) -> DepletionKernel:
        m_from_table = fishery.add_mortality()
        fishery.add_stock("Stock at the start", self._catchability)
        q_terms = add_q_terms(fishery)
        surveys = fishery.add_surveys()
        fishery.builder.variables["recruits"] = Variable(
            "N0 and all the pulses", fishery.grid.unit.name, fishery.parameters.dims, listed=True
        )
        self._add_exponents(fishery, reference)
        _add_pulses(fishery, pulses)
        _add_exits(fishery, exits)
        fishery.table.warn_of_unknown_effort(fishery.builder)
        errors = add_catch_errors(fishery)
        options = StockOptions(
            declared=fishery.parameters.declarations,
            effort=fishery.table.options,
            m_from_table=m_from_table,
            catchability=self._catchability,
            surveys=surveys,
            errors=errors,
            has_share_prior=not self.classic,
            q_terms=q_terms,
        )
        has_pulses = slots_needed(pulses) > 0
        return DepletionKernel(
            options, has_pulses, slots_needed(exits) > 0, pulses_spread=has_pulses and not self.classic
        )

    def _add_exponents(self, fishery: FisheryBuilder, reference: _Reference) -> None:
        builder = fishery.builder
        builder.data["typical_effort"] = fishery.table.typical(fishery.table.effort)
        if self.has_exponents:
            builder.data["effort_unit"] = np.array([reference.effort[fleet] for fleet in fishery.grid.fleets])
            builder.data["stock_unit"] = np.array(reference.stock)
        if self._names("beta") and self.sets("q") and not self.classic:
            finding = (
                "You set both beta and q, so this q is that of q E^α N^β, whose unit depends on beta. It is not the q "
                "of a fit with the default beta."
            )
            builder.warn("q_meaning", finding, "To convert such a q, multiply it by N0^(1 − β).")
        if self._catchability.at_reference:
            at_reference = builder.variables[self._catchability.parameter]
            unit = "as in q E^α N, when N is N0" if self._catchability.of_share else "as in q E^α N^β"
            builder.variables["q"] = replace(at_reference, about="Catchability", unit=unit, listed=True)
        for name, about in _EXPONENTS.items():
            is_default_beta = name == "beta" and not self.classic
            if is_default_beta:
                exponent = default_priors.hyperstability()
            else:
                exponent = Parameter(name, Prior("lognormal", 1.0, 0.3), "default: our assumption, 0.6 to 1.6")
                if name not in self.free:
                    exponent = replace(exponent, fixed=1.0, source=f"default; --free {name} estimates it")
            hidden = not (self.has_exponents or is_default_beta)
            fishery.parameters.common(Variable(about, "exponent", hidden=hidden), [exponent])


def _pulse_parameter(median: float, classic: bool) -> Parameter:
    if not classic:
        return share_prior.pulse_parameter(median)
    source = "default: about half a season's catch"
    return Parameter("pulse", Prior("lognormal", median, 1.2), source, placed=True, sets_scale=True)


def _add_arrival_time(fishery: FisheryBuilder) -> None:
    step = fishery.grid.step
    steps = max(_ARRIVAL_STEPS, _ARRIVAL_DAYS / STEP_DAYS[step] if step else 0.0)
    source = "default: our assumption, about two days or half a step"
    time = Parameter("arrival_time", Prior("lognormal", steps, 1.0), source, closed=True)
    fishery.parameters.common(Variable("Mean time that a pulse takes to arrive", "steps"), [time])


def _add_pulses(fishery: FisheryBuilder, pulses: Sequence[Candidates]) -> None:
    slots = numbered(_PULSE, slots_needed(pulses))
    medians = fishery.rough_stock / 4
    fishery.builder.data["pulse_scale"] = medians
    if slots.labels:
        rows = [[_pulse_parameter(median, fishery.spec.classic)] * len(slots.labels) for median in medians.tolist()]
        fishery.parameters.separate(Variable("Animals that arrive in the pulse", fishery.grid.unit.name), rows, slots)
        if not fishery.spec.classic:
            _add_arrival_time(fishery)
    add_events(fishery, _PULSE, "pulses", pulses, sizes=["pulse"], slots=slots)


def _add_exits(fishery: FisheryBuilder, exits: Sequence[Candidates]) -> None:
    slots = numbered("exit", slots_needed(exits))
    if not slots.labels:
        return
    share = Parameter("exit_share", Prior("beta", 2.0, 2.0), "default: our assumption, 14% to 86%")
    rows = [[share] * len(slots.labels) for _ in exits]
    fishery.parameters.separate(Variable("Share of the stock that leaves", "fraction", limits=FRACTION), rows, slots)
    variables = fishery.builder.variables
    dims = variables["exit_share"].dims
    variables["exit"] = Variable("Animals that leave", fishery.grid.unit.name, dims, listed=True)
    add_events(fishery, "exit", "exits", exits, sizes=["exit_share", "exit"], slots=slots)
