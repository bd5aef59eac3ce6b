"""The case studies, and users' models on real data against SAM and glmmTMB."""

import ast
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest

import squidjax as sj

STUDIES = Path(__file__).parents[1] / "fits"


@cache
def ran(name):
    return runpy.run_path(str(STUDIES / f"{name}.py"))


@pytest.mark.parametrize("script", sorted(STUDIES.glob("*.py")), ids=lambda path: path.stem)
def test_case_studies_converge_on_the_public_api(script):
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert "squidjax." not in ast.unparse(node)
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))
    fits = [value for value in ran(script.stem).values() if isinstance(value, sj.Fit)]
    assert fits
    assert all(fit.converged or fit.model.estimation.regression for fit in fits)


def test_the_simulated_generations_are_recovered():
    fit = ran("simulated_generations")["fit"]
    assert "no_target" not in [warning.code for warning in fit.warnings]
    for name, truth in {"F_msy": 0.774, "F_mean": 0.739, "recruits_next": 1.032e9, "sigma_recruitment": 0.25}.items():
        assert fit.summary(0.99)["lower"][name] < truth < fit.summary(0.99)["upper"][name]


def test_the_temperature_effect_is_recovered_and_advised_on():
    study = ran("temperature_effect")
    summary = study["loaded"].summary()
    for name, truth in {"N0": 6e8, "effect": 0.15, "N_now": study["left"][-1]}.items():
        assert summary["lower"][name] < truth < summary["upper"][name]
    assert [check.name for check in study["checked"].checks] == ["retrospective", "hindcast"]
    assert study["advice"].closing_date


@pytest.mark.compiler  # its time goes on running, and quick compilation makes that much slower
def test_the_state_space_model_reaches_sams_fit(field):
    tables = {path.stem: pd.read_csv(path) for path in (field / "north_sea_cod_sam").glob("*.csv")}
    rows = tables["observations"].merge(tables["fleets"]).merge(tables["keys"])
    biology = tables["biology"].pivot(index="year", columns="age")
    is_catch = rows["kind"] == "catch"
    scaled_years = rows["year"].where(is_catch & rows["year"].between(1993, 2005))
    data = {
        "log_value": np.log(rows["value"]),
        "year": rows["year"] - 1963,
        "age": rows["age"] - 1,
        "timing": rows["time"],
        "is_catch": is_catch,
        "is_effort": np.zeros(len(rows), dtype=bool),
        "q_group": np.hstack([pd.get_dummies(rows["q"].mask(is_catch)), pd.get_dummies(scaled_years)]),
        "sd_group": pd.get_dummies(rows["obs_sd"]),
        "M": biology["M"],
        "weight": biology["mature"] * biology["stock_weight"],
        "in_mean_F": np.isin(np.arange(1, 7), [2, 3, 4]),
        "n_F": 6,
    }
    fit = sj.fit(ran("lett_cod_state_space")["state_space"], data, method="mle", integrate=["log_F", "log_N"], starts=1)
    assert fit.converged
    assert fit.neg_log_likelihood == pytest.approx(145.516678, abs=1e-6)
    assert (len(fit.model.free), fit.diagnostics["random_effects"]) == (34 + 636, 636)
    for ours, theirs in {"stock": "ssb", "F_mean": "fbar", "recruits": "recruits"}.items():
        found = fit.estimates(ours)
        assert found["value"].to_numpy() == pytest.approx(tables["summary"][theirs], rel=1e-5)
        log_se = (found["sd"] / found["value"]).to_numpy()
        assert log_se == pytest.approx(tables["summary"][f"log_{theirs}_se"], rel=1e-3)
    for ours, theirs in {"log_N": "logN", "log_F": "logF"}.items():
        assert fit.estimates(ours)["value"].to_numpy() == pytest.approx(tables["states"][theirs], abs=1e-5)
        assert fit.estimates(ours)["sd"].to_numpy() == pytest.approx(tables["states"][f"{theirs}_se"], rel=1e-3)


def logbook_model(log_cpue, week, vessel, vessels, day=None, days=0):
    predicted = week @ numpyro.sample("by_week", dist.Normal(0, 10).expand([week.shape[1]]))
    vessel_sd = numpyro.sample("vessel_sd", dist.HalfNormal(1))
    predicted += numpyro.sample("by_vessel", dist.Normal(0, vessel_sd).expand([vessels]))[vessel]
    if days:
        day_sd = numpyro.sample("day_sd", dist.HalfNormal(1))
        predicted += numpyro.sample("by_day", dist.Normal(0, day_sd).expand([days]))[day]
    numpyro.sample("log_cpue", dist.Normal(predicted, numpyro.sample("sigma", dist.HalfNormal(1))), obs=log_cpue)


@pytest.mark.parametrize("name", ["lognormal_random_vessel", "lognormal_random_vessel_and_day"])
def test_random_intercepts_match_glmmtmb(name, field):
    rows = pd.read_csv(field / "falkland_gahi_1990_logbooks.csv")
    vessel, vessels = pd.factorize(rows["vessel"], sort=True)
    week = pd.get_dummies(rows["week"]).to_numpy(copy=True)
    week[:, 0] = True  # the intercept
    data = {"log_cpue": np.log(rows["catch_kg"] / rows["hours"]), "week": week}
    data |= {"vessel": vessel, "vessels": len(vessels)}
    effects = ["by_vessel"]
    if name.endswith("day"):
        day, days = pd.factorize(rows["date"])
        data |= {"day": day, "days": len(days)}
        effects.append("by_day")
    fit = sj.fit(logbook_model, data, method="mle", integrate=effects, starts=1)
    expected = pd.read_csv(field / "expected" / "logbook_fits.csv", index_col="model").loc[name]
    assert fit.converged
    assert fit.neg_log_likelihood == pytest.approx(expected["nll"], abs=1e-5)
    spreads = expected[["sigma", "vessel_sd", "day_sd"]].dropna().astype(float)
    assert fit.summary()["value"][spreads.index].to_numpy() == pytest.approx(spreads.to_numpy(), rel=1e-4)
    if not name.endswith("day"):
        terms = pd.read_csv(field / "expected" / "logbook_coefficients.csv").query("model == @name")
        assert fit.estimates("by_week")["value"].to_numpy() == pytest.approx(terms["estimate"].to_numpy(), abs=1e-4)
        assert fit.estimates("by_week")["sd"].to_numpy() == pytest.approx(terms["se"].to_numpy(), rel=1e-3)
        by_vessel = pd.read_csv(field / "expected" / "logbook_vessel_effects.csv")["effect"].to_numpy()
        assert fit.estimates("by_vessel")["value"].to_numpy() == pytest.approx(by_vessel, abs=1e-4)
