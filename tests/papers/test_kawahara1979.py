import numpy as np
import pytest

import squidjax as sj
from squidjax.papers import table

# Initial stock in millions. Kawahara drew this grid as his Fig. 6; the numbers are an independent recomputation.
TERMINAL_F = [0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2]
GRID = {
    0.02: [1040.5, 465.8, 394.0, 358.0, 336.4, 329.2, 325.6],
    0.05: [1283.7, 542.0, 449.2, 402.8, 374.8, 365.5, 360.8],
    0.1: [1841.9, 707.7, 565.7, 494.6, 451.7, 437.4, 430.2],
    0.2: [3922.7, 1272.5, 940.7, 774.4, 674.1, 640.3, 623.3],
    0.3: [8631.5, 2444.5, 1670.2, 1282.1, 1048.0, 969.2, 929.4],
}


def assume(M, F, **options):
    return sj.cohort(sj.datasets.illex_1977(), fix={"M": M, "F_terminal": F}, **options)


@pytest.mark.parametrize("M", GRID)
def test_grid_of_initial_stocks(M):
    found = [assume(M, F).summary().value["N0"] / 1e6 for F in TERMINAL_F]
    np.testing.assert_allclose(found, GRID[M], atol=0.05)


def test_quoted_terminal_stocks():
    for row in table("kawahara1979_text_terminal_stock").itertuples():
        fit = assume(0.02 if row.range_end == "low" else 0.3, row.terminal_F_per_4wk)
        assert fit.series().N.iloc[-1] / 1e6 == pytest.approx(row.stock_millions, rel=0.05)


def test_mean_f_from_mid_may_to_october():
    assert assume(0.1, 0.05, mean_f=(2, 7)).summary().value["F_mean"] == pytest.approx(0.4234, abs=5e-5)
