"""Writes a simulated weekly record of many years, from an octopus-like fishery. See docs/depletion.md."""

import argparse

import numpy as np
import pandas as pd
import simulate

_M = 0.03  # per week
_Q = 0.002  # for an effort of about 20
_BETA = 0.85
_SIGMA = 0.25
_RHO = 0.4
_ARRIVAL_WEEKS = 3


def season(rng: np.random.Generator, year: int) -> tuple[pd.DataFrame, float]:
    """The table and the true escapement of 30 to 52 weeks. The recruits start to arrive in weeks 3 to 10."""
    weeks = int(rng.integers(30, 53))
    N0 = 1e6 * np.exp(0.4 * rng.normal())
    recruits = 1.5e6 * np.exp(0.5 * rng.normal())
    first = int(rng.integers(2, 10))
    arrivals = dict.fromkeys(range(first, first + _ARRIVAL_WEEKS), recruits / _ARRIVAL_WEEKS)
    effort = simulate.effort_series(rng, weeks)
    noise = simulate.errors(rng, weeks, _SIGMA, _RHO)
    q = _Q * np.exp(0.3 * rng.normal())
    catch, escapement = simulate.depletion(effort, noise, N0, _M, q, arrivals, _BETA, 0.4)
    start = pd.Timestamp("1990-01-01") + pd.Timedelta(weeks=52 * year)
    return simulate.table(catch, effort, str(start)).assign(season=1990 + year), escapement


def record(seasons: int, seed: int = 0) -> tuple[pd.DataFrame, list[float]]:
    """One table with a `season` column, and the true escapements. A longer record starts with the shorter one."""
    rng = np.random.default_rng([seed, 15])
    tables, escapements = zip(*(season(rng, year) for year in range(seasons)), strict=True)
    return pd.concat(tables), list(escapements)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("seasons", type=int)
    arguments.add_argument("file")
    given = arguments.parse_args()
    table, _ = record(given.seasons)
    table.to_csv(given.file, index=False)


if __name__ == "__main__":
    main()
