import classic
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm
from seasons import weekly

import squidjax as sj

N0, M, Q, E, GRAMS = 1e6, 0.05, 0.01, 10.0, 50.0
KNOWN = {"N0": N0, "M": M, "q": Q, "sigma": 1e-9}
CATCHES = np.array([9e4, 8e4, 7e4, 6e4])
SEASON = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=4, freq="7D"), "catch_n": CATCHES, "effort": E})
NOW = N0 * np.exp(-4 * M) - np.sum(CATCHES * np.exp(-M * (3.5 - np.arange(4))))
UNTIL = "2020-03-15"  # six weeks on


@pytest.fixture(scope="module")
def known():
    return classic.depletion(SEASON.assign(mean_weight_g=GRAMS), pulses=0, fix=KNOWN)


def at(advice, multiplier=1.0):
    return advice.closures.query("effort_multiplier == @multiplier")


@pytest.mark.parametrize("multiplier", [0.0, 1.0, 2.5])
def test_depletion_follows_a_geometric_series(known, multiplier):
    terms = {"until": UNTIL, "spawning": "2020-03-29", "limit": "250 thousand", "multipliers": [multiplier]}
    rows, h, k = at(sj.advise(known, **terms), multiplier), Q * E * multiplier, np.arange(7)
    spawners = NOW * (1 - h) ** k * np.exp(-8 * M)
    kept = (1 - h) * np.exp(-M)
    np.testing.assert_allclose(rows.spawners, spawners, rtol=1e-7)
    np.testing.assert_allclose(rows.escapement, spawners / (N0 * np.exp(-12 * M)), rtol=1e-7)
    np.testing.assert_allclose(
        rows.catch, NOW * h * np.exp(-M / 2) * (1 - kept**k) / (1 - kept) * GRAMS / 1e6, rtol=1e-7
    )
    assert rows.risk.tolist() == (spawners < 250e3).tolist()
    assert rows.date.tolist() == [f"{day:%F}" for day in pd.date_range("2020-02-02", UNTIL, freq="7D")]


def test_the_sentence_names_the_last_safe_day_and_the_catch(known):
    # 0.9^k of 368,086 spawners, at 50 g, is 13.4 t after three weeks and 12.1 t after four.
    advice = sj.advise(known, until=UNTIL, spawning="2020-03-29", limit="12.5t")
    assert NOW * np.exp(-8 * M) == pytest.approx(368_086, rel=1e-4)
    assert (advice.verdict, advice.closing_date) == ("close", "2020-02-23")
    assert advice.sentence.startswith(
        "Close by the end of 2020-02-23. At recent effort, the remaining catch is about 6.9 t"
    )
    assert advice.catch_remaining["value"] == pytest.approx(
        NOW * 0.1 * np.exp(-M / 2) * 5e-5 * (1 + 0.8561 + 0.7329), 1e-4
    )
    assert "Pulses still to come: none" in repr(advice)
    effort = advice.sensitivities.set_index("input").loc["effort from now on"]
    assert (effort.date_if_lower, effort.date_if_higher) == ("2020-03-01", "2020-02-23")  # 0.92^4 and 0.88^3 over 0.679


def test_pulses_growth_and_a_part_of_a_step(known):
    pulses = {"2020-02-12": "1e5", "2020-02-18": "20%"}
    rows = at(sj.advise(known, until="2020-02-19", limit="1t", growth=0.1, pulses=pulses))
    s, part = np.exp(-M), 3 / 7
    fished = ((NOW * 0.9 * s + 1e5) * 0.9 * s + 0.2 * N0) * (1 - 0.1 * part) * s**part
    closed = ((NOW * s + 1e5) * s + 0.2 * N0) * s**part
    np.testing.assert_allclose(
        rows.spawners.iloc[[0, -1]], np.array([closed, fished]) * 5e-5 * np.exp(0.1 * (2 + part))
    )
    assert rows.escapement.iloc[0] == pytest.approx(closed / (closed + (N0 * s**4 - NOW) * s ** (2 + part)))
    assert at(sj.advise(known, until="2020-02-02", limit="1t", weight="80g")).spawners.item() == pytest.approx(
        NOW * 8e-5
    )


def test_a_daily_plan_is_summed_to_the_weeks(known):
    plan = pd.DataFrame({"date": pd.date_range("2020-02-03", periods=21), "effort": np.repeat([1.0, 0.0, 3.0], 7)})
    advice = sj.advise(known, effort=plan, limit="1n")
    np.testing.assert_allclose(at(advice).spawners, NOW * np.exp(-3 * M) * np.cumprod([1, 0.93, 1, 0.79]), rtol=1e-7)
    assert (advice.verdict, advice.closing_date) == ("open", "2020-02-23")
    assert "effort_unit" in [w.code for w in sj.advise(known, effort=plan.assign(effort=70), limit="1n").warnings]
    with pytest.raises(sj.InputError, match="ends on 2020-02-23, before --until"):
        sj.advise(known, effort=plan, limit="1n", until=UNTIL)
    with pytest.raises(sj.InputError, match="must cover 2020-02-03"):
        sj.advise(known, effort=plan[1:], limit="1n")


def test_exponents_fleets_and_exits():
    frame = pd.concat(
        [SEASON.assign(fleet="a", catch_n=CATCHES / 2), SEASON.assign(fleet="b", catch_n=CATCHES / 2, effort=4)]
    )
    fix = {"N0": N0, "M": 0, "q[a]": 0.02, "q[b]": 0.05, "sigma": 1e-9, "alpha": 0.5, "beta": 0.9, "exit_share": 0.25}
    rows = at(sj.advise(classic.depletion(frame, pulses=0, exits=["2020-01-13"], fix=fix), until="2020-02-09", limit=1))
    left, ground = 0.25 * (N0 - 9e4), 0.75 * (N0 - 9e4) - 21e4
    catch = (0.02 * E**0.5 + 0.05 * 2) * ground**0.9
    np.testing.assert_allclose(
        rows[["spawners", "catch"]], [[left + ground, 0], [left + ground - catch, catch]], rtol=1e-7
    )


def test_migration_follows_the_matrix_exponential_and_emigrants_escape():
    inward, outward = 0.4, 0.3
    fit = classic.migration(SEASON, onset="2020-01-20", fix=KNOWN | {"I": inward, "epsilon": outward, "waiting": 0.7})

    def run(state, weeks, F, leaving=outward):
        rates = [[-inward - M, 0, 0, 0], [inward, -F - M - leaving, 0, 0], [0, leaving, -M, 0], [0, F, 0, 0]]
        return expm(np.array(rates) * weeks) @ state

    now = run(run([0.7 * N0, 0.3 * N0, 0, 0], 2, Q * E, 0.0), 2, Q * E) * [1, 1, 1, 0]
    ends = np.array([run(run(now, k, Q * E), 6 - k, 0.0) for k in range(7)])
    rows = at(sj.advise(fit, until=UNTIL, limit=1))
    np.testing.assert_allclose(
        rows[["spawners", "catch"]], np.column_stack([ends[:, :3].sum(axis=1), ends[:, 3]]), rtol=1e-7
    )
    np.testing.assert_allclose(rows.escapement, ends[:, :3].sum(axis=1) / (N0 * np.exp(-10 * M)), rtol=1e-7)


@pytest.mark.parametrize("rho", [None, 0.7])
def test_next_weeks_risk_is_that_of_a_lognormal_catch(rho):
    how = {"fix": KNOWN | {"sigma": 0.3} | ({"rho": rho} if rho else {}), "correlation": "ar1" if rho else "none"}
    fit = classic.depletion(SEASON.assign(mean_weight_g=GRAMS, effort=[E, E, E, 6]), pulses=0, **how)
    last = np.log(6e4 / (Q * 6 * (NOW + 6e4 * np.exp(-M / 2)) * np.exp(M / 2)))
    centre, sd = (rho * last, 0.3 * np.sqrt(1 - rho**2)) if rho else (0.0, 0.3)
    risk = at(sj.advise(fit, until="2020-02-09", limit=f"{NOW * np.exp(-M) * 0.92}n", recent=1)).risk.iloc[1]
    assert risk == pytest.approx(stats.norm.sf(np.log(0.08 / 0.06), centre, sd), abs=0.025)


def test_closing_now_is_the_posterior_itself(week12):
    escapement = week12.draws("escapement")[:, 0]
    level = float(np.quantile(escapement, 0.3))
    advice = sj.advise(week12, until="2020-03-29", escapement=level)
    assert advice.risk_now == pytest.approx(np.mean(escapement < level), abs=0.002)
    assert (advice.verdict, advice.closing_date, len(at(advice))) == ("at_risk", None, 1)
    assert advice.sentence.startswith("The season has ended")
    assert "already at risk" in sj.advise(week12, until="2020-04-05", escapement=level).sentence
    assert sj.advise(week12, until="2020-03-29", escapement=0.01).sentence.startswith("Close now")
    assert advice.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("rule", [{"escapement": 0.4}, {"limit": "10 million"}])
def test_risk_never_falls_with_a_later_closure_or_more_effort(week12, rule):
    advice = sj.advise(week12, until="2020-08-02", multipliers=[0, 0.5, 0.99, 1.01, 3, 60], **rule)
    risks = advice.closures.pivot(index="date", columns="effort_multiplier", values="risk")
    assert (risks.diff().iloc[1:] >= 0).all(axis=None)
    assert (risks.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert (risks[0].nunique(), risks[60].iloc[-1] > 0.9) == (1, True)
    assert advice.closing_date == risks.index[risks[1] <= 0.05][-1]


def test_three_weeks_cannot_tell_unless_q_is_known():
    young, terms = weekly(q=0.002).head(3), {"until": "2020-08-02", "escapement": 0.4}
    advice = sj.advise(classic.depletion(young), **terms)
    assert (advice.verdict, advice.closing_date, advice.catch_remaining) == ("cannot_tell", None, None)
    assert sj.advise(classic.depletion(young, priors={"q": "lognormal(0.002, 0.1)"}), **terms).verdict == "close"


def test_an_untrusted_fit_gives_no_date(run):
    classic.depletion(weekly().head(12), draws=20).save("run")
    done = run("advise", "run", "--until", "2020-06-01", "--escapement", "0.4", "--json")
    assert (done.status, done.json["verdict"], done.json["closing_date"]) == (3, "untrusted", None)
    assert {"date", "effort_multiplier", "risk"} <= done.json["closures"][0].keys()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"limit": 10000}, "has no unit. Write 10000t for biomass, or 10000n for animals"),
        ({"limit": "ten"}, "Cannot read --limit"),
        ({"limit": "1t", "escapement": 0.4}, "Give one rule"),
        ({"escapement": 40}, "such as 0.4"),
        ({"escapement": 0.4, "risk": 5}, "such as 0.05"),
        ({"escapement": 0.4, "until": None}, "Say with --until"),
        ({"escapement": 0.4, "until": "2020-01-20"}, "before the data end, on 2020-02-02"),
        ({"escapement": 0.4, "until": "2200-03-15"}, "over 750 steps"),
        ({"escapement": 0.4, "until": "12"}, "such as 2020-02-02"),
        ({"escapement": 0.4, "spawning": "2020-02-20"}, "--spawning must be from --until"),
        ({"escapement": 0.4, "pulses": {"2020-01-20": 5}}, "must fall after 2020-02-02"),
        ({"escapement": 0.4, "weight": "80kg"}, "the recent mean weight is 50 g"),
        ({"escapement": 0.4, "growth": 5}, "by a factor of more than 30"),
        ({"escapement": 0.4, "multipliers": [-1]}, "from 0 to 100"),
        ({"escapment": 0.4}, "Did you mean 'escapement'"),
    ],
)
def test_bad_terms(known, terms, message):
    with pytest.raises(sj.InputError, match=message):
        sj.advise(known, **{"until": UNTIL} | terms)


def test_other_fits_are_refused(demo_fit, week12):
    with pytest.raises(sj.InputError, match="this is a cohort analysis"):
        sj.advise(demo_fit, until="1978-01-01", escapement=0.4)
    with pytest.raises(sj.InputError, match="needs mean weights"):
        sj.advise(week12, until="2020-06-01", limit="100t")


@pytest.mark.parametrize(
    ("times", "until", "last"),
    [
        (["2020-01", "2020-02", "2020-03", "2020-04"], "2020-06", ["2020-04-30", "2020-05-31", "2020-06-30"]),
        (SEASON["date"], "2020-W07", ["2020-02-02", "2020-02-09", "2020-02-16"]),
        (["15 Feb", "22 Feb", "29 Feb", "7 Mar"], "27 Mar", ["13 Mar", "20 Mar", "27 Mar"]),
        (["18 Jan", "25 Jan", "1 Feb", "8 Feb"], "29 Feb", ["14 Feb", "21 Feb", "28 Feb", "1 Mar"]),
        (["4 Dec", "11 Dec", "18 Dec", "25 Dec"], "7 Jan", ["31 Dec", "7 Jan"]),
        ([8, 8.5, 9, 9.5], 10, ["9.5", "10"]),
    ],
)
def test_calendars(times, until, last):
    fit = classic.depletion(SEASON.assign(date=times, mean_weight_g=GRAMS), pulses=0, fix=KNOWN)
    assert at(sj.advise(fit, until=until, escapement=0.1)).date.tolist() == last
