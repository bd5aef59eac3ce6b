"""Escapement in rough simulated seasons, fitted alone and pooled with more and more others. See docs/trust.md."""

from dataclasses import replace

import numpy as np
import pandas as pd
import rough
from common import escapement_by_season, interval_scores, markdown, parser, study_of

import squidjax as sj

SCORED = 4  # seasons of each stock
POOL_SIZES = (1, SCORED, 12)
Q_RANGE = (0.0005, 0.004)  # with no pulses, this gives about the escapements of calibration.py
QUICK = {"pulses": 0, "chains": 2, "draws": 1000, "progress": False}


def one(seed: int) -> list[dict]:
    """The same seasons of one stock, in pools of each size."""
    rng = np.random.default_rng([seed, 14])
    stock = rough.fishery(rng, True, Q_RANGE)
    tables = []
    truths = []
    for year in range(max(POOL_SIZES)):
        season = replace(rough.season_of_stock(rng, stock), pulses={})
        tables.append(season.table(start=str(pd.Timestamp("2010-01-04") + pd.Timedelta(weeks=52 * year))))
        truths.append(season.run()[1])
    rows = []
    for size in POOL_SIZES:
        for first in range(0, SCORED, size):
            fit = sj.depletion(tables[first : first + size], seed=seed, **QUICK)
            scored = escapement_by_season(fit, truths[first : min(first + size, SCORED)])
            rows += [row | {"size": size, "stock": seed} for row in scored]
    return rows


def report(stocks: list[list[dict]]) -> None:
    results = pd.DataFrame([row for rows in stocks for row in rows])
    print(markdown([{"Seasons pooled": size} | interval_scores(rows) for size, rows in results.groupby("size")]))
    print("True escapement:", results["truth"].quantile([0.05, 0.5, 0.95]).round(2).tolist())


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--stocks", type=int, default=30)
    given = arguments.parse_args()
    report(study_of(given).run("Fitting", one, (), range(given.stocks)))


if __name__ == "__main__":
    main()
