"""Priors as plain values, so that they can be printed, saved, and passed to compiled code as arguments."""

import math
import re
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import Array
from scipy import special

from squidjax.inference.scales import FRACTION, POSITIVE, Bounds
from squidjax.messages import InputError, listing, unknown

ARGUMENTS = {
    "lognormal": ("median", "sdlog"),
    "normal": ("mean", "sd"),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
    "gamma": ("shape", "rate"),
}
_FROM_NUMPYRO = {
    dist.LogNormal: lambda d: ("lognormal", np.exp(d.loc), d.scale),
    dist.Normal: lambda d: ("normal", d.loc, d.scale),
    dist.HalfNormal: lambda d: ("normal", 0.0, d.scale),
    dist.Uniform: lambda d: ("uniform", d.low, d.high),
    dist.Beta: lambda d: ("beta", d.concentration1, d.concentration0),
    dist.Gamma: lambda d: ("gamma", d.concentration, d.rate),
    dist.Exponential: lambda d: ("gamma", 1.0, d.rate),
}


@dataclass(frozen=True)
class Prior:
    """A family with its two arguments. A normal prior is cut off at the `limits` of its parameter."""

    family: str
    a: float
    b: float

    def __str__(self) -> str:
        return f"{self.family}({self.a:.4g}, {self.b:.4g})"

    def support(self, limits: Bounds) -> Bounds:
        return {"normal": limits, "uniform": (self.a, self.b), "beta": FRACTION}.get(self.family, POSITIVE)

    def quantile(self, p: np.ndarray | float, limits: Bounds) -> np.ndarray:
        a = self.a
        b = self.b
        p = np.asarray(p)
        match self.family:
            case "lognormal":
                return a * np.exp(b * special.ndtri(p))
            case "normal":
                low, high = special.ndtr((np.array(limits) - a) / b)
                return a + b * special.ndtri(low + p * (high - low))
            case "uniform":
                return a + p * (b - a)
            case "beta":
                return special.betaincinv(a, b, p)
        return special.gammaincinv(a, p) / b


def distribution(family: str, limits: Bounds, a: Array, b: Array) -> dist.Distribution:
    """The NumPyro distribution of a family, for arguments that may be traced."""
    if family == "normal":
        low, high = (limit if math.isfinite(limit) else None for limit in limits)
        return dist.TruncatedNormal(a, b, low=low, high=high, validate_args=False)
    if family == "lognormal":
        return dist.LogNormal(jnp.log(a), b, validate_args=False)
    return {"uniform": dist.Uniform, "beta": dist.Beta, "gamma": dist.Gamma}[family](a, b, validate_args=False)


def flat_distribution(limits: Bounds) -> dist.Distribution:
    """A constant density between the limits."""
    lower, upper = limits
    support = dist.constraints.real
    if upper < math.inf:
        support = dist.constraints.interval(lower, upper)
    elif lower > -math.inf:
        support = dist.constraints.greater_than(lower)
    return dist.ImproperUniform(support, (), ())


def parse_prior(name: str, given: Any) -> Prior:
    if isinstance(given, Prior):
        return given
    if type(given) in _FROM_NUMPYRO and given.batch_shape == ():
        family, a, b = _FROM_NUMPYRO[type(given)](given)
        return Prior(family, float(a), float(b))
    if isinstance(given, dist.Distribution):
        kinds = listing((kind.__name__ for kind in _FROM_NUMPYRO), "or")
        raise InputError(f"The prior for {name} must be a scalar {kinds}, not this {type(given).__name__}.")
    if not (match := re.fullmatch(r"\s*([\w-]+)\s*\((.*)\)\s*", str(given))):
        raise InputError(
            f"Cannot read '{given}' as a prior for {name}. Write it as lognormal(MEDIAN,SDLOG), or use --fix to hold "
            f"{name} at one value."
        )
    if (family := match[1].lower()) not in ARGUMENTS:
        raise unknown(f"prior for {name}", match[1], ARGUMENTS)
    try:
        a, b = map(float, match[2].split(","))
    except ValueError:
        form = f"{family}({','.join(ARGUMENTS[family]).upper()})"
        raise InputError(f"The prior for {name}, '{given}', needs two numbers. Write it as {form}.") from None
    return Prior(family, a, b)


def _fault(name: str, prior: Prior, limits: Bounds) -> str:
    """Why the prior cannot be used for a parameter with these limits; empty if it can."""
    first, second = ARGUMENTS[prior.family]
    a = prior.a
    b = prior.b
    if not (math.isfinite(a) and math.isfinite(b)):
        return "its arguments must be finite numbers"
    if prior.family == "uniform" and a >= b:
        return "its lower end must be below its upper end"
    if prior.family != "uniform" and b <= 0:
        return f"its {second} must be above 0. To hold {name} at one value, use --fix"
    if prior.family == "lognormal" and a <= 0:
        return "its median must be above 0 (give the median itself, not its log)"
    if prior.family in ("beta", "gamma") and a <= 0:
        return f"its {first} must be above 0"

    lower, upper = prior.support(limits)
    allowed = f"above {limits[0]:g}" if limits[1] == np.inf else f"between {limits[0]:g} and {limits[1]:g}"
    if lower < limits[0] or upper > limits[1]:
        return f"{name} lies {allowed}, so choose a prior that does too"
    if prior.family == "normal" and np.ptp(special.ndtr((np.array(limits) - a) / b)) < 0.01:
        return f"{name} lies {allowed}, and nearly all of this prior does not. Move its mean"
    with np.errstate(over="ignore"):
        tails = prior.quantile(np.array([1e-3, 1 - 1e-3]), limits)
    if lower < tails[0] < tails[1] < upper and abs(tails).max() < 1e100 and tails[0] - lower > 1e-100:
        return ""
    return "it is too wide or too narrow to compute with. Choose one that spans the plausible values"


def as_prior(name: str, given: Any, limits: Bounds) -> Prior:
    """A checked prior for the parameter `name`, from text such as 'lognormal(0.1,0.7)' or a NumPyro distribution."""
    prior = parse_prior(name, given)
    if fault := _fault(name, prior, limits):
        raise InputError(f"The prior {prior} for {name} is impossible: {fault}.")
    return prior
