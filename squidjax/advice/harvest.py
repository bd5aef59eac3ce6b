"""Harvest rules compared over the generations to come, from the posterior of stock and recruitment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array

from squidjax.advice.closure import APPROXIMATE_RISK
from squidjax.advice.decision import percent
from squidjax.advice.quantiles import with_interval
from squidjax.advice.rule import KG_PER_TONNE, amount, check_risk
from squidjax.dynamics.life_cycle import Generations, rate_for_share, run_generations
from squidjax.dynamics.recruitment import LifeCycle
from squidjax.io.units import stated_unit
from squidjax.messages import InputError, Notice, listing, number, whole_number
from squidjax.models.protocol import Past
from squidjax.study import Study

ESCAPEMENT, CONSTANT_F, QUOTA = KINDS = ("constant escapement", "constant F", "fixed quota")
HIGHEST_F = 3.0  # no fleet is taken to leave under 5% of the spawners
_MULTIPLES = {  # of the median at MSY
    ESCAPEMENT: ("spawners_msy", (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)),
    CONSTANT_F: ("F_msy", (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)),
    QUOTA: ("MSY", (0.2, 0.4, 0.6, 0.7, 0.8, 1.0)),
}
_MOST_RULES = 200
_MOST_YEARS = 200
_LARGEST_ERROR = 2.0
_RANDOM_STREAM = 14
_OF_DEVIATIONS = ("last_deviation", "autocorrelation", "sigma_recruitment", "anomaly_variance")
_NEEDED = ("latest_a", "b", "life_cycle", "yield_per_spawner", *_OF_DEVIATIONS)


@dataclass(frozen=True, repr=False, eq=False)
class HarvestRecord:
    """Harvest rules, compared over the generations to come.

    Attributes:
        sentence: The comparison in words.
        verdict: 'compared'; 'no_target' if the fit does not show the curve or the scale, so that no rule is named as
            the best; or 'untrusted' if the fit did not converge.
        rules: A row for each rule. `level` is its spawners, F or quota. `yield` is the mean over the years, and
            `variability` is the CV of the yield between years; both are means over the draws. `risk` is the share of
            all years with a low stock, and `closed` the share with no fishing. `best` marks the highest yield of each
            kind of rule within the allowed risk.
        low_stock: What counts as a low stock.
        risk: The highest acceptable share of years with a low stock.
        years: How many were simulated.
        error: The SD of the log error in each year's estimate of the stock, and in each year's F.
        warnings: Those that bear on the comparison.
        title: The heading of the report.
        interval: The probability that the intervals cover.
    """

    sentence: str
    verdict: Literal["compared", "no_target", "untrusted"]
    rules: pd.DataFrame
    low_stock: str
    risk: float
    years: int
    error: float
    warnings: tuple[Notice, ...]
    title: str
    interval: float


class Trial(NamedTuple):
    """What the user asks. With no `spawners`, `F` or `quota`, a range of each is tried."""

    spawners: Sequence[str | float]
    F: Sequence[float]
    quota: Sequence[str | float]
    years: int
    error: float
    limit: str | float | None
    risk: float


def _rate(kind: str, level: Array, life: LifeCycle, unfished: Array, error: Array) -> Array:
    """The year's F. A quota is taken exactly, and the other two rules miss by the log `error`."""
    if kind == ESCAPEMENT:
        F = jnp.log(unfished / level) + error
    elif kind == CONSTANT_F:
        F = level * jnp.exp(error)
    else:
        most = life._replace(yield_per_spawner=1.0).yield_(1.0, HIGHEST_F)
        F = rate_for_share(jnp.minimum(level / (life.yield_per_spawner * unfished), most), life.M)
    return jnp.clip(F, 0.0, HIGHEST_F)


def future_deviations(draws: dict[str, np.ndarray], years: int, rng: np.random.Generator) -> np.ndarray:
    """Of log recruits, by year and draw. The effects of any covariates are added, as independent between years."""
    deviation, autocorrelation, sd, anomaly_variance = (draws[name] for name in _OF_DEVIATIONS)
    deviations = []
    for _ in range(years):
        deviation = rng.normal(autocorrelation * deviation, sd * np.sqrt(1 - autocorrelation**2))
        deviations.append(rng.normal(deviation, np.sqrt(anomaly_variance)))
    return np.array(deviations)


@partial(jax.jit, static_argnames=("curve", "kind"))
def under_rule(
    curve: str, kind: str, level: float, draws: dict[str, Array], deviations: Array, errors: Array
) -> Generations:
    """By year and draw, as are the `errors` and the `deviations` of log recruits."""
    carry_over, survival, M = draws["life_cycle"].T
    life = LifeCycle(carry_over, survival, draws["yield_per_spawner"], M)
    log_a = jnp.log(draws["latest_a"]) + deviations
    rule = partial(_rate, kind, jnp.asarray(level), life)
    return run_generations(curve, log_a, jnp.log(draws["b"]), life, draws["last_spawners"], rule, errors)


def _performance(
    curve: str,
    draws: dict[str, np.ndarray],
    years: int,
    error: float,
    seed: int,
    interval: float,
    rule: tuple[str, float],
) -> dict[str, float]:
    """All rules share the same draws, deviations and errors (common random numbers)."""
    rng = np.random.default_rng([seed, _RANDOM_STREAM])
    deviations = future_deviations(draws, years, rng)
    errors = rng.normal(0.0, error, deviations.shape)
    _, F, spawners, yields = map(np.asarray, under_rule(curve, *rule, draws, deviations, errors))
    mean = yields.mean(axis=0)
    is_fished = mean > 0
    variability = np.mean(yields[:, is_fished].std(axis=0) / mean[is_fished]) if is_fished.any() else 0.0
    return {
        **with_interval("yield", mean, interval),
        "yield": mean.mean(),  # the median would hide a collapse in under half of the draws
        "variability": variability,
        "risk": np.mean(spawners < draws["limit"]),
        "closed": np.mean(F == 0),
        **with_interval("spawners", spawners.mean(axis=0), interval),
    }


def _in_unit(given: str | float, option: str, past: Past, variable: str) -> float:
    """An amount in the unit of a `variable`. It needs a unit of its own if the fit has both numbers and weights."""
    value, stated = amount(given, option)
    unit = past.unit(variable)
    wanted = stated_unit(unit)
    if stated is None and past.unit("spawners") != past.unit("MSY"):
        raise InputError(
            f"{option} {given} has no unit. Give it in {unit}, as in {value:g}{'t' if unit == 't' else 'n'}."
        )
    if stated is None:
        return value
    if wanted is None or wanted.kind != stated.kind:
        raise InputError(f"{option} {given} is not in a unit that the fit can convert. Give it in {unit}.")
    return value * stated.size / (KG_PER_TONNE if unit == "t" else wanted.size)


def _rules(past: Past, trial: Trial) -> list[tuple[str, float]]:
    if not all(0 <= F <= HIGHEST_F for F in trial.F):
        raise InputError(f"--F takes yearly rates from 0 to {HIGHEST_F:g}.")
    levels = {
        ESCAPEMENT: [_in_unit(given, "--spawners", past, "spawners") for given in trial.spawners],
        CONSTANT_F: [float(F) for F in trial.F],
        QUOTA: [_in_unit(given, "--quota", past, "MSY") for given in trial.quota],
    }
    if not any(levels.values()):
        for kind, (variable, multiples) in _MULTIPLES.items():
            levels[kind] = [float(f"{np.median(past.variables[variable]) * own:.2g}") for own in multiples]
        levels[CONSTANT_F] = [min(F, HIGHEST_F) for F in levels[CONSTANT_F]]
    rules = [(kind, level) for kind in KINDS for level in sorted(set(levels[kind]))]
    if len(rules) > _MOST_RULES:
        raise InputError(f"At most {_MOST_RULES} rules are compared at once. Give fewer.")
    return rules


def _check(trial: Trial) -> None:
    whole_number("--years", trial.years, 2, _MOST_YEARS)
    if not 0 <= trial.error <= _LARGEST_ERROR:
        raise InputError(f"--error is {trial.error}. Give an SD from 0 to {_LARGEST_ERROR:g}, such as 0.3.")
    check_risk(trial.risk)


def _sentence(table: pd.DataFrame, risk: float, why_not: str) -> str:
    if why_not:
        return f"No rule is named as the best. {why_not}"
    allowed = f"a low stock in at most {100 * risk:g}% of the years"
    best = table[table["best"]].sort_values("yield", ascending=False)
    if best.empty:
        return f"None of these rules keeps to {allowed}. The lowest risk is {percent(table['risk'].min())}."
    clauses = [
        f"{number(row['yield'], 2)} {row['yield_unit']} under a {row['rule']} of {number(row['level'])} {row['unit']} "
        f"(CV {row['variability']:.0%})"
        for _, row in best.iterrows()
    ]
    return f"With {allowed}, the highest mean yield is {listing(clauses)}."


def _warnings(past: Past) -> tuple[Notice, ...]:
    return past.warnings if past.result.sampled else (*past.warnings, APPROXIMATE_RISK)


def compare_rules(past: Past, trial: Trial, study: Study) -> HarvestRecord:
    _check(trial)
    result = past.result
    rules = _rules(past, trial)
    spawners = past.variables["spawners"]
    unit = past.unit("spawners")
    if trial.limit is None:
        limit = spawners.min(axis=1)
        low_stock = f"fewer spawners than in the fit's lowest year, about {number(np.median(limit), 2)} {unit}"
    else:
        limit = np.full(len(spawners), _in_unit(trial.limit, "--limit", past, "spawners"))
        low_stock = f"spawners below {number(limit[0])} {unit}"
    draws = {name: past.variables[name] for name in _NEEDED} | {"last_spawners": spawners[:, -1], "limit": limit}
    shared = (past.curve, draws, trial.years, trial.error, result.settings.seed, result.settings.interval)
    found = pd.DataFrame(study.run("Comparing rules", _performance, shared, rules))

    table = pd.DataFrame(rules, columns=["rule", "level"])
    table["unit"] = table["rule"].map({ESCAPEMENT: unit, CONSTANT_F: "per year", QUOTA: past.unit("MSY")})
    table = table.join(found).assign(yield_unit=past.unit("MSY"), spawners_unit=unit)
    why_not = past.why_no_target
    best = table[table["risk"] <= trial.risk].groupby("rule")["yield"].idxmax()
    table["best"] = table.index.isin(best) & (not why_not)
    stock = past.stock
    return HarvestRecord(
        sentence=_sentence(table, trial.risk, why_not),
        verdict="untrusted" if not result.converged else "no_target" if why_not else "compared",
        rules=table,
        low_stock=low_stock,
        risk=trial.risk,
        years=trial.years,
        error=trial.error,
        warnings=_warnings(past),
        title=f"Harvest rules over {trial.years} years" + (f", for stock {stock}" if stock else ""),
        interval=result.settings.interval,
    )
