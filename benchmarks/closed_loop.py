"""Simulated seasons that close, and reopen, on squidjax's advice. Prints the tables in docs/trust.md."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import rough
from common import escapement_by_season, interval_scores, markdown, parser, share, study_of

import squidjax as sj

WEEKS = 20
FIRST_ASSESSMENT = 4  # weeks into the season
EVERY = 2  # weeks
ESCAPEMENT = 0.4
RISKS = (0.05, 0.2)  # the second shows what caution costs
YEARS = 4  # new seasons of each stock, which share its past seasons
Q_RANGE = (0.0015, 0.006)
SURVEY_CV = 0.25
PAST_SEASONS = 4
START = pd.Timestamp("2020-01-06")
LAST_DAYS = [f"{START + pd.Timedelta(days=7 * week + 6):%Y-%m-%d}" for week in range(WEEKS)]
# Whether the seasons are rough, whether the model is classic, and what else the assessor has.
CASES = {
    "rough": (True, False, "nothing"),
    "rough, survey": (True, False, "survey"),
    "rough, past seasons": (True, False, "past seasons"),
    "rough, median q known": (True, False, "median q"),  # as if from any number of past seasons
    "rough, classic": (True, True, "nothing"),
    "well behaved": (False, False, "nothing"),
    "well behaved, classic": (False, True, "nothing"),
}


def survey(rng: np.random.Generator, season: rough.Season) -> pd.DataFrame:
    sd_log = np.sqrt(np.log1p(SURVEY_CV**2))
    estimate = season.N0 * np.exp(sd_log * rng.normal())
    return pd.DataFrame({"date": [START], "abundance_n": [estimate], "cv": [SURVEY_CV]})


def pooled_past(rng: np.random.Generator, stock: rough.Fishery) -> tuple[sj.Fit | None, list[dict]]:
    """The fit of the past seasons (None if `carry` would refuse it), and their escapements. They had no closure."""
    starts = [str(START - pd.Timedelta(weeks=52 * years)) for years in range(PAST_SEASONS, 0, -1)]
    seasons = [rough.season_of_stock(rng, stock, WEEKS) for _ in starts]
    tables = [season.table(start=start) for season, start in zip(seasons, starts, strict=True)]
    past = sj.depletion(tables, progress=False)
    escapements = escapement_by_season(past, [season.run()[1] for season in seasons])
    return (past if past.converged and not past.misfits else None), escapements


def follow_the_advice(fit_to: Callable[[tuple], sj.Fit], risk: float) -> tuple[np.ndarray, list[str]]:
    """Which weeks were open, and the verdicts. A provisional date is followed. With no date, the last one stands."""
    weeks = np.arange(WEEKS)
    is_open = np.ones(WEEKS, dtype=bool)
    verdicts = []
    for known in range(FIRST_ASSESSMENT, WEEKS, EVERY):
        if not is_open[known - EVERY : known].any():  # a closure brings no new data, so the advice stands
            continue
        fit = fit_to(tuple(is_open[:known]))
        advice = sj.advise(fit, until=LAST_DAYS[-1], escapement=ESCAPEMENT, risk=risk, multipliers=[])
        verdicts.append(advice.verdict)
        date = advice.data_end if advice.verdict == "at_risk" else advice.closing_date or advice.provisional_date
        if date:
            is_open[known:] = weeks[known:] <= LAST_DAYS.index(date)
    return is_open, verdicts


def managed(season: rough.Season, **options: object) -> list[dict]:
    """The outcome at each risk. The risks share a fit for as long as they have opened the same weeks."""

    @cache
    def fit_to(was_open: tuple) -> sj.Fit:
        is_open = np.pad(was_open, (0, WEEKS - len(was_open)))
        return sj.depletion(season.table(is_open).head(len(was_open)), progress=False, **options)

    by_closure = [season.run(np.arange(WEEKS) < closed) for closed in range(WEEKS + 1)]
    perfect = max(catches.sum() for catches, left in by_closure if left >= ESCAPEMENT)
    rows = []
    for risk in RISKS:
        is_open, verdicts = follow_the_advice(fit_to, risk)
        catch, escapement = season.run(is_open)
        rows.append(
            {
                "risk": risk,
                "verdicts": verdicts,
                "escapement": escapement,
                "escapement if open": by_closure[-1][1],
                "catch": catch.sum(),
                "perfect": perfect,
                "weeks": is_open.sum(),
                "reopened": (np.diff(is_open.astype(int)) > 0).any(),
            }
        )
    return rows


def one(job: tuple[str, int]) -> dict:
    """One stock's new seasons, which are the same whatever the model and the evidence; and any past ones."""
    case, seed = job
    is_rough, classic, evidence = CASES[case]
    rng = np.random.default_rng([seed, 6])
    stock = rough.fishery(rng, is_rough, Q_RANGE)
    seasons = [rough.season_of_stock(rng, stock, WEEKS) for _ in range(YEARS)]
    past, escapements = pooled_past(rng, stock) if evidence == "past seasons" else (None, [])
    priors = {"q": f"lognormal({stock.q}, {rough.Q_SPREAD})"} if evidence == "median q" else {}
    rows = []
    for season in seasons:
        absolute = survey(rng, season) if evidence == "survey" else None
        rows += managed(season, classic=classic, absolute=absolute, carry=past, priors=priors, seed=seed)
    return {"new": rows, "past": escapements, "refused": evidence == "past seasons" and past is None}


def scores(rows: pd.DataFrame) -> dict:
    verdicts = rows["verdicts"].explode()
    shortfall = (rows["perfect"] - rows["catch"]).clip(lower=0)  # overfishing in one season does not offset it
    return {
        "Breached": share(rows["escapement"] < ESCAPEMENT),
        "With no closure": f"{(rows['escapement if open'] < ESCAPEMENT).mean():.0%}",
        "Catch given up": f"{shortfall.sum() / rows['perfect'].sum():.0%}",
        "Weeks fished": f"{rows['weeks'].median():g}",
        "Reopened": f"{rows['reopened'].mean():.0%}",
        "`cannot_tell`": f"{(verdicts == 'cannot_tell').mean():.0%}",
        "`untrusted`": f"{(verdicts == 'untrusted').mean():.1%}",
    }


def report(case: str, stocks: list[dict]) -> None:
    rows = pd.DataFrame([row for stock in stocks for row in stock["new"]])
    label = {"Seasons and evidence": case}
    print(markdown([label | {"Risk": f"{risk:.0%}"} | scores(own) for risk, own in rows.groupby("risk")]))
    past = pd.DataFrame([row for stock in stocks for row in stock["past"]])
    if not past.empty:
        refused = sum(stock["refused"] for stock in stocks)
        print(f"The past seasons could not be carried for {refused} of {len(stocks)} stocks. Their escapement:\n")
        print(markdown([interval_scores(past)]))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seasons", type=int, default=60)
    arguments.add_argument("--case", action="append", choices=CASES, help="by default, all of them")
    given = arguments.parse_args()
    study = study_of(given)
    for case in given.case or CASES:
        report(case, study.run(case, one, (), [(case, seed) for seed in range(given.seasons // YEARS)]))


if __name__ == "__main__":
    main()
