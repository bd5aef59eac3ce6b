"""Every number in the advice's tables, against a season that is run again by hand for each closing date."""

import classic
import known_fits as known
import numpy as np
import pandas as pd
import pytest
from known_fits import FIRST, JIG, NO_SCATTER, SEASONS, SECOND
from scipy import stats

import squidjax as sj

SIDES = ("", "_lower", "_upper")
FAN = (*SIDES, "_q25", "_q75")


def run_on(by_hand, name, weeks, effort, to_spawning, grams):
    """For each closure: spawners in tonnes, escapement, the catch in tonnes, and the tonnes on the ground by step.

    `grams` gives an animal's weight at any number of weeks from now.
    """
    past, edges = len(SEASONS[name].days), np.append(0, np.cumsum(weeks))
    rows = []
    for closure in range(len(weeks) + 1):
        fished = [*effort[:closure], *[np.zeros(2)] * (len(weeks) + 1 - closure)]
        reported, catch = by_hand(name, [*weeks, to_spawning], fished)
        rows.append(
            {
                "spawners": reported["survivors"] * grams(edges[-1] + to_spawning) / 1e6,
                "escapement": reported["escapement"],
                "catch": catch[past:-1].sum(axis=1) @ grams((edges[:-1] + edges[1:]) / 2) / 1e6,
                "stock": np.array(reported["N"]) * np.append(SEASONS[name].grams, grams(edges)) / 1e6,
            }
        )
    return pd.DataFrame(rows)


def assert_numbers(table, expected):
    """The table has exactly these columns of numbers."""
    assert set(table.select_dtypes("number")) == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-7, err_msg=name)


def assert_advice(advice, outcomes, limit):
    """`outcomes` has the result of `run_on` for each multiplier. With no scatter, all quantiles are the same."""
    every = pd.concat(outcomes, names=["multiplier"]).reset_index()
    expected = {"effort_multiplier": every.multiplier, "risk": every.spawners < limit}
    for name, sides in (("catch", SIDES), ("escapement", FAN), ("spawners", FAN)):
        expected |= {name + side: every[name] for side in sides}
    assert_numbers(advice.closures, expected)

    steps = last_safe(outcomes[1].spawners, limit)
    assert 0 < steps < len(outcomes[1]) - 1
    advised = outcomes[1].iloc[steps]
    assert (advice.closing_date, advice.risk, advice.risk_now) == (advice.closures.date[steps], 0, 0)
    catch = dict.fromkeys(["value", "lower", "upper"], pytest.approx(advised.catch))
    assert advice.catch_remaining == catch | {"unit": "t"}
    return advised


def last_safe(spawners, limit):
    return int((spawners >= limit).sum()) - 1


def test_depletion_in_an_earlier_season_with_growth_and_pulses():
    recent = [2, 4, 5, 6]  # the fourth step was not fished
    rate = FIRST.effort[recent].sum(axis=0) / FIRST.weeks[recent].sum()
    now = np.average(FIRST.grams[recent], weights=FIRST.catch[recent].sum(axis=1))
    weeks = np.array([1, 1, 1, 1, 3 / 7])
    pulses = {8: 6e4, 10: 0.15 * (9.1e5 + 2.3e5 + 0.8e5)}

    def outcome(multiplier):
        def by_hand(*arguments):
            return known.depletion_by_hand(*arguments, pulses)

        effort = multiplier * np.outer(weeks, rate)
        return run_on(by_hand, "2020", weeks, effort, 17 / 7, lambda time: now * np.exp(0.06 * time))

    base = outcome(1)
    limit = round(base.spawners[2] * 0.99, 2)
    advice = sj.advise(
        known.pooled_depletion(NO_SCATTER),
        season="2020",
        until="2020-03-25",
        spawning="2020-04-11",
        limit=f"{limit * 1000:.0f} kg",
        recent=4,
        growth=0.06,
        pulses={"2020-03-04": "60 thousand", "2020-03-16": "15%"},
        multipliers=[0.35, 2.2],
    )
    advised = assert_advice(advice, {0.35: outcome(0.35), 1: base, 2.2: outcome(2.2)}, limit)
    assert advice.closing_date == "2020-03-08"
    assert_numbers(advice.stock, {f"stock{side}": advised.stock for side in FAN})
    assert advice.stock.projected.tolist() == [False] * 7 + [True] * 6

    table = advice.sensitivities.set_index("input")
    for name, cases in {
        "effort from now on": (outcome(0.8).spawners, outcome(1.2).spawners),
        "weight at spawning": (0.9 * base.spawners, 1.1 * base.spawners),
    }.items():
        row, steps = table.loc[name], [last_safe(spawners, limit) for spawners in cases]
        assert [row.bound_if_lower, row.bound_if_higher] == pytest.approx([spawners[2] for spawners in cases])
        dates = [advice.closures.date[step] if step >= 0 else "none" for step in steps]
        assert row[["date_if_lower", "date_if_higher"]].fillna("none").tolist() == dates
        assert row.steps == abs(steps[1] - steps[0])
    assert table.index.tolist() == ["weight at spawning", "effort from now on"]


def plan_for(effort):
    dates = pd.date_range("2021-02-19", periods=len(effort), freq="7D")
    return pd.concat(
        pd.DataFrame({"date": dates, "fleet": fleet, "effort": effort[:, n]}) for n, fleet in enumerate(known.FLEETS)
    )


def test_migration_under_a_plan_by_fleet_with_a_weight_at_spawning():
    effort = np.array([[14.0, 2], [6, 5.5], [17, 0], [9, 3]])
    now = np.average(SECOND.grams[-3:], weights=SECOND.catch[-3:].sum(axis=1))

    def outcome(multiplier):
        def grams(time):
            return now * (130 / now) ** (time / (4 + 9 / 7))

        return run_on(known.migration_by_hand, "2021", np.ones(4), multiplier * effort, 9 / 7, grams)

    base = outcome(1)
    limit = round(base.spawners[1:3].mean(), 2)
    terms = {"spawning": "2021-03-27", "limit": f"{limit}t", "weight": "130g", "multipliers": [1.7]}
    advice = sj.advise(known.pooled_migration(NO_SCATTER), effort=plan_for(effort), **terms)
    advised = assert_advice(advice, {1: base, 1.7: outcome(1.7)}, limit)
    assert_numbers(advice.stock, {f"stock{side}": advised.stock for side in FAN})


def test_recent_effort_includes_what_a_catch_with_no_stated_effort_implies():
    table = FIRST.table().drop(columns=["M per week", "mean_weight_g"])
    table.loc[(table.fleet == "trawl") & (table.date == FIRST.dates[-1]), "effort"] = np.nan
    values = {"N0": 9.1e5, "M": 0, "q[jig]": 0.0043, "q[trawl]": 0.0071, "sigma": NO_SCATTER}
    advice = sj.advise(classic.depletion(table, step="week", pulses=0, fix=values), until="2020-03-01", limit=1)
    implied = 6e3 / np.mean([23e3 / 4, 9e3 / 2.5, 14e3 / 4.5])
    share = (0.0043 * (5 + 12 + 10) + 0.0071 * (2.5 + 4.5 + implied)) / (18 / 7)
    assert advice.catch_remaining["value"] == pytest.approx(share * (9.1e5 - FIRST.catch.sum()))


LEVELS = {"": 0.5, "_lower": 0.05, "_upper": 0.95, "_q25": 0.25, "_q75": 0.75}


def assert_quantile(found, level, probability_below):
    """Within four standard errors of 4,000 draws."""
    assert probability_below(found) == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 4000))


@pytest.mark.parametrize("model", ["depletion", "migration"])
def test_next_weeks_quantiles_follow_the_scatter_of_the_fleet_that_fishes(model):
    """The trawlers' sigma is 0.36 in 2021. The expected catch is the median in depletion, and the mean in migration."""
    fit = getattr(known, f"pooled_{model}")(0.3)
    error = stats.lognorm(0.36, scale=1 if model == "depletion" else np.exp(-(0.36**2) / 2))
    advice = sj.advise(fit, effort=plan_for(np.array([[0.0, 9], [0, 0]])), escapement=0.01, multipliers=[], recent=1)

    factors = np.geomspace(0.3, 3, 25)
    runs = [getattr(known, f"{model}_by_hand")("2021", [1, 1], [[0, 9 * factor], [0, 0]]) for factor in factors]
    tonnes = [catch[5].sum() * 66 / 1e6 for _, catch in runs]
    losses = [1 - reported["escapement"] for reported, _ in runs]
    row = advice.closures.iloc[1]
    for side in SIDES:
        assert_quantile(row[f"catch{side}"], LEVELS[side], lambda x: error.cdf(np.interp(x, tonnes, factors)))
    for side in FAN:
        assert_quantile(row[f"escapement{side}"], LEVELS[side], lambda x: error.sf(np.interp(1 - x, losses, factors)))


@pytest.mark.parametrize("errors", ["student-t", "normal"])
def test_other_errors_are_projected_as_the_manual_says(errors):
    table, typical = JIG.drop(columns="M per week"), JIG.catch_n[JIG.effort > 0].mean()
    values = {"N0": 9.1e5, "M": 0, "q": 0.0043, "sigma": 0.6 * typical if errors == "normal" else 0.3}
    fit = classic.depletion(table, step="week", pulses=0, errors=errors, fix=values, interval=0.94)
    catch = sj.advise(fit, until="2020-03-01", limit=1, recent=1).closures.query("effort_multiplier == 1").iloc[1]
    expected = 0.0043 * 10 * (9.1e5 - JIG.catch_n.sum())
    variance = np.log(1 + 0.6**2)
    log_error = stats.norm(-variance / 2, np.sqrt(variance)) if errors == "normal" else stats.t(4, scale=0.3)
    for side, level in zip(SIDES, (0.5, 0.03, 0.97), strict=True):
        assert_quantile(catch[f"catch{side}"], level, lambda x: log_error.cdf(np.log(x / expected)))


def test_the_advised_risk_and_catch_are_those_of_the_closing_date():
    """Escapement falls below the level if the next week's catch is over 1.5 times the expected one."""
    table, left = JIG.drop(columns="M per week"), 9.1e5 - JIG.catch_n.sum()
    fit = classic.depletion(
        table, step="week", pulses=0, errors="student-t", fix={"N0": 9.1e5, "M": 0, "q": 0.0043, "sigma": 0.3}
    )
    expected, log_error = 0.0043 * 10 * left, stats.t(4, scale=0.3)
    advice = sj.advise(fit, until="2020-03-15", escapement=(left - 1.5 * expected) / 9.1e5, risk=0.2, recent=1)
    assert (advice.closing_date, advice.risk_now) == ("2020-03-01", 0)
    assert advice.risk == pytest.approx(log_error.sf(np.log(1.5)), abs=0.02)
    for name, level in (("value", 0.5), ("lower", 0.05), ("upper", 0.95)):
        assert_quantile(advice.catch_remaining[name], level, lambda x: log_error.cdf(np.log(x / expected)))


def test_closing_now_is_each_posterior_draw_thinned_by_its_own_m(week12):
    draws = {name: week12.draws(name)[:, 0] for name in ("survivors", "M", "q")}
    spawners = draws["survivors"] * np.exp(-draws["M"] * 24 / 7)
    limit = round(np.quantile(spawners, 0.4))
    advice = sj.advise(week12, until="2020-03-29", spawning="2020-04-22", limit=f"{limit}n", risk=0.2, multipliers=[])
    assert advice.risk_now == pytest.approx(0.4, abs=0.002)
    for side, level in LEVELS.items():
        assert advice.closures[f"spawners{side}"].item() == pytest.approx(np.quantile(spawners, level))
        np.testing.assert_allclose(advice.stock[f"stock{side}"][:12], np.quantile(week12.draws("N"), level, axis=0))
    for name in ("M", "q"):
        row = advice.sensitivities.set_index("input").filter(regex=f"^{name}:", axis=0).iloc[0]
        lowest, _, highest = np.array_split(spawners[np.argsort(draws[name])], 3)
        assert np.mean(lowest < row.bound_if_lower) == pytest.approx(0.2, abs=0.005)
        assert np.mean(highest < row.bound_if_higher) == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize(("level", "closed"), [(0.45, "2020-02-23"), (0.75, "2020-01-26"), (0.3, None)])
def test_a_replay_of_a_season_that_loses_a_tenth_each_week(level, closed):
    """Escapement is 0.9^weeks: 0.478 after seven, and already 0.729 at the first assessment."""
    catch = 1e5 * (0.9 * np.exp(-0.05)) ** np.arange(10) * np.exp(-0.025)
    table = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=10, freq="7D"), "catch_n": catch, "effort": 10})
    fit = classic.depletion(table, pulses=0, fix={"N0": 1e6, "M": 0.05, "q": 0.01, "sigma": 1e-9})
    found = sj.replay(fit, every=3, escapement=level)
    escapement = 0.9 ** np.array([3, 6, 9, 10])
    assert found.closing_date == closed
    assert found.weeks.risk_now.tolist() == (escapement < level).tolist()
    np.testing.assert_allclose(found.weeks[[f"outcome{side}" for side in SIDES]].T, [escapement] * 3)
    last = int(min(10, np.log(level) / np.log(0.9)))
    remaining = [catch[week:last].sum() for week in (3, 6, 9, 10)]
    np.testing.assert_allclose(found.weeks.catch_remaining, remaining, rtol=1e-7)


def test_a_replay_follows_the_latest_advice():
    """Effort halves after three weeks, so the date advised then is withdrawn before it comes."""
    effort = np.repeat([10, 5], [3, 7])
    N = 1e6 * np.append(1, np.cumprod(1 - 0.01 * effort))
    dates = pd.date_range("2020-01-06", periods=10, freq="7D")
    table = pd.DataFrame({"date": dates, "catch_n": -np.diff(N), "effort": effort})
    fit = classic.depletion(table, pulses=0, fix={"N0": 1e6, "M": 0, "q": 0.01, "sigma": 1e-9})
    found = sj.replay(fit, every=3, escapement=0.47)
    assert N[-1] > 0.47e6
    assert (found.weeks.closing_date[0], found.closing_date) == ("2020-02-23", None)


def test_the_figures_show_provisional_dates(monkeypatch):
    """A tenth is caught each week, so seven weeks leave 0.478."""
    dates = pd.date_range("2020-01-06", periods=10, freq="7D")
    table = pd.DataFrame({"date": dates, "catch_n": 1e5 * 0.9 ** np.arange(10), "effort": 10})
    known = {"pulses": 0, "fix": {"N0": 1e6, "M": 0, "q": 0.01, "sigma": 1e-9}}
    monkeypatch.setattr("squidjax.advice.adviser.Adviser._depends_on_default_priors", lambda adviser: True)
    drawn = sj.replay(classic.depletion(table, **known), every=3, escapement=0.47).plot().axes[0]
    (points,) = (line for line in drawn.lines if line.get_label() == "provisional")
    assert [str(date)[:10] for date in points.get_ydata()[:2]] == ["2020-02-23"] * 2
    outlook = sj.advise(classic.depletion(table.head(3), **known), until="2020-03-15", escapement=0.47).plot()
    assert "provisional last day, 2020-02-23" in outlook.axes[0].get_legend_handles_labels()[1]


def test_a_week_with_too_little_to_fit_keeps_its_date():
    effort = np.repeat([0, 10], [2, 4])
    table = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=6, freq="7D"), "effort": effort})
    table["catch_n"] = [0, 0, 1e5, 9e4, 8.1e4, 7.29e4]
    fit = classic.depletion(table, pulses=0, fix={"N0": 1e6, "M": 0, "q": 0.01, "sigma": 1e-9})
    weeks = sj.replay(fit, every=3, escapement=0.47).weeks
    assert weeks.data_end.tolist() == ["2020-01-26", "2020-02-16"]
    assert weeks.outcome.tolist() == pytest.approx([np.nan, 0.9**4], nan_ok=True)


def test_a_replayed_outcome_has_the_posteriors_interval(week12):
    week = sj.replay(week12, every=12, escapement=0.4).weeks.iloc[0]
    for name, variable in (("outcome", "escapement"), ("N0", "N0")):
        expected = np.quantile(week12.draws(variable), [LEVELS[side] for side in SIDES])
        assert week[[name + side for side in SIDES]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("new", "surprising"), [(0.052, True), (0.06, False), (0.14, False), (0.148, True)])
def test_a_change_is_surprising_outside_the_earlier_interval(new, surprising):
    old = sj.simulate("kawahara", priors={"M": "uniform(0.05,0.15)"})
    row = sj.changes(old, sj.simulate("kawahara", fix={"M": new})).estimates.set_index("name").loc["M"]
    assert [row.lower_old, row.upper_old, row.change] == pytest.approx([0.055, 0.145, new / 0.1 - 1], rel=2e-3)
    assert row.surprising == surprising
