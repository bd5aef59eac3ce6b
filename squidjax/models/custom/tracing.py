"""Runs a user's function with chosen values at its latent sites, and turns its failures into messages."""

import inspect
import re
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpyro
from jax import Array
from jax.extend.core import get_opaque_trace_state
from numpyro import handlers
from numpyro.primitives import Messenger

from squidjax.messages import InputError
from squidjax.models.custom.distributions import Unwrapped, site_distribution, unwrap

Function = Callable[..., Any]
Message = dict[str, Any]  # NumPyro's record of one site
NEEDS_PLAIN_VALUE = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)
_LIBRARIES = [Path(jax.__file__).parent, Path(numpyro.__file__).parent, Path(__file__).parents[2]]


def reported_name(name: str) -> str:
    """Brackets mark the elements of a vector, and NetCDF allows no slash."""
    return name.replace("/", ".").replace("[", "_").replace("]", "")


def is_latent(site: Message) -> bool:
    return site["type"] == "param" or (site["type"] == "sample" and not site["is_observed"])


def step_in_scan(site: Message) -> Array | None:
    """Inside NumPyro's `scan`, a site stands for one step of a series."""
    return (site.get("infer") or {}).get("_scan_current_index")


def latent_distribution(site: Message) -> Unwrapped:
    return unwrap(site, site["kwargs"].get("sample_shape", ()) + site_distribution(site).shape())


def _users_line(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    for frame in reversed(frames):
        path = Path(frame.filename)
        if "site-packages" not in path.parts and not any(path.is_relative_to(folder) for folder in _LIBRARIES):
            code = f" ({frame.line})" if frame.line else ""
            return f"line {frame.lineno} of {path.name}{code}"
    return ""


def failure(what: str, error: Exception, last_site: str = "") -> InputError:
    """The message for an `error` inside a user's function. The original stays in its traceback, as the cause."""
    places = [f"at {line}" for line in [_users_line(error)] if line]
    if last_site:
        places.append(f"where the last site reached was '{last_site}'")
    first_line = re.sub(r"\s+", " ", str(error).strip().partition("\n")[0]).rstrip(".")
    advice = ""
    if isinstance(error, NEEDS_PLAIN_VALUE):
        advice = (
            " A parameter has no plain value while the model is compiled. Use jax.numpy in place of numpy and math, "
            "and jax.numpy.where in place of if. To index data by a step of a scan, use jax.numpy.asarray on them."
        )
    return InputError(f"{what} failed {', '.join(places)}".strip() + f": {type(error).__name__}: {first_line}.{advice}")


def refuse_wrong_arguments(function: Function, data: Mapping[str, Any]) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(**data)
    except TypeError as error:
        raise InputError(
            f"The model is called as model(**data), and that fails: {error}. Its arguments are "
            f"({', '.join(signature.parameters)}), and data has ({', '.join(data)}). Make them match."
        ) from None


class _RefuseInnerSites(Messenger):
    """A loop of JAX runs its body once, so a site there would stand for every step. NumPyro's loops hide theirs."""

    def __enter__(self) -> None:
        self._outer_trace = get_opaque_trace_state()
        super().__enter__()

    def process_message(self, site: Message) -> None:
        if site["type"] in ("sample", "deterministic") and get_opaque_trace_state() != self._outer_trace:
            raise InputError(
                f"Site '{site['name']}' is inside a transformation of JAX, such as jax.lax.scan, where NumPyro cannot "
                "follow it. Use scan from numpyro.contrib.control_flow, or declare the site outside the loop."
            )


def run(
    function: Function, data: Mapping[str, Any], value_of: Callable[[Message], Array], key: Array | None = None
) -> dict[str, Message]:
    """Every site by its original name, in order. `value_of` gives the value of each latent site."""
    last_site = ""

    def substitute(site: Message) -> Array | None:
        nonlocal last_site
        if site["type"] == "plate":
            size, subsample_size = site["args"]
            if subsample_size not in (None, size):
                raise InputError(
                    f"Plate '{site['name']}' subsamples the data, which no method here can. Remove subsample_size."
                )
            return None
        last_site = site["name"]
        return value_of(site) if is_latent(site) else None

    seeded = function if key is None else handlers.seed(function, key)
    try:
        return handlers.trace(handlers.substitute(_RefuseInnerSites(seeded), substitute_fn=substitute)).get_trace(
            **data
        )
    except InputError:
        raise
    except Exception as error:  # the user's code may raise anything
        raise failure("The model", error, last_site) from error
