"""A plain NumPyro function gets all that a built-in model gets. The answers are closed forms."""

import base64
import re

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from own_models import PRIOR_MEAN, PRIOR_SD, SD, Y, normal_mean, posterior
from scipy import stats

import squidjax as sj

MEAN, VARIANCE = posterior(Y)


@pytest.fixture(scope="module")
def sampled():
    return sj.fit(normal_mean, {"y": Y})


@pytest.fixture(scope="module")
def optimised():
    return sj.fit(normal_mean, {"y": Y}, method="map")


@pytest.fixture
def compilations():
    """A list that grows whenever JAX lowers a function, whether or not the cache on disk then has its code."""
    events = []

    def listen(name, *_, **__):
        if name.endswith("jaxpr_to_mlir_module_duration"):
            events.append(name)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


def test_the_posterior(sampled):
    summary = sampled.summary()
    assert sampled.converged
    assert summary.loc["mu", "value"] == pytest.approx(MEAN, abs=0.06)
    assert summary.loc["doubled", "sd"] == pytest.approx(2 * VARIANCE**0.5, rel=0.06)
    assert summary.loc["mu", "learned"] == pytest.approx(1 - VARIANCE / PRIOR_SD**2, abs=0.01)


def test_the_table_of_priors_and_the_names_of_draws(sampled, optimised):
    expected = stats.norm(PRIOR_MEAN, PRIOR_SD).ppf([0.5, 0.05, 0.95])
    assert sampled.priors().loc["mu", ["median", "lower", "upper"]].tolist() == pytest.approx(expected, abs=0.01)
    with pytest.raises(sj.InputError, match="Did you mean 'mu'"):
        sampled.draws("muu")
    with pytest.raises(sj.InputError, match="no 'posterior' draws"):
        optimised.draws("mu")


def test_the_mode_and_the_maximum_likelihood(optimised):
    assert optimised.summary().loc["mu", ["value", "sd"]].tolist() == pytest.approx([MEAN, VARIANCE**0.5])
    fit = sj.fit(normal_mean, {"y": Y}, method="mle")
    assert fit.summary().loc["mu", ["value", "sd"]].tolist() == pytest.approx([Y.mean(), SD / len(Y) ** 0.5])
    assert fit.neg_log_likelihood == pytest.approx(-stats.norm(Y.mean(), SD).logpdf(Y).sum())
    assert fit.residuals()["residual"].to_numpy() == pytest.approx(Y - Y.mean())


@pytest.mark.parametrize(("which", "tolerance"), [("optimised", 1e-6), ("sampled", 0.15)])
def test_sensitivities_to_each_datum_and_prior(which, tolerance, request):
    slopes = request.getfixturevalue(which).sensitivity("mu", mean="arithmetic")["derivative"]
    assert slopes[[f"y[{at}]" for at in range(len(Y))]].to_numpy() == pytest.approx(VARIANCE / SD**2, rel=tolerance)
    assert slopes["mu prior mean"] == pytest.approx(VARIANCE / PRIOR_SD**2, rel=tolerance)
    assert slopes["mu prior sd"] == pytest.approx(2 * VARIANCE * (MEAN - PRIOR_MEAN) / PRIOR_SD**3, rel=tolerance)


def test_fix_and_priors_replace_the_functions_own():
    fit = sj.fit(normal_mean, {"y": Y}, method="map", priors={"mu": "normal(8, 0.5)"})
    assert fit.summary().loc["mu", "value"] == pytest.approx(posterior(Y, 8, 0.5)[0])
    assert "prior_conflict" not in [w.code for w in sj.fit(normal_mean, {"y": Y}, method="map").warnings]
    fixed = sj.fit(normal_mean, {"y": Y}, method="mle", fix={"mu": 1.5})
    assert fixed.summary().loc["doubled", "value"] == 3
    assert fixed.neg_log_likelihood == pytest.approx(-stats.norm(1.5, SD).logpdf(Y).sum())
    compared = sj.compare({"fixed": fixed, "free": sj.fit(normal_mean, {"y": Y}, method="mle")})
    assert compared.models["difference"].iloc[1] == pytest.approx(len(Y) * (Y.mean() - 1.5) ** 2 / SD**2 - 2)
    assert compared.best == "free"


def test_masked_values_are_left_out():
    fit = sj.fit(normal_mean, {"y": np.append(Y[:-2], [np.nan, np.inf])}, method="map")
    assert fit.converged
    assert fit.summary().loc["mu", "value"] == pytest.approx(posterior(Y[:-2])[0])
    assert len(fit.residuals()) == len(Y) - 2
    assert np.isfinite(fit.sensitivity()["derivative"]).all()


@pytest.mark.arviz
def test_checks_and_leave_one_out(sampled):
    assert sampled.to_arviz().posterior["mu"].shape == (4, 1000)
    checked = sj.check(sampled, only=["convergence", "predictive", "priors", "profiles"])
    assert [check.name for check in checked.checks] == ["convergence", "predictive", "profiles", "priors"]
    assert "fail" not in [check.status for check in checked.checks]
    left_out = [posterior(np.delete(Y, at)) for at in range(len(Y))]
    elpd = sum(stats.norm(m, np.sqrt(v + SD**2)).logpdf(y) for y, (m, v) in zip(Y, left_out, strict=True))
    compared = sj.compare({"one": sampled, "other": sj.fit(normal_mean, {"y": Y}, seed=1)})
    assert compared.models["elpd"].to_numpy() == pytest.approx(elpd, abs=0.1)


@pytest.mark.parametrize("method", ["map", "nuts"])
def test_a_second_fit_compiles_nothing(method, sampled, optimised, compilations):
    jax.jit(lambda x: x + 1)(1.0)
    assert compilations
    compilations.clear()
    fit = sj.fit(normal_mean, {"y": Y + 10}, method=method)
    assert not compilations
    assert fit.summary().loc["mu", "value"] == pytest.approx(posterior(Y + 10)[0], abs=0.06)


def test_a_changed_global_is_not_served_from_old_code():
    setting = {"sd": SD}

    def model(y):
        mu = numpyro.sample("mu", dist.Normal(PRIOR_MEAN, PRIOR_SD))
        numpyro.sample("y", dist.Normal(mu, setting["sd"]), obs=y)

    first = sj.fit(model, {"y": Y}, method="mle", starts=1)
    setting["sd"] = 3 * SD
    second = sj.fit(model, {"y": Y}, method="mle", starts=1)
    assert second.summary()["sd"]["mu"] == pytest.approx(3 * SD / len(Y) ** 0.5)
    assert first.sensitivity()["derivative"]["y[0]"] == pytest.approx(1 / len(Y))


@pytest.mark.arviz
@pytest.mark.parametrize("which", ["optimised", "sampled"])
def test_a_saved_fit_opens_without_its_function(which, request, tmp_path, run):
    fit = request.getfixturevalue(which)
    folder = fit.save(tmp_path / "own")
    assert b"numpyro.sample" not in (folder / "fit.nc").read_bytes()
    loaded = sj.load(folder)
    assert loaded.to_dict() == fit.to_dict()
    assert loaded.sensitivity().to_csv() == fit.sensitivity().to_csv()
    page = (folder / "report.html").read_text()
    assert (loaded.save(tmp_path / "copy") / "report.html").read_text() == page
    assert run("report", folder).status == 0
    assert run("check", folder).status in (0, 3)
    assert "load(FOLDER, model=...)" in sj.check(loaded).skipped["profiles"]
    refused = run("sensitivity", folder, "--of", "doubled")
    assert refused.status == 2
    assert "load(FOLDER, model=...)" in " ".join(refused.err.split())
    supplied = sj.load(folder, model=normal_mean)
    assert supplied.sensitivity("doubled").equals(fit.sensitivity("doubled"))


def test_another_function_is_refused_on_loading(optimised, demo_fit, tmp_path):
    def other_sd(y):
        mu = numpyro.sample("mu", dist.Normal(PRIOR_MEAN, PRIOR_SD))
        numpyro.deterministic("doubled", 2 * mu)
        numpyro.sample("y", dist.Normal(mu, 1.01 * SD), obs=y)

    def other_far_from_the_start(y):
        mu = numpyro.sample("mu", dist.Normal(PRIOR_MEAN, PRIOR_SD))
        numpyro.deterministic("doubled", 2 * jnp.minimum(mu, 3))
        numpyro.sample("y", dist.Normal(mu, SD), obs=y)

    folder = optimised.save(tmp_path / "own")
    for function, site in ((other_sd, "y"), (other_far_from_the_start, "doubled")):
        with pytest.raises(sj.InputError, match=f"not the one that was fitted: site '{site}' differs"):
            sj.load(folder, model=function)
    with pytest.raises(sj.InputError, match="built-in model"):
        sj.load(demo_fit.save(tmp_path / "demo"), model=normal_mean)


def test_scales_far_from_one_need_no_start_values():
    def line(x, y):
        slope = numpyro.param("slope", 0.0)
        sd = numpyro.param("sd", 1.0, constraint=dist.constraints.positive)
        numpyro.sample("y", dist.Normal(slope * x, sd), obs=y)

    x = np.linspace(1, 2, len(Y))
    for scale in (1e8, 1e-7):
        fit = sj.fit(line, {"x": x, "y": scale * Y}, method="mle")
        slope = scale * (x @ Y) / (x @ x)
        sd = np.sqrt(np.mean((scale * Y - slope * x) ** 2))
        assert fit.converged
        found = fit.summary().loc["slope", ["value", "sd"]].to_numpy(float)
        assert found == pytest.approx([slope, sd / np.sqrt(x @ x)], rel=1e-4, abs=0)


def test_what_the_data_cannot_tell_gets_no_value():
    def product(y):
        a = numpyro.sample("a", dist.LogNormal(0, 1))
        b = numpyro.sample("b", dist.LogNormal(0, 1))
        numpyro.sample("y", dist.Normal(numpyro.deterministic("ab", a * b), SD), obs=y)

    fit = sj.fit(product, {"y": Y}, method="mle")
    assert not fit.converged
    assert fit.summary()["status"][["a", "b"]].tolist() == ["not identified"] * 2
    assert fit.summary()["value"]["ab"] == pytest.approx(Y.mean())


def test_a_simplex_and_text_that_stays_text(tmp_path):
    def shares(counts):
        p = numpyro.sample("p", dist.Dirichlet(jnp.ones(3)))
        numpyro.deterministic("a/b", jnp.log(p))
        numpyro.sample("counts", dist.Poisson(100 * p), obs=counts)

    names = ["<script>alert(1)</script>", "=1+1", "$x^$"]
    coords = {"=kind:..": names}
    fit = sj.fit(shares, {"counts": [20, 30, 50]}, method="mle", coords=coords, title="<b>mine</b>")
    assert fit.estimates("p")["value"].to_numpy() == pytest.approx([0.2, 0.3, 0.5])
    assert fit.estimates("p")["sd"].to_numpy() == pytest.approx(np.sqrt([0.0016, 0.0021, 0.0025]))
    folder = fit.save(tmp_path / "own")
    page = (folder / "report.html").read_text()
    drawn = "".join(base64.b64decode(image).decode() for image in re.findall(r'base64,([^"]+)', page))
    assert "<script>" not in page + drawn
    assert "<b>mine" not in page
    assert not any(re.search(r"(^|,)=", table.read_text(), re.M) for table in folder.glob("*.csv"))
    assert sj.load(folder).to_dict() == fit.to_dict()
