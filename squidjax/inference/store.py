"""A fit as one NetCDF file: ArviZ's groups, with everything else as JSON in the root's attributes."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from squidjax import __version__
from squidjax.inference.model import Model, Parameter
from squidjax.inference.priors import Prior
from squidjax.inference.result import Result, Settings
from squidjax.messages import InputError, Notice

FORMAT_VERSION = 1
_VERSION_KEY = "squidjax_format"
_STORED = ("spec", "parameters", "settings", "diagnostics", "warnings", "neg_log_likelihood")
_LIBRARIES = ("jax", "jaxlib", "numpyro", "optax", "arviz", "numpy", "xarray")


class Spec(Protocol):
    """The data and options of an analysis, as a dataclass from which its model can be built again."""

    def build(self) -> Model: ...


def library_versions() -> dict[str, str]:
    return {"squidjax": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def encode(value: Any) -> Any:
    if isinstance(value, Notice):
        return {"type": "Notice", "fields": value._asdict()}
    if dataclasses.is_dataclass(value):
        fields = {field.name: encode(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__, "fields": fields}
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.str, "array": value.tolist()}
    if isinstance(value, dict):
        return {"dict": {key: encode(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, types: dict[str, type]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, types) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], dtype=value["dtype"])
    items = {key: _decode(item, types) for key, item in value["fields" if "type" in value else "dict"].items()}
    return types[value["type"]](**items) if "type" in value else items


def _checksum(attrs: dict[Any, Any], groups: dict[str, xr.Dataset]) -> str:
    """HDF5 does not notice a changed byte among the numbers."""
    digest = hashlib.sha256("".join(attrs[name] for name in _STORED).encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].data_vars)):
            numbers = groups[group][name].to_numpy().astype("<f8")
            digest.update(f"{group}/{name}".encode() + np.where(np.isnan(numbers), np.nan, numbers).tobytes())
    return digest.hexdigest()


def dump(result: Result, spec: Spec, versions: dict[str, str], files: dict[str, str]) -> bytes:
    """The file's content. `files` are the digests of the tables written beside it, by which a later save knows them."""
    stored = {
        "spec": spec,
        "parameters": result.model.parameters,
        "settings": result.settings,
        "diagnostics": result.diagnostics,
        "warnings": result.warnings,
        "neg_log_likelihood": result.neg_log_likelihood,
    }
    attrs: dict[str, Any] = {name: json.dumps(encode(value)) for name, value in stored.items()}
    attrs |= {_VERSION_KEY: FORMAT_VERSION, "seed": result.settings.seed}
    attrs |= {"versions": json.dumps(versions), "files": json.dumps(files)}
    attrs["checksum"] = _checksum(attrs, result.groups)
    # Built in memory, since HDF5 does not recover from a disk that fills up under it.
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **result.groups})
    return bytes(tree.to_netcdf(engine="h5netcdf"))


def owned_files(path: Path) -> dict[str, str] | None:
    """The tables that the fit at `path` wrote, or None if that is not a fit which this release may replace."""
    try:
        with xr.open_dataset(path, engine="h5netcdf") as root:
            return json.loads(root.attrs["files"]) if root.attrs[_VERSION_KEY] <= FORMAT_VERSION else None
    except Exception:  # the HDF5 stack has no one error for a file that it cannot read
        return None


def read(path: Path, types: Iterable[type]) -> tuple[Result, Spec, dict[str, str]]:
    """The result, its specification and the versions that made it. Only `types` may be built from the file."""
    known = {kind.__name__: kind for kind in (*types, Notice, Parameter, Prior, Settings)}
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}. Give the folder that --out or Fit.save wrote.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            attrs = dict(tree.attrs)
            if _VERSION_KEY not in attrs:
                raise InputError(f"{path} is NetCDF, but squidjax did not write it. Give the folder of a saved fit.")
            if attrs[_VERSION_KEY] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {attrs[_VERSION_KEY]}, and this squidjax reads up to {FORMAT_VERSION}. "
                    "Upgrade squidjax to open it."
                )
            groups = {name: child.to_dataset().load().drop_encoding() for name, child in tree.children.items()}
        if attrs["checksum"] != _checksum(attrs, groups):
            raise ValueError("The checksum does not match.")
        spec, parameters, settings, *outcome = (_decode(json.loads(attrs[name]), known) for name in _STORED)
        model = dataclasses.replace(spec.build(), parameters=parameters)
        result = Result(model, settings, groups, *outcome)
        result.summary()
        return result, spec, json.loads(attrs["versions"])
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"{path} is damaged, or has been changed. Restore it from a copy, or fit again.") from error
