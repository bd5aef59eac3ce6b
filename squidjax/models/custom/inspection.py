"""Finds the structure of a user's function, and refuses the mistakes that would give a wrong answer."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from squidjax.messages import InputError, count, listing
from squidjax.models.custom.data import numeric_arrays
from squidjax.models.custom.probe import Kind, Probe, Readings
from squidjax.models.custom.sites import LatentSite, ObservedSite, Site, Structure
from squidjax.models.custom.tracing import Function, refuse_wrong_arguments, reported_name

_BOUNDS = ("lower", "upper", "low", "high")  # as arguments of a distribution
_TEST_SHIFT = 0.0731  # any small number that is not round


class _Dependence:
    """Which latent sites each reading depends on. Each is moved in turn, and also made NaN."""

    def __init__(self, probe: Probe, start: Readings) -> None:
        values = {name: start[name]["value"] for name, kind in probe.kinds.items() if kind.role == "latent"}
        self._before = probe.read(values)
        self._after = {
            name: [probe.read(values | {name: moved}) for moved in (0.93 * value + 0.017, value * np.nan)]
            for name, value in values.items()
        }

    def of(self, site: str, *keys: str) -> tuple[str, ...]:
        def leaves(readings: Readings) -> list[np.ndarray]:
            found: Any = readings[site]
            for key in keys:
                found = found[key]
            return jax.tree.leaves(found)

        def differs(readings: Readings) -> bool:
            pairs = zip(leaves(self._before), leaves(readings), strict=True)
            return not all(np.array_equal(before, after, equal_nan=True) for before, after in pairs)

        return tuple(reported_name(name) for name, trials in self._after.items() if any(map(differs, trials)))


def _element(name: str, wrong: np.ndarray) -> str:
    """The first element that is wrong, with its position counted from 0."""
    position = ",".join(map(str, np.argwhere(wrong)[0]))
    return f"{name}[{position}]" if wrong.ndim else name


def _distribution_text(kind: Kind, arguments: Mapping[str, np.ndarray]) -> str:
    def shown(name: str) -> str:
        values = np.unique(arguments[name]) if name in arguments else np.zeros(0)
        return f"{name}={values[0]:.4g}" if len(values) == 1 else f"{name}=..."

    return f"{kind.family}({', '.join(map(shown, kind.argument_order))})" if kind.argument_order else kind.family


def _latent_site(site: Site, kind: Kind, reading: dict[str, Any], dependence: _Dependence) -> LatentSite:
    name = site.original
    transformed = "lower" not in reading or bool(dependence.of(name, "lower") or dependence.of(name, "upper"))
    if not transformed:
        only_upper = np.isinf(reading["lower"]) & np.isfinite(reading["upper"])
        transformed = bool(only_upper.any())
    start = reading["unconstrained" if transformed else "value"]
    unbounded = np.full(start.shape, np.inf)
    lower = -unbounded if transformed else reading["lower"]
    upper = unbounded if transformed else reading["upper"]
    if (empty := lower >= upper).any():
        raise InputError(
            f"The lower bound of site {_element(site.name, empty)} is not below its upper bound. Check the two."
        )
    constant = {key: value for key, value in reading["arguments"].items() if not dependence.of(name, "arguments", key)}
    movable = {
        key: value
        for key, value in constant.items()
        if np.isfinite(value).all() and not (kind.in_scan and key in _BOUNDS)
    }
    return LatentSite(
        **vars(site),
        start=start,
        lower=lower,
        upper=upper,
        spread=np.full(start.shape, np.nan) if transformed else reading["spread"],
        transformed=transformed,
        strict_bounds=kind.strict_bounds,
        joint=kind.joint,
        distribution=_distribution_text(kind, constant) if reading["used"].any() else "flat",
        arguments=movable if reading["used"].any() else {},
        depends_on=dependence.of(name, "inputs"),
    )


def _observed_site(site: Site, kind: Kind, reading: dict[str, Any], dependence: _Dependence) -> ObservedSite:
    value = reading["value"]
    used = reading["used"]
    if (missing := used & ~np.isfinite(value)).any():
        raise InputError(
            f"Site '{site.name}' has {count(int(missing.sum()), 'missing or infinite value')}, first at "
            f"{_element(site.name, missing)}. Correct the data, or leave those out with "
            ".mask(jnp.isfinite(DATA)) on the distribution. The log of zero is infinite."
        )
    outside = used & ~reading["in_support"]
    if outside.any() and not dependence.of(site.original, "in_support"):
        raise InputError(
            f"Site '{site.name}' has a {kind.family} distribution, which cannot give the value {value[outside][0]:g} "
            f"at {_element(site.name, outside)}. Correct the data, leave that out with .mask(), or choose another "
            "distribution."
        )
    positive = "lower" in reading and bool((reading["lower"] == 0).all() and np.isinf(reading["upper"]).all())
    return ObservedSite(**vars(site), used=used, discrete=kind.discrete, positive=positive)


def _not_finite(name: str, kind: Kind, reading: dict[str, Any]) -> str:
    wrong = ~np.isfinite(reading["log_density"]).reshape(reading["value"].shape)
    values = []
    for key in kind.argument_order:
        if not kind.joint:
            values.append(f"{key} {np.broadcast_to(reading['arguments'][key], wrong.shape)[wrong][0]:g}")
    there = f", where its {kind.family} has {listing(values)}" if values else ""
    return (
        f"The log density of site '{name}' is not finite at the start values, first at {_element(name, wrong)}{there}."
    )


def _why_impossible(probe: Probe, start: Readings, data: Mapping[str, Any]) -> str:
    """The error to give if no possible values are found."""
    finding = (
        "The model or its gradient is not finite wherever the fit started. A NaN in the unused branch of jnp.where "
        "gives a NaN gradient, and so does the square root of zero."
    )
    for name, kind in probe.kinds.items():
        if kind.role != "derived" and not np.isfinite(start[name]["log_density"]).all():
            finding = f"{_not_finite(reported_name(name), kind, start[name])} No possible values were found near them."
            break
    with_gaps = [name for name in numeric_arrays(data, "f") if not np.isfinite(data[name]).all()]
    gaps = f" Note that there are missing or infinite values in {listing(with_gaps)}." if with_gaps else ""
    return f"{finding}{gaps} Check the model, its data and any fixed values, and centre the priors on possible values."


def _refuse_wrong_indices(probe: Probe, start: Readings, data: Mapping[str, Any]) -> None:
    """Indices that count from 1, as in R, would silently merge the last two groups."""
    names = [name for name in numeric_arrays(data, "i") if name in (*probe.passing.integers, *probe.passing.constant)]
    ranges = [f"{name} ({data[name].min()} to {data[name].max()})" for name in names if data[name].size]
    if ranges and (error := probe.index_error(start)):
        raise InputError(
            f"The model has {error.partition('(`check`')[0].strip().rstrip('.')}. Indices count from 0. Check "
            f"{listing(ranges)}."
        )


def _signature(reading: dict[str, Any], shifted: dict[str, Any]) -> np.ndarray:
    totals = [*reading["value"].shape]
    for found in (reading, shifted):
        for key in ("value", "log_density"):
            array = np.ravel(found.get(key, 0.0)).astype(float)
            totals.append(np.where(np.isfinite(array), array, 0.0) @ np.linspace(1, 2, len(array)))
    return np.array(totals, dtype=float)


def inspect_model(function: Function, data: Mapping[str, Any]) -> Structure:
    refuse_wrong_arguments(function, data)
    probe = Probe(function, data)
    start = probe.read()
    _refuse_wrong_indices(probe, start, data)
    dependence = _Dependence(probe, start)
    latent = []
    observed = []
    derived = []
    factors = []
    for name, kind in probe.kinds.items():
        site = Site(reported_name(name), name, start[name]["value"].shape, kind.plates)
        if kind.role == "latent":
            latent.append(_latent_site(site, kind, start[name], dependence))
        elif kind.role == "derived":
            derived.append(site)
        elif kind.role == "factor" or dependence.of(name, "value"):
            factors.append(site)
        else:
            observed.append(_observed_site(site, kind, start[name], dependence))
    if not latent:
        raise InputError(
            "The model has nothing to estimate. Give each parameter a site, as in numpyro.sample('M', PRIOR)."
        )
    names = Counter([*map(reported_name, probe.kinds), *(site.variable for site in latent if site.transformed)])
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError(f"Two sites would both be reported as '{twice[0]}'. Rename one.")
    if empty := [site.name for site in [*latent, *derived] if 0 in site.shape]:
        raise InputError(f"Site '{empty[0]}' has no elements. Remove it, or check the data that set its size.")
    shifted = probe.read(shift=_TEST_SHIFT)
    return Structure(
        latent=tuple(latent),
        observed=tuple(site for site in observed if site.used.any()),
        derived=tuple(derived),
        factors=tuple(factors),
        constant=probe.passing.constant,
        integers=probe.passing.integers,
        signature={reported_name(name): _signature(start[name], shifted[name]) for name in probe.kinds},
        impossible=_why_impossible(probe, start, data),
    )
