"""The groups of a result, as labelled arrays."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from squidjax.inference.model import Model
from squidjax.inference.objective import evaluate
from squidjax.inference.results.result import summarised
from squidjax.inference.scales import REAL

_PRIOR_DRAWS = 2000


def labelled(model: Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    coords: dict[str, np.ndarray] = {}
    order = [*model.variables, *model.evidence, *(f"{name}_fitted" for name in model.evidence)]
    for name in filter(arrays.__contains__, order):
        if name in model.variables:
            meta = model.variables[name]
            dims, attrs = meta.dims, {"long_name": meta.about, "unit": meta.unit}
            coords |= {dim: model.axes.coords[dim] for dim in dims}
        else:
            evidence = model.evidence[site := name.removesuffix("_fitted")]
            dims, attrs = (f"{site}_observation",), {"long_name": evidence.about}
            coords[dims[0]] = evidence.labels
        variables[name] = xr.Variable((*leading, *dims), arrays[name], attrs)
        coords |= {dim: np.arange(size) for dim, size in zip(leading, arrays[name].shape, strict=False)}
    return xr.Dataset(variables, coords)


def by_chain(model: Model, arrays: dict[str, np.ndarray], chains: int) -> xr.Dataset:
    return labelled(model, {name: a.reshape(chains, -1, *a.shape[1:]) for name, a in arrays.items()}, ("chain", "draw"))


def constant_data(model: Model) -> xr.Dataset:
    arrays = {}
    for key, datum in model.inputs.items():
        named = datum.labels != ""
        labels = {f"{key}_at": datum.labels[named]}
        arrays[key] = xr.DataArray(model.data[key][named], labels, attrs={"long_name": datum.name, "unit": datum.unit})
    return xr.Dataset(arrays)


def prior_draws(model: Model, seed: int) -> xr.Dataset:
    """Stratified draws, so that the prior's side of `learned` has almost no Monte Carlo error."""
    rng, strata = np.random.default_rng([seed, 1]), (np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS
    values: dict[str, np.ndarray] = {}
    for p in model.parameters:
        shares = rng.permutation(strata)
        if p.parents and p.fixed is None:
            median, deviation = values[p.parents[0]], values[p.parents[1]] * ndtri(shares)
            values[p.name] = median + deviation if model.limits(p) == REAL else median * np.exp(deviation)
        else:
            values[p.name] = model.quantile(p, shares)
    for events in model.events:
        values |= dict(zip(events.slots, events.draw(rng, _PRIOR_DRAWS).T, strict=True))
    matrix = np.column_stack(list(values.values()))
    # Parameters keep their drawn values where the kernel would report an absent one as zero.
    variables = evaluate(model, matrix)["variables"] | {
        name: matrix[:, model.positions(model.elements(name))].reshape(-1, *model.shape(name))
        for name, _ in model.layout()
    }
    return by_chain(model, {name: variables[name] for name in summarised(model)}, 1)
