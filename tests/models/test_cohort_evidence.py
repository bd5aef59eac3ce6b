"""With the true values fixed, each kind of evidence must be predicted as the simulation made it."""

import numpy as np
import pandas as pd
import pytest
from oracles import codes, forward, simulated_at_age, simulated_season, vpa
from scipy import stats

import squidjax as sj


def test_every_kind_of_evidence_on_a_season():
    frame, N, F = simulated_season()
    Z, weight = F + 0.05, np.linspace(0.1, 0.3, len(F))
    survey = pd.DataFrame({"date": ["2020-03-09", "2020-04-01"], "biomass_index": [7.0, 4.0], "cv": [0.2, np.nan]})
    absolute = pd.DataFrame({"date": ["2020-03-19"], "abundance_millions": [3.0], "cv (%)": [30]})
    fit = sj.cohort(
        frame.assign(mean_weight_g=weight * 1e3),
        survey=survey,
        absolute=absolute,
        decline=sj.Decline("2020-03-05", "2020-04-13", 0.03, 0.01, per="day"),
        fix={"M": 0.05, "F_terminal": F[-1], "q": 0.002, "sigma": 0.1, "q_survey": 1e-5, "sigma_survey": 0.15},
    )
    cpue = frame.catch_n / frame.effort
    mean_numbers = (N[:-1] - N[1:]) / Z
    index = 1e-5 * np.array([N[1] * weight[1], N[4] * np.exp(-Z[4] * 2 / 7) * weight[4]])
    millions = N[2] * np.exp(-Z[2] * 3 / 7) / 1e6
    decline = np.log(N[0] * np.exp(-Z[0] * 3 / 7) / N[6]) / (39 / 7)
    np.testing.assert_allclose(fit.residuals().fitted, [*(0.002 * mean_numbers), *index, millions, decline])
    log_likelihood = (
        stats.lognorm.logpdf(cpue, 0.1, scale=0.002 * mean_numbers).sum()
        + stats.lognorm.logpdf([7, 4], np.sqrt(0.15**2 + np.log([1.04, 1])), scale=index).sum()
        + stats.lognorm.logpdf(3, np.sqrt(np.log(1.09)), scale=millions)
        + stats.norm.logpdf(0.21, decline, 0.07)
    )
    assert fit.neg_log_likelihood == pytest.approx(-log_likelihood)
    np.testing.assert_allclose(fit.series().biomass, N[:-1] * weight / 1e3)
    assert fit.summary().value["escapement"] == pytest.approx(N[-1] / (5e6 * np.exp(-0.05 * len(F))))


def test_every_kind_of_evidence_at_age():
    frame, N, F = simulated_at_age()
    weight, mature = np.array([0.2, 0.7, 1.5, 2.5]), np.array([0, 0.5, 1, 1])
    frame = frame.assign(weight_kg=np.tile(weight, 12), mature=np.tile(mature, 12), M=0.25)
    by_age = pd.DataFrame({"survey": "A", "year": [2003, 2004, 2030], "age": ["2", "3+", "2"], "index": [1.0, 2, 3]})
    biomass = pd.DataFrame({"survey": "B", "year": [2011], "timing": [1.0], "biomass": [5.0]})
    fit = sj.cohort(
        frame,
        plus_group=True,
        selectivity=F[-1],
        survey=[by_age, biomass],
        absolute=pd.DataFrame({"year": [2005], "biomass_t": [900.0], "cv": [0.3]}),
        effort=pd.DataFrame({"year": [2002, 2007], "effort": [50.0, 60.0]}),
        timing={"A": 0.5},
        mean_f=(2, 3),
        fix={"F_terminal": 1, "q_survey": 2, "q_survey[B]": 3, "sigma_survey": 0.3, "q": 0.01, "sigma": 0.2},
    )
    midyear, end = N * np.exp(-(F + 0.25) / 2), N * np.exp(-F - 0.25)
    surveys = [2 * midyear[3, 1], 2 * midyear[4, 2:].sum(), 3 * end[11] @ weight, N[5] @ weight / 1e3]
    np.testing.assert_allclose(fit.residuals().fitted, [*surveys, *(F[[2, 7], 1:3].mean(axis=1) / 0.01)])
    np.testing.assert_allclose(fit.series("year").ssb, N @ (weight * mature) / 1e3)
    assert "evidence_left_out" in codes(fit)


def test_survey_ages_inside_the_plus_group_are_summed():
    frame, N, F = simulated_at_age()
    survey = pd.DataFrame({"year": 2005, "age": ["3", "4", "5", "6+"], "abundance_n": [9, 30, 40, 0], "cv": 0.2})
    fit = sj.cohort(frame, plus_group=True, selectivity=F[-1], absolute=survey, fix={"M": 0.25, "F_terminal": 1})
    np.testing.assert_allclose(fit.residuals()[["observed", "fitted"]], [[9, N[5, 2]], [70, N[5, 3]]])


def test_mean_weights_have_their_true_effect_on_a_catch_by_weight():
    frame = pd.DataFrame({"week": [1, 2, 3], "catch_kg": [10, 60, 60], "mean_weight_kg": [0.1, 0.2, 0.3]})
    table = sj.cohort(frame, fix={"M": 0.1, "F_terminal": 0.5}).sensitivity("N0")
    stocks = [vpa(np.array([100, 300 / k, 200]), 0.1, 0.5)[0] for k in (0.9999, 1, 1.0001)]
    assert table.elasticity["weight[2]"] == pytest.approx((stocks[2] - stocks[0]) / 2e-4 / stocks[1], rel=1e-6)
    assert table.value["catch[2]"] == pytest.approx(60)


def test_a_survey_counted_in_other_steps_is_refused():
    with pytest.raises(sj.InputError, match="such as week 1"):
        sj.cohort(pd.DataFrame({"week": [1, 2, 3], "catch": 5}), survey=pd.DataFrame({"month": [2], "index": [9]}))


def test_recent_selectivity_finds_a_steady_pattern():
    frame, N, F = simulated_at_age()
    fit = sj.cohort(frame, plus_group=True, fix={"M": 0.25, "F_terminal": F[-1].mean()})
    np.testing.assert_allclose(fit.series("year", "age").N, N.ravel(), rtol=1e-7)
    assert "assumed_selectivity" in codes(fit)


def test_a_cohort_never_caught_has_no_number():
    frame, _, F = simulated_at_age()
    frame.loc[(frame.year == 2011) & (frame.age == 1), "catch_n"] = 0
    fit = sj.cohort(frame, plus_group=True, fix={"M": 0.25, "F_terminal": F[-1].mean()})
    assert fit.series("year").recruits.isna().tolist() == [False] * 11 + [True]
    assert "zero_catch" in codes(fit)


def test_m_by_step_unequal_steps_and_a_last_catch_of_zero():
    F, M, days = (
        np.array([0.02, 0, 0.05, 0.03, 0]),
        np.array([0.01, 0.02, 0.01, 0.03, 0.01]),
        np.array([10, 3, 17, 5, 9]),
    )
    N, catch = forward(1e6, F, M, days)
    dates = np.datetime64("2021-01-01") + np.append(0, np.cumsum(days)[:-1]).astype("m8[D]")
    frame = pd.DataFrame({"date": dates, "duration": days, "catch": catch, "M per week": M * 7})
    fit = sj.cohort(frame, step="day", fix={"F_terminal": 0.03})
    np.testing.assert_allclose([*fit.series().N, fit.summary().value["survivors"]], N)
    assert fit.summary().value["M"] == pytest.approx(M @ days / days.sum())
    replaced = sj.cohort(frame, step="day", fix={"F_terminal": 0.03, "M": 0})
    assert replaced.summary().value["N0"] == pytest.approx(catch[:3].sum() + catch[3] / -np.expm1(-0.15))


def test_default_priors_follow_the_step():
    frame = pd.DataFrame({"catch": [5.0, 3, 2]})
    medians = [
        sj.cohort(frame, step=step, fix={"F_terminal": 0.1}, draws=50).priors()["median"]["M"]
        for step in ("day", "4weeks")
    ]
    assert medians == pytest.approx([0.1 / 28, 0.1])
    with pytest.raises(sj.InputError, match="--step"):
        sj.cohort(frame)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decline": sj.Decline("1977-01-01", "1977-08-30", 0.3, 0.1)}, "within the catches' 1977-04-17 to"),
        ({"decline": sj.Decline(2, 5, 0.3, 0.1)}, "such as 1977-04-17"),
        ({"survey": pd.DataFrame({"date": ["1977-06-01"], "biomass": [3]})}, "mean weights"),
        ({"survey": pd.DataFrame({"date": ["1987-06-01"], "index": [3]})}, "nothing to use"),
        ({"absolute": pd.DataFrame({"date": ["1977-06-01"], "abundance": [3], "cv": [0.2]})}, "--unit absolute.index"),
        ({"absolute": pd.DataFrame({"date": ["1977-06-01"], "abundance_n": [3]})}, "no cv column"),
        ({"effort": pd.DataFrame({"year": [1977], "effort": [3]})}, "effort column beside"),
        ({"survey": pd.DataFrame({"year": [1977, 1978], "age": [1, None], "index": 3})}, "row 2: age is missing"),
        ({"mean_f": (0, 3)}, "1:9"),
        ({"years": (1970, 1980)}, "one cohort"),
        ({"fix": {"M": 500}}, "per step"),
    ],
)
def test_evidence_and_options_that_do_not_fit_the_catches(options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.cohort(sj.datasets.illex_1977(), **options)
