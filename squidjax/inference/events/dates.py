"""Joins the search for dates to the sampler and the optimiser, and records what was found."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from squidjax.inference.events.adapt import rows_with
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Block, symmetric_root
from squidjax.inference.events.search import ROWS, Candidates, search
from squidjax.inference.model import Model, Submodel
from squidjax.inference.priors import Prior

Searches = list[tuple[Submodel, Candidates]]


def search_each(model: Model, *, priors: bool, seed: int, progress: Callable[[float], None]) -> Searches:
    """Search each submodel by itself, or the whole model if it has none."""
    submodels = model.submodels
    if model.events and not submodels:
        submodels = (Submodel(model, {p.name: p.name for p in model.parameters}),)
    searches: Searches = []

    def overall_progress(done: float) -> None:
        progress((len(searches) + min(done, 1)) / len(submodels))

    for submodel in submodels:
        searches.append((submodel, search(submodel.model, priors=priors, seed=seed, progress=overall_progress)))
    return searches


def with_pooled_priors(model: Model, values: np.ndarray) -> Model:
    """The model whose submodels have, as their priors, what these draws of all the parameters expect of a new one.

    That includes the parameters that all submodels share. Their priors are left twice as wide as the draws, which have
    used the submodel's own data already.
    """
    expected = {}
    common = {}
    not_shared = {name for submodel in model.submodels for name in submodel.names.values()}
    for p in model.free:
        if p.parents:
            median, spread = values[:, model.positions(p.parents)].T
            sdlog = np.sqrt(np.log(median).var() + np.mean(spread**2))
            expected[p.name] = Prior("lognormal", float(np.exp(np.log(median).mean())), float(sdlog))
        elif p.name not in not_shared and p.prior and p.prior.family == "lognormal":
            logs = np.log(values[:, model.positions([p.name])[0]])
            if 0 < 2 * logs.std() < p.prior.b:
                common[p.name] = Prior("lognormal", float(np.exp(logs.mean())), float(2 * logs.std()))
    submodels = []
    for own, names, data_if_pooled in model.submodels:
        priors = common | {name: expected.get(pooled) for name, pooled in names.items()}
        parameters = tuple(replace(p, prior=priors.get(p.name) or p.prior) for p in own.parameters)
        submodels.append(Submodel(replace(own, parameters=parameters, data={**own.data, **data_if_pooled}), names))
    return replace(model, submodels=tuple(submodels))


def _slots(submodel: Submodel) -> list[str]:
    return [submodel.names[slot] for events in submodel.model.events for slot in events.slots]


def blocks(model: Model, searches: Searches) -> tuple[Block, ...]:
    free = [p.name for p in model.free]
    built = []
    for submodel, candidates in searches:
        mine = [at for at, p in enumerate(submodel.model.free) if submodel.names.get(p.name) in free]
        own = tuple(free.index(submodel.names[submodel.model.free[at].name]) for at in mine)
        modes = candidates.modes
        _, first, rows = np.unique(candidates.steps, axis=0, return_index=True, return_inverse=True)
        root = modes.factor[first][:, mine]
        factor, log_volume = symmetric_root(root @ root.transpose(0, 2, 1))
        # The rows were drawn in proportion to their approximate evidence, which therefore has to be divided out.
        offset = log_volume[rows] - (modes.log_volume - modes.energy)
        built.append(
            Block(
                tuple(model.positions(_slots(submodel)).tolist()),
                own,
                candidates.steps,
                modes.u[:, mine],
                factor[rows],
                offset,
            )
        )
    return tuple(built)


def blank_blocks(model: Model) -> tuple[Block, ...]:
    """Of the shape that `blocks` will give, for a model with events and no submodels."""
    slots = tuple(model.positions(slot for events in model.events for slot in events.slots).tolist())
    size = len(model.free)
    arrays = (np.zeros((ROWS, *shape)) for shape in ((len(slots),), (size,), (size, size), ()))
    return (Block(slots, tuple(range(size)), *arrays),)


def settle(model: Model, searches: Searches) -> tuple[Model, np.ndarray]:
    """The model with its dates fixed at the best, less the parameters that they do without, and start values."""
    fixed: dict[str, float] = {}
    values = {p.name: model.start(p) for p in model.parameters}
    for submodel, candidates in searches:
        own = zip(submodel.model.parameters, candidates.start, strict=True)
        values |= {
            submodel.names[p.name]: value
            for p, value in own
            if p.name in submodel.names and (p.fixed is None or p.discrete)
        }
        fixed |= {slot: values[slot] for slot in _slots(submodel)}
    for events in model.events:
        for slot, names in zip(events.slots, events.sizes, strict=True):
            fixed |= {name: values[name] for name in names if fixed[slot] == ABSENT and name in values}
    parameters = tuple(replace(p, fixed=float(fixed[p.name])) if p.name in fixed else p for p in model.parameters)
    return replace(model, parameters=parameters), np.array(list(values.values()))


def record(model: Model, searches: Searches, draws: np.ndarray | None = None) -> xr.Dataset:
    """Each event's step in each sample, and in the most probable set.

    The samples are the `draws` of all the parameters, or else the candidates.
    """
    steps: dict[str, np.ndarray] = {}
    best: dict[str, int] = {}
    for submodel, candidates in searches:
        kinds = submodel.model.events
        slots = model.positions(_slots(submodel))
        visited = slice(None) if draws is None else rows_with(candidates.steps, draws[:, slots])
        sample = candidates.steps[visited].astype(int)
        score = candidates.score[visited]
        chosen = [step for events, own in zip(kinds, candidates.best, strict=True) for step in events.padded(own)]
        if draws is not None:
            happens = sample < ABSENT
            usual = Counter(map(tuple, happens)).most_common(1)[0][0]
            if usual != tuple(step < ABSENT for step in chosen):
                chosen = sample[np.argmax(np.where((happens == usual).all(axis=1), score, -np.inf))].tolist()
        steps |= dict(zip(_slots(submodel), sample.T, strict=True))
        best |= dict(zip(_slots(submodel), chosen, strict=True))
    arrays = {"step": (("slot", "sample"), np.array(list(steps.values()))), "best": ("slot", list(best.values()))}
    return xr.Dataset(arrays, {"slot": list(steps)})
