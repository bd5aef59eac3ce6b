"""Fits of many generations, against SAMUIKA and simulated truths."""

import re
from types import SimpleNamespace

import histories
import jax
import numpy as np
import pandas as pd
import pytest
from many_years import codes, record, spec_of
from scipy.stats import multivariate_normal

import squidjax as sj
from squidjax.inference.model import unpack
from squidjax.inference.objective import Objective, evaluate, start
from squidjax.inference.reparameterise import Placer
from squidjax.models.generations.target import judge_target, warn_of_weak_scale

HISTORY, SURVEY = sj.datasets.simulated_history(), sj.datasets.simulated_history_survey()
SAMUIKA_UNIT = 1e8  # animals


@pytest.mark.parametrize(("run", "regime"), [("default", ()), ("regime", "1991:2014")])
def test_maximum_likelihood_reaches_samuikas_fit(run, regime, field):
    catch, indices = (pd.read_csv(field / "flying_squid" / f"{name}.csv") for name in ("catch", "indices"))
    fit = sj.generations(catch, survey=indices, regime=regime, method="mle")
    fits, parameters, states, points = (
        pd.read_csv(field / "expected" / f"samuika_{name}.csv").query(f"run == {run!r}")
        for name in ("fits", "parameters", "states", "reference_points")
    )
    assert fit.converged
    jacobian = np.log(catch["catch_t"]).sum() + np.log(indices["index"]).sum()
    assert fit.neg_log_likelihood - jacobian == pytest.approx(fits["nll_laplace"].item(), abs=1e-5)

    def ours(name):
        return fit.estimates(name)["value"].to_numpy()

    theirs = {name: rows["estimate"].to_numpy() for name, rows in parameters.groupby("parameter")}
    names = {"a": "rec_loga", "sigma_recruitment": "rec_logSD", "sigma_F": "logSDlogF", "sigma_catch": "logSDlogC"}
    for name, logged in (names | {"sigma_index": "logSDcpue"}).items():
        assert ours(name) == pytest.approx(np.exp(theirs[logged]), rel=1e-3), name
    for name, logged in {"b": "rec_logb", "q": "logQ"}.items():
        assert ours(name) * SAMUIKA_UNIT == pytest.approx(np.exp(theirs[logged]), rel=1e-3), name
    assert ours("rho") == pytest.approx(np.tanh(theirs["trans_rho"] / 2), rel=1e-3)
    assert [ours("F_msy")[0], ours("spawners_msy")[0] / SAMUIKA_UNIT] == pytest.approx(
        points[["Fmsy", "Smsy"]].iloc[0].tolist(), rel=1e-3
    )
    states = states.sort_values(["stock", "year"])
    for name, column, unit in (("recruits", "logN", SAMUIKA_UNIT), ("F", "logF", 1)):
        found = fit.estimates(name)
        assert np.log(found["value"].to_numpy() / unit) == pytest.approx(states[column], abs=1e-3)
        assert (found["sd"] / found["value"]).to_numpy() == pytest.approx(states[f"{column}_se"], rel=0.005)
    assert {"several_optima", "no_target"} <= set(codes(fit.warnings))


def flying_squid(field, **options):
    catch, indices = (field / "flying_squid" / f"{name}.csv" for name in ("catch", "indices"))
    return sj.generations(catch, survey=indices, method="mle", **options)


def test_a_better_optimum_with_almost_no_fishing_is_reported_whatever_the_seed(field):
    fits = [flying_squid(field, regime="1991:2014", seed=seed) for seed in (0, 1, 2)]
    (finding,) = {warning.finding for fit in fits for warning in fit.warnings if warning.code == "several_optima"}
    reported_gain = float(re.search(r"is ([\d.]+) better", finding)[1])
    # The best optimum is at least as good as a fit that is held at a stock 20 times as large.
    held = {"q[survey_1]": fits[0].summary().loc["q[survey_1]", "value"] / 20, "sigma_catch": 0.12}
    large_stock = flying_squid(field, regime="1991:2014", fix=held)
    assert reported_gain >= fits[0].neg_log_likelihood - large_stock.neg_log_likelihood > 2
    assert all("no_target" in codes(fit.warnings) for fit in fits)


def test_the_search_finds_a_regime_at_least_as_good_as_the_one_that_samuika_was_given(field):
    given, found = (flying_squid(field, regime=regime) for regime in ("1991:2014", "auto"))
    assert found.neg_log_likelihood < given.neg_log_likelihood + 1e-6
    assert "dates_assumed" in codes(found.warnings)


def test_a_profile_is_followed_to_states_that_a_fresh_search_would_not_find(field):
    fit = flying_squid(field, fix={"autocorrelation": 0.4}, starts=5)
    assert {"open_interval", "no_target"} <= set(codes(fit.warnings))


def two_stocks(**options):
    catches = pd.concat(
        [HISTORY.head(9).assign(stock="north"), HISTORY.tail(9).assign(year=range(1990, 1999), stock="south")]
    )
    early = SURVEY.head(9)
    surveys = [
        early.assign(stock="north"),
        early.assign(stock="north", survey="b", index=lambda rows: rows["index"] ** 0.8),
    ]
    return spec_of(catches, survey=pd.concat([*surveys, early.assign(stock="south", survey="c")]), **options)


PLACED = {
    "one scale is free and one is fixed": lambda: two_stocks(fix={"q[c]": 2e-8}),
    "long record": lambda: spec_of(record(years=9, step="month")),
}


@pytest.mark.parametrize("name", PLACED)
def test_the_samplers_coordinates_have_the_jacobian_that_they_claim(name):
    model = PLACED[name]().build()
    objective = Objective.of(model, priors=True, placed=True)
    free = np.array(objective.free)
    names = [p.variable for p in model.parameters]

    @jax.jit
    def placed(u):
        placer = Placer(u, jax.numpy.asarray(objective.values), names, free, objective._ranges())
        model.kernel.place(unpack(model.layout(), placer.values), model.data, placer)
        return placer.values[free], placer.log_slope.sum()

    u = start(model, priors=True, placed=True) + np.random.default_rng(0).normal(0, 0.3, len(free))
    jacobian = np.array([(placed(u + move)[0] - placed(u - move)[0]) / 2e-5 for move in 1e-5 * np.eye(len(u))])
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(float(placed(u)[1]), abs=1e-5)


@pytest.fixture(scope="module")
def history():
    return sj.generations(HISTORY, survey=SURVEY, method="map")


def test_a_target_with_no_direct_measure_of_the_stock_gets_a_warning(history):
    assert "weak_scale" in codes(history.warnings)
    known_q = spec_of(HISTORY, survey=SURVEY, fix={"q": 2e-8}).build()
    assert warn_of_weak_scale not in known_q.review.checks


def test_the_units_of_the_data_do_not_matter(history):
    in_kg = HISTORY.assign(catch_kg=1000 * HISTORY["catch_t"]).drop(columns="catch_t")
    other = sj.generations(in_kg, survey=SURVEY.assign(index=SURVEY["index"] * 1e4), method="map")
    names = ["F_msy", "MSY", "spawners_msy", "recruits_next"]
    pd.testing.assert_frame_equal(other.summary().loc[names], history.summary().loc[names], rtol=1e-3)


@pytest.mark.parametrize(("name", "stocks"), [("one scale is free and one is fixed", 2), ("long record", 1)])
def test_deviations_in_recruitment_are_a_stationary_autoregression(name, stocks):
    model = PLACED[name]().build()
    sd, autocorrelation, rho = 0.5, 0.6, 0.3
    given = {"sigma_recruitment": sd, "autocorrelation": autocorrelation, "rho": rho}
    values = np.array([[given.get(p.name, model.start(p)) for p in model.parameters]])
    found = evaluate(model, values, detail="none")
    own = {name: array[0] for name, array in found["variables"].items()}
    recruits, spawners = (own[name].reshape(stocks, -1) for name in ("recruits", "spawners"))
    if "log_first_stock" in own:
        spawners = np.append(np.exp(own["log_first_stock"]), spawners)[None]
    curve = own["a"] * spawners / (1 + own["b"] * spawners)
    years = spawners.shape[1] - 1
    deviations = np.log(recruits[:, -years:] / curve[:, :-1])

    in_time = autocorrelation ** np.abs(np.subtract.outer(range(years), range(years)))
    covariance = sd**2 * np.kron(rho + (1 - rho) * np.eye(stocks), in_time)
    expected = multivariate_normal(cov=covariance).logpdf(deviations.ravel())
    assert found["log_priors"]["log_recruits"].sum() == pytest.approx(expected)
    assert own["recruits_next"] == pytest.approx(curve[:, -1] * np.exp(autocorrelation * deviations[:, -1]))
    assert own["recruits_next_sd"] == pytest.approx(0.4)


def test_runs_of_good_years_give_no_target(history):
    """One history can seldom prove the cause of its runs, so only some get the warning."""
    warnings = []
    for rng in map(np.random.default_rng, range(3)):
        runs = histories.yearly(rng, histories.Truth(np.inf, 0.6, 0.85), histories.rise_and_fall(rng, 36), error=0.1)
        warnings.append(codes(sj.generations(runs.catches, survey=runs.survey, method="map").warnings))
    assert all("no_target" in own for own in warnings)
    assert any("recruits_in_runs" in own for own in warnings)
    assert "recruits_in_runs" not in codes(history.warnings)


def test_an_optimised_long_record_is_simplified_and_gives_no_target():
    """With free arrivals, this record's states have two modes in 2003, and Laplace's approximation has no optimum."""
    full, simplified = (spec_of(sj.datasets.simulated_long_record(), method=own).build() for own in ("nuts", "map"))
    assert (full.kernel.errors, simplified.kernel.errors) == ("student-t", "lognormal")
    assert {p.name for p in full.free} - {p.name for p in simplified.free} == {"sigma_arrival"}
    assert "simplified" not in codes(full.review.notices)
    assert codes(judge_target(SimpleNamespace(model=simplified))) == ["no_target"]
