"""Every quantity of Lett's regressions against an independent value, on invented data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from independent import assert_reports, lett
from scipy import stats

import squidjax as sj

LENGTH, TEMPERATURE = np.array([22.0, 37.5, 51, 68, 83, 95, 44]), np.array([3.1, 7.4, 4.6, 6.2, 5.5, 8.3, 2.7])
BIOMASS, WEIGHT = 1e4 * np.array([13.0, 41, 27, 19, 35, 23, 31]), np.array([0.3, 2.7, 1.4, 5.2, 0.8, 3.6, 1.9])
EPIZOOTIC = np.array([0, 1, 1, 0, 1, 0, 0])
SCATTER = np.array([0.9, 1.2, 1.05, 0.8, 0.95, 1.1, 0.7])
# Each equation's function, columns, response, and coefficients other than his.
CASES = {
    "creep": (lett.creep, {"year": 1953 + 3 * np.arange(7), "effort": LENGTH}, "F", {"q": 0.004, "creep": 0.021}),
    "trawl": (lett.trawl, {"length": LENGTH}, "selection", {"L50": 52, "spread": 11}),
    "dome": (lett.dome, {"length": LENGTH}, "selection", {"onset": 25, "peak": 61}),
    "growth": (
        lett.growth,
        {"biomass": BIOMASS, "weight": WEIGHT, "epizootic": EPIZOOTIC},
        "growth",
        {"intercept": 1.3, "lnB": -0.21, "lnB_lnW": -0.04, "lnW_D": 0.11},
    ),
    "first-year": (
        lett.first_year,
        {"recruits": BIOMASS, "temperature": TEMPERATURE, "epizootic": EPIZOOTIC},
        "l1",
        {"intercept": 4.2, "lnN3": -0.25, "lnN3_D": 0.19, "D": -2.2, "lnN3_lnTp": 0.03},
    ),
    "maturity": (lett.maturity, {"l1": TEMPERATURE}, "L50", {"intercept": 71, "slope": -3.7}),
    "eggs": (
        lett.eggs,
        {"mature": LENGTH, "gain": WEIGHT, "temperature": TEMPERATURE},
        "eggs",
        {"intercept": 1.5, "ln_dW": 1.1, "Tp": 1.9, "Tp2": -0.2},
    ),
    "larvae": (
        lett.daily_mortality,
        {"larvae": BIOMASS, "temperature": TEMPERATURE},
        "mortality",
        {"intercept": -0.06, "lnN": 0.019, "lnN_Tp": -3e-4},
    ),
    "recruits": (
        lett.recruits,
        {"larvae": 5 * LENGTH, "mackerel": 3e5 * WEIGHT, "cod": BIOMASS},
        "recruits",
        {"scale": 830, "mackerel_biomass": -5e-7, "cod_biomass": -4e-6, "crowding": -2e-3},
    ),
}


@pytest.mark.parametrize("his", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_evaluated_equations(name, his):
    function, columns, _, own = CASES[name]
    printed = lett.PRINTED[name] if his else {}
    fit = sj.regress(name, pd.DataFrame(columns), fix={key: own[key] for key in own if key not in printed})
    coefficients = own | printed
    expected = coefficients | {"predicted": function(coefficients, **columns)}
    if name == "larvae":
        expected["survivors"] = lett.survivors(coefficients, **columns)
    assert_reports(fit, expected)


@pytest.mark.parametrize("name", CASES)
def test_each_equation_has_the_errors_that_the_manual_states(name):
    function, columns, response, coefficients = CASES[name]
    predicted = function(coefficients, **columns)
    observed = predicted * SCATTER
    fit = sj.regress(name, pd.DataFrame(columns | {response: observed}), fix=coefficients | {"sigma": 0.23})
    normal = name in ("trawl", "dome", "maturity", "larvae")
    errors = stats.norm(predicted, 0.23) if normal else stats.lognorm(0.23, scale=predicted)
    assert_reports(fit, coefficients | {"sigma": 0.23})
    np.testing.assert_allclose(fit.residuals().fitted, predicted)
    assert fit.neg_log_likelihood == pytest.approx(-errors.logpdf(observed).sum())


@pytest.mark.parametrize(("direction", "as_published"), [(1, False), (-1, False), (1, True)])
def test_the_survey_regression(direction, as_published):
    x, y = WEIGHT, 500 + direction * np.array([31.0, 190, 84, 260, 120, 150, 170])
    at, n, ordinary = np.array([0.6, 4.4]), len(x), stats.linregress(x, y)
    moments = {
        "r": ordinary.rvalue,
        "mean_index": x.mean(),
        "sd_index": x.std(),
        "mean_recruits": y.mean(),
        "sd_recruits": y.std(),
    }
    table = pd.DataFrame({"index": x, "recruits": y})
    fit = sj.regress("survey", table, at=list(at), interval=0.8, as_published=as_published, fix=moments)

    slope = ordinary.slope / abs(ordinary.rvalue)
    predicted = y.mean() + slope * (at - x.mean())
    scatter = np.std(y - ordinary.intercept - ordinary.slope * x, ddof=2)
    leverage = predicted**2 / (n * y.var()) if as_published else (at - x.mean()) ** 2 / (n * x.var())
    expected = {
        "slope": slope,
        "intercept": y.mean() - slope * x.mean(),
        "predicted": predicted,
        "half_width": stats.t.ppf(0.9, n - 2) * scatter * np.sqrt(1 + 1 / n + leverage),
    }
    assert_reports(fit, moments | expected)
    joint = stats.multivariate_normal([x.mean(), y.mean()], np.cov(x, y, ddof=0))
    assert fit.neg_log_likelihood == pytest.approx(-joint.logpdf(np.column_stack([x, y])).sum())
    fitted = fit.residuals().query("evidence == 'recruits'").fitted
    np.testing.assert_allclose(fitted, y.mean() + slope * (x - x.mean()))


@pytest.mark.parametrize(
    ("name", "number"),
    [("growth", "7"), ("first-year", "9"), ("eggs", "12"), ("larvae", "16"), ("recruits", "17_recruits")],
)
def test_published_priors_are_the_printed_coefficients_and_errors(name, number):
    function, columns, response, coefficients = CASES[name]
    table = pd.DataFrame(columns | {response: function(coefficients, **columns) * SCATTER})
    fit = sj.regress(name, table, published_priors=True, fix=coefficients | {"sigma": 0.23})
    free = replace(fit._spec, fix={}).build().free
    priors = {p.name: p.prior for p in free}
    printed = sj.datasets.table("lett1977_coefficients").query("equation == @number").dropna(subset="standard_error")
    assert len(printed) == len(coefficients) - 1  # he gave none for an intercept
    for row in printed.replace({"term": {"larvae": "crowding"}}).itertuples():
        prior = priors[row.term]
        assert (prior.family, prior.a, prior.b) == ("normal", row.value, row.standard_error)
    assert sum(p.chosen_by == "paper" for p in free) == len(printed)


def larvae_table():
    function, columns, response, coefficients = CASES["larvae"]
    return pd.DataFrame(columns | {response: function(coefficients, **columns) * SCATTER})


@pytest.mark.parametrize("option", ["published_priors", "his_priors"])
def test_published_priors_by_either_name(option, run, tmp_path):
    flag = "--" + option.replace("_", "-")
    fit = sj.regress("larvae", larvae_table(), method="map", starts=1, **{option: True})
    prior = next(p.prior for p in fit.model.free if p.name == "lnN")
    assert (prior.family, prior.a, prior.b) == ("normal", 0.01639, 0.00247)

    larvae_table().to_csv("larvae.csv", index=False)
    run("regress", "larvae", "larvae.csv", flag, "--method", "map", "--starts", 1, "--out", "saved")
    assert sj.load(tmp_path / "saved").priors().source["lnN"] == "Lett (1977), with a standard error of 0.00247"

    for equation in ("creep", "survey"):  # Lett printed no standard errors for these
        with pytest.raises(sj.InputError, match=f"takes no {flag}"):
            sj.regress(equation, **{option: True})


def test_the_help_offers_only_the_present_name(run):
    text = run("regress", "--help").out
    assert "--published-priors" in text
    assert "--his-priors" not in text
