"""The medians and spreads of pooled parameters follow their members, and the posterior stays the same."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from seasons import weekly

from squidjax.inference.hierarchy import followers, hierarchies, with_plain_parents
from squidjax.inference.objective import Objective, start
from squidjax.io.catches import read_fishery
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec


def seasons(fleets="A"):
    tables = []
    for year in range(3):
        table = pd.concat(weekly(10 * year + n, 8).assign(fleet=fleet) for n, fleet in enumerate(fleets))
        tables.append(table.assign(date=table.date + pd.Timedelta(weeks=52 * year)))
    return read_fishery(tables, ReadOptions(), None, None)


def plain_and_following(model):
    plain = Objective.of(model, priors=True, placed=True)
    return plain, replace(plain, hierarchies=hierarchies(model))


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (MigrationSpec(seasons(), classic=False, fix={"I": 0.5}), "M M_spread epsilon epsilon_spread q q_spread"),
        (DepletionSpec(seasons(), priors={"beta": "lognormal(1,0.1)"}), "M M_spread q_reference q_reference_spread"),
        (
            DepletionSpec(
                seasons("AB"), classic=False, fix={"q[A]": 0.004, "M_spread": 0.2}, priors={"M": "uniform(0.01,0.1)"}
            ),
            "q[B] q_spread",
        ),
    ],
    ids=["migration", "exponents", "fixed and bounded parents"],
)
def test_the_stored_point_has_the_same_values_and_the_energy_differs_by_the_jacobian(spec, expected):
    model = spec.build()
    plain, following = plain_and_following(model)
    assert {model.free[slot].name for slot in followers(following.hierarchies)} == set(expected.split())

    def stored(z):
        return with_plain_parents(following.hierarchies, z, following.constrain(z)[0])

    @jax.jit
    def parts(z):
        u = stored(z)
        return u, following.constrain(z), plain.constrain(u)

    shifts = np.random.default_rng(0).normal(0, 0.7, (3, len(model.free)))
    for z in start(model, priors=True, placed=True) + shifts:
        _, (values, log_prior), (plain_values, plain_log_prior) = parts(z)
        jacobian = [(parts(z + step)[0] - parts(z - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(z))]
        np.testing.assert_allclose(values, plain_values, rtol=1e-9)
        assert log_prior - plain_log_prior == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)


def test_given_its_members_and_its_spread_the_score_of_a_median_is_standard_normal():
    model = DepletionSpec(seasons(), pulses=0).build()
    _, following = plain_and_following(model)
    log_prior = jax.jit(lambda z: following.constrain(z)[1])
    is_median = np.array([p.name == "M" for p in model.free])
    z = start(model, priors=True, placed=True) + np.random.default_rng(0).normal(size=len(model.free))
    densities = np.array([log_prior(np.where(is_median, score, z)) for score in (0, 1, -2)])
    np.testing.assert_allclose(densities - densities[0], [0, -0.5, -2], atol=1e-9)
