import logging

import jax
import numpy as np
import pytest
from numpyro.infer.util import log_density
from oracles import ILLEX, codes, vpa, vpa_grid
from scipy import stats

import squidjax as sj
from squidjax.inference import sample
from squidjax.inference.results.diagnose import judge_chains


def decline_of(N):
    """Per four weeks, from 30 May (half way through step 2) to 30 August (22 days into step 5)."""
    logs = np.log(N)
    return ((logs[1] + logs[2]) / 2 - (6 * logs[4] + 22 * logs[5]) / 28) / (92 / 28)


def quadrature(catch=ILLEX, decline=0.64, median_m=0.1):
    """The demo's posterior on a grid of log M and log terminal F: the values, and their weights."""
    z = np.linspace(-6, 6, 161)
    M, F = np.meshgrid(0.1 * np.exp(0.7 * z), np.geomspace(5e-5, 40, 161))
    N = vpa_grid(catch, M, F)
    weights = stats.norm.pdf(np.log(M / median_m), 0, 0.7) * stats.norm.pdf(np.log(F / 0.05), 0, 1.2)
    weights *= stats.norm.pdf(decline, decline_of(N), 0.1)
    return {"M": M.ravel(), "F_terminal": F.ravel(), "N0": N[0].ravel()}, weights.ravel() / weights.sum()


@pytest.mark.arviz
def test_the_demo_converges_with_defaults(demo_fit):
    d = demo_fit.diagnostics
    assert demo_fit.converged
    assert (d["r_hat_max"] < 1.01, d["ess_bulk_min"] > 400, d["divergences"]) == (True, True, 0)
    assert {"prior_driven", "m_confounded"} <= codes(demo_fit)


def test_the_posterior_agrees_with_quadrature(demo_fit):
    values, weights = quadrature()
    for name, x in values.items():
        logs, mean = np.log(demo_fit.draws(name)), weights @ np.log(x)
        sd = np.sqrt(weights @ (np.log(x) - mean) ** 2)
        assert logs.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(demo_fit.diagnostics["ess_bulk_min"]))
        assert logs.std() == pytest.approx(sd, rel=0.08)
    row, N0 = demo_fit.summary().loc["N0"], values["N0"]
    below = [weights[row[side] > N0].sum() for side in ("lower", "value", "upper")]
    np.testing.assert_allclose(below, [0.05, 0.5, 0.95], atol=0.03)
    log_f = np.log(values["F_terminal"])
    learned = 1 - weights @ (log_f - weights @ log_f) ** 2 / 1.2**2
    assert demo_fit.summary().learned["F_terminal"] == pytest.approx(learned, abs=0.07)


def test_posterior_sensitivities_agree_with_differences_of_quadrature(demo_fit):
    def mean_log(name, **changed):
        values, weights = quadrature(**changed)
        return weights @ np.log(values[name])

    table, base, h = demo_fit.sensitivity("N0"), mean_log("N0"), 1e-5
    nudged = {
        "decline[1977-05-30 to 1977-08-30]": {"decline": 0.64 * (1 + h)},
        "M prior median": {"median_m": 0.1 * (1 + h)},
        "catch[1977-09-05]": {"catch": ILLEX * (1 + h * (np.arange(9) == 5))},
    }
    for name, change in nudged.items():
        expected = (mean_log("N0", **change) - base) / h
        assert table.elasticity[name] == pytest.approx(expected, abs=4 * table.mc_error[name])
        assert table.mc_error[name] < 0.15 * abs(expected)
    # Scaling every catch scales the stock and leaves the likelihood alone.
    for mean in ("geometric", "arithmetic"):
        assert demo_fit.sensitivity("N0", mean=mean).filter(like="catch", axis=0).elasticity.sum() == pytest.approx(1)


def test_the_model_is_a_numpyro_model(demo_fit):
    found = jax.jit(lambda values: log_density(demo_fit.model, (), {}, values)[0])({"M": 0.2, "F_terminal": 0.1})
    priors = stats.lognorm.logpdf([0.2, 0.1], [0.7, 1.2], scale=[0.1, 0.05]).sum()
    assert found == pytest.approx(priors + stats.norm.logpdf(0.64, decline_of(vpa(ILLEX, 0.2, 0.1)), 0.1))


def test_catches_alone_return_the_prior_and_say_so():
    fit = sj.cohort(sj.datasets.illex_1977(), priors={"M": "uniform(0.02,0.3)", "F_terminal": "normal(0.05,0.1)"})
    assert "prior_driven" in codes(fit)
    assert (fit.summary().learned == 0).all()
    priors = {"M": stats.uniform(0.02, 0.28), "F_terminal": stats.truncnorm(-0.5, np.inf, 0.05, 0.1)}
    for name, prior in priors.items():
        assert stats.kstest(fit.draws(name)[:, 0], prior.cdf).statistic < 0.05
        assert stats.kstest(fit.draws(name, "prior")[:, 0], prior.cdf).statistic < 0.001


def test_a_second_fit_of_the_same_shape_compiles_nothing(demo_fit, caplog):
    longer = sj.datasets.illex_1977().set_index("start_date") * 3
    longer.loc["1977-12-26"] = 100
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text  # the log does show a compilation
        caplog.clear()
        sj.cohort(longer, decline=sj.datasets.illex_1977_decline(0.1), priors={"M": "lognormal(0.2,0.3)"}, seed=7)
    assert "Compiling" not in caplog.text


def test_the_unit_of_catch_does_not_change_the_posterior(demo_fit):
    catches, decline = sj.datasets.illex_1977(), sj.datasets.illex_1977_decline()
    animals = catches.assign(catch_thousands=ILLEX).rename(columns={"catch_thousands": "catch_n"})
    np.testing.assert_array_equal(sj.cohort(animals, decline=decline).draws("N0"), demo_fit.draws("N0"))
    # In a unit that is not converted, rounding sends the chains along other paths through the same posterior.
    boxes = sj.cohort(catches.rename(columns={"catch_thousands": "catch"}), decline=decline)
    assert stats.ks_2samp(boxes.draws("N0")[:, 0] * 1e3, demo_fit.draws("N0")[:, 0]).statistic < 0.06


def test_the_seed_decides_the_draws_and_the_cores_do_not(demo_fit, monkeypatch):
    monkeypatch.setattr(sample, "cores", lambda: 1)
    options = {"decline": sj.datasets.illex_1977_decline(), "mean_f": (2, 7)}
    np.testing.assert_array_equal(sj.cohort(sj.datasets.illex_1977(), **options).draws("M"), demo_fit.draws("M"))
    assert (sj.cohort(sj.datasets.illex_1977(), seed=1, **options).draws("M") != demo_fit.draws("M")).all()


@pytest.mark.arviz
def test_the_verdict_fails_on_chains_built_to_fail(demo_fit):
    good, calm = np.random.default_rng(0).normal(size=(4, 1000, 2)), np.zeros((4, 1000), dtype=bool)

    def verdict(draws, diverging=calm):
        diagnostics, notices = judge_chains(["M", "F_terminal"], draws, diverging)
        return diagnostics["converged"], [notice.code for notice in notices]

    assert verdict(good) == (True, [])
    assert verdict(good + np.arange(4)[:, None, None]) == (False, ["not_converged"])
    assert verdict(np.repeat(good[:, :50], 20, axis=1)) == (False, ["not_converged"])
    assert verdict(np.zeros_like(good)) == (False, ["not_converged"])
    assert verdict(good, good[..., 0] > 3) == (False, ["divergences"])
