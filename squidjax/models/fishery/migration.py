"""Caddy's (1979) three compartments, fitted to catch and effort: the options and the declaration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from squidjax.inference.model import Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, REAL
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, unknown
from squidjax.models.building import default_priors
from squidjax.models.building.misfit import Roles
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.catch_errors import add_catch_errors
from squidjax.models.fishery.catch_likelihood import CATCH
from squidjax.models.fishery.catchability import CatchabilityOptions
from squidjax.models.fishery.covariates import add_q_terms
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.events import CERTAINTY, Candidates, add_events, phase_prior, phase_starts
from squidjax.models.fishery.kernel import StockOptions
from squidjax.models.fishery.migration_by_catch import MigrationByCatchKernel
from squidjax.models.fishery.migration_kernel import MigrationKernel
from squidjax.models.fishery.pooling import SingleSeason
from squidjax.models.fishery.sharing import season_variable, spread_variable
from squidjax.models.fishery.truncation import phase_start_as_known, with_emigration_undecided
from squidjax.models.protocol import FishedSeason

EMIGRATIONS = ("step", "maturation")
_IMMIGRATION = "immigration"  # the name of this event


@dataclass(frozen=True)
class MigrationSpec(FisherySpec):
    """A migration analysis.

    Attributes:
        onset: When emigration begins: 'auto', 'none', or a date for each season.
        emigration: Whether it starts at its full rate ('step') or rises as the animals mature ('maturation').
    """

    onset: str | tuple[str, ...] = "auto"
    emigration: str = "step"

    q_can_be_carried = True

    @property
    def dates_given(self) -> bool:
        return isinstance(self.onset, tuple)

    def with_events_as_known(self) -> Self:
        onset = phase_start_as_known(self.onset, self.seasons)
        if onset == "auto":
            return replace(
                self, onset=onset, **with_emigration_undecided(self.fix, self.priors, len(self.seasons) + self.by_area)
            )
        return replace(self, onset=onset)

    def fished_season(self, season: str | None = None) -> FishedSeason:
        return self._fished_season(
            season,
            assumption=(
                "Those still waiting go on arriving, and no others come. Emigration that has not yet begun does not "
                "begin."
            ),
            refuses_arrivals="--pulse is for a depletion fit. In migration, those still waiting go on arriving.",
        )

    def build(self) -> Model:
        if self.emigration not in EMIGRATIONS:
            raise unknown("--emigration", self.emigration, EMIGRATIONS)
        if self.sets("onset"):
            raise InputError("The onset is a date, and is searched for or given with --onset DATE.")
        fishery = FisheryBuilder(self)
        fishery.required_step()
        onsets = phase_starts(fishery, "--onset", self.onset, "epsilon")
        # Immigration runs from the first step, or not at all.
        arrivals = [
            Candidates((0,), phase_prior(self.fix, season, "I", "waiting")) for season in fishery.parameters.seasons
        ]
        kernel = self._declare(fishery, arrivals, onsets)

        single_seasons = []
        if fishery.grid.pooled:
            for index in range(len(fishery.grid.seasons)):
                single = FisheryBuilder(self.single_season(index), is_part=True)
                single_kernel = self._declare(single, [arrivals[index]], [onsets[index]])
                single_seasons.append(SingleSeason(single.parameters, single_kernel))
        return fishery.stock_model(
            "migration analysis",
            kernel,
            catchability=self._catchability,
            roles=Roles(kernel.options.surveys, cpue=CATCH, arrivals=_IMMIGRATION),
            single_seasons=single_seasons,
        )

    @property
    def _catchability(self) -> CatchabilityOptions:
        """A narrow prior on q or on N0 would be a curved ridge in the coordinates that place q."""
        has_default_scale = not self.sets("N0", "q", season_variable("q", self.group), spread_variable("q"))
        return CatchabilityOptions(of_share=not self.classic, placed=has_default_scale and not self.classic)

    @property
    def _by_maturation(self) -> bool:
        return self.emigration == "maturation"

    def _declare(
        self, fishery: FisheryBuilder, arrivals: Sequence[Candidates], onsets: Sequence[Candidates]
    ) -> MigrationKernel:
        self._add_rates(fishery)
        m_from_table = fishery.add_mortality()
        fishery.add_stock("Stock at the start, waiting or on the ground", self._catchability)
        q_terms = add_q_terms(fishery)
        surveys = fishery.add_surveys()
        self._add_compartments(fishery)
        if self._by_maturation:
            _add_maturation(fishery)
        add_events(fishery, _IMMIGRATION, "immigration", arrivals, sizes=["I", "waiting"], certainty=CERTAINTY)
        add_events(fishery, "onset", "emigration", onsets, sizes=["epsilon", "onset"], certainty=CERTAINTY)
        if self.classic:
            fishery.table.remove_unknown_by_effort(fishery.builder)
        else:
            fishery.table.warn_of_unknown_effort(fishery.builder)
            fishery.parameters.common(
                Variable("Exponent of the share that fishing leaves", "exponent"), [default_priors.hyperstability()]
            )
        errors = add_catch_errors(fishery, catch_is_removed=self.classic)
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
        kernel = MigrationKernel if self.classic else MigrationByCatchKernel
        return kernel(options, self._by_maturation)

    def _add_rates(self, fishery: FisheryBuilder) -> None:
        step = fishery.required_step()
        about = "Immigration, per animal waiting (not Caddy's apparent rate)"
        immigration = Variable(about, f"{fishery.rate_unit}, per animal waiting", headline=True)
        fishery.parameters.pooled(immigration, [default_priors.immigration("I", step)])
        about = "Emigration once all are maturing" if self._by_maturation else "Emigration"
        fishery.parameters.pooled(Variable(about, fishery.rate_unit, headline=True), [default_priors.emigration(step)])

    def _add_compartments(self, fishery: FisheryBuilder) -> None:
        variables = fishery.builder.variables
        if self.classic:
            # Under the wide prior for q these are mostly 0 or unfished, and any posterior would look well informed.
            for name in variables.keys() & {"escapement", "survivors", "survivors_biomass"}:
                variables[name] = replace(variables[name], judged=False)
        source = "default: our assumption, that most have yet to arrive"
        share = Parameter("waiting", Prior("beta", 2.0, 1.0), source, closed=True)
        waiting = Variable("Share of N0 still waiting at the start", "fraction", limits=FRACTION)
        fishery.parameters.separate(waiting, [[share] for _ in fishery.grid.seasons])
        about = "Midpoint of maturation" if self._by_maturation else "Onset of emigration"
        variables |= {
            "onset": Variable(about, "steps from the start", fishery.parameters.dims, REAL, listed=True),
            "N_waiting": Variable("Stock still waiting", fishery.grid.unit.name, fishery.grid.step_dims),
            "N_emigrated": Variable("Emigrants alive", fishery.grid.unit.name, fishery.grid.step_dims),
        }


def _add_maturation(fishery: FisheryBuilder) -> None:
    steps_in_a_month = STEP_DAYS["month"] / STEP_DAYS[fishery.required_step()]
    fishery.builder.data["month"] = np.array(steps_in_a_month)
    width = Parameter("width", None, "one month, as in Murphy, Rodhouse and Nolan (1994)", fixed=steps_in_a_month)
    fishery.parameters.common(Variable("Time for the odds of maturing to grow e-fold", "steps"), [width])
