"""The tuning that chains share, and how long the sampler goes on."""

from types import SimpleNamespace

import numpy as np
import pytest
from seasons import weekly
from toy import normal_model

from squidjax.inference import attempts
from squidjax.inference.events.kinds import ABSENT
from squidjax.inference.events.mixture import Target
from squidjax.inference.objective import Objective
from squidjax.inference.sample import Chains
from squidjax.inference.settings import Settings
from squidjax.io.catches import read_fishery
from squidjax.io.tables.table import ReadOptions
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
