import numpy as np
import pandas as pd
import pytest

import squidjax as sj
from squidjax.dynamics import cod, cod_equilibrium, cod_run, migration
from squidjax.papers import sissenwine1976


def test_every_counted_cell_is_within_its_tolerance(run):
    done = run("reproduce", "--json")
    tables = pd.DataFrame(done.json["tables"])
    assert (done.status, (tables.cells == tables.within_tolerance).all()) == (0, True)
    counts = {"caddy1979": 625, "kawahara1979": 309, "lett1977": 949, "murphy1994": 68, "sissenwine1976": 180}
    assert tables.groupby("paper").cells.sum().to_dict() == counts
    assert "row 5, sex male" in run("reproduce", "murphy", "--cells").out


def value(model, **options):
    return sj.simulate(model, **options).summary().value


def test_caddys_check_values():
    """At 60 mm, F = 0.3 and an eight-week delay. The correct model also keeps the last 84 animals that he dropped."""
    assert value("caddy", as_published=True)[["yield", "spawners"]].tolist() == pytest.approx(
        [84163.89, 26426.82], abs=0.01
    )
    steps, mesh = np.arange(1, 27), sj.datasets.table("caddy1979_table2_mesh_selection").head(5)
    weight = 0.3 * (1 - np.exp(-0.164 * steps)) ** 2.72
    F = 7.8 * np.interp(weight, mesh.weight_kg, mesh.retention_percent / 100) * (steps > 4) * (steps <= 17)
    stock = migration(1e6, 0.0, *(0.0385 * rate for rate in (F, 1.04, 33.8 * (steps <= 7), 15.9 * (steps > 13))))
    exact = [stock.catch @ weight, stock.emigrated[-1]]
    assert exact == pytest.approx([82692.15, 20494.50], abs=0.01)
    gained = value("caddy")[["yield", "spawners"]].to_numpy() - exact
    assert 0 < gained[0] < 84 * 0.3
    assert 0 < gained[1] < 84


def test_kawaharas_check_values():
    assert value("kawahara", fix={"F": 0.3})[["Fmax", "F01", "yield"]].tolist() == pytest.approx(
        [0.310416, 0.216003, 82.7784], rel=3e-6
    )
    late = sj.simulate("kawahara", season=("Jul", "Nov"), fix={"M": 0.3, "F": 0.3}).summary()
    assert (late.status["Fmax"], late.value["F01"] > 0) == ("none", True)


def test_the_true_optima_of_sissenwine_and_tibbetts():
    for number, M, expected in ((6, 0.05, [0.729, 0.390, 0.154]), (7, 0.1, [0.657, 0.382, 0.156])):
        rows = sissenwine1976.optima(number, as_published=False)
        np.testing.assert_allclose(rows[(rows.m_per_month == M) & (rows.fr_set == 2)].E_msy, expected, atol=5e-4)
    assert value("sissenwine", fix={"catch_weight": 85})["E_from_weight"] == pytest.approx(0.453, abs=5e-4)


def test_murphys_figures():
    fit = sj.simulate("murphy")
    uniform = sj.simulate("murphy", pd.DataFrame({"month": range(1, 8), "effort": 1}))
    np.testing.assert_allclose(uniform.series("step").sex_ratio, [0.96, 0.85, 0.65, 0.41, 0.22, 0.10, 0.04], atol=0.01)
    by_k = pd.DataFrame([value("murphy", fix={"k": k}) for k in range(1, 8)], index=range(1, 8))
    np.testing.assert_allclose(by_k["escapement[male]"], [0.99, 0.96, 0.90, 0.79, 0.66, 0.56, 0.50], atol=0.005)
    potential = by_k[["spermatophoric_mass", "eggs"]] / by_k.loc[1, ["spermatophoric_mass", "eggs"]]
    assert potential.idxmax().tolist() == [4, 3]
    assert potential.max().tolist() == pytest.approx([1.25, 1.17], abs=0.005)

    def log_eggs(k, escapement):
        return np.log(value("murphy", fix={"k[female]": k, "escapement_target": escapement})["eggs"])

    slopes = [(log_eggs(4.001, X) - log_eggs(3.999, X)) / 0.002 for X in (0.4, 1)]
    assert fit.summary().value["selection_differential[female]"] == pytest.approx(slopes[0] - slopes[1], rel=1e-5)
    assert slopes[0] < slopes[1]  # fishing favours early maturation


def test_letts_check_values():
    found = (
        cod.growth_rate(2e5, 1.0),
        cod.first_year_length(6e4, 6.0),
        cod.egg_production(50.0, 0.4, 5.0),
        cod.larval_survivors(1e4, 15.0),
    )
    assert found == pytest.approx((0.3064, 6.360, 9008.5, 292.72), rel=1e-3)
    assert cod_equilibrium(0.0, 0.0).biomass == pytest.approx(215_599, rel=1e-4)
    for F, expected in ((0.26, (121_748, 33_370)), (1.95, (53_043, 31_927))):
        assert cod_equilibrium(F, F)[:2] == pytest.approx(expected, rel=1e-4)
        assert [series[-1] for series in cod_run(F, F, 300)[:2]] == pytest.approx(expected, rel=1e-4)
