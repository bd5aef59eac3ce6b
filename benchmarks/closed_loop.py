"""Simulated seasons that are closed on squidjax's weekly advice. Prints the table in docs/advice.md."""

import numpy as np
import pandas as pd
import simulate
from common import markdown, options, share

import squidjax as sj

WEEKS, FIRST, USUAL_M = 20, 3, 0.025
RULES = {"escapement": 0.4, "limit": 3e7}
POLICIES = {
    "the advice": False,
    "the advice, but fishing on when it cannot tell": True,
}  # whether to fish on when it cannot tell


def season(seed: int) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """The catches if it ran its course, and what each rule measures if it closed after 0, 1, ... weeks."""
    rng = np.random.default_rng([seed, 6])
    N0, M, q, sigma = np.array([1e8, USUAL_M, 0.003, 0.2]) * np.exp(rng.normal(0, [0.5, 0.7, 0.4, 0.4]))
    effort, noise, odds = simulate.effort_series(rng, WEEKS), simulate.errors(rng, WEEKS, sigma), 0.5 ** np.arange(5)
    steps = rng.choice(np.arange(1, WEEKS), rng.choice(5, p=odds / odds.sum()), replace=False)
    pulses = {int(step): 5e7 * np.exp(0.6 * rng.normal()) for step in steps}
    runs = [simulate.depletion(effort * (np.arange(WEEKS) < n), noise, N0, M, q, pulses) for n in range(WEEKS + 1)]
    escapement = np.array([run[1] for run in runs])
    unfished = sum(size * np.exp(-M * (WEEKS - step)) for step, size in [(0, N0), *pulses.items()])
    return simulate.table(runs[-1][0], effort), {"escapement": escapement, "limit": escapement * unfished}


def leslie_closes(rows: pd.DataFrame, rule: str) -> bool:
    """Whether Leslie's point estimate, after one more week, is below the limit. With no decline, fishing goes on."""
    catch, effort = rows["catch_n"].to_numpy(), rows["effort"].to_numpy()
    slope, intercept = np.polyfit(catch.cumsum() - catch, catch / effort, 1)
    if slope >= 0:
        return False
    left = (intercept / -slope - catch.sum()) * (1 + slope * effort[-3:].mean())
    spawners = left * np.exp(-USUAL_M * (WEEKS - len(rows)))
    return (spawners if rule == "limit" else left * -slope / intercept) < RULES[rule]


def one(seed: int) -> dict:
    """A week with no advice keeps the last date. The policies differ in the weeks when the data cannot yet tell."""
    frame, truth = season(seed)
    ends = (frame["date"] + pd.Timedelta(days=6)).dt.strftime("%Y-%m-%d").tolist()
    closing, verdicts = {(rule, policy): WEEKS for rule in RULES for policy in POLICIES}, []
    closed = set()
    for week in range(FIRST, WEEKS):
        if not (still_open := [key for key in closing if key not in closed]):
            break
        fit = sj.depletion(frame.head(week), seed=seed, progress=False)
        for rule in dict(still_open):
            advice = sj.advise(fit, until=ends[-1], multipliers=[], **{rule: RULES[rule]})
            verdicts.append(advice.verdict)
            date = advice.data_end if advice.verdict == "at_risk" else advice.closing_date
            for key in (key for key in still_open if key[0] == rule):
                if own := date or (
                    advice.provisional_date and (ends[-1] if POLICIES[key[1]] else advice.provisional_date)
                ):
                    closing[key] = ends.index(own) + 1
                closed |= {key} if closing[key] <= week else set()
    taken, row = np.append(0, frame["catch_n"].cumsum()), {"verdicts": sorted(verdicts)}
    for rule, level in RULES.items():
        if best := int((truth[rule] >= level).sum()):
            leslie = next((week for week in range(FIRST, WEEKS) if leslie_closes(frame.head(week), rule)), WEEKS)
            for how, week in (
                {policy: closing[rule, policy] for policy in POLICIES} | {"Leslie": leslie, "no closure": WEEKS}
            ).items():
                row[f"{rule}, {how}"] = [truth[rule][week] < level, taken[week], taken[best - 1], week]
    return row


def main() -> None:
    seasons, study = options(__doc__, 200)
    results = pd.DataFrame(study.run("Simulating", one, (), range(seasons), batch=2))
    rows = []
    for name in results.columns.drop("verdicts"):
        own = pd.DataFrame(results[name].dropna().tolist(), columns=["breached", "catch", "perfect", "weeks"])
        given_up = f"{1 - own['catch'].sum() / own['perfect'].sum():.0%}"
        cells = {
            "Breached": share(own["breached"]),
            "Catch given up": given_up,
            "Weeks fished": f"{own['weeks'].median():g}",
        }
        rows.append(dict(zip(("Rule", "Closed by"), name.split(", ", 1), strict=True)) | cells)
    print(markdown(rows), results["verdicts"].explode().value_counts(normalize=True).round(3).to_dict(), sep="\n")


if __name__ == "__main__":
    main()
