"""Describes a user's function as a `Model`: its parameters, quantities, evidence and data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from squidjax.inference.configure import configure
from squidjax.inference.model import (
    Datum,
    Description,
    Estimation,
    Evidence,
    KernelPrior,
    Model,
    Parameter,
    Review,
    Variable,
)
from squidjax.inference.priors import Prior
from squidjax.inference.scales import POSITIVE, REAL, Bounds
from squidjax.messages import InputError, Notice, count, listing, unknown
from squidjax.models.custom.axes import AxisNames
from squidjax.models.custom.data import numeric_arrays
from squidjax.models.custom.kernel import CustomKernel, DataKeys, kernel_data
from squidjax.models.custom.sites import LatentSite, ObservedSite, Structure

_MOST_HEADLINES = 6
_MOST_FOR_DENSE_MASS = 50  # parameters; the usual warm-up is too short to learn the correlations of more


@dataclass(frozen=True)
class Labelling:
    """How the user wants the results named. See `squidjax.fit`."""

    title: str
    coords: dict[str, np.ndarray] = field(default_factory=dict)
    dims: dict[str, tuple[str, ...]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    headline: tuple[str, ...] = ()
    time: str | None = None
    long_lived: bool = False
    implied: tuple[str, ...] = ()  # the coords that come from the season, which a length alone does not select


@dataclass(frozen=True)
class Assumptions:
    """What the user changes in the function. A fixed value may be an array."""

    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Prior] = field(default_factory=dict)
    integrate: tuple[str, ...] = ()


def _limits(site: LatentSite) -> Bounds:
    """For a value or a prior that replaces the site's own. The bounds of a uniform prior are not limits."""
    if site.strict_bounds:
        return float(site.lower.min()), float(site.upper.max())
    return POSITIVE if (site.lower >= 0).all() else REAL


def _scale(start: float, spread: float) -> float:
    """Of an unbounded parameter. A vague prior about 0 says nothing of it."""
    return float(np.fmin(spread if spread > 0 else np.nan, max(1.0, abs(start) / 2)))


def _parameters(site: LatentSite, labels: np.ndarray, integrated: bool) -> list[Parameter]:
    parameters = []
    for at in np.ndindex(site.start.shape):
        start = float(site.start[at])
        parameters.append(
            Parameter(
                site.variable,
                prior=None,
                source="your model",
                label=str(labels[at]) if site.shape else None,
                closed=True,
                chosen_by="user",
                kernel_prior=KernelPrior(site.distribution, (float(site.lower[at]), float(site.upper[at]))),
                integrated=integrated,
                start=start,
                scale=_scale(start, float(site.spread[at])),
            )
        )
    return parameters


def _headlines(structure: Structure, asked: Sequence[str], integrated: Sequence[str]) -> list[str]:
    """Each is a number of the summary, or a vector of parameters."""
    latent = [site.name for site in structure.latent]
    single = [site.name for site in (*structure.latent, *structure.derived) if not site.shape]
    for name in asked:
        if name not in (*single, *latent):
            choices = dict.fromkeys([*single, *latent])
            raise unknown("headline, which must be a parameter or a single derived number,", name, choices)
    by_default = [name for name in single if name not in integrated]
    by_default = by_default or [name for name in latent if name not in integrated]
    return list(asked) or by_default[:_MOST_HEADLINES] or latent[:1]


def _evidence(site: ObservedSite, names: AxisNames, labelling: Labelling) -> Evidence:
    """Observations run along the time if they have one, and else along their first axis."""
    dims = names.of(site.name, site.shape, site.plates)
    rows = np.flatnonzero(site.used)
    x: np.ndarray = np.zeros(len(rows))
    series = np.full(len(rows), site.name)
    labels = np.full(len(rows), site.name)
    along_dim = ""
    if dims:
        positions = list(np.unravel_index(rows, site.shape))
        along = dims.index(labelling.time) if labelling.time in dims else 0
        along_dim = dims[along]
        coords = names.axes.coords[along_dim]
        x = positions[along] if coords.dtype.kind == "U" else coords[positions[along]]
        labels = names.labels(dims).ravel()[rows]
        if others := [axis for axis in range(len(dims)) if axis != along]:
            groups = names.labels([dims[axis] for axis in others])[tuple(positions[axis] for axis in others)]
            series = np.char.add(f"{site.name}, ", groups)
    return Evidence(
        site.name,
        labelling.units.get(site.name, ""),
        rows,
        labels,
        series,
        x,
        zero_has_density=not site.discrete,
        log_scale=site.positive,
        dim=along_dim,
        ordered=along_dim in labelling.coords and labelling.coords[along_dim].dtype.kind != "U",
    )


def _inputs(
    data: Mapping[str, np.ndarray], structure: Structure, names: AxisNames, labelling: Labelling
) -> dict[str, Datum]:
    inputs = {}
    site_shapes = {site.name: site.shape for site in (*structure.latent, *structure.observed, *structure.derived)}
    for name in numeric_arrays(data, "fi"):
        if name not in (*structure.constant, *structure.integers):
            array = data[name]
            like_site = site_shapes.get(name, array.shape) == array.shape
            labels = names.labels(names.of(name if like_site else f"{name}_data", array.shape))
            labels = np.where(np.isfinite(array), labels if array.ndim else name, "")
            inputs[name] = Datum(name, labelling.units.get(name, ""), labels)
    for site in structure.latent:
        for argument, value in site.arguments.items():
            if value.shape == site.shape:
                labels = names.labels(names.of(site.name, site.shape, site.plates))
            else:
                labels = np.arange(value.size).astype(str).reshape(value.shape)
            labels = labels if value.size > 1 else np.array(argument)
            inputs[DataKeys(site.name).argument(argument)] = Datum(
                f"{site.name} prior {argument}", "", labels, site.variable
            )
    return inputs


def _notices(data: Mapping[str, Any], structure: Structure) -> list[Notice]:
    notices = []
    if not (structure.observed or structure.factors):
        finding = "The model has no observed site, so every number here comes from its priors and not from data."
        notices.append(Notice("no_evidence", finding, "Give obs= to each site that has data."))
    if constant := [name for name in numeric_arrays(data) if name in structure.constant]:
        finding = (
            f"The model needs {listing(constant)} as plain NumPy values. So they have no sensitivities, and a fit to "
            "new values is compiled again."
        )
        remedy = "To avoid that, use jax.numpy on them, and pass any size as a whole number of its own."
        notices.append(Notice("data_held_constant", finding, remedy))
    return notices


def _fixed_elements(model: Model, fix: Mapping[str, Any]) -> dict[str, Any]:
    elements: dict[str, Any] = {}
    for name, value in fix.items():
        if np.ndim(value) and name in model.variables:
            if np.shape(value) != model.shape(name):
                raise InputError(
                    f"Site '{name}' has the shape {model.shape(name)}, and its fixed value {np.shape(value)}. Give one "
                    "number, or one for each element."
                )
            elements = dict(zip(model.elements(name), np.ravel(value), strict=True)) | elements
        else:
            elements[name] = value
    return elements


def _with_assumptions(model: Model, structure: Structure, assumptions: Assumptions) -> Model:
    changed = {name.partition("[")[0] for name in (*assumptions.fix, *assumptions.priors)}
    if transformed := [site.name for site in structure.latent if site.transformed and site.name in changed]:
        raise InputError(
            f"Site '{transformed[0]}' has a constraint that ties it to other values, or has only an upper bound. So "
            "fix and priors cannot change it. Change it in the model itself."
        )
    model = configure(model, _fixed_elements(model, assumptions.fix), assumptions.priors)
    estimated = {site.name for site in structure.latent if any(p.variable == site.variable for p in model.free)}
    data = dict(model.data)
    parameters = []
    for site in structure.latent:
        elements = [p for p in model.parameters if p.variable == site.variable]
        has_own_prior = np.array([p.kernel_prior is not None for p in elements])
        if site.joint and has_own_prior.any() and not has_own_prior.all():
            raise InputError(
                f"Site '{site.name}' has one multivariate distribution. Fix all of it or none, and likewise for priors."
            )
        if not site.transformed:
            data[DataKeys(site.name).has_own_prior] = has_own_prior.reshape(site.shape)
        depends_on = tuple(name for name in site.depends_on if name in estimated)
        for p in elements:
            parameters.append(
                replace(p, kernel_prior=p.kernel_prior and replace(p.kernel_prior, depends_on=depends_on))
            )
    return replace(model, data=data, parameters=tuple(parameters))


def _echo(model: Model) -> tuple[str, ...]:
    lines = [f"{name}: {count(len(evidence.rows), 'observation')}" for name, evidence in model.evidence.items()]
    return (*lines, *(f"{name}: a term of the log likelihood" for name in model.estimation.factors))


def declare(
    kernel: CustomKernel, data: Mapping[str, Any], structure: Structure, labelling: Labelling, assumptions: Assumptions
) -> Model:
    latent_names = [site.name for site in structure.latent]
    for name in assumptions.integrate:
        if name not in latent_names:
            raise unknown("site to integrate", name, latent_names)
    sites = [*latent_names, *(site.name for site in (*structure.observed, *structure.derived))]
    for name in labelling.units:
        if name not in (*structure.signature, *data):
            raise unknown("site in units", name, [*sites, *data])
    names = AxisNames(labelling.coords, labelling.dims, labelling.time, labelling.implied)
    headlines = _headlines(structure, labelling.headline, assumptions.integrate)

    variables = {}
    for site in (*structure.latent, *structure.derived):
        dims = names.of(site.name, site.shape, site.plates)
        unit = labelling.units.get(site.name, "")
        variables[site.name] = Variable(
            site.name, unit, dims, REAL, site.name in headlines, listed=site.name in latent_names
        )
    parameters = []
    for site in structure.latent:
        if site.transformed:
            variables[site.variable] = Variable(
                site.variable, "", names.of(site.variable, site.start.shape), REAL, hidden=True
            )
        else:
            variables[site.name] = replace(variables[site.name], limits=_limits(site))
        labels = names.labels(variables[site.variable].dims)
        parameters += _parameters(site, labels, site.name in assumptions.integrate)

    model = Model(
        kernel,
        kernel_data(data, structure),
        tuple(parameters),
        variables,
        evidence={site.name: _evidence(site, names, labelling) for site in structure.observed},
        description=Description(labelling.title, f"model '{labelling.title}'", "", choices={"model": labelling.title}),
        inputs=_inputs(data, structure, names, labelling),
        axes=names.axes,
        review=Review(notices=tuple(_notices(data, structure)), impossible=structure.impossible),
        estimation=Estimation(
            automatic_scales=True,
            factors=tuple(site.name for site in structure.factors),
            draw_priors=kernel.draw_priors,
        ),
    )
    names.refuse_clashes(list(structure.signature), list(data))
    model = _with_assumptions(model, structure, assumptions)
    # Unless the user chose, the report explains a number that was estimated.
    fixed = {p.name for p in model.parameters if p.fixed is not None and not labelling.headline}
    candidates = [model.elements(name)[-1] for name in headlines]
    focus = next((name for name in candidates if name not in fixed), candidates[0])
    return replace(
        model,
        description=replace(model.description, focus=focus, echo=_echo(model)),
        estimation=replace(model.estimation, dense_mass=len(model.free) <= _MOST_FOR_DENSE_MASS),
    )
