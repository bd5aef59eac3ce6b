"""Every quantity of every forward model, against an independent value.

The inputs are invented. No paper prints them, and none is 0 or 1, so a wrong factor or an ignored option shows.
"""

import numpy as np
import pandas as pd
import pytest
from independent import as_reported, assert_reports, caddy, elements, kawahara, lett, murphy, sissenwine, stacked

import squidjax as sj

MONTH = 365.25 / 12

# The opening, the close and the onset each cut a step. The knife edge and the mesh each spare some steps' animals.
THREE_PHASE = {
    "N0": 3.7e5,
    "M": 0.073,
    "F": 0.41,
    "I": 2.3,
    "epsilon": 0.37,
    "onset": 6.4,
    "season_end": 9.7,
    "steps": 12,
    "W_inf": 0.52,
    "K": 0.21,
    "b": 2.6,
    "age0": 1.7,
    "delay": 1.35,
    "knife_edge": 0.13,
}
MESH = {"weight_kg": [0.07, 0.2, 0.29, 0.37], "retention": [0.15, 0.4, 0.75, 0.9]}


@pytest.mark.parametrize(
    ("mesh", "as_published", "changed"),
    [
        (MESH, False, {}),
        (MESH, False, {"knife_edge": 0.02, "delay": 0.3}),
        (None, False, {}),
        (MESH, True, {}),
        (MESH, True, {"knife_edge": 0.02, "delay": 0.3}),
    ],
)
def test_caddy(write, mesh, as_published, changed):
    p = THREE_PHASE | changed
    inputs = pd.DataFrame(mesh) if mesh else write("step = 'week'", "own.toml")
    fit = sj.simulate("caddy", inputs, fix=p, as_published=as_published)
    axes = fit.model.axes.coords
    assert_reports(fit, p | caddy.quantities(p, mesh, as_published, axes["opening"], axes["F_level"]))


MONTHS = pd.DataFrame(
    {
        "month": ["Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep"],
        "weight_g": [17, 39, 88, 161, 240, 355, 410],
        "selectivity": [0.15, 0.45, 0.8, 1.2, 0.9, 0.7, 0.6],
    }
)
APRIL_TO_AUGUST = [0, 0.45, 0.8, 1.2, 0.9, 0.7, 0]
AGES = pd.DataFrame(
    {
        "age": [2, 3, 4, 5, 6],
        "weight_kg": [0.3, 0.9, 1.9, 3.2, 4.6],
        "selectivity": [0.2, 0.65, 1.1, 0.9, 0.8],
        "mature": [0.05, 0.3, 0.7, 0.9, 0.95],
        "M": [0.45, 0.33, 0.27, 0.22, 0.25],
    }
)


def summer_life(M):
    return kawahara.Life(MONTHS.weight_g.tolist(), APRIL_TO_AUGUST, [M] * 7)


@pytest.mark.parametrize(("F", "above"), [(0.17, []), (0.45, ["F01"]), (1.3, ["Fmax", "F01"])])
def test_kawahara_in_a_season(F, above):
    p = {"M": 0.13, "F": F, "spawner_share": 0.27}
    fit = sj.simulate("kawahara", MONTHS, season=("Apr", "Aug"), fix=p)
    expected = kawahara.quantities(summer_life(0.13), F, 0.27, fit.model.axes.coords["F_level"])
    assert [name for name in ("Fmax", "F01") if expected[f"p_above_{name}"]] == above
    assert_reports(fit, p | expected)


def test_kawahara_at_age_with_a_plus_group():
    p = {"M_multiplier": 0.85, "F": 0.31, "spawner_share": 0.35, "F_before": 0.3, "M_before": 0.55}
    fit = sj.simulate("kawahara", AGES, plus_group=True, fix=p)
    columns = [column.tolist() for column in (AGES.weight_kg, AGES.selectivity, 0.85 * AGES.M, AGES.mature)]
    life = kawahara.Life(*columns, F_before=0.3, M_before=0.55, repeats_of_last=150)
    assert_reports(fit, p | kawahara.quantities(life, 0.31, 0.35, fit.model.axes.coords["F_level"]))


def test_kawaharas_probabilities_are_the_priors_tails():
    fit = sj.simulate("kawahara", MONTHS, season=("Apr", "Aug"), fix={"M": 0.13}, priors={"F": "uniform(0.1,1.1)"})
    for name, point in summer_life(0.13).yield_points().items():
        assert fit.summary().value[f"p_above_{name}"] == pytest.approx(1.1 - point, abs=0.001)


def test_two_priors_are_drawn_independently_and_centred_on_their_medians():
    priors = {"M": "lognormal(0.13, 0.5)", "F": "lognormal(0.4, 0.9)"}
    fit = sj.simulate("kawahara", MONTHS, season=("Apr", "Aug"), priors=priors)
    M, F = fit.draws("M")[:, 0], fit.draws("F")[:, 0]
    assert abs(np.corrcoef(np.log(M), np.log(F))[0, 1]) < 0.1
    yields = [summer_life(own_M).outcome(own_F)["yield"] for own_M, own_F in zip(M, F, strict=True)]
    np.testing.assert_allclose(fit.draws("yield")[:, 0], yields)
    centres = {p.name: p.fixed for p in fit.model.parameters}  # where elasticities are taken
    assert (centres["M"], centres["F"]) == pytest.approx((0.13, 0.4), rel=1e-4)


def test_kawaharas_combinations():
    catch, days = np.array([3e4, 9e4, 14e4, 8e4, 5e4, 1e4]), np.array([20, 35, 28, 41, 25, 18])
    dates = np.datetime64("2021-03-01") + (np.cumsum(days) - days).astype("m8[D]")
    frame = pd.DataFrame({"date": dates, "duration": days, "catch_n": catch})
    cohort = sj.cohort(frame, step="day", equation="pope", mean_f=(2, 5), fix={"M": 0.004, "F_terminal": 0.01})
    fit = sj.simulate("kawahara", MONTHS, season=("Apr", "Aug"), fit=cohort, combinations=True)

    def at(M):
        return kawahara.combinations(MONTHS.weight_g.tolist(), APRIL_TO_AUGUST, M, catch, days / MONTH, (2, 5))

    curves = stacked([at(M) for M in np.linspace(0.02, 0.3, 15)], "_curve")
    assert_reports(fit, {"M": 0.004 * MONTH} | at(0.004 * MONTH) | curves, rtol=1e-6)


SPAWNING = {"M": 0.11, "weight0": 13.0, "A": 0.65, "survive_spawning": 0.35, "F": 0.09, "catch_weight": 38.0}
TWO_SPAWNINGS = {
    "selectivity": [0.3, 0.8, 1.3, 0.6, 0.9, 0.4, 0.7, 0.5],
    "spawning": [0, 0, 0.4, 0.9, 0, 0.3, np.inf, 0],
    "growth": [0.6, 0.45, 0.3, 0.2, 0.15, -0.05, 0.1, 0.05],
}
AFTER_EACH_SPAWNING = [0, 0, 0, 0, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("changed", "recover", "above"),
    [({}, None, False), ({"F": 0.6}, [0, 0, 0, 1, 0, 0, 1, 0], True), ({"F_step": 0.019, "F": 0.25}, None, True)],
)
def test_sissenwine(changed, recover, above):
    p, as_published = SPAWNING | changed, "F_step" in changed
    table = pd.DataFrame(TWO_SPAWNINGS | ({"recover": recover} if recover else {}))
    fit = sj.simulate("sissenwine", table, fix=p, as_published=as_published)
    schedule = TWO_SPAWNINGS | {"recover": recover or AFTER_EACH_SPAWNING}
    expected = sissenwine.quantities(p, schedule, as_published, fit.model.axes.coords["F_level"])
    assert expected["p_above_F_msy"] == above
    assert 0 < expected["E_from_weight"] < 1
    assert_reports(fit, p | expected)


MATURING = {
    "M": 0.047,
    "escapement_target": 0.31,
    "k": {"male": 13.3, "female": 15.6},
    "slope": {"male": 0.62, "female": 0.44},
    "Pmax": {"male": 0.93, "female": 0.81},
    "growth": {"male": 4.3, "female": 9.1},
    "recruits": {"male": 52e3, "female": 67e3},
    "length0": {"male": 171.0, "female": 183.0},
    "length0_sd": {"male": 12.5, "female": 19.0},
    "mass_intercept": {"male": -13.1, "female": -11.9},
    "mass_slope": {"male": 3.45, "female": 3.2},
    "ovary_intercept": -3.3,
    "ovary_slope": 1.14,
    "complex_intercept": -30.2,
    "complex_slope": 5.9,
    "eggs_per_g": 2700.0,
    "class_width": 7.0,
    "k_sd": 2.6,
}
WEEKS = pd.DataFrame({"week": range(10, 19), "effort": [3, 11, 26, 40, 0, 33, 19, 8, 5]})


def test_murphy():
    fit = sj.simulate("murphy", WEEKS, fix=elements(MATURING))
    lengths = fit.model.axes.coords["length"]
    np.testing.assert_allclose(lengths, 3.5 + 7 * np.arange(len(lengths)))
    expected = murphy.quantities(MATURING, WEEKS.effort, WEEKS.week, 7 / MONTH, len(lengths))
    assert_reports(fit, as_reported(MATURING) | expected)


def test_murphy_through_generations():
    p = MATURING | {"heritability": 0.37}
    fit = sj.simulate("murphy", WEEKS, fix=elements(p), generations=3)
    season = (WEEKS.effort, WEEKS.week, 7 / MONTH, len(fit.model.axes.coords["length"]))
    expected = murphy.quantities(p, *season) | murphy.evolution(p, *season, generations=3)
    assert_reports(fit, as_reported(p) | expected, rtol=1e-6)


def test_murphys_monthly_defaults_are_converted_to_the_step():
    """Half of the males mature in the middle of the third month, 2.5 months after week 10 begins at 9.5."""
    value = sj.simulate("murphy", WEEKS, fix={"M": 0.047}).summary().value
    weeks = MONTH / 7
    expected = {
        "k": {"male": 9.5 + 2.5 * weeks, "female": 9.5 + 3.5 * weeks},
        "slope": {"male": 1 / weeks, "female": 1 / weeks},
        "growth": {"male": 18.3 / weeks, "female": 27.3 / weeks},
        "k_sd": weeks,
    }
    assert value[list(elements(expected))].to_dict() == pytest.approx(elements(expected))


COD = {
    "F_summer": 0.37,
    "F_winter": 0.14,
    "M": 0.27,
    "F_line": 0.045,
    "F_gillnet": 0.12,
    "scale": 1150.0,
    "weight_at_3": 0.26,
    "condition": 0.93e-5,
    "maturity_L50": 42.0,
    "maturity_spread": 6.1,
    "trawl_L50": 46.0,
    "trawl_spread": 8.3,
    "line_onset": 33.0,
    "line_peak": 66.0,
    "gillnet_onset": 44.0,
    "gillnet_peak": 79.0,
    "egg_temperature": 4.3,
    "larval_temperature": 12.0,
    "growth_intercept": 1.8,
    "growth_lnB": -0.24,
    "growth_lnB_lnW": -0.048,
    "eggs_ln_dW": 1.15,
    "cannibalism": -4.9e-6,
    "crowding": -2.5e-3,
}


def test_lett():
    fit = sj.simulate("lett", fix=COD)
    assert fit.model.axes.coords["year"].tolist() == list(range(1, 51))
    assert_reports(fit, COD | lett.quantities(COD, fit.model.axes.coords["summer"], fit.model.axes.coords["winter"]))
