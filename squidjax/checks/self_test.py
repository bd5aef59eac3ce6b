"""The simulation self-test: whether the method finds a truth that is known, from data like these."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtr

from squidjax.checks.outcome import (
    FEW_LEFT_OUT,
    UNCONVERGED_CURE,
    WARN_BELOW,
    NotApplicable,
    Outcome,
    by_p_value,
    key_quantities,
    left_out_note,
    need_estimates,
    outcome,
)
from squidjax.inference.kernel import KernelMissing
from squidjax.inference.model import Parameter
from squidjax.inference.objective import evaluate, pick
from squidjax.inference.refit import short_run_converged, with_dates, with_observations
from squidjax.inference.results.draws import central_values, parameter_draws
from squidjax.inference.results.result import Result
from squidjax.inference.run import estimate
from squidjax.inference.settings import Settings
from squidjax.messages import InputError, figure, listing
from squidjax.models.protocol import Spec
from squidjax.study import Study

_LARGE_BIAS = 0.25


def _replicates(
    spec: Spec, parameters: tuple[Parameter, ...], settings: Settings, names: list[str], task: tuple[int, np.ndarray]
) -> list[dict]:
    seed, truth = task
    model = with_dates(replace(spec.build(), parameters=parameters), truth)
    simulated = evaluate(model, truth[None], seed)
    model = with_observations(model, truth, {name: array[0] for name, array in simulated["predictive"].items()})
    rows = [{"quantity": name, "truth": pick(model, simulated["variables"], name)[0]} for name in names]
    try:
        result = estimate(model, replace(settings, seed=seed), truth)
    except KernelMissing:
        raise
    except InputError:
        return rows
    found = pd.concat(map(result.estimates, dict.fromkeys(name.partition("[")[0] for name in names)))
    found = found[["value", "lower", "upper"]].assign(converged=short_run_converged(result))
    return [row | found.loc[row["quantity"]].to_dict() for row in rows]


def self_test(result: Result, spec: Spec, replicates: int, study: Study) -> Outcome:
    need_estimates(result)
    if result.model.estimation.factors:
        raise NotApplicable(f"data cannot be simulated from the factor {listing(result.model.estimation.factors)}")
    if not (names := key_quantities(result)):
        raise NotApplicable("no headline quantity has an estimate")
    settings = replace(result.settings, chains=2, warmup=300, draws=300, starts=1)
    truths = parameter_draws(result, replicates) if result.sampled else [central_values(result)] * replicates
    seeds = np.random.default_rng([settings.seed, 4]).integers(2**31, size=replicates).tolist()
    shared = spec, result.model.parameters, settings, names
    found = study.run("Self-test", _replicates, shared, list(zip(seeds, truths, strict=True)), batch=5)
    table = pd.DataFrame([row for rows in found for row in rows])
    table = table.reindex(columns=["quantity", "truth", "value", "lower", "upper", "converged"])
    # A refit that found no estimate is a miss. One that did not converge says nothing either way.
    unconverged = table.pop("converged").eq(False) & table["value"].notna()
    left_out = unconverged.groupby(table.index // len(names)).transform("any")
    lost = int(left_out.sum()) // len(names)
    if lost == replicates:
        return Outcome("self_test", "fail", f"None of the {replicates} refits converged.", UNCONVERGED_CURE)
    return _judge(result, table[~left_out].reset_index(drop=True), lost)


def _judge(result: Result, table: pd.DataFrame, unconverged: int) -> Outcome:
    """`table` has a row for each quantity of each refit, less the `unconverged` ones."""
    quantities = table["quantity"].nunique()
    replicates = len(table) // quantities
    interval = result.settings.interval
    # An interval with an open side covers all on that side, but a refit with no answer covers nothing.
    table["covered"] = table["value"].notna() & ~(table["truth"] < table["lower"]) & ~(table["truth"] > table["upper"])
    covered = table.groupby("quantity", sort=False)["covered"].sum()
    bias = (table["value"] / table["truth"]).groupby(table["quantity"]).median() - 1
    p = min(1.0, quantities * float(bdtr(covered.min(), replicates, interval)))
    status = by_p_value(p)
    name = covered.idxmin()
    high = (table["value"] > table["truth"]).groupby(table["quantity"]).sum()
    lopsided = 2 * bdtr(np.minimum(high, replicates - high), replicates, 0.5) < WARN_BELOW
    clear_bias = bias.abs().where(lopsided, 0.0)
    if status == "pass" and clear_bias.max() > _LARGE_BIAS:
        status = "warn"
        name = clear_bias.idxmax()

    finding = f"In {replicates} simulations, the {interval:.0%} interval held the true {name} {covered[name]} times"
    cure = "The method cannot recover known values from such data. Check the priors, and add data."
    if np.isfinite(bias[name]):
        finding += f", and its median error was {figure(bias[name], '+.0%')}"
    if unanswered := table["value"].isna().sum() // quantities:
        finding += f"; {unanswered} gave no answer"
        cure = cure if result.sampled else "Use --method nuts, or add data."
    finding += left_out_note(unconverged, "more refit")
    if status == "pass" and unconverged > FEW_LEFT_OUT * (replicates + unconverged):
        status = "warn"
        cure = UNCONVERGED_CURE
    return outcome("self_test", status, f"{finding}.", cure, float(covered[name] / replicates), table)
