import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import squidjax as sj
from squidjax.inference.priors import as_prior, distribution
from squidjax.inference.scales import POSITIVE


@pytest.mark.parametrize(
    ("text", "in_numpyro", "peer"),
    [
        ("lognormal(0.1, 0.7)", dist.LogNormal(np.log(0.1), 0.7), stats.lognorm(0.7, scale=0.1)),
        ("normal(0.1,0.2)", dist.Normal(0.1, 0.2), stats.truncnorm(-0.5, np.inf, 0.1, 0.2)),
        ("normal(0,0.2)", dist.HalfNormal(0.2), stats.halfnorm(scale=0.2)),
        ("Uniform(0, 2)", dist.Uniform(0, 2), stats.uniform(0, 2)),
        ("beta(2,5)", dist.Beta(2, 5), stats.beta(2, 5)),
        ("gamma(3,20)", dist.Gamma(3, 20), stats.gamma(3, scale=0.05)),
        ("gamma(1,4)", dist.Exponential(4), stats.expon(scale=0.25)),
    ],
)
def test_densities_and_quantiles_match_scipy(text, in_numpyro, peer):
    p = np.array([0.01, 0.5, 0.9])
    for given in (text, in_numpyro):
        prior = as_prior("M", given, POSITIVE)
        np.testing.assert_allclose(prior.quantile(p, POSITIVE), peer.ppf(p))
        density = distribution(prior.family, POSITIVE, prior.a, prior.b).log_prob(peer.ppf(p))
        np.testing.assert_allclose(density, peer.logpdf(peer.ppf(p)))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("lognormal(-2.3,0.7)", "not its log"),
        ("lognormal(0.1,0)", "use --fix"),
        ("lognormal(0.1,1e6)", "too wide"),
        ("lognormal(nan,1)", "finite"),
        ("uniform(0.3,0.1)", "lower end"),
        ("uniform(-1,1)", "lies above 0"),
        ("normal(-5,0.1)", "nearly all"),
        ("gamma(0,1)", "shape"),
        ("lognormal(0,1,0,7)", "two numbers"),
        ("lognorm(0.1,1)", "Did you mean 'lognormal'"),
        (0.1, "--fix"),
        (dist.Cauchy(0, 1), "not this Cauchy"),
    ],
)
def test_impossible_priors(prior, message):
    with pytest.raises(sj.InputError, match=message):
        sj.cohort(sj.datasets.illex_1977(), priors={"M": prior})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"m": 0.1}}, "Did you mean 'M'"),
        ({"fix": {"N0": 1e9}}, "N0 is a derived quantity.*M or F_terminal"),
        ({"fix": {"F_terminal": 0}}, "above 0"),
        ({"fix": {"M": -0.1}}, "0 or more"),
        ({"fix": {"M": 0.1}, "priors": {"M": "gamma(2,20)"}}, "both fixed and"),
        ({"method": "mcmc"}, "nuts, map or mle"),
        ({"interval": 90}, "such as 0.95"),
        ({"draws": 10**9}, "--draws"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.cohort(sj.datasets.illex_1977(), **options)
