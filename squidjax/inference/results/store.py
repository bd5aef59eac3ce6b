"""A fit as one NetCDF file: ArviZ's groups, with everything else as JSON in the root's attributes."""

import dataclasses
import hashlib
import inspect
import json
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr

from squidjax import __version__
from squidjax.inference.autoscale import with_limits
from squidjax.inference.model import KernelPrior, Model, Parameter
from squidjax.inference.priors import Prior
from squidjax.inference.results.result import Result
from squidjax.inference.settings import Settings
from squidjax.messages import InputError, Notice

FORMAT_VERSION = 2
_VERSION_KEY = "squidjax_format"
_STORED = ("spec", "parameters", "settings", "diagnostics", "warnings", "neg_log_likelihood")
_LIBRARIES = ("jax", "jaxlib", "numpyro", "optax", "arviz", "numpy", "xarray")
_NO_ACCESS = (PermissionError, BlockingIOError)


class _Unknown(Exception):
    """A stored type or field that this release does not have."""


class Buildable(Protocol):
    """The data and options of an analysis, as a dataclass from which its model can be built again."""

    def build(self) -> Model: ...


def library_versions() -> dict[str, str]:
    return {"squidjax": __version__} | {name: metadata.version(name) for name in _LIBRARIES}


def _stored_fields(value: Any) -> list[dataclasses.Field]:
    """Code is never stored: a field that holds a function is marked so."""
    return [field for field in dataclasses.fields(value) if field.metadata.get("stored", True)]


def encode(value: Any) -> Any:
    if isinstance(value, Notice):
        return {"type": "Notice", "fields": {"code": value.code, "message": value.finding, "remedy": value.remedy}}
    if dataclasses.is_dataclass(value):
        fields = {field.name: encode(getattr(value, field.name)) for field in _stored_fields(value)}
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
    return _build(value["type"], items, types) if "type" in value else items


def _field_names(kind: type) -> set[str]:
    if dataclasses.is_dataclass(kind):
        return {field.name for field in _stored_fields(kind)}
    return set(inspect.signature(kind).parameters)


def _build(name: str, items: dict[str, Any], types: dict[str, type]) -> Any:
    """A field that the file lacks takes its default."""
    if name not in types:
        raise _Unknown(name)
    if extra := sorted(items.keys() - _field_names(types[name])):
        raise _Unknown(f"{name}.{extra[0]}")
    return types[name](**items)


def _checksum(attrs: dict[Any, Any], groups: dict[str, xr.Dataset]) -> str:
    """HDF5 does not notice a changed byte among the numbers."""
    digest = hashlib.sha256("".join(attrs[name] for name in _STORED).encode())
    for group in sorted(groups):
        for name in sorted(map(str, groups[group].data_vars)):
            numbers = groups[group][name].to_numpy().astype("<f8")
            digest.update(f"{group}/{name}".encode() + np.where(np.isnan(numbers), np.nan, numbers).tobytes())
    return digest.hexdigest()


def dump(result: Result, spec: Buildable, versions: dict[str, str], files: dict[str, str]) -> bytes:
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


def _root_attrs(path: Path) -> dict[Any, Any]:
    """Empty if the file is not NetCDF. One that is there but may not be read raises its `OSError`."""
    try:
        with xr.open_dataset(path, engine="h5netcdf") as root:
            return dict(root.attrs)
    except _NO_ACCESS as error:
        raise type(error)(error.errno, _why(error), str(path)) from None
    except Exception:  # the HDF5 stack has no one error for a file that it cannot read
        return {}


def _why(error: OSError) -> str:
    """HDF5's own message runs to several lines."""
    return "Locked by another program" if isinstance(error, BlockingIOError) else "Permission denied"


def _from_later_format(attrs: dict[Any, Any]) -> bool:
    version = attrs.get(_VERSION_KEY)
    return isinstance(version, int | np.integer) and bool(version > FORMAT_VERSION)


def is_newer(path: Path) -> bool:
    return _from_later_format(_root_attrs(path))


def owned_files(path: Path) -> dict[str, str] | None:
    """The tables that the fit at `path` wrote, or None if that is not a fit which this release may replace."""
    attrs = _root_attrs(path)
    if _VERSION_KEY not in attrs or _from_later_format(attrs):
        return None
    try:
        return dict(json.loads(attrs["files"]))
    except (KeyError, TypeError, ValueError):
        return None


def _refuse_other_formats(path: Path, attrs: dict[Any, Any]) -> None:
    if _VERSION_KEY not in attrs:
        raise InputError(f"{path} is NetCDF, but squidjax did not write it. Give the folder of a saved fit.")
    if _from_later_format(attrs):
        raise InputError(
            f"{path} has format {attrs[_VERSION_KEY]}, and this squidjax reads up to {FORMAT_VERSION}. "
            "Upgrade squidjax to open it."
        )
    if "checksum" not in attrs:
        raise InputError(
            f"{path} has no checksum, so it was saved by a version of squidjax from before the first release, or "
            "rewritten by another program. Fit the data again. Its report and tables can still be read as they are."
        )


def _read_verified(path: Path) -> tuple[dict[Any, Any], dict[str, xr.Dataset]]:
    """The root's attributes and the groups, exactly as they were saved."""
    try:
        if not path.is_file():
            raise InputError(f"There is no saved fit at {path}. Give the folder that --out or Fit.save wrote.")
        if attrs := _root_attrs(path):  # first, since the groups of another format may not open
            _refuse_other_formats(path, attrs)
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            attrs = dict(tree.attrs)
            _refuse_other_formats(path, attrs)
            groups = {name: child.to_dataset().load().drop_encoding() for name, child in tree.children.items()}
        if attrs["checksum"] != _checksum(attrs, groups):
            raise ValueError("The checksum does not match.")
        return attrs, groups
    except (InputError, MemoryError):
        raise
    except _NO_ACCESS as error:
        raise InputError(
            f"Cannot read {path}: {_why(error)}. Close any program that has it open, and see that you may read it."
        ) from None
    except Exception as error:  # as above
        raise _damaged(path) from error


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged, or has been changed. Restore it from a copy, or fit again.")


def _as_fitted(model: Model, parameters: tuple[Parameter, ...]) -> Model:
    """The rebuilt model with the stored parameters. Older files lack two fields, which follow from the options."""
    built = {p.name: p for p in model.parameters}
    completed = (
        dataclasses.replace(p, chosen_by=built[p.name].chosen_by, sets_scale=built[p.name].sets_scale)
        for p in parameters
    )
    return dataclasses.replace(model, parameters=tuple(completed))


def read(path: Path, types: Iterable[type]) -> tuple[Result, Any, dict[str, str]]:
    """The result, its specification and the versions that made it. Only `types` may be built from the file."""
    known = {kind.__name__: kind for kind in (*types, Notice, Parameter, KernelPrior, Prior, Settings)}
    attrs, groups = _read_verified(path)
    try:
        spec, parameters, settings, *outcome = (_decode(json.loads(attrs[name]), known) for name in _STORED)
        model = with_limits(_as_fitted(spec.build(), parameters), groups.get("limits"))
        result = Result(model, settings, groups, *outcome)
        result.summary()
        return result, spec, json.loads(attrs["versions"])
    except (InputError, MemoryError):
        raise
    except _Unknown as unknown:
        raise InputError(
            f"{path} was saved by a newer squidjax: it holds {unknown}, which this one ({__version__}) does not know. "
            "Upgrade squidjax to open it."
        ) from None
    except Exception as error:  # the checksum leaves out labels and versions
        raise _damaged(path) from error
