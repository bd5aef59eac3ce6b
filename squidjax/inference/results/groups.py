"""The groups of a result, as labelled arrays."""

import numpy as np
import xarray as xr
from scipy.special import ndtri

from squidjax.inference.model import Model, fitted_name
from squidjax.inference.objective import evaluate
from squidjax.inference.results.result import summarised
from squidjax.inference.scales import REAL

_PRIOR_DRAWS = 2000


def labelled(model: Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    coords: dict[str, np.ndarray] = {}
    order = [*model.variables, *model.evidence, *(fitted_name(name, model.variables) for name in model.evidence)]
    for name in (name for name in order if name in arrays):
        if name in model.variables:
            meta = model.variables[name]
            dims = meta.dims
            attrs = {"long_name": meta.about, "unit": meta.unit}
            coords |= {dim: model.axes.coords[dim] for dim in dims}
        else:
            kind = model.evidence_of(name)
            dims = (f"{kind}_observation",)
            attrs = {"long_name": model.evidence[kind].about}
            coords[dims[0]] = model.evidence[kind].labels
        variables[name] = xr.Variable((*leading, *dims), arrays[name], attrs)
        coords |= {dim: np.arange(size) for dim, size in zip(leading, arrays[name].shape, strict=False)}
    return xr.Dataset(variables, coords)


def by_chain(model: Model, arrays: dict[str, np.ndarray], chains: int) -> xr.Dataset:
    return labelled(model, {name: a.reshape(chains, -1, *a.shape[1:]) for name, a in arrays.items()}, ("chain", "draw"))


def constant_data(model: Model) -> xr.Dataset:
    arrays = {}
    for key, datum in model.inputs.items():
        if datum.prior_of or not model.estimation.keeps_observations:
            continue
        named = datum.labels != ""
        labels = {f"{key}_at": datum.labels[named]}
        arrays[key] = xr.DataArray(model.data[key][named], labels, attrs={"long_name": datum.name, "unit": datum.unit})
    return xr.Dataset(arrays)


def prior_draws(model: Model, seed: int) -> xr.Dataset:
    """Draws from a `Prior` are stratified, so that the prior's side of `learned` has almost no Monte Carlo error."""
    rng = np.random.default_rng([seed, 1])
    strata = (np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS
    values: dict[str, np.ndarray] = {}
    for p in model.parameters:
        shares = rng.permutation(strata)
        if p.parents and p.fixed is None:
            median = values[p.parents[0]]
            deviation = values[p.parents[1]] * ndtri(shares)
            values[p.name] = median + deviation if model.limits(p) == REAL else median * np.exp(deviation)
        else:
            values[p.name] = model.quantile(p, shares)
    for events in model.events:
        values |= dict(zip(events.slots, events.draw(rng, _PRIOR_DRAWS).T, strict=True))
    matrix = np.column_stack(list(values.values()))
    if model.estimation.draw_priors:
        matrix = model.estimation.draw_priors(model, matrix, seed)
    # Parameters keep their drawn values where the kernel would report an absent one as zero.
    variables = evaluate(model, matrix, detail="none")["variables"] | {
        name: matrix[:, model.positions(model.elements(name))].reshape(-1, *model.shape(name))
        for name, _ in model.layout()
    }
    return by_chain(model, {name: variables[name] for name in summarised(model)}, 1)
