"""Simulated seasons whose CPUE breaks the textbook model, and the default one too. Nothing here comes from squidjax.

Fishing is continuous, and all the noise is in catchability. The errors are one AR(1) series, with no separate noise.
Bad weeks are only ever low. Arrivals come at once, or evenly over three weeks. The exponent of abundance is uniform.
In a migrating stock, emigration starts at once or over three weeks, and hyperstability hides migration too.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import simulate

WEEKS = 26
Q_SPREAD = 0.3  # the SD of log q between seasons
_BAD_WEEKS = 0.03
_SPREAD_WEEKS = 3
_HIGHEST_F = 0.4  # per week; without a limit, a hyperstable fleet would catch the very last animal


@dataclass(frozen=True)
class Fishery:
    """What the seasons of one stock share. Rates are per week, and q is for an effort of about 20."""

    M: float
    q: float
    beta: float
    sigma: float
    rho: float
    bad_weeks: float
    arrival_weeks: int


@dataclass(frozen=True)
class Season:
    fishery: Fishery
    N0: float
    pulses: dict[int, float]
    effort: np.ndarray
    noise: np.ndarray

    def run(self, is_open: np.ndarray | bool = True) -> tuple[np.ndarray, float]:
        """The catches and the escapement, with fishing in the weeks that are open."""
        rates = self.fishery.M, self.fishery.q
        return simulate.depletion(
            self.effort * is_open, self.noise, self.N0, *rates, self.pulses, self.fishery.beta, _HIGHEST_F
        )

    def table(self, is_open: np.ndarray | bool = True, start: str = "2020-01-06") -> pd.DataFrame:
        return simulate.table(self.run(is_open)[0], self.effort * is_open, start)


def fishery(rng: np.random.Generator, rough: bool, q: tuple[float, float] = (0.0008, 0.006)) -> Fishery:
    """q is uniform in its log. A well-behaved fishery has proportional CPUE, independent errors and abrupt pulses."""
    drawn = Fishery(
        M=0.025 * np.exp(0.7 * rng.normal()),
        q=np.exp(rng.uniform(*np.log(q))),
        beta=rng.uniform(0.55, 1.05),
        sigma=0.2 * np.exp(0.4 * rng.normal()),
        rho=rng.uniform(0.3, 0.75),
        bad_weeks=_BAD_WEEKS,
        arrival_weeks=rng.choice([1, _SPREAD_WEEKS]),
    )
    return drawn if rough else replace(drawn, beta=1.0, rho=0.0, bad_weeks=0.0, arrival_weeks=1)


def _stock_effort_and_noise(rng: np.random.Generator, own: Fishery, weeks: int) -> tuple[float, np.ndarray, np.ndarray]:
    N0 = 1e8 * np.exp(0.5 * rng.normal())
    effort = simulate.effort_series(rng, weeks)
    is_bad = rng.random(weeks) < own.bad_weeks
    noise = simulate.errors(rng, weeks, own.sigma, own.rho) * np.where(is_bad, rng.uniform(0.1, 0.4, weeks), 1.0)
    return N0, effort, noise


def season(rng: np.random.Generator, own: Fishery, weeks: int = WEEKS) -> Season:
    N0, effort, noise = _stock_effort_and_noise(rng, own, weeks)
    odds = 0.5 ** np.arange(5)
    arrivals = np.zeros(weeks + _SPREAD_WEEKS)
    for first in rng.choice(np.arange(1, weeks), rng.choice(5, p=odds / odds.sum()), replace=False):
        arrivals[first : first + own.arrival_weeks] += 5e7 * np.exp(0.6 * rng.normal()) / own.arrival_weeks
    return Season(own, N0, dict(enumerate(arrivals[:weeks].tolist())), effort, noise)


def season_of_stock(rng: np.random.Generator, stock: Fishery, weeks: int = WEEKS) -> Season:
    """One of many seasons of a stock: its q is scattered around the stock's."""
    q = stock.q * np.exp(Q_SPREAD * rng.normal())
    return season(rng, replace(stock, q=q), weeks)


def migrating_season(rng: np.random.Generator, own: Fishery) -> tuple[pd.DataFrame, dict[str, float]]:
    """The table, and the true escapement, I and epsilon. Each phase occurs in half of the seasons, or its rate is 0."""
    N0, effort, noise = _stock_effort_and_noise(rng, own, WEEKS)
    arrives, leaves = rng.random(2) < 0.5
    waiting = arrives * rng.beta(2, 1)
    rates = {name: median * np.exp(sd * rng.normal()) for name, (median, sd) in simulate.MIGRATION_RATES.items()}
    inward = arrives * rates["I"]
    epsilon = leaves * rates["epsilon"]
    weeks_of_emigration = np.arange(WEEKS) + 1 - rng.integers(1, WEEKS)
    outward = epsilon * np.clip(weeks_of_emigration / own.arrival_weeks, 0, 1)
    catch, escapement = simulate.migration(
        effort * noise, N0, own.M, own.q, waiting, inward, outward, own.beta, _HIGHEST_F
    )
    return simulate.table(catch, effort), {"escapement": escapement, "I": inward, "epsilon": epsilon}
