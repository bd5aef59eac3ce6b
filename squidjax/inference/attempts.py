"""Runs the sampler until its diagnostics pass: for longer, in smaller steps, or with better jumps between dates."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from squidjax.inference.events import dates
from squidjax.inference.events.adapt import adapted, made_alike
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Block, Target
from squidjax.inference.events.regions import split_in_two
from squidjax.inference.events.separate import separated
from squidjax.inference.frame import Frame
from squidjax.inference.hierarchy import hierarchies
from squidjax.inference.model import Model
from squidjax.inference.objective import Objective, start
from squidjax.inference.precondition import frame_along_ridge
from squidjax.inference.results.diagnose import ESS_LIMIT, R_HAT_STUCK, Verdict, judge_chains, with_gradient_error
from squidjax.inference.sample import Chains, Tuning, compile_ahead
from squidjax.inference.settings import Settings
from squidjax.limits import LIMITS

Progress = Callable[[str, float], None]
Trace = dict[str, np.ndarray]  # by chain and draw
# Acceptance rates, tried in turn while draws diverge. Events close together trade off sharply, and need small steps.
_ACCEPTANCE = (0.9, 0.97, 0.995)
_ACCEPTANCE_WITH_DATES = (0.97, 0.995, 0.999)
_ACCEPTANCE_ON_A_RIDGE = (0.95, 0.99, 0.998)
# A pooled model keeps the first rate, and takes these shares of its step size. A higher rate can cut it tenfold.
_COMMON_STEPS = (1.0, 0.5, 0.25)
DRAWS = (1000, 2000, 4000)  # to a chain, tried in turn while the chains have not mixed
_MOST_DRAWS_WITH_DATES = 8000  # for the last attempt, since a rare set of dates mixes slowly
_PILOT_DRAWS = 200
_MARGIN = 1.5  # a short run overstates the effective sample size
# For each time that poor mixing alone may start the chains again, whether the posterior is then split into regions.
_ADAPTATIONS = (False, False)
_POOLED_ADAPTATIONS = (False, True, True)
_SPLIT_STREAM = 9  # of random numbers
_PROBE_STREAM = 10
_MOST_OF_A_FEW = 12  # submodels


def has_many_submodels(model: Model) -> bool:
    """Whether the sampler keeps its cost in proportion to their number, and tries again only once."""
    return len(model.submodels) > _MOST_OF_A_FEW


def posterior_size(model: Model, settings: Settings, draws: int) -> int:
    """The numbers in a posterior: each variable, four for each observation, and the sampler's own."""
    reported = sum(math.prod(model.shape(name)) for name in model.variables)
    if model.estimation.keeps_observations:
        reported += 4 * model.observation_count
    return settings.chains * (draws * reported + (draws + settings.warmup) * (2 * len(model.parameters) + 8))


def _must_mix(model: Model, values: np.ndarray) -> dict[str, np.ndarray]:
    """The free parameters, then the count of each kind of event and the dates of its usual slots."""
    watched = {p.name: values[..., at] for at, p in enumerate(model.parameters) if p.fixed is None}
    for events in model.events:
        if events.n_sets > 1:
            steps = values[..., model.positions(events.slots)]
            happens = steps < ABSENT
            watched[f"the count of {events.description}"] = happens.sum(axis=-1)
            watched |= {slot: steps[..., n] for n, slot in enumerate(events.slots) if happens[..., n].mean() > 0.25}
    return watched


def target_of(model: Model, blocks: tuple[Block, ...]) -> Target:
    """One of many submodels hardly moves a median or a spread, so these then have no need to follow their members."""
    objective = Objective.of(model, priors=True, placed=True)
    if not has_many_submodels(model):
        return Target(replace(objective, hierarchies=hierarchies(model)), blocks, model.searches_dates)
    target = Target(objective, blocks, model.searches_dates)
    if not model.searches_dates:
        return target
    return separated(target, start(model, priors=True, placed=True), np.random.default_rng(_PROBE_STREAM))


def _frame(model: Model) -> Frame | None:
    estimation = model.estimation
    variables = np.array([p.variable for p in model.free])
    free = [name for name in estimation.ridge if name in variables]
    if not free:
        return None
    held = np.isin(variables, estimation.held_at_mode)
    first = start(model, priors=True, placed=True)
    return frame_along_ridge(target_of(model, ()).objective, first, variables == free[0], held)


def start_chains(
    model: Model, target: Target, settings: Settings, accept: float, common_step: float | None = None
) -> Chains:
    return Chains(
        target,
        start(model, priors=True, placed=True),
        seed=settings.seed,
        chains=settings.chains,
        warmup=settings.warmup,
        accept=accept,
        dense_mass=model.estimation.dense_mass,
        common_step=common_step,
        joint_warmup=has_many_submodels(model),
    )


def prepare_sampler(model: Model, settings: Settings) -> None:
    """Have the sampler compiled while the dates are searched. With submodels, its shape is not known until then."""
    if model.events and not model.submodels:
        tuning = Tuning(settings.warmup, model.estimation.dense_mass, joint_warmup=False)
        compile_ahead(target_of(model, dates.blank_blocks(model)), tuning)


def as_rows(by_chain: np.ndarray) -> np.ndarray:
    """The draws of all the chains, one after another."""
    return by_chain.reshape(-1, by_chain.shape[-1])


def _adapted_to(trace: Trace, blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    return tuple(adapted(block, as_rows(trace["values"]), as_rows(trace["u"])) for block in blocks)


def _pooled_blocks(model: Model, searches: dates.Searches) -> tuple[Block, ...]:
    return tuple(map(made_alike, dates.blocks(model, searches)))


def after_pilot(
    model: Model, searches: dates.Searches, settings: Settings, progress: Progress
) -> tuple[dates.Searches, tuple[Block, ...]]:
    """Each submodel's dates were weighed without the others. A short run shows what the others add."""
    target = target_of(model, _pooled_blocks(model, searches))
    chains = start_chains(model, target, settings, _ACCEPTANCE[0], _COMMON_STEPS[0])
    run = chains.rough_draws if has_many_submodels(model) else chains.run
    trace = run(_PILOT_DRAWS, partial(progress, "A first pass"))
    narrowed = dates.with_pooled_priors(model, as_rows(trace["values"]))
    searches = dates.search_each(
        narrowed, priors=True, seed=settings.seed, progress=partial(progress, "Weighing again")
    )
    return searches, _adapted_to(trace, _pooled_blocks(model, searches))


def _outlasts_rare_dates(model: Model, can_adapt: bool) -> bool:
    return model.searches_dates and not can_adapt and not has_many_submodels(model)


def _lengths(model: Model, settings: Settings, can_adapt: bool) -> list[int]:
    """The numbers of draws to try in turn."""
    if settings.draws is not None:
        return [settings.draws]
    lengths = (*DRAWS, _MOST_DRAWS_WITH_DATES) if _outlasts_rare_dates(model, can_adapt) else DRAWS
    return [draws for draws in lengths if posterior_size(model, settings, draws) <= LIMITS["numbers to hold"]]


def _run_until_mixed(
    model: Model, chains: Chains, settings: Settings, can_adapt: bool, progress: Callable[[float], None]
) -> tuple[Trace, Verdict]:
    """If the jumps can still be adapted, chains go on only while the longest run looks like being enough.

    If they cannot, a high R-hat does not stop them, since one long visit to a rare set of dates is enough to cause it.
    Many submodels take too long for that.
    """
    stops_if_stuck = not _outlasts_rare_dates(model, can_adapt)
    lengths = _lengths(model, settings, can_adapt)
    for draws in lengths:
        trace = chains.run(draws, progress)
        watched = _must_mix(model, trace["values"])
        arrays = np.stack(list(watched.values()), axis=-1)
        verdict = judge_chains(list(watched), arrays, trace["diverging"], len(watched) - len(model.free))
        diagnostics = verdict.diagnostics
        if diagnostics["converged"] or diagnostics["divergences"]:
            break
        if stops_if_stuck and diagnostics["r_hat_max"] > R_HAT_STUCK:
            break
        if can_adapt and diagnostics["ess_bulk_min"] * lengths[-1] / draws < _MARGIN * ESS_LIMIT:
            break
    return trace, with_gradient_error(verdict, chains.gradient_error())


def _step_rules(model: Model) -> list[tuple[float, float | None]]:
    """The acceptance rates and common steps to try in turn."""
    rates = _ACCEPTANCE_WITH_DATES if model.searches_dates else _ACCEPTANCE
    if model.estimation.ridge:
        rates = _ACCEPTANCE_ON_A_RIDGE
    if model.submodels:
        return [(rates[0], share) for share in _COMMON_STEPS]
    return [(rate, None) for rate in rates]


def _adaptations(model: Model, settings: Settings) -> list[bool]:
    if not model.searches_dates or settings.draws is not None:
        return []
    return list(_POOLED_ADAPTATIONS if model.submodels else _ADAPTATIONS)


def _split_by(traces: list[Trace], target: Target, seed: int) -> Target:
    """All the runs are used, since each may have missed a region. They are cut into pieces of one length."""
    values, u = (
        np.concatenate([trace[name].reshape(-1, DRAWS[0], trace[name].shape[2]) for trace in traces])
        for name in ("values", "u")
    )
    return split_in_two(target, values, u, np.random.default_rng([seed, _SPLIT_STREAM]))


def sample(model: Model, blocks: tuple[Block, ...], settings: Settings, progress: Progress) -> tuple[Trace, Verdict]:
    """The last attempt, and the verdict on it. Only `draws` that the user left open are increased."""
    (accept, common_step), *stricter = _step_rules(model)
    adaptations = _adaptations(model, settings)
    splits = False
    traces: list[Trace] = []
    label = "Sampling"
    frame = _frame(model)
    while True:
        target = target_of(model, blocks)
        if frame is not None:
            target = target._replace(frame=frame)
        if splits:
            target = _split_by(traces, target, settings.seed)
        chains = start_chains(model, target, settings, accept, common_step)
        trace, verdict = _run_until_mixed(model, chains, settings, bool(adaptations), partial(progress, label))
        verdict.diagnostics["target_accept"] = accept
        faults = {notice.code for notice in verdict.notices}
        if "divergences" in faults and stricter:
            accept, common_step = stricter.pop(0)
            label = "Sampling again, in smaller steps"
        elif faults == {"not_converged"} and adaptations:
            splits = adaptations.pop(0)
            label = "Sampling again, with better jumps"
        else:
            return trace, verdict
        if has_many_submodels(model):
            stricter.clear()
            adaptations.clear()
        if "not_converged" in faults and model.searches_dates:
            blocks = _adapted_to(trace, blocks)
        if splits or any(adaptations):
            traces.append({name: trace[name] for name in ("values", "u")})
