"""The default prior of the stock's size: its density in the sampler's coordinates, and what it implies."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from seasons import weekly

from squidjax.inference.events.dates import with_pooled_priors
from squidjax.inference.model import unpack
from squidjax.inference.objective import Objective, evaluate, log_likelihood, start
from squidjax.inference.results.groups import prior_draws
from squidjax.io.catches import read_fishery
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec

FULL = weekly(weeks=20)
YOUNG = weekly(seed=2).head(6).assign(date=lambda table: table.date + pd.Timedelta(weeks=52))
# By the manual's formulas, for 140 and for 42 days of fishing.
MEDIANS = np.array([0.4, 1 / (1 + 1.5 * 42 / 120)])
SDS = np.array([1.5, 1 + 0.5 * 42 / 120])
SIMPLE = {"classic": False, "errors": "lognormal"}


def seasons(*tables):
    return read_fishery(tables, ReadOptions(), None, None)


def weight_that_keeps_the_sd(n, spread, sd):
    """For n normal priors on values that scatter about an unknown mean; by inverting their joint precision."""

    def excess(weight):
        precision = weight / sd**2 * np.eye(n) + (np.eye(n) - 1 / n) / spread**2
        return np.linalg.inv(precision)[0, 0] - sd**2

    return optimize.brentq(excess, 1e-3, 2)


def stated_log_prior(model, values):
    """Of the free parameters. N0 and the pulses are found from escapement and from their ratios, by differences."""
    named = dict(zip((p.name for p in model.parameters), values, strict=True))
    total = 0.0
    for p in model.free:
        if p.prior:
            a, b = [named[parent] for parent in p.parents] or (p.prior.a, p.prior.b)
            family = stats.beta(a, b) if p.prior.family == "beta" else stats.lognorm(b, scale=a)
            total += family.logpdf(named[p.name])
        elif p.variable == "pulse":
            total += stats.lognorm(1.2, scale=named["N0"] / 2).logpdf(named[p.name])

    scales = np.array([p.kernel_prior is not None for p in model.parameters])
    rows = values * np.where(scales, np.exp([[0], [1e-6], [-1e-6]]), 1.0)
    logit, above, below = special.logit(evaluate(model, rows)["variables"]["escapement"].reshape(3, -1))
    n = len(logit)
    N0 = values[model.positions(model.elements("N0"))]
    of_log_N0 = stats.norm(special.logit(MEDIANS[:n]), SDS[:n]).logpdf(logit) + np.log((above - below) / 2e-6)
    weights = np.array([weight_that_keeps_the_sd(n, 0.3, sd) for sd in SDS[:n]])
    return total + np.sum(weights * of_log_N0 - np.log(N0))


@pytest.mark.parametrize(
    ("spec", "steps"),
    [
        (
            DepletionSpec(seasons(FULL), max_pulses=2, exits=1, priors={"pulse[2]": "lognormal(3e7, 0.5)"}, **SIMPLE),
            {"pulse_step[1]": 4, "pulse_step[2]": 6, "exit_step[1]": 9},
        ),
        (
            MigrationSpec(seasons(FULL, YOUNG), **SIMPLE),
            {"immigration_step[1]": 0, "onset_step[1]": 12},
        ),
    ],
    ids=["depletion", "pooled migration"],
)
def test_the_sampler_has_the_stated_prior_times_the_true_jacobian(spec, steps):
    model = spec.build()
    objective = Objective.of(model, priors=True, placed=True)
    objective.values[model.positions(steps)] = list(steps.values())

    @jax.jit
    def parts(u):
        values = objective.constrain(u)[0]
        likelihood = log_likelihood(objective.run(values).observations["catch"]).sum()
        return values, jax.jacfwd(lambda u: objective.constrain(u)[0])(u), -objective.energy(u) - likelihood

    for shift in np.random.default_rng(0).normal(0, 0.7, (4, len(model.free))):
        values, jacobian, log_prior = map(np.asarray, parts(start(model, priors=True, placed=True) + shift))
        _, log_determinant = np.linalg.slogdet(jacobian[list(objective.free)])
        assert log_prior == pytest.approx(stated_log_prior(model, values) + log_determinant, abs=1e-5)


def test_draws_have_the_stated_escapement_whatever_the_unit():
    spec = DepletionSpec(seasons(FULL, YOUNG), max_pulses=2, **SIMPLE)
    in_thousands = replace(spec, seasons=seasons(*(t.assign(catch_n=t.catch_n / 1e3) for t in (FULL, YOUNG))))
    draws, scaled = (prior_draws(own.build(), 0).isel(chain=0) for own in (spec, in_thousands))
    logits = special.logit(draws["escapement"].to_numpy())
    np.testing.assert_allclose(logits.mean(axis=0), special.logit(MEDIANS), atol=0.01)
    np.testing.assert_allclose(logits.std(axis=0), SDS, rtol=0.03)
    assert np.median(draws["pulse"][:, 0] / draws["N0"][:, 0].to_numpy()) == pytest.approx(0.5, rel=0.01)
    np.testing.assert_allclose(draws["N0"], 1e3 * scaled["N0"], rtol=1e-6)


def test_closed_weeks_do_not_make_a_season_older():
    closed = pd.DataFrame({"date": YOUNG.date + pd.Timedelta(weeks=6), "catch_n": 0.0, "effort": 0.0})
    model = DepletionSpec(seasons(pd.concat([YOUNG, closed])), **SIMPLE).build()
    assert model.data["escapement_median"] == pytest.approx(MEDIANS[1])


def years(*fleets):
    """The same full season in successive years, each fished by the fleets that one argument spells."""
    tables = [pd.concat(FULL.assign(fleet=fleet) for fleet in own) for own in fleets]
    return seasons(*(table.assign(date=table.date + pd.Timedelta(weeks=52 * n)) for n, table in enumerate(tables)))


@pytest.mark.parametrize("n", [2, 5])
def test_seasons_with_one_catchability_have_together_the_prior_of_one_season(n):
    """Their stocks can only move together. If each season's prior counted in full, escapement would collapse."""
    model = DepletionSpec(years(*"A" * n), pulses=0, fix={"M": 0, "q_spread": 1e-9}, **SIMPLE).build()
    escapement = np.array([0.01, 0.1, 0.4, 0.7, 0.99])
    N0 = FULL.catch_n.sum() / (1 - escapement)
    values = np.array([model.start(p) for p in model.parameters])
    data = {name: np.asarray(array) for name, array in model.data.items()}

    @jax.jit
    def log_density_of_log_stock(stock):
        stocks = jax.numpy.asarray(values).at[model.positions(model.elements("N0"))].set(stock)
        output = model.kernel.run(unpack(model.layout(), stocks), data)
        return (output.log_priors["N0"] + output.log_jacobians["N0"] + jax.numpy.log(stock)).sum()

    expected = stats.norm(special.logit(0.4), 1.5).logpdf(special.logit(escapement)) - np.log(escapement)
    np.testing.assert_allclose([log_density_of_log_stock(stock) for stock in N0], expected, atol=1e-4)


TWO, THREE = (weight_that_keeps_the_sd(n, 0.3, 1.5) for n in (2, 3))
INDEX = read_surveys(
    pd.DataFrame({"date": ["2020-02-03", "2021-02-01"], "index": [3.0, 4.0]}), ReadOptions(), absolute=False
)


@pytest.mark.parametrize(
    ("fleets", "options", "expected"),
    [
        ("A A A", {}, [THREE] * 3),
        ("A AB B", {}, [THREE] * 3),
        ("A B A", {}, [TWO, 1, TWO]),
        ("A A A", {"priors": {"beta": "lognormal(1, 0.1)"}}, [THREE] * 3),
        ("A A A", {"fix": {"q_spread": 3}}, [weight_that_keeps_the_sd(3, 3, 1.5)] * 3),
        ("A A A", {"fix": {"q": 0.004}}, [1, 1, 1]),
        ("A A A", {"priors": {"q_season[2]": "lognormal(0.004, 1)"}}, [TWO, 1, TWO]),
        ("A A A", {"priors": {"N0[1]": "lognormal(1e8, 1)"}}, [0, TWO, TWO]),
        ("A B C", {"surveys": INDEX}, [0.5, 0.5, 1]),
        ("A B B", {"surveys": INDEX}, [THREE] * 3),
        ("A B C", {"surveys": INDEX, "fix": {"q_survey": 1e-7}}, [1, 1, 1]),
    ],
    ids=[
        "one fleet",
        "tied through a third season",
        "no fleet in common",
        "exponents",
        "a wide spread",
        "q fixed",
        "one q not pooled",
        "one N0 given",
        "tied by an index",
        "by an index and a fleet",
        "index calibrated",
    ],
)
def test_only_seasons_that_share_a_catchability_share_their_prior(fleets, options, expected):
    model = DepletionSpec(years(*fleets.split()), pulses=0, **options, **SIMPLE).build()
    np.testing.assert_allclose(model.data["share_prior_weight"], expected, atol=1e-9)
    for at, weight in zip(model.positions(model.elements("N0")), expected, strict=True):
        assert model.parameters[at].prior_text.endswith(f"weight {weight:.2g}") == (0 < weight < 1)


def test_dates_are_searched_under_the_whole_prior_and_then_under_the_pooled_weight():
    model = MigrationSpec(years("A", "A", "A"), **SIMPLE).build()
    draws = np.array([model.start(p) for p in model.parameters]) * np.array([[0.9], [1.1]])
    for searched, weight in ((model, 1), (with_pooled_priors(model, draws), THREE)):
        assert [part.model.data["share_prior_weight"] for part in searched.submodels] == [pytest.approx([weight])] * 3
