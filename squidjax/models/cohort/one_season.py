"""VPA of one cohort, with CPUE, surveys and observed declines as evidence."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from squidjax.dynamics import mean_survival, season_vpa
from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Evidence, Model, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.evidence.kinds import Decline
from squidjax.io.seasons.season import Season
from squidjax.io.time.dates import parse_time
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, count
from squidjax.models.building import default_priors
from squidjax.models.building.builder import ModelBuilder, geometric_mean, lognormal
from squidjax.models.building.mortality import add_natural_mortality, natural_mortality
from squidjax.models.building.season_grid import SeasonGrid, in_animals
from squidjax.models.building.surveys import add_surveys, observe_surveys
from squidjax.models.building.typed_kernel import UntypedKernel

if TYPE_CHECKING:
    from squidjax.models.cohort.spec import CohortSpec


@dataclass(frozen=True)
class SeasonKernel(UntypedKernel):
    equation: str

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        duration, M, catch = data["duration"][0], natural_mortality(p, data), in_animals(data, "catch")[0]
        stock = season_vpa(catch.sum(axis=1), M, p["F_terminal"], duration=duration, equation=self.equation)
        fishing, Z = stock.F * duration, (stock.F + M) * duration
        quantities = {
            "N0": stock.N[0],
            "survivors": stock.survivors,
            "escapement": jnp.exp(-fishing.sum()),
            "F_mean": jnp.sum(fishing * data["in_mean"]) / jnp.sum(duration * data["in_mean"]),
            "N": stock.N,
            "F": stock.F,
        }
        if "M_table" in data:
            quantities["M"] = jnp.sum(M * duration) / duration.sum()
        weight = data["weight"].T if "weight" in data else None
        if weight is not None:
            quantities["biomass"] = stock.N * weight[:, 0] * data["biomass_scale"]
        observations = observe_surveys(p, data, stock.N[:, None], Z[:, None], weight)
        if "cpue_used" in data:
            cpue = in_animals(data, "cpue")[0] if "cpue" in data else catch / data["effort"][0]
            expected = jnp.reshape(p["q"], (1, -1)) * (stock.N * mean_survival(Z))[:, None]
            sigma = jnp.broadcast_to(p["sigma"], cpue.shape)
            observations["cpue"] = lognormal(*(a.ravel() for a in (cpue, expected, sigma, data["cpue_used"])))
        if "decline" in data:
            rate = data["decline_overlap"] @ Z
            normal = dist.Normal(rate, data["decline_se"], validate_args=False)
            observations["decline"] = Observed(normal, data["decline"], rate, jnp.ones(rate.shape, dtype=bool))
        return quantities, observations


def _add_cpue(builder: ModelBuilder, steps: SeasonGrid) -> None:
    effort, cpue = steps.by_fleet("effort", 0.0), steps.by_fleet("cpue", np.nan)
    if by_effort := np.isnan(cpue).all():
        with np.errstate(invalid="ignore"):
            cpue = steps.catch / effort
    used = cpue > 0
    if zeros := int((cpue == 0).sum()):
        builder.warn(
            "evidence_left_out", f"Left out {count(zeros, 'CPUE')} of zero, which a lognormal error cannot give."
        )
    if not used.any():
        return
    if unknown := int((np.isnan(cpue) & (steps.catch > 0)).sum()):
        builder.echo.append(f"{count(unknown, 'step')} with catch but no effort or CPUE: counted as removals only")
    if by_effort:
        builder.datum("effort", np.where(used, effort, 1.0), "as in the file", steps.fleet_labels(used))
    else:
        steps.datum(builder, "cpue", np.where(used, cpue, 1.0), "as in the file", used)
    builder.data["cpue_used"] = used
    _, step, fleet = np.nonzero(used)
    series = np.array([f"CPUE, {name}" if len(steps.fleets) > 1 else "CPUE" for name in steps.fleets])[fleet]
    unit = f"{steps.unit.name} per unit of effort" if by_effort else "as in the file"
    builder.evidence["cpue"] = Evidence(
        "CPUE", unit, np.flatnonzero(used), steps.fleet_labels(used)[used], series, steps.x[step]
    )
    dims, names = (("fleet",), steps.fleets) if len(steps.fleets) > 1 else ((), [None])
    if dims:
        builder.axis("fleet", np.array(steps.fleets))
    guesses = [
        geometric_mean(cpue[used & (mine if used[..., mine].any() else True)])
        for mine in np.eye(len(names), dtype=bool)
    ]
    q = (
        default_priors.catchability("q", guess / steps.catch.sum(), name)
        for guess, name in zip(guesses, names, strict=True)
    )
    builder.parameter(Variable("Catchability", "per unit of effort", dims), *q)
    builder.parameter(
        Variable("Scatter of CPUE", "SD of log", dims), *(default_priors.scatter("sigma", name) for name in names)
    )


def _add_declines(builder: ModelBuilder, declines: tuple[Decline, ...], steps: SeasonGrid) -> None:
    timeline = steps.seasons[0].timeline
    overlaps, rates, labels, middles = [], [], [], []
    for decline in declines:
        what = f"--decline from {decline.start} to {decline.end}"
        start, end = (timeline.position(parse_time(time, what), what)[0] for time in (decline.start, decline.end))
        if not start < end:
            raise InputError(f"{what}: give a start and a later end, both within the catches' {timeline.span()}.")
        if decline.per and not timeline.step:
            raise InputError(f"{what} is per {decline.per}, so say how long the catches' steps are with --step.")
        each = np.arange(steps.real.size)
        overlap = np.clip(end - each, 0, 1) - np.clip(start - each, 0, 1)
        overlaps.append(overlap / (overlap @ steps.duration[0]))
        per_step = STEP_DAYS[timeline.step] / STEP_DAYS[decline.per] if decline.per and timeline.step else 1.0
        rates.append((decline.rate * per_step, decline.se * per_step))
        labels.append(f"{decline.start} to {decline.end}")
        middles.append((start + end) / 2)
        builder.echo.append(
            f"decline from {labels[-1]}: {rates[-1][0]:.3g} (SE {rates[-1][1]:.3g}) {per(timeline.step)}"
        )
    unit = per(timeline.step)
    builder.datum("decline", [rate for rate, _ in rates], unit, labels)
    builder.datum("decline_se", [se for _, se in rates], unit, labels)
    builder.data["decline_overlap"] = np.array(overlaps)
    series, x = np.full(len(labels), "Rate of decline"), steps.times(np.array(middles))
    builder.evidence["decline"] = Evidence("Rate of decline", unit, np.arange(len(labels)), np.array(labels), series, x)


def season_model(spec: "CohortSpec", season: Season) -> Model:
    builder, timeline, unit = ModelBuilder(season.echo, season.notices), season.timeline, season.unit.name
    steps, n, rate = SeasonGrid([season]), len(season.catch), per(timeline.step)
    labels, each = steps.labels[0], np.arange(steps.real.size)
    first, last = spec.mean_f or (1, n)
    if not 1 <= first <= last <= n:
        raise InputError(f"--mean-f must be FIRST:LAST within the season's steps, counted 1:{n}.")
    terminal = np.flatnonzero(season.catch)[-1]
    if terminal < n - 1:
        builder.echo.append(f"terminal F applies to the last step with a catch, {labels[terminal]}")

    # A first animal caught after the terminal step would move that step, so those zeros have no derivative.
    steps.declare(builder, (each <= terminal)[:, None])
    builder.data["in_mean"] = (each >= first - 1) & (each < last)
    add_natural_mortality(builder, steps.grid([season.M], np.nan)[0], labels, timeline.step, [*spec.fix, *spec.priors])
    builder.parameter(
        Variable("Terminal fishing mortality", rate, headline=True), default_priors.terminal_f(timeline.step)
    )
    builder.variables |= {
        "N0": Variable(f"Stock at the start ({labels[0]})", unit, limits=(season.catch.sum(), np.inf), headline=True),
        "survivors": Variable("Stock left after the last step", unit),
        "escapement": Variable("Survivors relative to no fishing", "fraction", limits=FRACTION),
        "F_mean": Variable(f"Mean F over steps {first} to {last}", rate),
        "N": Variable("Stock at the start of the step", unit, ("step",)),
        "F": Variable("Fishing mortality", rate, ("step",)),
    }
    if steps.weighed:
        builder.variables["biomass"] = steps.biomass("Biomass at the start of the step", ("step",))

    _add_cpue(builder, steps)
    add_surveys(builder, spec.surveys, spec.absolute, steps.survey_frame(season.catch.sum()), spec.timing)
    if spec.declines:
        _add_declines(builder, spec.declines, steps)
    message = (
        "One cohort's decline says next to nothing about M itself: emigration, immigration or a drift in catchability "
        "would look the same, and this model assumes that there is none. Read M as every loss other than the catch."
    )
    builder.cautions["M"] = builder.cautions["M_multiplier"] = Notice("m_confounded", message)
    surface = ("M_multiplier" if "M_table" in builder.data else "M", "F_terminal", "N0", "F_mean", "escapement")
    return builder.model(
        f"Cohort analysis of {season.name}",
        SeasonKernel(spec.equation),
        spec.fix,
        spec.priors,
        surface=surface,
        focus="N0",
    )
