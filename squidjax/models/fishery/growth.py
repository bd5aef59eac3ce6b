"""Mean weight through a season and beyond it, from samples.

    log(mean weight of a sample) = level(t) + Normal(0, its sampling variance + scatter^2)
    level(t) = constant + the integral of a growth rate + a random walk

The growth rate is an Ornstein-Uhlenbeck process about 0, so a trend goes on for a time and then fades (a damped trend).
The random walk allows for the arrival of smaller or larger animals. Given its four scales, this is a Gaussian process.
They are averaged over a grid, with the weight that the samples give to each point.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from squidjax.inference.random_effects import on_one_thread
from squidjax.io.seasons.weight_samples import WeightSamples
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import STEP_DAYS
from squidjax.limits import limit
from squidjax.messages import InputError

_RATE_SDS = (0.002, 0.004, 0.008, 0.016, 0.032)  # per day
_RATE_DAYS = (20.0, 80.0, 320.0)
_WALK_SDS = (0.003, 0.008, 0.02, 0.05)  # over one day
_SCATTERS = (0.01, 0.025, 0.05, 0.1, 0.2)
_CONSTANT_SD = 3.0  # about the mean of the logs
_NEGLIGIBLE = 1e-5  # a probability on the grid
_RANDOM_STREAM = 8


class _Scales(NamedTuple):
    rate_sd: float
    rate_days: float
    walk_sd: float
    scatter: float

    def covariance(self, days: np.ndarray, other_days: np.ndarray) -> np.ndarray:
        """Of the level. Days count from the start of the season."""
        first, second = days[:, None] / self.rate_days, other_days[None] / self.rate_days
        shorter = np.minimum(first, second)
        integral = 2 * shorter - 1 + np.exp(-first) + np.exp(-second) - np.exp(-np.abs(first - second))
        walk = self.walk_sd**2 * self.rate_days * shorter
        return _CONSTANT_SD**2 + (self.rate_sd * self.rate_days) ** 2 * integral + walk


def days_at_edges(timeline: Timeline) -> np.ndarray:
    """The days from the start of the season to each edge of its steps."""
    if timeline.step is None:
        raise InputError("--samples needs the length of a step. Add a date column, or an option such as --step week.")
    return np.append(0.0, timeline.duration.cumsum()) * STEP_DAYS[timeline.step]


def _periods(samples: WeightSamples, timeline: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of the day, week or month of each sample, cut to the `timeline`."""
    times = samples.times
    timeline.check_written_alike(times, samples.name)
    starts = timeline.aligned(times.values)
    day = min(1, np.diff(timeline.edges).max())  # or a step, where steps are counted
    length = STEP_DAYS[times.step] if times.step and times.calendar != "counted" else day
    if times.at_end:
        starts = starts + day - length
    first, last = timeline.edges[[0, -1]]
    ends = np.floor(starts + length) if length > 1 else starts + length
    return starts.clip(first, last), ends.clip(first, last)


class GrowthCurve:
    """What the samples within a `timeline` say of mean weight.

    Attributes:
        days: When each of those was taken, from the start of the season.
        end: The length of the timeline, in days.
    """

    @on_one_thread
    def __init__(self, samples: WeightSamples, timeline: Timeline) -> None:
        edges = days_at_edges(timeline)
        starts, ends = _periods(samples, timeline)
        within = starts < ends
        if not within.any():
            raise InputError(f"{samples.name} has no sample from {timeline.span()}. Add one, or check its dates.")
        limit("weight samples", int(within.sum()), samples.name, "Give each sample the first day of its week.")
        self.days = np.interp((starts + ends)[within] / 2, timeline.edges, edges)
        self.end = float(edges[-1])
        logs = np.log(samples.kg[within])
        self._centre = logs.mean()
        self._deviations = logs - self._centre
        self._variance = samples.variance[within]
        grid = [_Scales(*point) for point in itertools.product(_RATE_SDS, _RATE_DAYS, _WALK_SDS, _SCATTERS)]
        probabilities = softmax([self._log_likelihood(scales) for scales in grid])
        kept = np.flatnonzero(probabilities > _NEGLIGIBLE)
        self._grid = [grid[at] for at in kept]
        self._probabilities = probabilities[kept] / probabilities[kept].sum()

    def _factor(self, scales: _Scales) -> tuple[np.ndarray, bool]:
        noise = np.diag(self._variance + scales.scatter**2)
        return cho_factor(scales.covariance(self.days, self.days) + noise, check_finite=False)

    def _log_likelihood(self, scales: _Scales) -> float:
        factor = self._factor(scales)
        return -self._deviations @ cho_solve(factor, self._deviations) / 2 - np.log(np.diag(factor[0])).sum()

    @on_one_thread
    def _moments(self, days: np.ndarray, contrasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By point of the grid, the mean and variance of each row of `contrasts` times the level on these days."""
        means = []
        variances = []
        for scales in self._grid:
            with_samples = contrasts @ scales.covariance(days, self.days)
            gains = cho_solve(self._factor(scales), with_samples.T).T
            before = np.sum(contrasts @ scales.covariance(days, days) * contrasts, axis=1)
            means.append(gains @ self._deviations)
            variances.append(np.maximum(before - np.sum(gains * with_samples, axis=1), 0.0))
        return np.array(means), np.array(variances)

    def at(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean weight in kg, and the SD of its log."""
        means, variances = self._moments(days, np.eye(len(days)))
        mean = self._probabilities @ means
        return np.exp(self._centre + mean), np.sqrt(self._probabilities @ (variances + (means - mean) ** 2))

    def growth_draws(self, day: float, draws: int, seed: int) -> np.ndarray:
        """Of the weight on a later `day`, over that at the end of the timeline."""
        means, variances = self._moments(np.array([self.end, day]), np.array([[-1.0, 1.0]]))
        rng = np.random.default_rng([seed, _RANDOM_STREAM])
        points = rng.choice(len(means), draws, p=self._probabilities)
        return rng.lognormal(means[points, 0], np.sqrt(variances[points, 0]))
