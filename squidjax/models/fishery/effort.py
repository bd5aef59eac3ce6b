"""Effort by season, step and fleet, whether the file gave it or gave CPUE: its table, declaration and kernel data."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from squidjax.messages import InputError, count
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.reading import Reader
from squidjax.models.building.season_grid import GridOptions, SeasonGrid, Weights, read_grid, read_in_animals

_INDICES = "standardisations of CPUE"
_FEWEST_STEPS = 3  # with both catch and effort, in each season


class EffortOptions(NamedTuple):
    """The options of the seasons, and whether effort is worked out from the file's CPUE."""

    grid: GridOptions
    from_cpue: bool


class FishingData(NamedTuple):
    """Catch and effort in a kernel. `GridData` explains `duration`, `reported`, `catch` and `weights`.

    Attributes:
        elapsed: The time from the start of the season to the start of each step.
        last_step: The position of the last step that is not padding.
        effort: Where the file gave CPUE, this is catch over CPUE, so that both have their true sensitivity.
        tabulated_effort: The same numbers, as worked out before the fit. They serve only to guide the sampler.
    """

    duration: Float[Array, "season step"]
    reported: Int[Array, "*area cell"]
    catch: Float[Array, "season step fleet"]
    weights: Weights | None
    elapsed: Float[Array, "season step"]
    last_step: Int[Array, "season"]
    effort: Float[Array, "season step fleet"]
    tabulated_effort: Float[Array, "season step fleet"]

    @property
    def by_area(self) -> bool:
        """Whether the first axis holds the areas of one season."""
        return self.reported.ndim > 1


def read_fishing(data: Reader, options: EffortOptions) -> FishingData:
    grid = read_grid(data, options.grid)
    tabulated_effort = data.take("effort")
    effort = tabulated_effort
    if options.from_cpue:
        cpue = read_in_animals(data, "cpue", grid.weights, by_mass=options.grid.cpue_by_mass)
        effort = jnp.where(data.take("cpue_used"), grid.catch / cpue, tabulated_effort)
    return FishingData(
        duration=grid.duration,
        reported=grid.reported,
        catch=grid.catch,
        weights=grid.weights,
        elapsed=data.take("elapsed"),
        last_step=data.take("last_step"),
        effort=effort,
        tabulated_effort=tabulated_effort,
    )


class EffortTable:
    """The effort of some seasons. Every array is by season, step and fleet.

    Attributes:
        grid: The seasons.
        from_cpue: Whether effort is worked out as catch over the file's CPUE.
        effort: NaN where it is unknown.
        cpue: Catch over effort. NaN where there is no effort.
        fished: Where there is both catch and effort.
        effort_unknown: Where there is catch, but its effort is unknown.
    """

    def __init__(self, grid: SeasonGrid) -> None:
        self.grid = grid
        self.from_cpue = not np.isnan(grid.cpue).all()
        self.effort = grid.effort
        if self.from_cpue:
            with np.errstate(invalid="ignore", divide="ignore"):
                self.effort = np.where(grid.catch > 0, grid.catch / np.where(grid.cpue > 0, grid.cpue, np.nan), 0.0)
        self.cpue = grid.catch / np.where(self.effort > 0, self.effort, np.nan)
        self.fished = (self.effort > 0) & (grid.catch > 0)
        self.effort_unknown = np.isnan(self.effort) & (grid.catch > 0)

    @property
    def options(self) -> EffortOptions:
        return EffortOptions(self.grid.options, self.from_cpue)

    def typical(self, values: np.ndarray) -> np.ndarray:
        """The mean over fished steps, by season and fleet. A fleet that did not fish gets the mean of all."""
        steps = self.fished.sum(axis=1)
        means = np.where(self.fished, values, 0.0).sum(axis=1) / np.maximum(steps, 1)
        return np.where(steps > 0, means, values[self.fished].mean())

    def recent(self, values: np.ndarray) -> np.ndarray:
        """The mean over the last week that was fished, and at least three steps, by season and fleet."""
        steps = max(_FEWEST_STEPS, self.grid.seasons[0].timeline.steps_in_a_week())
        is_recent = self.fished & (self.fished[:, ::-1].cumsum(axis=1)[:, ::-1] <= steps)
        return (values * is_recent).sum(axis=1) / np.maximum(is_recent.sum(axis=1), 1)

    def require_enough_steps(self) -> None:
        """Areas count together, since they share what they know."""
        fished_steps = self.fished.any(axis=2)
        if self.grid.by_area:
            fished_steps = fished_steps.any(axis=0, keepdims=True)
        for season, steps in zip(self.grid.seasons, fished_steps.sum(axis=1).tolist(), strict=False):
            if steps >= _FEWEST_STEPS:
                continue
            name = season.name if self.grid.by_area else season.label or season.name
            if season.record.headers.keys() & {"effort", "cpue"}:
                remedy = "Fill in the missing effort, or give more steps."
            else:
                remedy = "Add an effort column, or name it with --column effort=HEADER."
            raise InputError(
                f"{name} has {count(steps, 'step')} with both catch and effort, "
                f"and this analysis needs at least {_FEWEST_STEPS}. {remedy}"
            )

    def declare(self, builder: ModelBuilder) -> None:
        """Declare what `read_fishing` reads."""
        grid = self.grid
        grid.declare(builder, grid.catch > 0)
        builder.data["elapsed"] = grid.duration.cumsum(axis=1) - grid.duration
        builder.data["last_step"] = grid.real.sum(axis=1) - 1
        in_the_file = np.zeros_like(self.fished) if self.from_cpue else self.effort > 0
        builder.datum("effort", np.nan_to_num(self.effort), "as in the file", grid.fleet_labels(in_the_file))
        builder.conditioned_on[_INDICES] = 0.0
        if grid.seasons[0].index_errors is not None:
            builder.mark_as_estimate("effort", "standardised effort")
            builder.conditioned_on[_INDICES] = float(np.nansum(self.effort**2))  # the plain sum is that of any index
        if self.from_cpue:
            grid.declare_cpue(builder, self.fished)
            builder.data["cpue_used"] = self.fished
            zeros = int((grid.cpue == 0).sum())
            if zeros:
                finding = f"Left out {count(zeros, 'CPUE')} of zero."
                builder.warn("evidence_left_out", finding, "Give effort, and they can be used.")

    def warn_of_unknown_effort(self, builder: ModelBuilder) -> None:
        """For a model that removes observed catches: say that those with unknown effort are not fitted."""
        self._warn_of_unknown(builder, "That catch counts as a removal only.")

    def remove_unknown_by_effort(self, builder: ModelBuilder) -> None:
        """For a model whose removals follow from effort: infer unknown effort from the CPUE of neighbouring steps."""
        for season, fleet in np.argwhere(self.effort_unknown.any(axis=1)):
            known = np.flatnonzero(self.fished[season, :, fleet])
            missing = np.flatnonzero(self.effort_unknown[season, :, fleet])
            if not len(known):
                name = self.grid.fleets[fleet]
                raise InputError(f"Fleet {name} has catch but no effort. Give it some, or use depletion.")
            cpue = np.exp(np.interp(missing, known, np.log(self.cpue[season, known, fleet])))
            builder.data["effort"][season, missing, fleet] = self.grid.catch[season, missing, fleet] / cpue
        treatment = "That catch is removed by the effort that the neighbouring CPUE implies, and is not fitted."
        self._warn_of_unknown(builder, treatment)

    def _warn_of_unknown(self, builder: ModelBuilder, treatment: str) -> None:
        steps = int(self.effort_unknown.sum())
        if steps:
            builder.warn("effort_unknown", f"Effort is unknown for {count(steps, 'step')} with a catch. {treatment}")
