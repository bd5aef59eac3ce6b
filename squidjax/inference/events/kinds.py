"""Things that happen on some steps and not others, such as arrivals. Their dates are discrete parameters."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

ABSENT = 1_000_000  # the step of an event that does not happen: after every real one
EventSteps = tuple[int, ...]


@dataclass(frozen=True)
class Events:
    """Up to one event for each of the parameters in `slots`, which hold their steps in order.

    Given the count, every set of `candidates` is equally likely beforehand. `sizes` names, for each slot, the
    estimates that exist only when it is filled; they get no value unless that has a probability of `certainty`.
    `labels` and `x` are the steps' names and times. A lone event may have to come `after` so many steps from the lone
    event of the kind before it.
    """

    name: str
    about: str
    season: str | None
    slots: tuple[str, ...]
    sizes: tuple[tuple[str, ...], ...]
    candidates: EventSteps
    count_prior: tuple[float, ...]
    labels: list[str]
    x: np.ndarray
    certainty: float = 0.0
    after: int = 0

    @property
    def description(self) -> str:
        return f"{self.about} in {self.season}" if self.season else self.about

    @property
    def counts(self) -> list[int]:
        return [k for k, probability in enumerate(self.count_prior) if probability > 0]

    @property
    def n_sets(self) -> int:
        return sum(math.comb(len(self.candidates), k) for k in self.counts)

    def sets(self) -> list[EventSteps]:
        return [steps for k in self.counts for steps in itertools.combinations(self.candidates, k)]

    def log_prior(self, count: int) -> float:
        """Of one set of `count` dates. Sharing a count's probability among its sets is what pays for the search."""
        if not self.count_prior[count]:
            return -math.inf
        return math.log(self.count_prior[count] / sum(self.count_prior) / math.comb(len(self.candidates), count))

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        counts = rng.choice(len(self.count_prior), n, p=np.array(self.count_prior) / sum(self.count_prior))
        shuffled = rng.permuted(np.tile([*self.candidates], (n, 1)), axis=1)
        rows = [self.padded(tuple(sorted(row[:k]))) for row, k in zip(shuffled, counts, strict=True)]
        return np.array(rows).reshape(n, len(self.slots))

    def padded(self, steps: EventSteps) -> EventSteps:
        return (*steps, *[ABSENT] * (len(self.slots) - len(steps)))
