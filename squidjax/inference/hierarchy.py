"""The sampler's coordinates for the median and the spread of a pooled parameter, which follow its members.

Given the members, the median and the spread depend on nothing else. Their coordinates are standard scores under an
approximation to that conditional distribution. So a small spread makes no funnel, and when a jump between dates moves
one member far, the median and the spread move with it. The posterior is not changed.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from squidjax.inference.indexing import put, take
from squidjax.inference.model import Model
from squidjax.inference.reparameterise import Placer
from squidjax.inference.scales import POSITIVE


class Parent(NamedTuple):
    """A median or a spread, by its position among all the parameters.

    `slot` is its position among the free ones. It is None if it cannot follow: if it is fixed, or not lognormal.
    """

    position: int
    slot: int | None


class Hierarchy(NamedTuple):
    """The medians that share one spread, and for each of them the positions of its members."""

    spread: Parent
    medians: tuple[Parent, ...]
    members: tuple[tuple[int, ...], ...]


def hierarchies(model: Model) -> tuple[Hierarchy, ...]:
    def is_lognormal(slot: int) -> bool:
        p = model.free[slot]
        return p.prior is not None and p.prior.family == "lognormal" and model.support(p, priors=True) == POSITIVE

    slots = {p.name: slot for slot, p in enumerate(model.free) if is_lognormal(slot)}

    def parent(name: str) -> Parent:
        return Parent(int(model.positions([name])[0]), slots.get(name))

    by_spread: dict[str, dict[str, list[str]]] = {}
    for p in model.free:
        if p.parents and p.name in slots:
            median, spread = p.parents
            by_spread.setdefault(spread, {}).setdefault(median, []).append(p.name)
    return tuple(
        Hierarchy(
            parent(spread),
            tuple(map(parent, by_median)),
            tuple(tuple(model.positions(names).tolist()) for names in by_median.values()),
        )
        for spread, by_median in by_spread.items()
    )


def followers(found: tuple[Hierarchy, ...]) -> dict[int, int]:
    """The position of each median and spread that follows its members, by its slot."""
    parents = [parent for own in found for parent in (own.spread, *own.medians)]
    return {parent.slot: parent.position for parent in parents if parent.slot is not None}


def with_plain_parents(found: tuple[Hierarchy, ...], u: Array, values: Array) -> Array:
    """`u` with the logs of the medians and spreads in place of their standard scores. This is what a fit stores."""
    positions = followers(found)
    if not positions:
        return u
    logs = jnp.log(take(values, np.array(list(positions.values()))))
    return put(u, np.array(list(positions)), logs)


def place_parents(hierarchy: Hierarchy, placer: Placer, arguments: Array) -> None:
    """Call this once the members are placed. `arguments` are those of the free parameters' priors."""
    logs = [jnp.log(take(placer.values, np.array(members))) for members in hierarchy.members]
    if hierarchy.spread.slot is not None:
        _place_spread(hierarchy, logs, placer, arguments[hierarchy.spread.slot])
    variance = placer.values[hierarchy.spread.position] ** 2
    for median, members in zip(hierarchy.medians, logs, strict=True):
        if median.slot is not None:
            prior_median, prior_sd = arguments[median.slot]
            precision = len(members) / variance + prior_sd**-2
            mean = (members.sum() / variance + jnp.log(prior_median) / prior_sd**2) / precision
            placer.standardise(median.position, mean, precision**-0.5)


def _place_spread(hierarchy: Hierarchy, logs: list[Array], placer: Placer, prior: Array) -> None:
    """The prior counts as the scaled inverse chi-squared distribution that has about the same SD of the log."""
    prior_median, prior_sd = prior
    degrees_of_freedom = 0.5 / prior_sd**2
    squares = degrees_of_freedom * prior_median**2
    for median, members in zip(hierarchy.medians, logs, strict=True):
        is_estimated = median.slot is not None
        centre = members.mean() if is_estimated else jnp.log(placer.values[median.position])
        squares += jnp.sum((members - centre) ** 2)
        degrees_of_freedom += len(members) - is_estimated
    placer.standardise(
        hierarchy.spread.position, jnp.log(squares / degrees_of_freedom) / 2, (2 * degrees_of_freedom) ** -0.5
    )
