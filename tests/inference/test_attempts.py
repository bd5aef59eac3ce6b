"""The tuning that chains share, and how long the sampler goes on."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from seasons import weekly
from toy import normal_model

from squidjax.inference import attempts
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Target
from squidjax.inference.objective import Objective
from squidjax.inference.results.diagnose import Verdict
from squidjax.inference.sample import Chains
from squidjax.inference.settings import Settings
from squidjax.io.catches import read_fishery
from squidjax.io.tables.table import ReadOptions
from squidjax.messages import Notice
from squidjax.models.fishery.migration import MigrationSpec


def test_chains_that_share_their_tuning_have_one_step_size_and_the_right_posterior():
    slopes = np.array([[20.0, 18.0], [0.0, 1.0]])
    target = Target(Objective.of(normal_model(lambda a: slopes @ a, [0, 0]), priors=True), ())
    own, shared = (
        Chains(target, np.zeros(2), seed=0, chains=4, warmup=200, accept=0.9, common_step=factor).run(1500, id)
        for factor in (None, 0.5)
    )
    np.testing.assert_allclose(shared["step_size"], 0.5 * np.exp(np.log(own["step_size"][:, -1]).mean()))
    covariance = np.linalg.inv(slopes.T @ slopes + np.eye(2))
    whitened = shared["u"].reshape(-1, 2) @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(2), atol=0.1)


@pytest.mark.parametrize(("can_adapt", "draws"), [(True, 1000), (False, 8000)])
def test_the_last_attempt_outlasts_one_long_visit_to_a_rare_set_of_dates(can_adapt, draws):
    model = MigrationSpec(read_fishery([weekly()], ReadOptions(), None, None)).build()
    rng = np.random.default_rng(0)
    values = rng.normal(size=(4, 8000, len(model.parameters)))
    is_date = np.array([p.discrete for p in model.parameters])
    values[..., is_date] = 0
    values[0, :110, model.positions(["onset_step"])] = ABSENT

    def run(length, progress):
        return {"values": values[:, :length], "diverging": np.zeros((4, length), dtype=bool)}

    chains = SimpleNamespace(run=run, gradient_error=lambda: 0.0)
    _, verdict = attempts._run_until_mixed(model, chains, Settings(), can_adapt, id)
    assert verdict.diagnostics["draws"] == draws


@pytest.mark.parametrize(
    ("seasons", "draws", "pieces"),
    [(1, None, [0, 0, 0]), (2, None, [0, 0, 16, 24]), (2, 2000, [0])],
    ids=["one season", "pooled", "draws given"],
)
def test_only_pooled_chains_that_do_not_mix_are_split_and_by_all_earlier_runs(monkeypatch, seasons, draws, pieces):
    table = weekly()
    tables = [table.assign(date=table.date + pd.Timedelta(weeks=52 * year)) for year in range(seasons)]
    model = MigrationSpec(read_fishery(tables, ReadOptions(), None, None)).build()
    trace = {"values": np.zeros((4, 2000, 3)), "u": np.zeros((4, 2000, 2))}
    unmixed = Verdict({}, [Notice("not_converged", "The chains have not mixed.", "")])
    used = []
    monkeypatch.setattr(attempts, "target_of", lambda model, blocks: 0)
    monkeypatch.setattr(attempts, "split_in_two", lambda target, values, u, rng: len(u))
    monkeypatch.setattr(attempts, "start_chains", lambda model, target, *rest: used.append(target))
    monkeypatch.setattr(attempts, "_run_until_mixed", lambda *arguments: (trace, unmixed))
    attempts.sample(model, (), Settings(draws=draws), print)
    assert used == pieces
