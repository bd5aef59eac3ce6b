"""Caddy's (1979) decomposition of apparent Z into immigration and emigration, fitted to a season's CPUE."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Model, Parameter, Variable
from squidjax.inference.reparameterise import Placer
from squidjax.inference.scales import REAL
from squidjax.messages import InputError, Notice
from squidjax.models.building import default_priors
from squidjax.models.building.reading import reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.catch_errors import add_catch_errors
from squidjax.models.fishery.catch_likelihood import (
    CATCH,
    ErrorData,
    ErrorOptions,
    ErrorParameters,
    observe_catch,
    read_error_data,
    read_error_parameters,
)
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.effort import EffortOptions, FishingData, read_fishing
from squidjax.models.fishery.events import CERTAINTY, add_events, phase_starts
from squidjax.models.fishery.rate_coordinates import Rate, place_rates
from squidjax.models.fishery.sharing import Declarations
from squidjax.models.fishery.slopes import ANALYSIS, PHASES, rate_variables

_SHORTEST_PHASE = 2  # steps


class DecompositionParameters(NamedTuple):
    """The parameters of one season's three phases: the rise, the middle and the fall.

    Attributes:
        immigration: The apparent rate I_ground in the rise, per animal on the ground.
        emigration: The rate epsilon in the fall.
        M: Natural mortality.
        F_middle: Fishing mortality in the middle phase. In the others it is in proportion to mean effort.
        cpue0: The CPUE at the start.
        rise_end_step: The first step of the middle phase; `ABSENT` if there is no rise.
        onset_step: The first step of the fall; `ABSENT` if there is none.
        errors: Those of the errors in catch.
    """

    immigration: Float[Array, ""]
    emigration: Float[Array, ""]
    M: Float[Array, ""]
    F_middle: Float[Array, ""]
    cpue0: Float[Array, ""]
    rise_end_step: Float[Array, ""]
    onset_step: Float[Array, ""]
    errors: ErrorParameters


class DecompositionData(NamedTuple):
    fishing: FishingData
    errors: ErrorData


@dataclass(frozen=True)
class DecompositionKernel(TypedKernel[DecompositionParameters, DecompositionData]):
    """Log CPUE is a line with up to two bends, and each phase's slope follows from its mean effort."""

    declared: Declarations
    effort: EffortOptions
    errors: ErrorOptions

    reparameterises = True

    def read(self, parameters: Arrays, data: Arrays) -> tuple[DecompositionParameters, DecompositionData]:
        with reading(parameters, data) as (named_parameters, named_data):
            p = DecompositionParameters(
                immigration=named_parameters.take("I_ground"),
                emigration=named_parameters.take("epsilon"),
                M=named_parameters.take("M"),
                F_middle=named_parameters.take("F_middle"),
                cpue0=named_parameters.take("cpue0"),
                rise_end_step=named_parameters.take("rise_end_step"),
                onset_step=named_parameters.take("onset_step"),
                errors=read_error_parameters(named_parameters, self.declared, self.errors),
            )
            return p, DecompositionData(read_fishing(named_data, self.effort), read_error_data(named_data, self.errors))

    def place(self, parameters: Arrays, data: Arrays, placer: Placer) -> None:
        """The middle slope shows only the sum of M and F."""
        p, _ = self.read(parameters, data)
        one_step = jnp.ones((1, 1))
        rates = {"M": Rate(p.M.reshape(1, 1), one_step), "F_middle": Rate(p.F_middle.reshape(1, 1), one_step)}
        place_rates(placer, self.declared, rates)

    def compute(self, p: DecompositionParameters, data: DecompositionData) -> Output:
        duration = data.fishing.duration[0]
        effort = data.fishing.effort
        steps = jnp.arange(len(duration))
        rises = p.rise_end_step < ABSENT
        falls = p.onset_step < ABSENT
        middle_step = jnp.where(rises, p.rise_end_step, 0)
        in_middle = (steps >= middle_step) & (steps < p.onset_step)
        in_phase = jnp.stack([steps < middle_step, in_middle, steps >= p.onset_step])  # by phase and step

        length = in_phase @ duration
        mean_effort = in_phase @ effort[0, :, 0] / jnp.where(length > 0, length, 1.0)
        immigration = p.immigration * rises
        emigration = p.emigration * falls
        Z = p.M + p.F_middle * mean_effort / mean_effort[1] + jnp.array([-immigration, 0.0, emigration])
        loss = Z @ in_phase * duration
        cpue_at_middle_of_step = p.cpue0 * jnp.exp(loss / 2 - jnp.cumsum(loss))
        expected = cpue_at_middle_of_step[None, :, None] * effort
        quantities = {
            "I_ground": immigration,
            "epsilon": emigration,
            "Z": Z,
            "effort_ratio": mean_effort / mean_effort[1],
            "rise_end": length[0],
            "onset": length[0] + length[1],
        }
        return Output(quantities, {CATCH: observe_catch(self.errors, p.errors, data.errors, data.fishing, expected)})


@dataclass(frozen=True)
class DecompositionSpec(FisherySpec):
    """`rise_end` and `onset` bound the middle phase. Each is 'auto', 'none', or one date."""

    rise_end: str | tuple[str, ...] = "auto"
    onset: str | tuple[str, ...] = "auto"

    def history(self) -> None:
        """The decomposition estimates no stock."""

    def build(self) -> Model:
        fishery = FisheryBuilder(self)
        builder = fishery.builder
        if not fishery.is_one_series:
            raise InputError(
                "--estimator caddy takes one fleet in one season, and no surveys. Leave it out to use them."
            )
        _add_parameters(fishery)
        _add_quantities(fishery)
        self._add_phases(fishery)
        fishery.table.remove_unknown_by_effort(builder)
        errors = add_catch_errors(fishery)
        finding = (
            "The slopes give M and fishing mortality only as a sum, so M comes from its prior. It matters as far as "
            "effort differs between the phases."
        )
        builder.cautions["M"] = Notice("m_confounded", finding)
        return builder.model(
            f"Caddy's decomposition of {self.seasons[0].name}",
            DecompositionKernel(fishery.parameters.declarations, fishery.table.options, errors),
            self.fix,
            self.priors,
            focus="epsilon",
            named_after_author=True,
            analysis=ANALYSIS,
        )

    def _add_phases(self, fishery: FisheryBuilder) -> None:
        starts = phase_starts(fishery, "--rise-end", self.rise_end, "I_ground", _SHORTEST_PHASE)
        sizes = ["I_ground", "rise_end", "Z[rise]", "effort_ratio[rise]"]
        add_events(fishery, "rise_end", "an early rise", starts, sizes=sizes, certainty=CERTAINTY)
        starts = phase_starts(fishery, "--onset", self.onset, "epsilon", _SHORTEST_PHASE)
        sizes = ["epsilon", "onset", "Z[fall]", "effort_ratio[fall]"]
        add_events(fishery, "onset", "a late fall", starts, sizes=sizes, certainty=CERTAINTY)

        rise, fall = fishery.builder.events
        fishery.builder.events = [rise, replace(fall, after=_SHORTEST_PHASE)]
        both_dates_known = rise.n_sets == fall.n_sets == 1 and rise.counts == fall.counts == [1]
        if both_dates_known and fall.candidates[0] - rise.candidates[0] < _SHORTEST_PHASE:
            raise InputError(f"--onset must come at least {_SHORTEST_PHASE} steps after --rise-end. Move one of them.")


def _add_parameters(fishery: FisheryBuilder) -> None:
    step = fishery.required_step()
    parameters = fishery.parameters
    rates = rate_variables(fishery.rate_unit)
    parameters.common(rates["I_ground"], [default_priors.immigration("I_ground", step)])
    parameters.common(rates["epsilon"], [default_priors.emigration(step)])

    season = fishery.grid.seasons[0]
    M = default_priors.natural_mortality(step)
    if not np.isnan(season.M).all():
        mean = float(np.average(season.M, weights=season.timeline.duration))
        M = replace(M, fixed=mean, source="the mean of the file's M")
    parameters.common(Variable("Natural mortality", fishery.rate_unit), [M])

    source = "default for squid: wide, about Caddy's (1979) 0.29 per two weeks"
    F_middle = Parameter("F_middle", default_priors.per_four_weeks(0.58, 1.5, step), source)
    parameters.common(Variable("Fishing mortality in the middle phase", fishery.rate_unit), [F_middle])
    cpue0 = default_priors.catchability("cpue0", fishery.table.typical(fishery.table.cpue)[0, 0])
    parameters.common(Variable("CPUE at the start", f"{fishery.grid.unit.name} per unit of effort"), [cpue0])


def _add_quantities(fishery: FisheryBuilder) -> None:
    fishery.builder.axis("phase", np.array(PHASES))
    about_Z = "Apparent mortality: minus the slope of log CPUE"
    fishery.builder.variables |= {
        "rise_end": Variable("End of the rise", "steps from the start", limits=REAL),
        "onset": Variable("Start of the late fall", "steps from the start", limits=REAL),
        "Z": Variable(about_Z, fishery.rate_unit, ("phase",), REAL, listed=True),
        "effort_ratio": Variable("Mean effort, relative to the middle phase", "ratio", ("phase",), listed=True),
    }
