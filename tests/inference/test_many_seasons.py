"""The cost of many pooled seasons is in proportion to their number, and their posterior is the same."""

from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import many_seasons
import numpy as np
import pytest
from toy import normal_model

from squidjax.inference import attempts
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Block, Target
from squidjax.inference.events.separate import separated
from squidjax.inference.indexing import put, take
from squidjax.inference.mass_matrix import inverse_mass_matrix
from squidjax.inference.objective import Objective, start
from squidjax.inference.results.diagnose import Verdict
from squidjax.inference.sample import Chains
from squidjax.inference.settings import Settings
from squidjax.io.catches import read_fishery
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import Notice
from squidjax.models.fishery.depletion import DepletionSpec

DEFAULT = {"classic": False, "errors": "student-t", "correlation": "state-space"}


def pooled(seasons, **options):
    table, _ = many_seasons.record(seasons)
    return DepletionSpec(read_fishery([table], ReadOptions(), None, None), **DEFAULT, **options).build()


@pytest.fixture(scope="module")
def thirty():
    return pooled(30)


def target_without_search(model):
    """Each season is offered no pulse, one or two."""
    free = [p.name for p in model.free]
    centre = start(model, priors=True, placed=True)
    steps = np.full((3, 4), float(ABSENT))
    steps[1:, 0] = 4
    steps[2, 1] = 9
    blocks = []
    for submodel, events in zip(model.submodels, model.events, strict=True):
        own = [free.index(name) for name in submodel.names.values() if name in free]
        slots = model.positions(events.slots).tolist()
        modes = np.tile(centre[own], (3, 1))
        factors = np.tile(np.eye(len(own)), (3, 1, 1))
        blocks.append(Block(tuple(slots), tuple(own), steps, modes, factors, np.arange(3.0)))
    return Target(Objective.of(model, priors=True, placed=True), tuple(blocks)), centre


def test_the_program_does_not_grow_with_the_seasons(thirty):
    def operations(model):
        target, centre = target_without_search(model)
        gradient = jax.jit(jax.grad(lambda z, stacked, rows: stacked.energy(z, rows)))
        program = gradient.lower(centre, target.stacked(), np.zeros(len(target.blocks), dtype=int)).as_text()
        assert "scatter" not in program
        return program.count("stablehlo.")

    assert operations(thirty) <= 1.01 * operations(pooled(5))


@pytest.mark.parametrize(
    "at",
    [[], [3], [2, 3, 4], [1, 5, 9, 13], [0, 2, 4, 10, 13, 16, 19], [9, 6, 3], [[0, 7], [1, 11], [2, 15], [3, 19]]],
    ids=str,
)
def test_take_and_put_agree_with_numpy(at):
    at = np.array(at, dtype=int)
    x = np.arange(20.0)
    values = 100.0 + np.arange(at.size).reshape(at.shape)
    expected = x.copy()
    expected[at] = values
    np.testing.assert_array_equal(put(jnp.array(x), at, jnp.array(values)), expected)
    np.testing.assert_array_equal(take(x, at), x[at])
    table = np.arange(40.0).reshape(20, 2)
    repeated = np.repeat(at, 3, axis=0)
    np.testing.assert_array_equal(take(table, repeated), table[repeated])


def test_the_terms_of_each_season_give_the_change_in_energy_when_it_jumps():
    """One season has a parameter fewer, so the blocks form two stacks."""
    target, centre = target_without_search(pooled(4, fix={"sigma[1991]": 0.2}))
    stacked = separated(target, centre, np.random.default_rng(0)).stacked()
    assert [stack.members for stack in stacked.stacks] == [(0, 2, 3), (1,)]
    z = target.centre(centre) + np.random.default_rng(1).normal(0, 0.3, len(centre))
    evaluated = jax.jit(lambda rows: (stacked.energy(z, rows), stacked.log_terms(z, rows)))

    def by_season(rows):
        terms = np.append(evaluated(rows)[1], 0.0)
        return terms[stacked.own_terms].sum(axis=1)

    before = np.array([0, 1, 2, 1])
    offer = np.array([2, 0, 1, 2])
    gains = by_season(offer) - by_season(before)
    for taken in np.eye(4, dtype=bool):
        fall = evaluated(before)[0] - evaluated(np.where(taken, offer, before))[0]
        assert fall == pytest.approx(gains[taken].item(), abs=1e-8)


WEIGHTS = np.array([[0.6, 0.3, 0.1], [0.2, 0.2, 0.6]])


def toy_target(mean):
    """Two blocks, whose rows have the probabilities `WEIGHTS`. The third coordinate belongs to neither."""
    modes = np.array([[-0.4], [0.0], [0.5]])
    sds = np.array([0.5, 0.7, 0.9])
    blocks = [Block((), (at,), np.zeros((3, 0)), modes, sds[:, None, None], np.log(WEIGHTS[at] * sds)) for at in (0, 1)]
    target = Target(Objective.of(normal_model(mean, [0, 0, 0]), priors=True), tuple(blocks))
    return separated(target, np.zeros(3), np.random.default_rng(0))


def test_blocks_that_jump_together_after_a_joint_warm_up_have_the_right_posterior():
    slopes = np.array([[1.0, 0, 1], [0, 1, -2], [0, 0, 1]])
    target = toy_target(lambda a: jnp.stack([a[0] + a[2], a[1] - 2 * a[2], a[2]]))
    assert target.own_terms is not None
    chains = Chains(target, np.zeros(3), seed=0, chains=4, warmup=300, accept=0.9, common_step=1.0, joint_warmup=True)
    trace = chains.run(4000, id)
    shares = (trace["rows"][..., None] == np.arange(3)).mean(axis=(0, 1))
    np.testing.assert_allclose(shares, WEIGHTS, atol=0.025)
    covariance = np.linalg.inv(slopes.T @ slopes + np.eye(3))
    np.testing.assert_allclose(np.cov(trace["u"].reshape(-1, 3).T), covariance, atol=0.04)


def test_blocks_that_share_an_observation_jump_in_turn():
    assert toy_target(lambda a: a + a[0] * a[1]).own_terms is None


def test_the_mass_matrix_needs_hardly_more_draws_than_parameters():
    rng = np.random.default_rng(0)
    size = 100
    root = np.exp(rng.normal(size=(size, 1))) * (np.eye(size) + 0.1)
    normal = rng.normal(size=(150, size))
    whitening = np.linalg.inv(root)
    found = inverse_mass_matrix(normal @ root.T, normal @ whitening)
    assert np.linalg.cond(whitening @ found @ whitening.T) < 3
    assert np.linalg.cond(np.cov(normal.T)) > 50


@pytest.mark.parametrize("fault", ["not_converged", "divergences"])
def test_many_seasons_are_sampled_at_most_twice(monkeypatch, thirty, fault):
    runs = []
    monkeypatch.setattr(attempts, "target_of", lambda model, blocks: None)
    monkeypatch.setattr(attempts, "start_chains", lambda *arguments: runs.append(arguments))
    trace = {"values": None, "u": None}
    monkeypatch.setattr(attempts, "_run_until_mixed", lambda *arguments: (trace, Verdict({}, [Notice(fault, "")])))
    attempts.sample(thirty, (), Settings(), print)
    assert len(runs) == 2


def test_many_seasons_that_do_not_converge_are_told_the_cure(thirty):
    def warnings(model, converged):
        result = SimpleNamespace(model=model, converged=converged, sampled=True)
        return model.review.checks[-1](result)

    (notice,) = warnings(thirty, converged=False)
    assert "--pulses 0" in notice.remedy
    assert "squidjax generations" in notice.remedy
    assert not warnings(thirty, converged=True)
    assert not warnings(replace(thirty, submodels=thirty.submodels[:12]), converged=False)
