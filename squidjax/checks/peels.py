"""Peels: fits that leave out the last of the data. The retrospective and the hindcast share them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from squidjax.advice.skill import Sequel, Skill, horizons, skill
from squidjax.checks.outcome import NotApplicable, need_estimates
from squidjax.inference.kernel import KernelMissing
from squidjax.inference.results.result import Result
from squidjax.inference.run import infer
from squidjax.inference.settings import Settings
from squidjax.messages import InputError
from squidjax.models.protocol import History, Spec
from squidjax.study import Study


class Peels(NamedTuple):
    """Peel k keeps `cuts[k - 1]` steps of the `history`, which is `size` fewer than the peel before it.

    Attributes:
        results: For each peel, its `stock`, whether it `converged`, and any `forecast` of CPUE and `totals` of catch.
            A peel that gave no estimate has at most an `error`.
        projects: Whether the peels give forecasts.
    """

    history: History
    cuts: list[int]
    size: int
    results: list[dict]
    projects: bool = False

    @property
    def converged(self) -> dict[int, dict]:
        """The results that can be used, by the number of the peel."""
        return {k: peel for k, peel in enumerate(self.results, 1) if peel.get("converged")}

    def skill(self, interval: float) -> Skill | None:
        return skill([row for peel in self.converged.values() for row in peel.get("totals", [])], interval)

    @property
    def unconverged(self) -> int:
        return sum(not peel["converged"] for peel in self.results if "stock" in peel)

    @property
    def first_error(self) -> str:
        return next((peel["error"] for peel in self.results if "error" in peel), "")


def _cpue_forecasts(sequel: Sequel, size: int) -> list[dict]:
    """The CPUE that advice would have expected in the next `size` steps, given the effort that they in fact had."""
    past = sequel.past
    catch = np.median(sequel.projected, axis=0)
    rows = []
    for step, fleet in np.argwhere((sequel.is_known & (sequel.observed > 0))[:size]):
        earlier = np.flatnonzero(past.fished[:, fleet])
        if earlier.size:
            effort = sequel.effort[step, fleet]
            observed = sequel.observed[step, fleet] / effort
            rows.append(
                {
                    "series": ", ".join(filter(None, ["CPUE", past.fleets[fleet]])),
                    "step": past.history.length + step,
                    "observed": observed,
                    "predicted": max(catch[step, fleet] / effort, observed / 1e3),
                    "naive": past.catch[earlier[-1], fleet] / past.effort[earlier[-1], fleet],
                }
            )
    return rows


def _peel(spec: Spec, settings: Settings, stock: str, size: int, cut: int) -> dict:
    try:
        short = spec.truncated(cut)
        result = infer(short.build(), settings)
        estimates = result.estimates(stock)["value"].to_numpy()[-cut:]
    except KernelMissing:
        raise
    except InputError as error:
        return {"error": str(error)}
    if not result.model.has_likelihood or not np.isfinite(estimates[-1]):
        return {}
    peel: dict = {"stock": estimates, "converged": result.converged}
    if result.converged:
        peel["forecast"] = [prediction._asdict() for prediction in spec.predictions(result, cut)]
    past = short.fished_season()
    whole = spec.fished_season()
    if result.converged and past and whole:
        ahead = horizons(past)
        sequel = Sequel(result, past, whole, max(size, *ahead))
        peel["forecast"] = _cpue_forecasts(sequel, size)
        peel["totals"] = sequel.forecasts(ahead, settings.interval)
    return peel


def plan_peels(result: Result, spec: Spec, count: int) -> Peels:
    """With no results yet. Each peel removes a week or, if steps are longer, a step. Half of the data or more stay."""
    need_estimates(result)
    if (history := spec.history()) is None:
        raise NotApplicable(spec.why_no_history)
    size = max(1, min(history.peel, history.length // (2 * count)))
    cuts = [history.length - k * size for k in range(1, count + 1)]
    cuts = [cut for cut in cuts if cut >= max(3, history.length / 2)]
    if not cuts:
        raise NotApplicable("the data are too short to leave any out")
    return Peels(history, cuts, size, [], projects=history.forecasts or spec.fished_season() is not None)


def fit_peels(result: Result, spec: Spec, peels: Peels, study: Study) -> Peels:
    settings = replace(result.settings, chains=2, draws=None, starts=min(2, result.settings.starts))
    shared = spec, settings, peels.history.stock, peels.size
    return peels._replace(results=study.run("Retrospective peels", _peel, shared, peels.cuts))
