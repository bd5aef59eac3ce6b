"""Weighs sets of dates: every set of up to two events, and larger ones by a beam search and then a Markov chain."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from squidjax.inference.events.kinds import EventSteps
from squidjax.inference.events.modes import Modes, find_modes, search_gradient_error
from squidjax.inference.model import Model
from squidjax.inference.objective import CannotEvaluate, Objective, start, values_at

Dates = tuple[EventSteps, ...]  # the steps of each kind of event
ROWS = 2048
_ENUMERATE_UP_TO = 10_000
_BEAM = 4
_CHUNK = 1536  # sets that are fitted from one guess
_WALKERS = 128
_BURN_IN = 16
_SWEEPS = 48
_START_SPREADS = (0.0, 1.0, 1.0, 1.0, 1.5, 1.5, 1.5)  # in the sampler's coordinates
_NEIGHBOURS = (2, -2, 1, -1)
_CLEAR_GAIN = 0.05  # in log evidence; less may be the same mode, found again


class Candidates(NamedTuple):
    """`ROWS` sets of dates, drawn by their approximate probability, whose log is `score` up to a constant.

    `steps` has a column for each slot. `start` is every parameter at the mode under `best`, the most probable set
    among those of the most probable counts. `gradient_error` is that of the search's compiled gradient.
    """

    steps: np.ndarray
    modes: Modes
    score: np.ndarray
    best: Dates
    start: np.ndarray
    tried: int
    gradient_error: float


class _Search:
    """Fits sets of dates on demand, and remembers them. Without priors, a set's evidence is its best likelihood."""

    def __init__(self, model: Model, priors: bool, progress: Callable[[float], None]) -> None:
        self.events = model.events
        self.priors = priors
        self.progress = progress
        self.objective = Objective.of(model, priors=priors, placed=True)
        self.centre = start(model, priors=priors, placed=True)
        self.slots = model.positions(slot for events in model.events for slot in events.slots)
        sizes = {name for events in model.events for names in events.sizes for name in names}
        self.shared = np.array([p.name not in sizes for p in model.free], dtype=bool)
        self.modes: dict[Dates, Modes] = {}
        self.evidence: dict[Dates, float] = {}
        self.inherited: dict[EventSteps, float] = {}
        self.least_energy = math.inf
        self.guess = self.centre
        self.first_inverse = np.eye(len(self.centre)) / 10
        self.inverse = self.first_inverse

    def steps(self, dates: Dates) -> list[int]:
        return [step for events, own in zip(self.events, dates, strict=True) for step in events.padded(own)]

    def values(self, sets: list[Dates]) -> np.ndarray:
        values = np.tile(self.objective.values, (len(sets), 1))
        values[:, self.slots] = [self.steps(dates) for dates in sets]
        return values

    def _keep_the_better(self, sets: list[Dates], found: Modes) -> None:
        for dates, row in zip(sets, zip(*found, strict=True), strict=True):
            mode = Modes(*row)
            evidence = float(mode.log_volume - mode.energy if self.priors else -mode.energy)
            if dates not in self.modes or evidence > self.evidence[dates] + _CLEAR_GAIN:
                self.modes[dates] = mode
                self.evidence[dates] = evidence

    def fit(self, sets: Iterable[Dates]) -> None:
        new = [dates for dates in dict.fromkeys(sets) if dates not in self.modes]
        new.sort(key=_by_counts)
        # A few from all over show where the rest should start, and which can stop early.
        scouts = new[:: len(new) // 16] if len(new) > 256 else []
        rest = [dates for dates in new if dates not in scouts]
        chunks = [rest[at : at + _CHUNK] for at in range(0, len(rest), _CHUNK)]
        for chunk in filter(None, [scouts, *chunks]):
            found = find_modes(
                self.objective, self.values(chunk), self.guess, self.inverse, self.centre, self.least_energy
            )
            self._keep_the_better(chunk, found)
            if found.energy.min() < self.least_energy:
                self.least_energy = found.energy.min()
                near = np.clip(found.u[np.argmin(found.energy)], self.centre - 3, self.centre + 3)
                self.guess = np.where(self.shared, near, self.centre)
                root = found.factor[np.argmin(found.energy)]
                self.inverse = root @ root
            self.progress(len(self.modes))

    def look_for_other_modes(self, rng: np.random.Generator) -> None:
        """Fit every set again from scattered starts, and then from the modes of the sets beside it."""
        sets = sorted(self.modes, key=_by_counts)
        values = self.values(sets)

        def fit_from(starts: np.ndarray) -> None:
            found = find_modes(self.objective, values, starts, self.first_inverse, self.centre, self.least_energy)
            self._keep_the_better(sets, found)
            self.least_energy = min(self.least_energy, found.energy.min())

        for spread in _START_SPREADS:
            fit_from(self.centre + spread * rng.normal(size=(len(sets), len(self.centre))))
        for shift in _NEIGHBOURS:
            fit_from(np.roll([self.modes[dates].u for dates in sets], shift, axis=0))

    def in_order(self, sets: list[Dates]) -> list[Dates]:
        """The sets whose events keep their order. They inherit the prior of the rest, so each count keeps its own."""

        def ordered(dates: Dates) -> bool:
            pairs = zip(self.events[1:], dates, dates[1:], strict=False)
            return all(
                not (kind.after and first and second) or second[0] - first[0] >= kind.after
                for kind, first, second in pairs
            )

        kept = list(filter(ordered, sets))
        before, after = (Counter(tuple(map(len, dates)) for dates in own) for own in (sets, kept))
        self.inherited = {counts: math.log(before[counts] / n) for counts, n in after.items()}
        return kept

    def score(self, dates: Dates) -> float:
        prior = sum(events.log_prior(len(own)) for events, own in zip(self.events, dates, strict=True))
        prior += self.inherited.get(tuple(map(len, dates)), 0.0)
        return self.evidence[dates] + (prior if self.priors or prior == -math.inf else 0.0)

    def with_one_more(self, dates: Dates, kinds: Iterable[int]) -> list[Dates]:
        return [
            _changed(dates, kind, (*dates[kind], step))
            for kind in kinds
            if len(dates[kind]) < max(self.events[kind].counts)
            for step in self.events[kind].candidates
            if step not in dates[kind]
        ]

    def distinct_best(self, sets: Iterable[Dates], n: int) -> list[Dates]:
        """The best sets that are not just one another shifted by a step or two."""
        kept: list[Dates] = []
        for dates in sorted(sets, key=self.evidence.__getitem__, reverse=True):
            if all(np.abs(np.subtract(self.steps(dates), self.steps(other))).max() > 2 for other in kept):
                kept.append(dates)
            if len(kept) == n:
                break
        return kept

    def climb(self, open_kinds: list[int]) -> None:
        """Add events one at a time: to every set up to two, then to the best few, moving each date while that helps."""
        level = {tuple(() if kind in open_kinds else events.sets()[0] for kind, events in enumerate(self.events))}
        self.fit(level)
        for count in range(1, sum(max(self.events[kind].counts) for kind in open_kinds) + 1):
            parents = sorted(level) if count <= 2 else self.distinct_best(sorted(level), _BEAM)
            level = {child for parent in parents for child in self.with_one_more(parent, open_kinds)}
            self.fit(sorted(level))
            moved: set[Dates] = set()
            while count > 2 and (unmoved := set(self.distinct_best(sorted(level), 2)) - moved):
                for dates, kind in itertools.product(sorted(unmoved), open_kinds):
                    for step in dates[kind]:
                        level.update(self.with_one_more(_changed(dates, kind, set(dates[kind]) - {step}), [kind]))
                self.fit(sorted(level))
                moved |= unmoved

    def propose(self, dates: Dates, kind: int, rng: np.random.Generator) -> tuple[Dates, float]:
        """A birth, a death, a short shift or a move anywhere, with the log ratio of reverse to forward proposal."""
        events = self.events[kind]
        own = dates[kind]
        n = len(events.candidates)
        k = len(own)
        move = ("birth", "death", "shift", "anywhere")[rng.integers(4)]
        new = events.candidates[rng.integers(n)]
        unchanged = dates, 0.0
        if move == "birth":
            allowed = k + 1 in events.counts and new not in own
            return (_changed(dates, kind, (*own, new)), math.log(n / (k + 1))) if allowed else unchanged
        if not own:
            return unchanged
        old = own[rng.integers(k)]
        rest = set(own) - {old}
        if move == "death":
            return (_changed(dates, kind, rest), math.log(k / n)) if k - 1 in events.counts else unchanged
        if move == "shift":
            new = old + int(rng.choice([-3, -2, -1, -1, 1, 1, 2, 3]))
        allowed = new in events.candidates and new not in rest
        return (_changed(dates, kind, rest | {new}), 0.0) if allowed else unchanged

    def wander(self, known: dict[Dates, float], open_kinds: list[int], rng: np.random.Generator) -> dict[Dates, float]:
        """Probabilities that allow for the sets not yet tried, from Metropolis-Hastings walkers.

        The known sets keep their exact ratios, and the walkers measure only what lies outside them.
        """
        sets = list(known)
        walkers = [sets[at] for at in rng.choice(len(sets), _WALKERS, p=list(known.values()))]
        visits: Counter[Dates] = Counter()
        for sweep in range(_BURN_IN + _SWEEPS):
            proposals = [self.propose(dates, rng.choice(open_kinds), rng) for dates in walkers]
            self.fit(dates for dates, _ in proposals)
            for at, (dates, ratio) in enumerate(proposals):
                if math.log(rng.random()) < self.score(dates) - self.score(walkers[at]) + ratio:
                    walkers[at] = dates
            visits.update(walkers if sweep >= _BURN_IN else [])
        outside = {dates: n / visits.total() for dates, n in visits.items() if dates not in known}
        inside = max(0.0, 1 - sum(outside.values()))
        return {dates: inside * probability for dates, probability in known.items()} | outside


def _by_counts(dates: Dates) -> tuple:
    """An order in which neighbouring sets are alike."""
    return tuple(map(len, dates)), dates


def _changed(dates: Dates, kind: int, steps: Iterable[int]) -> Dates:
    return (*dates[:kind], tuple(sorted(steps)), *dates[kind + 1 :])


def search(model: Model, *, priors: bool, seed: int, progress: Callable[[float], None]) -> Candidates:
    """Search the dates of `model.events`. `progress` is told the share done, roughly."""
    events = model.events
    rng = np.random.default_rng([seed, 2])
    open_kinds = [kind for kind, own in enumerate(events) if own.n_sets > 1]
    n_sets = math.prod(own.n_sets for own in events)
    n = sum(len(events[kind].candidates) for kind in open_kinds)
    whole = n_sets <= max(_ENUMERATE_UP_TO, n * (n + 1) / 2 + 1)
    expected_sets = n_sets if whole else n * n / 2 + 30 * n + 3000
    state = _Search(model, priors, lambda tried: progress(tried / expected_sets))
    if whole:
        state.fit(state.in_order(list(itertools.product(*(own.sets() for own in events)))))
    else:
        state.climb(open_kinds)
    if model.free and model.kernel.has_several_modes:
        state.look_for_other_modes(rng)
    scores = {dates: state.score(dates) for dates in state.modes}
    if (top := max(scores.values(), default=-math.inf)) == -math.inf:
        raise CannotEvaluate
    total = sum(math.exp(score - top) for score in scores.values())
    weights = {dates: math.exp(score - top) / total for dates, score in scores.items()}
    if not priors:
        weights = {max(scores, key=scores.__getitem__): 1.0}
    elif not whole:
        weights = state.wander(weights, open_kinds, rng)

    by_count: Counter[EventSteps] = Counter()
    for dates, weight in weights.items():
        by_count[tuple(map(len, dates))] += weight  # type: ignore[assignment]
    counts = by_count.most_common(1)[0][0]
    best = max((dates for dates in state.modes if tuple(map(len, dates)) == counts), key=state.score)
    sets = sorted(weights)
    edges = np.cumsum([weights[dates] for dates in sets])
    drawn = np.searchsorted(edges, (np.arange(ROWS) + rng.random()) / ROWS * edges[-1])
    distinct, rows = np.unique(drawn, return_inverse=True)
    sets = [sets[at] for at in distinct]
    at_best = replace(state.objective, values=state.values([best])[0])
    return Candidates(
        np.array([state.steps(dates) for dates in sets], dtype=float).reshape(len(sets), -1)[rows],
        Modes(*(np.array(column)[rows] for column in zip(*(state.modes[dates] for dates in sets), strict=True))),
        np.array([state.score(dates) for dates in sets])[rows],
        best,
        np.asarray(values_at(at_best, state.modes[best].u)),
        len(state.modes),
        search_gradient_error(state.objective, at_best.values, state.modes[best].u, state.centre),
    )
