"""Against the R packages TropFishR and frasyr, on real data."""

import numpy as np
import pandas as pd
import pytest

import squidjax as sj

EQUATIONS = {"baranov": "baranov", "pope": "pope-throughout"}


@pytest.mark.parametrize(("equation", "tolerance"), [("baranov", 1e-4), ("pope", 1e-8)])
def test_whiting_year_class_of_1974(field, equation, tolerance):
    catches = pd.read_csv(field / "north_sea_whiting_catch_at_age.csv").query("year - age == 1974")
    found = sj.cohort(catches, fix={"M": 0.2, "F_terminal": 0.5}, equation=equation).series()
    expected = pd.read_csv(field / "expected/whiting_1974_cohort.csv").query("method == @equation")
    np.testing.assert_allclose(found.N, expected.N, rtol=tolerance)
    np.testing.assert_allclose(found.F, expected.F, atol=tolerance)


def assert_matches_frasyr(fit, field, run, ssb, tolerance):
    expected = pd.read_csv(field / "expected/north_sea_cod_frasyr_vpa.csv").query("run == @run")
    np.testing.assert_allclose(fit.series("year", "age")[["N", "F"]], expected[["N", "F"]], rtol=tolerance)
    assert fit.summary().value["ssb_last"] == pytest.approx(ssb, rel=tolerance)
    assert fit.converged


@pytest.mark.parametrize(("equation", "ssb"), [("baranov", 71_312), ("pope", 72_822)])
def test_cod_untuned(field, equation, ssb):
    catches = field / "north_sea_cod_at_age.csv"
    fit = sj.cohort(catches, plus_group=True, selectivity="status-quo", equation=EQUATIONS[equation])
    assert_matches_frasyr(fit, field, f"untuned_{equation}", ssb, 2e-5)


@pytest.mark.parametrize(
    ("equation", "squares", "ssb"), [("baranov", 18.840994, 133_311), ("pope", 19.068984, 138_306)]
)
def test_cod_tuned(field, equation, squares, ssb):
    survey = pd.read_csv(field / "north_sea_cod_surveys.csv").query("survey == 'IBTS_Q1_gam'")
    catches = field / "north_sea_cod_at_age.csv"
    fit = sj.cohort(catches, survey=survey, plus_group=True, method="mle", equation=EQUATIONS[equation], starts=2)
    assert (fit.residuals().residual ** 2).sum() == pytest.approx(squares, abs=1e-6)
    assert_matches_frasyr(fit, field, f"tuned_{equation}", ssb, 1e-4)
