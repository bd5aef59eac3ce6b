"""What a fit of generations gives to the next season, and to a comparison of harvest rules."""

import histories
import numpy as np
import pandas as pd
import pytest
from many_years import codes
from scipy.stats import norm
from seasons import weekly

import squidjax as sj
from squidjax.advice.adviser import risk_curve
from squidjax.advice.harvest import future_deviations, under_rule
from squidjax.advice.rule import read_rule
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import parameter_draws

HISTORY, SURVEY = sj.datasets.simulated_history(), sj.datasets.simulated_history_survey()


@pytest.fixture(scope="module")
def past():
    return sj.generations(HISTORY, survey=SURVEY, method="map")


def season_in(year):
    rows = weekly(q=0.002).head(12)
    return rows.assign(date=rows["date"] + pd.Timedelta(weeks=round(52.18 * (year - 2020)) + 1))


@pytest.fixture(scope="module")
def carried(past):
    return sj.depletion(season_in(2026), carry=past, pulses=0, method="map", starts=1)


def test_the_prior_of_the_stock_is_the_forecast_of_recruits(past, carried):
    value, lower, upper = np.log(past.summary().loc["recruits_next", ["value", "lower", "upper"]].to_numpy(float))
    sd = (upper - lower) / (2 * norm.ppf(0.95))
    draws = parameter_draws(carried, 5)
    N0 = draws[:, carried.model.positions(["N0"])[0]]
    found = evaluate(carried.model, draws, detail="none")["log_priors"]["N0"].ravel()
    assert found == pytest.approx(norm.logpdf(np.log(N0), value, sd) - np.log(N0), abs=0.25)
    assert "partly_carried" in codes(carried.warnings)


def test_advice_takes_the_carried_target_with_its_uncertainty(past, carried, tmp_path):
    carried.save(tmp_path)
    advice = sj.advise(tmp_path, until="2026-07-01")
    target = past.summary().loc["escapement_msy"]
    assert advice.rule.target == pytest.approx(
        target[["value", "lower", "upper"]].to_dict(), abs=0.05
    )  # draws, and Wald
    assert sj.advise(carried, until="2026-07-01", target=past).closures.equals(advice.closures)
    assert sj.advise(carried, until="2026-07-01", escapement=0.3).rule.target is None
    with pytest.raises(sj.InputError, match="one rule"):
        sj.advise(carried, until="2026-07-01", target=past, escapement=0.3)


def test_advice_repeats_the_warnings_on_its_target_and_only_while_that_is_its_rule(past, carried, tmp_path):
    carried.save(tmp_path)
    alone = sj.depletion(season_in(2026), pulses=0, method="map", starts=1)
    warning = dict(past.warnings)["weak_scale"]
    for found in (
        sj.advise(tmp_path, until="2026-07-01"),
        sj.advise(alone, until="2026-07-01", target=past),
        sj.replay(alone, until="2026-07-01", target=past, every=12),
    ):
        assert dict(found.warnings)["weak_scale"].endswith(warning)
        assert "weak_scale" in str(found)
    assert "weak_scale" not in codes(sj.advise(carried, until="2026-07-01", escapement=0.3).warnings)


def test_the_risk_of_an_uncertain_target_is_that_of_a_difference_of_normals():
    levels = tuple(norm.ppf((np.arange(200) + 0.5) / 200, 0.4, 0.06))
    outcome = np.random.default_rng(1).normal(0.5, 0.08, (40_000, 1))
    risks = risk_curve(outcome, read_rule(None, None, None, 0.05, levels)).risks
    assert risks == pytest.approx(norm.cdf(-0.1 / np.hypot(0.06, 0.08)), abs=0.005)


@pytest.mark.parametrize(
    ("year", "options", "message"),
    [
        (2025, {}, "count twice"),
        (2028, {}, "only one year's recruits"),
        (2026, {"classic": True}, "default depletion model"),
        (2026, {"fix": {"N0": 1e9}}, "Choose one"),
        (2026, {"carry_stock": "north"}, "one stock"),
    ],
)
def test_what_cannot_be_carried_is_refused(past, year, options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.depletion(season_in(year), carry=past, **options)


def test_constant_recruits_give_no_target_no_rule_and_no_best_harvest(carried):
    rng = np.random.default_rng(0)
    flat = histories.yearly(rng, histories.Truth(np.inf, 0.25), histories.rise_and_fall(rng, 36), error=0.15)
    vague = sj.generations(flat.catches, survey=flat.survey, method="map")
    assert "no_target" in codes(vague.warnings)
    assert vague.summary()["status"]["F_msy"] == "no target"
    with pytest.raises(sj.InputError, match="No target is given"):
        sj.advise(carried, until="2026-07-01", target=vague)
    rules = sj.harvest(vague)
    assert (rules.verdict, rules.rules["best"].any()) == ("no_target", False)


@pytest.mark.parametrize(
    ("kind", "level"), [("constant F", 0.5), ("constant escapement", 150.0), ("fixed quota", 20.0)]
)
def test_each_rule_settles_at_its_equilibrium(kind, level):
    a, b, M, weight = 8.0, 0.01, 0.6, 0.2
    draws = {
        "latest_a": a,
        "b": b,
        "yield_per_spawner": weight * np.exp(M),
        "last_spawners": 250.0,
    }
    draws = {name: np.array([value]) for name, value in draws.items()} | {"life_cycle": np.array([[0, np.exp(-M), M]])}
    R, F, S, catch = (own[-1, 0] for own in under_rule("beverton-holt", kind, level, draws, *np.zeros((2, 80, 1))))
    assert {"constant F": F, "constant escapement": S, "fixed quota": catch}[kind] == pytest.approx(level)
    assert pytest.approx((a * np.exp(-F - M) - 1) / b) == S
    assert catch == pytest.approx(weight * F / (F + M) * (R - S))


def test_future_deviations_forget_the_last_one_as_an_autoregression_does():
    given = {"last_deviation": 1.0, "autocorrelation": 0.6, "sigma_recruitment": 0.5, "anomaly_variance": 0.04}
    draws = {name: np.full(100_000, value) for name, value in given.items()}
    found = future_deviations(draws, 5, np.random.default_rng(0))
    left = 0.6 ** np.arange(1, 6)
    assert found.mean(axis=1) == pytest.approx(left, abs=0.005)
    assert found.var(axis=1) == pytest.approx(0.25 * (1 - left**2) + 0.04, rel=0.02)
    assert np.cov(found[:2])[0, 1] == pytest.approx(0.6 * 0.25 * (1 - 0.6**2), rel=0.03)


def test_harvest_rules_differ_as_theory_says(past, run):
    """Constant escapement gives the most yield and varies most (Reed 1979), and a quota is riskiest."""
    past.save("fit")
    at_msy = past.summary()["value"]
    rules = [
        "--spawners",
        f"{at_msy['spawners_msy']:.0f}n",
        "--F",
        at_msy["F_msy"],
        "--quota",
        f"{1000 * at_msy['MSY']:.0f}kg",
    ]
    done = run("harvest", "fit", *rules, "--error", 0, "--json")
    escapement, F, quota = done.json["rules"]
    assert done.status == 0
    assert quota["level"] == pytest.approx(at_msy["MSY"])
    assert escapement["yield"] > quota["yield"]
    assert escapement["yield"] == pytest.approx(at_msy["MSY"], rel=0.15)
    assert escapement["variability"] > F["variability"]
    assert quota["risk"] > F["risk"] >= escapement["risk"]
    assert "Give it in animals" in run("harvest", "fit", "--spawners", "5t").err
    assert "has no unit" in run("harvest", "fit", "--limit", "10000").err
