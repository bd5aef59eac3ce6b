import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from squidjax import dynamics as d


@given(st.integers(0, 10**6))
def test_the_recursion_step_by_step(seed):
    catch, M, pulses, leaving = np.random.default_rng(seed).uniform(0, 0.5, (4, 8))
    N, expected = 20.0, []
    for t in range(8):
        N = N * (1 - leaving[t]) + pulses[t]
        expected.append(N)
        N = N * np.exp(-M[t]) - catch[t] * np.exp(-M[t] / 2)
    start, end = d.depletion(20.0, catch, M, pulses=pulses, leaving=leaving)
    np.testing.assert_allclose([*start, end[-1]], [*expected, N], rtol=1e-13)


def test_a_catch_is_discounted_from_mid_step():
    slopes = jax.grad(lambda catch: d.depletion(9.0, catch, 0.2)[1][-1])(np.ones(3))
    np.testing.assert_allclose(slopes, -np.exp([-0.5, -0.3, -0.1]))


@pytest.mark.parametrize("name", ["p0", "p1", "p2", "p3", "emig", "transit"])
def test_catdyns_predicted_catches(field, name):
    """CatDyn's N0 stands a step early, and with several pulses it applies each a step early and thinned by M."""
    data = pd.read_csv(field / "falkland_gahi_1990_daily.csv")
    p = pd.read_csv(field / "expected/gahi_fixed_parameters.csv", index_col="model").loc[name]
    rows, pulses = [int(step) - 31 for step in p.dates.split()[1:-1]], np.zeros(120)
    if name in ("p2", "p3"):
        pulses[np.subtract(rows, 1)] = [p[f"P{k + 1}"] * np.exp(-p.M) for k in range(len(rows))]
    elif rows:
        exits = {"p1": [], "emig": [-p.Q1], "transit": [-p.P1 * np.exp(-p.M * (rows[-1] - rows[0]))]}
        pulses[rows] = [p.P1, *exits[name]]
    N, _ = d.depletion(p.N0 * np.exp(-p.M), (data.catch_kg / data.mean_weight_kg / 1e9).to_numpy(), p.M, pulses=pulses)
    found = d.expected_catch(N, data.effort_vessels.to_numpy(), p.k, p.M, p.alpha, p.beta)
    np.testing.assert_allclose(found, pd.read_csv(field / "expected/gahi_fixed_predicted_catch.csv")[name], rtol=1e-10)
