"""Effort, CPUE and means for the rows that fall in one step. A cell is one step of one fleet."""

import numpy as np
import pandas as pd

from squidjax.io.units import Unit


def weighted_means(values: np.ndarray, group: np.ndarray, groups: int, weights: np.ndarray) -> np.ndarray:
    """The mean of the known values in each group, or NaN. Where their weights are all 0, they count equally."""
    known = ~np.isnan(values)
    has_weight = np.bincount(group, weights * known, groups)[group] > 0
    known_weights = np.where(has_weight, weights, 1.0) * known
    total = np.bincount(group, known_weights, groups)
    return np.bincount(group, np.nan_to_num(values) * known_weights, groups) / np.where(total > 0, total, np.nan)


def mean_body_weight(weight: np.ndarray, catch: np.ndarray, unit: Unit, group: np.ndarray, groups: int) -> np.ndarray:
    """Total mass over total numbers in each group. For a catch by mass, that is a harmonic mean."""
    power = -1 if unit.kind == "mass" else 1
    return weighted_means(weight**power, group, groups, catch) ** power


def summed_effort(catch: np.ndarray, effort: np.ndarray, cell: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The effort in each cell, and the rows whose effort it had to infer.

    A row with catch but no effort is given the effort that the CPUE of its cell's complete rows implies, so it is a
    removal that leaves that CPUE as it is. With no catch and no stated effort, a row is idle.
    """
    lacking = np.isnan(effort) & (catch > 0)
    stated = np.bincount(cell, np.nan_to_num(effort), cells)
    complete_catch = np.bincount(cell, catch * ~lacking, cells)
    other_catch = np.bincount(cell, catch * lacking, cells)
    raised = stated * (1 + other_catch / np.where(complete_catch > 0, complete_catch, np.nan))
    total = np.where(other_catch > 0, raised, stated)
    return total, lacking & ~np.isnan(total[cell])


def cpue_weights(catch: np.ndarray, cpue: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The effort that each row's CPUE implies, so that their weighted mean is total catch over total effort.

    A zero implies none, and takes the mean of its cell.
    """
    implied = pd.Series(np.where((catch > 0) & (cpue > 0), catch, np.nan) / np.where(cpue > 0, cpue, 1.0))
    usual = implied.groupby(cell).transform("mean")
    return (implied / usual).fillna(1.0).to_numpy()
