"""Advice as an amount of catch from now on, in place of a date.

A quota is a cap: fishing goes on at the future's effort until the quota is taken, or the season ends. A stated catch
is all taken, whatever effort that needs, and is spread over the steps as the future's effort is.
"""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser
from squidjax.advice.projection import Projection
from squidjax.advice.quantiles import with_interval
from squidjax.advice.rule import KG_PER_TONNE, Quantity, read_quantity
from squidjax.messages import InputError

_MOST_AMOUNTS = 20


class Allowance(TypedDict):
    """The most that keeps the risk. `value` is None for a quota that this effort does not need.

    It is `provisional` if it depends on the default priors.
    """

    value: float | None
    unit: str
    provisional: bool


def _per_animal(adviser: Adviser, kind: str) -> np.ndarray:
    """By future step, what one unit of the stock adds to an amount of this kind."""
    weights = adviser.future.weights_in_catch
    return weights / KG_PER_TONNE if kind == "biomass" else np.ones(len(weights))


def _leaving(adviser: Adviser, spawners: np.ndarray) -> Projection:
    """The baseline, with these `spawners` by draw as its only closing date."""
    escapement = spawners / adviser.baseline.unfished_spawners
    return adviser.baseline._replace(spawners=spawners[:, None], escapement=escapement[:, None])


def _under_quota(adviser: Adviser, quota: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """The catch and the spawners, by draw. The step that reaches the quota is fished in part."""
    catch = adviser.remaining_catch(adviser.baseline, in_numbers=quota.kind == "numbers")
    spawners = [np.interp(quota.value, own, left) for own, left in zip(catch, adviser.baseline.spawners, strict=True)]
    return np.minimum(catch[:, -1], quota.value), np.array(spawners)


def _spawners_lost_per_unit(adviser: Adviser, kind: str) -> np.ndarray | None:
    """By draw, to one unit of a stated catch. None if there is no effort to take it."""
    by_step = np.sum(adviser.future.effort * adviser.future.past.usual_cpue, axis=1)
    if not by_step.any():
        return None
    animals = by_step / (by_step @ _per_animal(adviser, kind))
    survival = adviser.baseline.survival
    return np.sqrt(survival[:, :-1] * survival[:, 1:]) @ animals


def _under_stated_catch(adviser: Adviser, catch: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """The catch and the spawners, by draw. A ground with too few animals gives all that it has."""
    lost = _spawners_lost_per_unit(adviser, catch.kind)
    if lost is None:
        raise InputError("--catch needs some future effort to take it. Give a later --until, or effort in the plan.")
    with_no_more_catch = adviser.baseline.spawners[:, 0]
    taken = np.minimum(catch.value, adviser.spawners_within_reach / lost)
    return taken, np.maximum(with_no_more_catch - taken * lost, 0.0)


def _reported_kind(adviser: Adviser) -> str:
    return "biomass" if adviser.reports_tonnes else "numbers"


def _allowance(adviser: Adviser, breaking_points: np.ndarray) -> Allowance:
    """From the amount, by draw, above which the rule is broken."""
    allowed_to_break = int(adviser.rule.risk * len(breaking_points))
    value = max(0.0, float(np.sort(breaking_points)[allowed_to_break]))
    provisional = adviser.verdict() == "cannot_tell"
    return Allowance(value=value if value < np.inf else None, unit=adviser.reported_unit, provisional=provisional)


def largest_quota(adviser: Adviser) -> Allowance | None:
    """None if the fit may not be used to allow fishing."""
    if not adviser.may_permit_fishing:
        return None
    catches = adviser.remaining_catch(adviser.baseline)
    points = [
        np.interp(-level, -outcome, catch) if outcome[-1] < level else np.inf
        for catch, outcome, level in zip(catches, adviser.outcome, adviser.levels, strict=True)
    ]
    return _allowance(adviser, np.array(points))


def largest_catch(adviser: Adviser) -> Allowance | None:
    """None if the fit may not be used to allow fishing, or if there is no effort to come."""
    lost = _spawners_lost_per_unit(adviser, _reported_kind(adviser))
    if lost is None or not adviser.may_permit_fishing:
        return None
    per_spawner = adviser.outcome_of(_leaving(adviser, np.ones(len(lost))))[:, 0]
    spare_spawners = (adviser.outcome[:, 0] - adviser.levels) / per_spawner
    return _allowance(adviser, np.minimum(spare_spawners, adviser.spawners_within_reach) / lost)


def _row(adviser: Adviser, option: str, given: str | float) -> dict[str, Any]:
    amount = read_quantity(adviser.season, given, f"--{option}")
    if amount.kind == "biomass" and not adviser.reports_tonnes:
        raise InputError(f"A --{option} in biomass needs mean weights in the fit. Give it in {adviser.reported_unit}.")
    catch, spawners = (_under_quota if option == "quota" else _under_stated_catch)(adviser, amount)
    projection = _leaving(adviser, spawners)
    outcome = adviser.outcome_of(projection)[:, 0]
    interval = adviser.result.settings.interval
    row = {
        "option": option,
        "amount": amount.value,
        "unit": amount.unit,
        "risk": np.mean(outcome < adviser.levels),
        **with_interval("catch", catch, interval),
        **with_interval("escapement", projection.escapement[:, 0], interval),
    }
    return row if adviser.rule.kind == "escapement" else row | with_interval("spawners", outcome, interval)


def catch_options(adviser: Adviser, quotas: Sequence[str | float], catches: Sequence[str | float]) -> pd.DataFrame:
    """A row for each of the user's quotas and stated catches."""
    if len(quotas) + len(catches) > _MOST_AMOUNTS:
        raise InputError(f"--quota and --catch take up to {_MOST_AMOUNTS} amounts in all. Give fewer.")
    rows = [_row(adviser, "quota", quota) for quota in quotas]
    rows += [_row(adviser, "catch", catch) for catch in catches]
    return pd.DataFrame(rows, columns=None if rows else ["option", "amount", "unit", "risk"])
