"""Draws summarised as the columns of a table."""

import numpy as np


def with_interval(name: str, draws: np.ndarray, interval: float) -> dict[str, np.ndarray]:
    """The median over the first axis as `name`, and an equal-tailed interval as `name_lower` and `name_upper`."""
    median, lower, upper = np.quantile(draws, [0.5, (1 - interval) / 2, (1 + interval) / 2], axis=0)
    return {name: median, f"{name}_lower": lower, f"{name}_upper": upper}


def with_quartiles(name: str, draws: np.ndarray, interval: float) -> dict[str, np.ndarray]:
    """The columns of `with_interval`, and the quartiles as `name_q25` and `name_q75`."""
    first, third = np.quantile(draws, [0.25, 0.75], axis=0)
    return with_interval(name, draws, interval) | {f"{name}_q25": first, f"{name}_q75": third}
