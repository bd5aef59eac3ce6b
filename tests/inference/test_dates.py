"""The search and the sampler over dates, against brute force on a small simulated season."""

import itertools
import math
from dataclasses import replace

import classic
import numpy as np
import pytest
import simulate
from scipy import stats

import squidjax as sj
from squidjax.inference import attempts
from squidjax.inference.events import dates, search
from squidjax.inference.events.adapt import adapted, made_alike
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Block
from squidjax.inference.events.regions import split_in_two

STEPS, M, SIGMA = 10, 0.03, 0.15
EFFORT = simulate.effort_series(np.random.default_rng(3), STEPS)
CATCH = simulate.depletion(EFFORT, simulate.errors(np.random.default_rng(4), STEPS, SIGMA), 1e6, M, 0.008, {5: 1.2e5})[
    0
]
PRIORS = {"N0": "lognormal(1e6,0.3)", "q": "lognormal(0.008,0.3)", "pulse": "lognormal(1.5e5,0.6)"}
OPTIONS = {"fix": {"M": M, "sigma": SIGMA}, "priors": PRIORS}


def brute_force(catch=CATCH, n=300_000):
    """By importance sampling from the prior: the probability of each set of dates, and the mean of log N0."""
    rng = np.random.default_rng(0)
    N0, q, *sizes = (rng.lognormal(np.log(m), s, n) for m, s in [(1e6, 0.3), (0.008, 0.3), (1.5e5, 0.6), (1.5e5, 0.6)])
    mass, log_N0 = {}, 0.0
    for count in range(3):
        for steps in itertools.combinations(range(1, STEPS), count):
            N, squares = N0, 0.0
            for t in range(STEPS):
                N = N + sizes[steps.index(t)] if t in steps else N
                squares = squares + np.log(np.maximum(q * EFFORT[t] * N * np.exp(-M / 2), 1e-9) / catch[t]) ** 2
                N = N * np.exp(-M) - catch[t] * np.exp(-M / 2)
                squares = np.where(N > 0, squares, np.inf)
            weights = np.exp(-squares / 2 / SIGMA**2) * 0.5**count / math.comb(STEPS - 1, count)
            mass[steps], log_N0 = weights.sum(), log_N0 + weights @ np.log(N0)
    total = sum(mass.values())
    return {steps: weight / total for steps, weight in mass.items()}, log_N0 / total


@pytest.fixture(scope="module")
def fit():
    return classic.depletion(simulate.table(CATCH, EFFORT), max_pulses=2, draws=3000, **OPTIONS)


def test_the_posterior_over_counts_dates_and_stock_agrees_with_brute_force(fit):
    probabilities, log_N0 = brute_force()
    (events,) = fit.model.events
    counts = [sum(p for steps, p in probabilities.items() if len(steps) == k) for k in range(3)]
    assert min(counts) > 0.05  # so that the case tests the jumps
    np.testing.assert_allclose(fit.count_probabilities(events), counts, atol=0.025)
    by_step = [sum(p for steps, p in probabilities.items() if t in steps) for t in range(STEPS)]
    np.testing.assert_allclose(fit.step_probabilities(events), by_step, atol=0.025)
    assert np.log(fit.draws("N0")).mean() == pytest.approx(log_N0, abs=0.01)
    assert fit.converged
    assert (fit.draws("N") > 0).all()


def test_poor_jumps_are_adapted_and_the_posterior_is_unchanged(monkeypatch):
    """Where there is a pulse, the map is made four times too narrow in each direction. That changes no probability."""
    sound_blocks = dates.blocks

    def poor_blocks(model, searches):
        (block,) = sound_blocks(model, searches)
        scale = np.where(block.steps[:, 0] < ABSENT, 0.25, 1.0)
        offset = block.offset + len(block.own) * np.log(scale)
        return (replace(block, factor=block.factor * scale[:, None, None], offset=offset),)

    monkeypatch.setattr(dates, "blocks", poor_blocks)
    table = simulate.table(CATCH, EFFORT)
    assert not classic.depletion(table, max_pulses=2, draws=1000, **OPTIONS).converged
    fit = classic.depletion(table, max_pulses=2, **OPTIONS)
    assert fit.converged
    probabilities, log_N0 = brute_force()
    by_step = [sum(p for steps, p in probabilities.items() if t in steps) for t in range(STEPS)]
    np.testing.assert_allclose(fit.step_probabilities(fit.model.events[0]), by_step, atol=0.04)
    assert np.log(fit.draws("N0")).mean() == pytest.approx(log_N0, abs=0.02)


def test_a_split_into_regions_keeps_the_posterior_of_the_dates(fit):
    model = fit.model
    searches = dates.search_each(model, priors=True, seed=0, progress=id)
    target = attempts.target_of(model, dates.blocks(model, searches))
    earlier = fit.groups["unconstrained_posterior"]
    split = split_in_two(target, earlier["value"].to_numpy(), earlier["u"].to_numpy(), np.random.default_rng(0))
    trace = attempts.start_chains(model, split, fit.settings, 0.97).run(3000, id)
    assert 0.1 < (trace["rows"] >= search.ROWS).mean() < 0.9  # both regions are used

    probabilities, log_N0 = brute_force()
    by_step = [sum(p for steps, p in probabilities.items() if t in steps) for t in range(STEPS)]
    drawn = trace["values"][..., model.positions(model.events[0].slots)]
    np.testing.assert_allclose([(drawn == t).any(axis=2).mean() for t in range(STEPS)], by_step, atol=0.025)
    assert np.log(trace["values"][..., model.positions(["N0"])]).mean() == pytest.approx(log_N0, abs=0.01)


def test_adaptation_follows_the_draws_and_keeps_the_weight_of_each_set():
    steps = np.repeat([[1.0], [2.0], [3.0]], [97, 2, 1], axis=0)
    block = Block((0,), (1,), steps, np.zeros((100, 1)), 0.1 * steps[..., None], -steps[:, 0])
    u = np.random.default_rng(0).normal(5, 2, (20_000, 2))
    visited = np.repeat([[2.0], [7.0]], [19_990, 10], axis=0)  # a first pass may visit sets that are no longer offered
    new = adapted(block, visited, u)

    def weights(own):
        by_row = np.exp(own.offset) / own.factor[:, 0, 0]
        return [by_row[own.steps[:, 0] == step].sum() for step in (1, 2, 3)]

    np.testing.assert_allclose(weights(new), [97 * np.exp(-1) / 0.1, 2 * np.exp(-2) / 0.2, np.exp(-3) / 0.3])
    assert np.bincount(new.steps[:, 0].astype(int)).tolist() == [0, 48, 51, 1]
    np.testing.assert_allclose(new.mode[[0, 50, 99], 0], [0, 5, 0], atol=0.05)
    np.testing.assert_allclose(new.factor[[0, 50, 99], 0, 0], [0.1, 2, 0.3], rtol=0.02)


def test_a_map_far_from_those_with_the_same_events_is_brought_near_and_keeps_its_weight():
    steps = np.array([[1.0], [2.0], [3.0], [4.0], [ABSENT]])
    sds = np.array([[1, 2], [1.1, 2], [0.1, 2], [10 / 1.1, 2], [50, 50]])  # the geometric means are 1 and 2
    block = Block((0,), (1, 2), steps, np.zeros((5, 2)), sds[:, None] * np.eye(2), np.log(sds).sum(axis=1))
    new = made_alike(block)
    expected = np.array([[1, 2], [1.1, 2], [1 / 1.3, 2], [1.3, 2], [50, 50]])
    np.testing.assert_allclose(new.factor, expected[:, None] * np.eye(2), atol=1e-12)
    np.testing.assert_allclose(new.offset, np.log(expected).sum(axis=1))


def test_sensitivities_allow_for_the_dates(fit):
    nudged = [brute_force(CATCH * np.where(np.arange(STEPS) == 6, k, 1), 100_000)[1] for k in (0.999, 1.001)]
    row = fit.sensitivity("N0").loc["catch[2020-02-17]"]
    assert row.elasticity == pytest.approx(np.diff(nudged)[0] / 0.002, abs=4 * row.mc_error + 0.005)
    assert row.mc_error < 0.02


def test_a_fit_with_dates_is_saved_whole(fit, tmp_path):
    again = sj.load(fit.save(tmp_path))
    assert again.to_dict() == fit.to_dict()
    assert "When it happened" in (tmp_path / "report.html").read_text()


def test_the_search_above_two_events_agrees_with_enumerating_them(monkeypatch):
    rng = np.random.default_rng(5)
    effort = simulate.effort_series(rng, 16)
    catch = simulate.depletion(effort, simulate.errors(rng, 16, SIGMA), 1e6, M, 0.008, {4: 3e5, 8: 2e5, 13: 1.5e5})[0]
    model = classic.depletion(simulate.table(catch, effort), **OPTIONS, method="map", starts=1)._spec.build()

    def shares(priors=True):
        found = search.search(model, priors=priors, seed=0, progress=lambda done: None)
        counts = np.bincount((found.steps < ABSENT).sum(axis=1), minlength=5)
        by_step = np.bincount(found.steps[found.steps < ABSENT].astype(int), minlength=16)
        return found, np.append(counts, by_step) / search.ROWS

    whole, exact = shares()
    monkeypatch.setattr(search, "_ENUMERATE_UP_TO", 0)
    staged, approximate = shares()
    assert staged.tried < whole.tried == sum(math.comb(15, k) for k in range(5))
    assert exact[3:5].sum() > 0.5
    assert staged.best == whole.best
    np.testing.assert_allclose(approximate, exact, atol=0.04)


def test_with_no_information_pooled_rates_keep_their_hierarchical_prior():
    """Errors so wide that the catches say nothing. This also checks the Jacobians of the sampler's coordinates."""
    frames = [simulate.table(CATCH / 1e4, EFFORT, start) for start in ("2020-01-06", "2021-01-04")]
    priors = {"N0": "lognormal(1e6,0.3)", "q": "lognormal(0.008,0.3)", "pulse": "uniform(0,2e5)"}
    fit = classic.depletion(frames, max_pulses=1, fix={"sigma": 1e3}, priors=priors)
    rng = np.random.default_rng(0)
    spread = rng.lognormal(np.log(0.3), 0.5, 20_000) * rng.normal(size=20_000)
    expected = {
        "M_season": rng.lognormal(np.log(0.025), 0.7, 20_000) * np.exp(spread),
        "q_season": rng.lognormal(np.log(0.008), 0.3, 20_000) * np.exp(spread),
        "N0": rng.lognormal(np.log(1e6), 0.3, 20_000),
    }
    for name, draws in expected.items():
        assert stats.ks_2samp(fit.draws(name)[:, 1], draws).statistic < 0.06, name
    pulses = fit.draws("pulse")[:, 0]
    assert (pulses > 0).mean() == pytest.approx(1 / 3, abs=0.04)
    assert stats.kstest(pulses[pulses > 0], stats.uniform(0, 2e5).cdf).statistic < 0.06
    with pytest.raises(sj.InputError, match="needs priors"):
        classic.depletion(frames, method="mle")
