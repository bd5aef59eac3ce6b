"""The advice by area: what each would keep, and how long the others could stay open if it closed now."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, risk_curve
from squidjax.advice.projection import project
from squidjax.advice.quantiles import with_interval


def _last_safe_day(adviser: Adviser, effort: np.ndarray) -> str | None:
    if not (effort.any() and adviser.may_permit_fishing):
        return None
    steps = risk_curve(adviser.outcome_of(adviser.project(effort)), adviser.rule).safe_steps
    return adviser.dates[steps] if steps >= 0 else None


def _row(adviser: Adviser, position: int, area: str) -> dict[str, Any]:
    future = adviser.future
    settings = adviser.result.settings
    in_area = replace(future, past=replace(future.past, index=position))
    projection = project(adviser.result.model, adviser.draws, in_area, future.effort, settings.seed)
    advised = adviser.curve.advised_steps

    elsewhere = future.effort * (np.array(adviser.season.record.areas) != area)
    staying = elsewhere.sum(axis=1, keepdims=True)
    moved = elsewhere * future.effort.sum(axis=1, keepdims=True) / np.where(staying > 0, staying, 1.0)
    return {
        "area": area,
        **with_interval("escapement_now", projection.escapement[:, 0], settings.interval),
        **with_interval("escapement", projection.escapement[:, advised], settings.interval),
        **with_interval("catch", adviser.remaining_catch(projection)[:, advised], settings.interval),
        "catch_unit": adviser.reported_unit,
        "date_if_closed": _last_safe_day(adviser, elsewhere),
        "date_if_effort_moves": _last_safe_day(adviser, moved),
    }


def area_table(adviser: Adviser) -> pd.DataFrame | None:
    """None if the fit has no areas. `AdviceRecord` describes the columns."""
    areas = adviser.future.past.areas
    return pd.DataFrame([_row(adviser, position, area) for position, area in enumerate(areas)]) if areas else None
