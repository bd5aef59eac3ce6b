"""Random effects, against closed forms and a Laplace approximation that is written out by hand."""

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.contrib.control_flow import scan
from own_models import SD, Y, groups, normal_mean, one_way, posterior
from scipy import optimize, stats

import squidjax as sj
from squidjax.inference.objective import parameter_values, unconstrained
from squidjax.inference.optimise import optimise, surface_of


def anova(y):
    """The maximum-likelihood mu, tau and sigma of a balanced design, and the first group's shrunken mean."""
    within = y.var(axis=1, ddof=1).mean()
    between = y.mean(axis=1).var()
    tau_squared = between - within / y.shape[1]
    first = y.mean() + tau_squared / between * (y[0].mean() - y.mean())
    return np.array([y.mean(), np.sqrt(tau_squared), np.sqrt(within), first])


def differences(function, x, step=1e-4):
    """The Jacobian, with a row for each element of `x`."""
    return np.array([function(x + move) - function(x - move) for move in step * np.eye(len(x))]) / (2 * step)


def covariance(energy, x):
    return np.linalg.inv(differences(lambda near: differences(energy, near), x))


@pytest.fixture(scope="module")
def integrated():
    return sj.fit(one_way, {"y": groups()}, method="mle", integrate=["b"])


def test_a_linear_mixed_model_is_exact(integrated):
    y = groups()

    def energy(theta):
        mu, tau, sigma = theta
        return -stats.multivariate_normal(np.full(4, mu), tau**2 + sigma**2 * np.eye(4)).logpdf(y).sum()

    def first_mean(theta):
        mu, tau, sigma = theta
        return mu + tau**2 / (tau**2 + sigma**2 / 4) * (y[0].mean() - mu)

    theta = anova(y)[:3]
    summary = integrated.summary().loc[["mu", "tau", "sigma", "first"]]
    assert integrated.converged
    assert summary["value"].to_numpy() == pytest.approx(anova(y), rel=1e-6)
    assert integrated.neg_log_likelihood == pytest.approx(energy(theta), abs=1e-8)
    uncertainty = covariance(energy, theta)
    slope = differences(first_mean, theta)
    given_theta = 1 / (1 / theta[1] ** 2 + 4 / theta[2] ** 2)
    variances = [*np.diag(uncertainty), given_theta + slope @ uncertainty @ slope]
    assert summary["sd"].to_numpy() == pytest.approx(np.sqrt(variances), rel=1e-4)


@pytest.mark.parametrize(("name", "at"), [("tau", 1), ("first", 3)])
def test_sensitivities_pass_through_both_optima(integrated, name, at):
    expected = differences(lambda y: anova(y.reshape(8, 4))[at], groups().ravel())
    found = integrated.sensitivity(name)["derivative"][[f"y[{i},{j}]" for i in range(8) for j in range(4)]]
    assert found.to_numpy() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("is_datum", [False, True])
def test_the_sensitivity_to_a_correlation_of_zero(is_datum):
    """The Hessian to the effects is then diagonal, but its derivative is not."""
    y = np.random.default_rng(0).normal(0, 2, 12)

    def in_runs(y, rho=None):
        rho = numpyro.sample("rho", dist.Uniform(-1, 1)) if rho is None else rho
        tau = numpyro.sample("tau", dist.HalfNormal(5))
        b = numpyro.sample("b", dist.Normal(jnp.zeros(len(y)), tau))
        numpyro.sample("y", dist.Normal(b + rho * jnp.roll(b, 1), 1), obs=y)

    def best_tau(rho):
        mixing = np.eye(len(y)) + rho * np.roll(np.eye(len(y)), 1, axis=0)

        def energy(tau):
            return -stats.multivariate_normal(cov=tau**2 * mixing @ mixing.T + np.eye(len(y))).logpdf(y)

        return optimize.minimize_scalar(energy, bounds=(0.1, 10), options={"xatol": 1e-10}).x

    data, fix = ({"y": y, "rho": np.zeros(1)}, {}) if is_datum else ({"y": y}, {"rho": 0})
    fit = sj.fit(in_runs, data, method="mle", integrate="b", fix=fix)
    expected = (best_tau(1e-3) - best_tau(-1e-3)) / 2e-3
    assert fit.sensitivity("tau")["derivative"].filter(like="rho").item() == pytest.approx(expected, abs=1e-3)


def test_saving_checking_and_comparing(integrated, tmp_path):
    loaded = sj.load(integrated.save(tmp_path), model=one_way)
    assert loaded.to_dict() == integrated.to_dict()
    checked = sj.check(loaded, only=["profiles", "predictive"])
    assert [check.status for check in checked.checks] == ["pass", "pass"]
    narrow = sj.fit(one_way, {"y": groups()}, method="mle", integrate="b", fix={"tau": 0.1})
    compared = sj.compare({"free": integrated, "narrow": narrow})
    assert compared.models["parameters"].tolist() == [3, 2]


def test_a_variance_of_zero_is_named_and_the_rest_keep_their_values():
    y = groups()
    y += 5 - y.mean(axis=1, keepdims=True)
    fit = sj.fit(one_way, {"y": y}, method="mle", integrate=["b"])
    assert [warning.code for warning in fit.warnings] == ["not_identified"]
    assert "tau fell towards zero" in fit.warnings[0].message
    assert fit.summary()["value"][["mu", "sigma"]].to_numpy() == pytest.approx([5, y.std()], rel=1e-3)


def vanishing_mode(rise):
    """For theta > 0, b has a mode at sqrt(theta), with the curvature 2 sqrt(theta). For theta < 0 it has none."""
    theta = numpyro.sample("theta", dist.Normal(2.0, 2.0))
    b = numpyro.sample("b", dist.ImproperUniform(dist.constraints.real, (), ()))
    numpyro.factor("fold", theta * b - b**3 / 3 - 2 / 3 * jnp.abs(theta) ** 1.5)
    numpyro.factor("step", -rise * jnp.tanh(16 * theta**2))  # makes the optimum worse than the pole by about `rise`
    numpyro.sample("y", dist.Normal(theta, 1.0), obs=1.5)


def theta_from_two_starts(rise):
    """One start is beside the pole, and the other beside the optimum."""
    model = sj.fit(vanishing_mode, {"rise": np.array(rise)}, method="mle", integrate=["b"], starts=1).model
    near_pole, near_optimum = (unconstrained(model, np.array([x, x**0.5]), priors=False) for x in (0.05, 1.33))
    surface = surface_of(model, near_optimum, priors=False)
    starts = {"first": near_pole[:1], "shifts": [np.zeros(1)], "starts": 2}
    optimum = optimise(surface, near_optimum[:1], seed=0, progress=lambda *_: None, **starts)
    return parameter_values(model, optimum.u[None], priors=False)[0, 0], optimum


def test_a_pole_of_the_approximation_is_not_taken_for_an_optimum():
    # The objective is (theta - 1.5)^2 / 2 + log(theta) / 4, which falls without limit as theta goes to 0.
    theta, optimum = theta_from_two_starts(rise=0.0)
    assert theta == pytest.approx((1.5 + np.sqrt(1.25)) / 2, rel=1e-5)
    assert optimum.starts_agreeing == 1


def test_a_pole_is_not_left_out_for_a_far_worse_optimum():
    theta, optimum = theta_from_two_starts(rise=30.0)
    assert theta < 1e-3
    assert optimum.gradient_max > 1


def test_a_joint_mode_is_warned_of():
    assert "joint_mode" in [warning.code for warning in sj.fit(one_way, {"y": groups()}, method="map").warnings]


def test_nuts_samples_the_effects():
    y = groups()
    fit = sj.fit(one_way, {"y": y}, integrate=["b"], fix={"tau": 1.5, "sigma": 0.7, "mu": 5})
    variance = 1 / (1 / 1.5**2 + 4 / 0.7**2)
    assert fit.converged
    assert fit.draws("b").mean(axis=0) == pytest.approx(variance * (y - 5).sum(axis=1) / 0.7**2, abs=0.03)
    assert fit.draws("b").std(axis=0) == pytest.approx(variance**0.5, rel=0.07)


def test_with_everything_integrated_the_likelihood_is_the_evidence():
    fit = sj.fit(normal_mean, {"y": Y}, method="mle", integrate=["mu"])
    mean, variance = posterior(Y)
    assert fit.summary().loc["mu", ["value", "sd"]].tolist() == pytest.approx([mean, variance**0.5])
    evidence = stats.multivariate_normal(np.ones(len(Y)), 9 + SD**2 * np.eye(len(Y))).logpdf(Y)
    assert fit.neg_log_likelihood == pytest.approx(-evidence)


def test_counts_whose_curvature_moves_with_the_effects():
    """Here the log determinant depends on the mode, so a gradient that ignored that would find another optimum."""
    counts = np.array([0, 2, 1, 7, 0, 3, 12, 1, 0, 5, 2, 21])

    def model(counts):
        mu = numpyro.sample("mu", dist.Normal(0, 5))
        tau = numpyro.sample("tau", dist.HalfNormal(2))
        rate = numpyro.sample("rate", dist.LogNormal(mu, tau).expand(counts.shape))
        numpyro.sample("counts", dist.Poisson(rate), obs=counts)

    def energy(theta):
        mu, tau = theta
        b = np.log(counts + 0.5)
        for _ in range(50):
            curvature = np.exp(b) + 1 / tau**2
            b += (counts - np.exp(b) - (b - mu) / tau**2) / curvature
        joint = stats.poisson(np.exp(b)).logpmf(counts) + stats.norm(mu, tau).logpdf(b)
        return -np.sum(joint + np.log(2 * np.pi / curvature) / 2)

    best = optimize.minimize(energy, [1.0, 1.0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    fit = sj.fit(model, {"counts": counts}, method="mle", integrate=["rate"])
    summary = fit.summary().loc[["mu", "tau"]]
    assert fit.neg_log_likelihood == pytest.approx(best.fun, abs=1e-8)
    assert summary["value"].to_numpy() == pytest.approx(best.x, rel=1e-5)
    assert summary["sd"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance(energy, best.x))), rel=1e-3)


def test_a_random_walk_in_numpyros_scan_matches_the_kalman_filter():
    rng = np.random.default_rng(3)
    y = rng.normal(0, 0.5, 30).cumsum() + rng.normal(0, 0.4, 30)

    def local_level(y):
        tau = numpyro.sample("tau", dist.HalfNormal(1))
        sigma = numpyro.sample("sigma", dist.HalfNormal(1))

        def step(level, observed):
            level = numpyro.sample("level", dist.Normal(level, tau))
            numpyro.sample("y", dist.Normal(level, sigma), obs=observed)
            return level, None

        scan(step, jnp.zeros(()), y)

    def kalman(theta):
        level = variance = energy = 0.0
        for observed in y:
            variance += theta[0] ** 2
            total = variance + theta[1] ** 2
            energy -= stats.norm(level, np.sqrt(total)).logpdf(observed)
            level += variance / total * (observed - level)
            variance *= 1 - variance / total
        return energy, level

    best = optimize.minimize(lambda theta: kalman(theta)[0], [0.5, 0.5], tol=1e-10)
    fit = sj.fit(local_level, {"y": y}, method="mle", integrate=["level"])
    assert fit.neg_log_likelihood == pytest.approx(best.fun, abs=1e-7)
    values = fit.summary()["value"][["tau", "sigma", "level[29]"]].to_numpy()
    assert values == pytest.approx([*best.x, kalman(best.x)[1]], rel=1e-4)
