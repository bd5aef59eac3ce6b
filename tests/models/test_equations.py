"""Lett's regressions: refitted where he printed the data, and otherwise recovered from simulated data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import squidjax as sj

RNG, N = np.random.default_rng(0), 60
B, W, T, L, D = (RNG.uniform(*ends, N) for ends in [(1e5, 5e5), (0.2, 6), (3, 8), (20, 100), (0, 1)])
D = D.round()
# The columns, the response written out in NumPy, and the coefficients that made it.
SIMULATED = {
    "trawl": ({"length": L, "selection": stats.norm.cdf(L, 52, 11)}, {"L50": 52, "spread": 11}),
    "dome": ({"length": L, "selection": 0.01 ** (((L - 60) / 35) ** 2)}, {"onset": 25, "peak": 60}),
    "growth": (
        {
            "biomass": B,
            "weight": W,
            "epizootic": D,
            "growth": np.exp(1 - 0.2 * np.log(B) + (0.1 * D - 0.04 * np.log(B)) * np.log(W)),
        },
        {"intercept": 1, "lnB": -0.2, "lnB_lnW": -0.04, "lnW_D": 0.1},
    ),
    "first-year": (
        {
            "recruits": B,
            "temperature": T,
            "epizootic": D,
            "l1": np.exp(4 - 2 * D) * B ** (-0.25 + 0.2 * D + 0.03 * np.log(T)),
        },
        {"intercept": 4, "lnN3": -0.25, "lnN3_D": 0.2, "D": -2, "lnN3_lnTp": 0.03},
    ),
    "maturity": ({"l1": T, "L50": 70 - 4 * T}, {"intercept": 70, "slope": -4}),
    "eggs": (
        {"mature": L, "gain": W, "temperature": T, "eggs": L * W**1.1 * np.exp(1.5 + 2 * T - 0.2 * T**2)},
        {"intercept": 1.5, "ln_dW": 1.1, "Tp": 2, "Tp2": -0.2},
    ),
    "larvae": (
        {"larvae": B, "temperature": T, "mortality": (0.02 - 3e-4 * T) * np.log(B) - 0.06},
        {"intercept": -0.06, "lnN": 0.02, "lnN_Tp": -3e-4},
    ),
    "recruits": (
        {
            "larvae": 5 * L,
            "mackerel": 3e5 * W,
            "cod": B,
            "recruits": 4000 * L * np.exp(-0.15 * W - 4e-6 * B - 0.01 * L),
        },
        {"scale": 800, "mackerel_biomass": -5e-7, "cod_biomass": -4e-6, "crowding": -2e-3},
    ),
}


def noisy(name):
    frame = pd.DataFrame(SIMULATED[name][0])
    noise, response = np.random.default_rng(1).normal(0, 0.01, N), frame.columns[-1]
    additive = name in ("trawl", "dome", "maturity", "larvae")
    return frame.assign(
        **{response: frame[response] + noise * frame[response].std() if additive else frame[response] * np.exp(noise)}
    )


@pytest.mark.parametrize("name", SIMULATED)
def test_known_coefficients_are_recovered(name):
    fit, truth = sj.regress(name, noisy(name), method="mle", starts=1), pd.Series(SIMULATED[name][1])
    table = fit.summary().loc[truth.index]
    assert fit.converged
    assert ((table.value - truth).abs() < 3.5 * table.sd).all()
    assert (table.sd < 0.1 * truth.abs()).all()


def test_nuts_agrees_with_least_squares_on_tiny_coefficients():
    frame = noisy("recruits")
    X, y = np.column_stack([np.ones(N), frame.mackerel, frame.cod, frame.larvae]), np.log(frame.recruits / frame.larvae)
    scales = X.max(axis=0)
    coefficients, squares, *_ = np.linalg.lstsq(X / scales, y)
    se = np.sqrt(squares[0] / (N - 4) * np.diag(np.linalg.inv((X / scales).T @ (X / scales)))) / scales
    fit = sj.regress("recruits", frame)
    table = fit.summary().loc[["mackerel_biomass", "cod_biomass", "crowding"]]
    assert fit.converged
    np.testing.assert_allclose((table.value - (coefficients / scales)[1:]) / se[1:], 0, atol=0.15)
    np.testing.assert_allclose(table.sd, se[1:], rtol=0.1)


def test_his_survey_regression_with_textbook_limits():
    value = sj.regress("survey", at=[1.46, 2.55, 1.94], interval=0.95, method="mle", starts=1).summary().value
    assert value[["slope", "intercept", "r"]].tolist() == pytest.approx([24162.36, 15301.69, 0.8735], rel=1e-4)
    assert value.filter(like="half_width").tolist() == pytest.approx([34167, 34275, 34001], abs=1)


def test_efficiency_creep_is_least_squares_with_its_standard_error():
    data = sj.datasets.lett_nominal_effort()
    peer = stats.linregress(data.year, np.log(data.F / data.effort_trips))
    row = sj.regress("creep", method="mle", starts=1).summary().loc["creep"]
    assert (row.value, row.sd) == pytest.approx((peer.slope, peer.stderr), rel=1e-6)
    assert row.value == pytest.approx(0.0286, abs=5e-5)


def test_with_no_response_his_coefficients_are_evaluated():
    fit = sj.regress("larvae", pd.DataFrame({"larvae": [1e4], "temperature": [15]}))
    assert fit.summary().value["survivors[row 1]"] == pytest.approx(292.72, rel=1e-3)
    assert "standard error of 0.00247" in fit.priors().source["lnN"]
    with pytest.raises(sj.InputError, match="did not print scale"):
        sj.regress("recruits", noisy("recruits").drop(columns="recruits"))
    with pytest.raises(sj.InputError, match="columns biomass, weight, epizootic and growth"):
        sj.regress("growth")
