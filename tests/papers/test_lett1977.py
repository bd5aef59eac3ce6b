import numpy as np

import squidjax as sj
from squidjax.papers import table


def test_printed_numbers_and_fishing_mortality():
    fit = sj.cohort(sj.datasets.lett_cod(), equation="pope", fix={"M": 0.2, "F_terminal": 1.7})
    cells = fit.series("year", "age").merge(table("lett1977_n_at_age"), on=["year", "age"])
    cells = cells.merge(table("lett1977_f_at_age"), on=["year", "age"])
    assert len(cells) == 351
    assert (np.abs(cells.N / 1e3 - cells.n_thousands) <= np.maximum(2, 1e-3 * cells.n_thousands)).all()
    computed = cells[cells.is_terminal_input == 0]
    assert len(computed) == 312
    np.testing.assert_allclose(computed.F, computed.f_per_year, atol=0.0015)
