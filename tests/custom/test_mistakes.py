"""Mistakes in a user's model get a message that names the site and the cure."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from own_models import Y, groups, normal_mean, one_way

import squidjax as sj


def with_likelihood(likelihood):
    def model(y):
        numpyro.sample("index", likelihood(numpyro.sample("mu", dist.LogNormal(0, 1))), obs=y)

    return model


def normal(mu):
    return dist.Normal(mu, 1.0)


def named_twice(y):
    numpyro.sample("mu", dist.Normal(0, 1))
    numpyro.sample("mu", dist.Normal(0, 1), obs=y)


def in_jax_scan(y):
    jax.lax.scan(lambda level, _: (level + numpyro.sample("change", dist.Normal(0, 1)), None), 0.0, y)


MISTAKES = {
    "missing datum": (normal, np.append(Y, np.nan), r"'index' has 1 missing.* index\[10\].*mask"),
    "zero under a lognormal": (lambda mu: dist.LogNormal(mu, 1), np.append(Y, 0), r"cannot give the value 0 at index"),
    "column against row": (lambda mu: normal(mu * jnp.ones(10)), Y[:, None], r"'index'.*counted 10 times"),
    "other length": (lambda mu: normal(mu * jnp.ones(7)), Y, r"'index' has data of shape \(10,\)"),
    "numpy on a parameter": (lambda mu: normal(np.log(mu)), Y, r"line \d+ of test_mistakes.py.*'mu'.*jax.numpy"),
    "if on a parameter": (lambda mu: normal(mu if mu > 1 else 1.0), Y, r"'mu'.*jax.numpy.where"),
    "no data for a count": (dist.Poisson, None, r"'index' has a discrete distribution and no data"),
    "negative sd": (lambda mu: dist.Normal(0, -mu), Y, r"site 'index' is not finite.*sd -1"),
    "misspelt name": (lambda mu: dist.Normall(mu), Y, r"line \d+ of test_mistakes.py.*Normall"),
}


@pytest.mark.parametrize(("likelihood", "y", "message"), MISTAKES.values(), ids=MISTAKES)
def test_mistakes_in_the_function(likelihood, y, message):
    with pytest.raises(sj.InputError, match=message):
        sj.fit(with_likelihood(likelihood), {"y": y}, method="map")


@pytest.mark.parametrize(
    ("model", "data", "options", "message"),
    [
        (in_jax_scan, {"y": Y}, {}, r"'change' is inside.*numpyro.contrib.control_flow"),
        (named_twice, {"y": Y}, {}, "`mu` duplicated"),
        (normal_mean, {"yy": Y}, {}, r"arguments are \(y\), and data has \(yy\)"),
        (normal_mean, [Y], {}, "data must map"),
        ("normal_mean", {"y": Y}, {}, "model must be a function"),
        (normal_mean, {"y": Y}, {"fix": {"muu": 1}}, "Did you mean 'mu'"),
        (normal_mean, {"y": Y}, {"fix": {"doubled": 1}}, "doubled is a derived quantity"),
        (normal_mean, {"y": Y}, {"integrate": ["u"]}, "Unknown site to integrate 'u'"),
        (normal_mean, {"y": Y}, {"seeds": 1}, "Did you mean 'seed'"),
        (normal_mean, {"y": Y}, {"stock": "mu"}, "stock needs a time"),
        (normal_mean, {"y": Y}, {"coords": {"t": [1, 2]}, "dims": {"y": ["t"]}}, "'y' has 10 elements along 't'"),
        (normal_mean, {"y": Y}, {"coords": {"a/b": [1, 2]}}, "cannot be called 'a/b'"),
        (one_way, {"y": groups()}, {"method": "mle"}, r"'b' depends on tau.*integrate=\['b'\]"),
    ],
)
def test_mistakes_in_the_call(model, data, options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.fit(model, data, **options)


def test_indices_that_count_from_one_are_refused():
    def model(y, vessel):
        numpyro.sample("y", normal(numpyro.sample("by_vessel", normal(jnp.zeros(5)))[vessel]), obs=y)

    with pytest.raises(sj.InputError, match=r"index 5 is out of bounds.*count from 0.*vessel \(1 to 5\)"):
        sj.fit(model, {"y": Y, "vessel": 1 + np.arange(10) % 5})


def test_a_forgotten_obs_and_plain_numpy_data_are_warned_of():
    def model(y):
        numpyro.sample("mu", dist.Normal(np.median(y), 1))

    fit = sj.fit(model, {"y": Y}, method="map", starts=1)
    assert {"no_evidence", "data_held_constant"} <= {warning.code for warning in fit.warnings}
    assert fit.summary()["value"]["mu"] == pytest.approx(np.median(Y))
