"""VPA of one cohort, with CPUE, surveys and observed declines as evidence."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from squidjax.dynamics import mean_survival, season_vpa
from squidjax.inference.model import Arrays, Evidence, Model, Observed, Variable
from squidjax.inference.scales import FRACTION
from squidjax.io.dates import Times, parse_time
from squidjax.io.evidence import Decline, Survey
from squidjax.io.season import Season
from squidjax.io.timeline import Timeline
from squidjax.io.units import STEP_DAYS, per
from squidjax.messages import InputError, Notice, count
from squidjax.models import defaults
from squidjax.models.mortality import add_natural_mortality, natural_mortality
from squidjax.models.parts import Parts, biomass_unit, geometric_mean, lognormal
from squidjax.models.surveys import Frame, add_surveys, observe_surveys

if TYPE_CHECKING:
    from squidjax.models.cohort import CohortSpec

_PAD = 16  # seasons are padded to a multiple of this, so that next week's fit reuses this week's compiled code


@dataclass(frozen=True)
class SeasonKernel:
    equation: str

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        duration, M = data["duration"], natural_mortality(p, data)
        stock = season_vpa(data["catch"], M, p["F_terminal"], duration=duration, equation=self.equation)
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
        if weighed := "weight" in data:
            quantities["biomass"] = stock.N * data["weight"] * data["biomass_scale"]
        observations = observe_surveys(
            p, data, stock.N[:, None], Z[:, None], data["weight"][:, None] if weighed else None
        )
        if "cpue_used" in data:
            cpue = data["cpue"] if "cpue" in data else data["catch"] / data["effort"]
            observations["cpue"] = lognormal(cpue, p["q"] * stock.N * mean_survival(Z), p["sigma"], data["cpue_used"])
        if "decline" in data:
            rate = data["decline_overlap"] @ Z
            normal = dist.Normal(rate, data["decline_se"], validate_args=False)
            observations["decline"] = Observed(normal, data["decline"], rate, jnp.ones(rate.shape, dtype=bool))
        return quantities, observations


def _padded(values: np.ndarray | list[str], fill: object = 0.0) -> np.ndarray:
    return np.append(values, np.full(-len(values) % _PAD, fill))


def _add_cpue(parts: Parts, season: Season) -> None:
    by_effort = np.isnan(season.cpue).all()
    with np.errstate(invalid="ignore"):
        cpue = season.catch / season.effort if by_effort else season.cpue
    labels, used = np.array(season.timeline.labels()), cpue > 0
    if zeros := int((cpue == 0).sum()):
        message = f"Left out {count(zeros, 'CPUE')} of zero, which a lognormal error cannot give."
        parts.warn("evidence_left_out", message)
    if not used.any():
        return
    if unknown := int((np.isnan(cpue) & (season.catch > 0)).sum()):
        parts.echo.append(f"{count(unknown, 'step')} with catch but no effort or CPUE: counted as removals only")
    key, values = ("effort", season.effort) if by_effort else ("cpue", cpue)
    parts.datum(
        key, _padded(np.where(used, values, 1.0), 1.0), "as in the file", _padded(np.where(used, labels, ""), "")
    )
    parts.data["cpue_used"] = _padded(used, False)
    unit = f"{season.unit.name} per unit of effort" if by_effort else "as in the file"
    series = np.full(used.sum(), "CPUE")
    parts.evidence["cpue"] = Evidence(
        "CPUE", unit, np.flatnonzero(used), labels[used], series, season.timeline.axis()[used]
    )
    guess = geometric_mean(cpue[used]) / season.catch.sum()
    parts.parameter(Variable("Catchability", "per unit of effort"), defaults.catchability("q", guess))
    parts.parameter(Variable("Scatter of CPUE", "SD of log"), defaults.scatter("sigma"))


def _add_declines(parts: Parts, declines: tuple[Decline, ...], timeline: Timeline) -> None:
    overlaps, rates, labels, middles = [], [], [], []
    for decline in declines:
        what = f"--decline from {decline.start} to {decline.end}"
        start, end = (timeline.position(parse_time(time, what), what)[0] for time in (decline.start, decline.end))
        if not start < end:
            raise InputError(f"{what}: give a start and a later end, both within the catches' {timeline.span()}.")
        if decline.per and not timeline.step:
            raise InputError(f"{what} is per {decline.per}, so say how long the catches' steps are with --step.")
        steps = np.arange(len(timeline.duration))
        overlap = np.clip(end - steps, 0, 1) - np.clip(start - steps, 0, 1)
        overlaps.append(_padded(overlap / (overlap @ timeline.duration)))
        per_step = STEP_DAYS[timeline.step] / STEP_DAYS[decline.per] if decline.per and timeline.step else 1.0
        rates.append((decline.rate * per_step, decline.se * per_step))
        labels.append(f"{decline.start} to {decline.end}")
        middles.append((start + end) / 2)
        parts.echo.append(f"decline from {labels[-1]}: {rates[-1][0]:.3g} (SE {rates[-1][1]:.3g}) {per(timeline.step)}")
    unit = per(timeline.step)
    parts.datum("decline", [rate for rate, _ in rates], unit, labels)
    parts.datum("decline_se", [se for _, se in rates], unit, labels)
    parts.data["decline_overlap"] = np.array(overlaps)
    series, x = np.full(len(labels), "Rate of decline"), _times(timeline, np.array(middles))
    parts.evidence["decline"] = Evidence("Rate of decline", unit, np.arange(len(labels)), np.array(labels), series, x)


def _times(timeline: Timeline, position: np.ndarray) -> np.ndarray:
    return timeline.axis(np.interp(position, np.arange(len(timeline.edges)), timeline.edges))


def _survey_frame(season: Season) -> Frame:
    timeline = season.timeline

    def position(survey: Survey, timing: np.ndarray) -> np.ndarray:
        times = survey.times
        if times.calendar != "counted":
            return timeline.position(times, survey.name)
        return timeline.position(Times(times.values + timing, "counted"), survey.name)

    rough = np.full((len(season.catch), 1), season.catch.sum())
    return Frame(position, lambda at: _times(timeline, at), rough, season.weight[:, None], season.unit, True)


def season_model(spec: "CohortSpec", season: Season) -> Model:
    parts, timeline, unit = Parts(season.echo, season.notices), season.timeline, season.unit.name
    steps, rate, labels = len(season.catch), per(timeline.step), np.array(timeline.labels())
    first, last = spec.mean_f or (1, steps)
    if not 1 <= first <= last <= steps:
        raise InputError(f"--mean-f must be FIRST:LAST within the season's steps, counted 1:{steps}.")
    terminal = np.flatnonzero(season.catch)[-1]
    if terminal < steps - 1:
        parts.echo.append(f"terminal F applies to the last step with a catch, {labels[terminal]}")

    parts.axis("step", timeline.axis(), labels.tolist())
    # A first animal caught after the terminal step would move that step, so those zeros have no derivative.
    parts.datum(
        "catch",
        _padded(season.catch),
        unit,
        _padded(labels[: terminal + 1].tolist() + [""] * (steps - 1 - terminal), ""),
    )
    parts.data["duration"] = _padded(timeline.duration)
    parts.data["in_mean"] = _padded((np.arange(steps) >= first - 1) & (np.arange(steps) < last), False)
    add_natural_mortality(
        parts, _padded(season.M, np.nan), _padded(labels, ""), timeline.step, [*spec.fix, *spec.priors]
    )
    parts.parameter(Variable("Terminal fishing mortality", rate, headline=True), defaults.terminal_f(timeline.step))
    parts.variables |= {
        "N0": Variable(f"Stock at the start ({labels[0]})", unit, limits=(season.catch.sum(), np.inf), headline=True),
        "survivors": Variable("Stock left after the last step", unit),
        "escapement": Variable("Survivors relative to no fishing", "fraction", limits=FRACTION),
        "F_mean": Variable(f"Mean F over steps {first} to {last}", rate),
        "N": Variable("Stock at the start of the step", unit, ("step",)),
        "F": Variable("Fishing mortality", rate, ("step",)),
    }
    if not np.isnan(season.weight).all():
        scale, mass = biomass_unit(season.unit, True)
        parts.datum(
            "weight",
            _padded(season.weight),
            "kg",
            _padded(labels if season.unit.kind == "animals" else [""] * steps, ""),
        )
        parts.data["biomass_scale"] = np.array(scale)
        parts.variables["biomass"] = Variable("Biomass at the start of the step", mass, ("step",))

    _add_cpue(parts, season)
    add_surveys(parts, spec.surveys, spec.absolute, _survey_frame(season), spec.timing)
    if spec.declines:
        _add_declines(parts, spec.declines, timeline)
    message = (
        "One cohort's decline says next to nothing about M itself: emigration, immigration or a drift in catchability "
        "would look the same, and this model assumes that there is none. Read M as every loss other than the catch."
    )
    parts.cautions["M"] = parts.cautions["M_multiplier"] = Notice("m_confounded", message)
    surface = ("M_multiplier" if "M_table" in parts.data else "M", "F_terminal", "N0", "F_mean", "escapement")
    return parts.model(f"Cohort analysis of {season.name}", SeasonKernel(spec.equation), spec.fix, spec.priors, surface)
