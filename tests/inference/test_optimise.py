import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from oracles import codes, simulated_season, vpa
from scipy import optimize, stats

import squidjax as sj
from squidjax.inference.kernel import Kernel, Observed, Output
from squidjax.inference.model import Description, Estimation, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.run import infer
from squidjax.inference.scales import REAL
from squidjax.inference.settings import Settings

SEASON = simulated_season()[0]
PRIORS = {"F_terminal": "lognormal(0.1,1)", "q": "lognormal(0.003,1)", "M": "lognormal(0.05,0.3)"}


def fit_season(frame=SEASON, method="mle", M=0.05, **options):
    return sj.cohort(frame, method=method, fix={"M": M} if method == "mle" else {}, starts=2, **options)


def independent_nll(logs):
    F_terminal, q, sigma = np.exp(logs)
    N = vpa(SEASON.catch_n.to_numpy(), 0.05, F_terminal)
    N = np.append(N, N[-1] * np.exp(-F_terminal - 0.05))
    mean = -np.diff(N) / -np.diff(np.log(N))
    return -stats.lognorm.logpdf(SEASON.catch_n / SEASON.effort, sigma, scale=q * mean).sum()


def test_optimum_and_standard_errors_agree_with_scipy():
    fit = fit_season()
    peer = optimize.minimize(independent_nll, np.log([0.1, 0.002, 0.1]), method="Nelder-Mead", tol=1e-10)
    table = fit.summary().loc[["F_terminal", "q", "sigma"]]
    assert fit.converged
    assert fit.diagnostics["gradient_max"] < 1e-8
    assert fit.neg_log_likelihood == pytest.approx(peer.fun, abs=1e-9)
    np.testing.assert_allclose(table.value, np.exp(peer.x), rtol=1e-6)

    steps = 1e-3 * np.eye(3)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [
        [sum(s * t * independent_nll(peer.x + s * a + t * b) for s, t in corners) / 4e-6 for a in steps] for b in steps
    ]
    se = np.sqrt(np.diag(np.linalg.inv(hessian)))
    np.testing.assert_allclose(table.upper, np.exp(peer.x + 1.644854 * se), rtol=1e-4)
    stocks = [vpa(SEASON.catch_n.to_numpy(), 0.05, np.exp(peer.x[0] + h))[0] for h in (-1e-4, 1e-4)]
    assert fit.summary().sd["N0"] == pytest.approx(abs(np.diff(stocks)[0]) / 2e-4 * se[0], rel=1e-3)
    assert SEASON.catch_n.sum() < fit.summary().lower["N0"] < 5e6 < fit.summary().upper["N0"]


@pytest.mark.parametrize("method", ["mle", "map"])
def test_sensitivities_agree_with_differences_of_full_refits(method):
    def N0(frame=SEASON, **options):
        return (
            fit_season(frame, method, **{"priors": PRIORS if method == "map" else {}} | options).summary().value["N0"]
        )

    def datum(column, row):
        return lambda k: N0(SEASON.assign(**{column: SEASON[column] * np.where(SEASON.index == row, k, 1)}))

    refits = {
        "catch[2020-03-23]": datum("catch_n", 3),
        "catch[2020-06-01]": datum("catch_n", 13),
        "effort[2020-03-09]": datum("effort", 1),
    }
    if method == "mle":
        refits["M"] = lambda k: N0(M=0.05 * k)
    else:
        refits["M prior median"] = lambda k: N0(priors=PRIORS | {"M": f"lognormal({0.05 * k},0.3)"})
        refits["F_terminal prior sdlog"] = lambda k: N0(priors=PRIORS | {"F_terminal": f"lognormal(0.1,{k})"})
    table = fit_season(method=method, priors=PRIORS if method == "map" else {}).sensitivity("N0")
    for name, refit in refits.items():
        expected = (refit(1.0001) - refit(0.9999)) / 2e-4
        assert table.derivative[name] * table.value[name] == pytest.approx(expected, rel=1e-4), name
        assert table.elasticity[name] == pytest.approx(expected / refit(1), rel=1e-4), name
    assert table.elasticity.abs().is_monotonic_decreasing


def test_an_estimated_parameter_has_the_effect_of_holding_it():
    fit = fit_season()
    F = fit.summary().value["F_terminal"]
    stocks = [vpa(SEASON.catch_n.to_numpy(), 0.05, F * k)[0] for k in (0.9999, 1.0001)]
    assert fit.sensitivity("N0").derivative["F_terminal"] == pytest.approx(np.diff(stocks)[0] / 2e-4 / F, rel=1e-6)


@pytest.mark.parametrize("method", ["mle", "map"])
def test_the_unit_of_catch_changes_only_the_unit(method):
    animals = fit_season(method=method).summary()
    thousands = SEASON.assign(catch_thousands=SEASON.catch_n / 1e3).drop(columns="catch_n")
    boxes = SEASON.assign(catch=SEASON.catch_n / 37e5).drop(columns="catch_n")
    columns = ["value", "lower", "upper"]
    np.testing.assert_allclose(fit_season(thousands, method).summary()[columns], animals[columns], rtol=1e-7)
    scale = np.where(animals.unit == "animals", 37e5, 1)[:, None]
    np.testing.assert_allclose(fit_season(boxes, method).summary()[columns] * scale, animals[columns], rtol=1e-7)


def test_a_stock_that_does_not_decline_is_not_identified():
    rising = SEASON.assign(catch_n=SEASON.effort * np.linspace(100, 130, 14))
    fit = fit_season(rising)
    assert not fit.converged
    assert "not_identified" in codes(fit)
    assert fit.summary().value[["F_terminal", "N0", "q"]].isna().all()
    assert fit.series().N.isna().all()
    with pytest.raises(sj.InputError, match="not identified"):
        fit.sensitivity("N0")


def toy(mean, observed, sd, method="mle", starts=8, **estimation):
    """One normal observation of `mean(a)`, with `a` on the real line."""

    class Toy(Kernel):
        def run(self, p, data):
            fitted = mean(p["a"])[None]
            return Output({}, {"y": Observed(dist.Normal(fitted, sd), data["y"], fitted, jnp.ones(1, dtype=bool))})

    one = np.array(["y"])
    model = Model(
        Toy(),
        {"y": np.array([observed])},
        (Parameter("a", Prior("normal", 0.1, 1.0), ""),),
        {"a": Variable("", "", limits=REAL, headline=True)},
        {"y": Evidence("", "", np.arange(1), one, one, one)},
        Description("toy", "toy", "a"),
        estimation=Estimation(**estimation),
    )
    return infer(model, Settings(method, starts=starts))


def test_a_profile_that_levels_off_has_an_open_interval_though_its_hessian_is_positive():
    result = toy(jnp.exp, 1.0, 1.0)  # a = 0 fits exactly, and a = -infinity is only 0.5 worse
    assert result.diagnostics["curvature_min"] == pytest.approx(1)
    row = result.summary().loc["a"]
    assert (row["value"], row["upper"]) == pytest.approx((0, 1.644854), abs=1e-6)
    assert np.isnan(row["lower"])
    assert codes(result) == {"open_interval"}


def test_two_equal_optima_are_reported():
    assert "several_optima" in codes(toy(jnp.square, 1.0, 0.1))


def dip_beside_a_plain(excess):
    """The objective has a minimum at a = 0. It is flat below a = -4, and lower there by `excess`."""

    def mean(a):
        return (1 + jnp.tanh(5 * (a + 3))) / 2 * (1 + a**2 / (1 + a**2))

    return toy(mean, 0.0, (2 * excess) ** -0.5, starts=2, prefers_identified=True, start_shifts=({"a": -6.0},))


def test_an_identified_optimum_is_preferred_only_where_the_data_do_not_reject_it():
    limit = stats.chi2.ppf(0.9, 1) / 2
    kept, rejected = dip_beside_a_plain(limit - 0.05), dip_beside_a_plain(limit + 0.05)
    assert kept.converged
    assert kept.summary().loc["a", "value"] == pytest.approx(0, abs=1e-6)
    assert kept.diagnostics["starts_agreeing"] == 1
    (warning,) = [warning for warning in kept.warnings if warning.code == "several_optima"]
    assert f"is {limit - 0.05:.2f} better" in warning.finding
    assert not rejected.converged
    assert "not_identified" in codes(rejected)


def test_map_learned_and_conflict_match_the_conjugate_normal():
    result = toy(lambda a: a, 5.0, 0.5, "map")
    assert result.summary().loc["a", ["value", "sd", "learned"]].tolist() == pytest.approx([4.02, 0.2**0.5, 0.8])
    assert codes(result) == {"prior_conflict"}


@pytest.mark.parametrize("rounding", [-1e-14, 0.0, 1e-14])
def test_rounding_does_not_decide_whether_a_standard_error_of_three_is_identified(rounding):
    # The default prior of q has an SD of 3, so a q that no data inform is exactly on this limit.
    result = toy(lambda a: a, 0.5, 3 + rounding)
    assert result.converged
    assert result.summary().loc["a", ["value", "sd"]].tolist() == pytest.approx([0.5, 3])


def test_a_standard_error_above_three_is_not_identified():
    assert "not_identified" in codes(toy(lambda a: a, 0.5, 3.01))


def test_the_best_start_agrees_with_itself_however_large_the_objective():
    result = toy(lambda a: 1 + 0 * a, 1e7, 1.0, "map")
    assert result.diagnostics["starts_agreeing"] >= 1
