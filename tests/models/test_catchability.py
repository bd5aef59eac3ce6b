"""A change to `Catchability.harvest_rate` reaches the likelihood, the projection and the sampler's coordinates.

Each test compiles a function of its own, so that the changed equation never enters code that other tests share.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import known_fits as known
import numpy as np
import pytest
from independent import fishery
from known_fits import FIRST, NO_SCATTER

from squidjax.inference.model import unpack
from squidjax.inference.objective import Objective
from squidjax.models.fishery.catchability import Catchability
from squidjax.models.protocol import Plan

PAST = len(FIRST.days)
FUTURE_WEEKS = np.array([1.0, 1.5])
FUTURE_EFFORT = np.array([[6.0, 3.0], [13.0, 0.0]])


def change_the_equation(monkeypatch):
    """The harvest rate becomes 2 q sqrt(E)."""

    def harvest_rate(self, conditions, stock=1.0):
        return 2 * conditions.q * jnp.sqrt(conditions.effort)

    monkeypatch.setattr(Catchability, "harvest_rate", harvest_rate)


def depletion_by_hand():
    duration, M, effort = known.continued(FIRST, FUTURE_WEEKS, FUTURE_EFFORT)
    p = known.own_values(known.pooled_values(1.0), "2020")
    pulses = known.PULSES["2020"]
    return fishery.depletion(p, FIRST.catch, 2 * np.sqrt(effort), M, duration, pulses, known.EXITS["2020"])


def migration_by_hand():
    duration, M, effort = known.continued(FIRST, FUTURE_WEEKS, FUTURE_EFFORT)
    p = known.own_values(known.migration_values(1.0), "2020")
    middles = duration.cumsum() - duration / 2
    emigration = fishery.maturation(p, known.onset_in_weeks("2020"), middles, known.WEEKS_IN_MONTH)
    return fishery.migration(p, 2 * np.sqrt(effort), M, duration, emigration)


@pytest.mark.parametrize(
    ("pooled_fit", "by_hand"),
    [(known.pooled_depletion, depletion_by_hand), (known.pooled_migration, migration_by_hand)],
)
def test_the_fit_and_the_projection_follow_one_change(monkeypatch, pooled_fit, by_hand):
    model = pooled_fit(NO_SCATTER).model
    parameters = unpack(model.layout(), np.array([p.fixed for p in model.parameters]))
    none = np.zeros(len(FUTURE_WEEKS))
    plan = Plan(np.array(0), FUTURE_WEEKS, FUTURE_EFFORT, np.zeros(FUTURE_EFFORT.shape), none, none)
    change_the_equation(monkeypatch)

    @jax.jit
    def fit_and_project(parameters, data, plan):
        fitted = model.kernel.run(parameters, data).observations["catch"].fitted
        return fitted.reshape(data["effort"].shape)[0, :PAST], model.kernel.project(parameters, data, plan)

    fitted, forecast = fit_and_project(parameters, model.data, plan)
    reported, catches = by_hand()
    fished = FIRST.effort > 0
    np.testing.assert_allclose(fitted[fished], catches[:PAST][fished])
    np.testing.assert_allclose(forecast.catch, catches[PAST:])
    np.testing.assert_allclose(forecast.stock[:-1], reported["N"][PAST:])


@pytest.mark.parametrize("pooled_fit", [known.pooled_depletion, known.pooled_migration])
def test_the_samplers_coordinates_follow_the_same_change(monkeypatch, pooled_fit):
    """At one unit of effort the change doubles catchability, so it must place N0 where a doubled q would."""
    model = pooled_fit(NO_SCATTER).model
    freed = tuple(replace(p, fixed=None) if p.variable == "N0" else p for p in model.parameters)
    doubled = tuple(replace(p, fixed=2 * p.fixed) if p.variable == "q_season" else p for p in freed)

    def placed_stock(parameters):
        objective = Objective.of(replace(model, parameters=parameters), priors=True, placed=True)
        values = jax.jit(lambda objective: objective.constrain(jnp.zeros(2))[0])(objective)
        return values[model.positions(["N0[2020]", "N0[2021]"])]

    with_doubled_q = placed_stock(doubled)
    assert (with_doubled_q < 0.9 * placed_stock(freed)).all()
    change_the_equation(monkeypatch)
    np.testing.assert_allclose(placed_stock(freed), with_doubled_q)
