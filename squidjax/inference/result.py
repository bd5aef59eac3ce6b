"""What a fit found, as labelled arrays, and the tables that summarise them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from squidjax.inference.model import Model
from squidjax.inference.scales import Bounds, constrain, stretch, unconstrain
from squidjax.messages import InputError, Notice, unknown

METHODS = ("nuts", "map", "mle")
MOSTLY_PRIOR = 0.3  # `learned` below this: the posterior's spread is over 84% of the prior's


@dataclass(frozen=True)
class Settings:
    """How to fit. With `draws` unset, NUTS takes 1,000 a chain and goes on by itself if they are too few."""

    method: str = "nuts"
    seed: int = 0
    interval: float = 0.9
    draws: int | None = None
    warmup: int = 500
    chains: int = 4
    starts: int = 8

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        check_interval(self.interval)
        ranges = {
            "seed": (0, 2**63 - 1),
            "draws": (10, 100_000),
            "warmup": (20, 100_000),
            "chains": (2, 64),
            "starts": (1, 1000),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if not (name == "draws" and value is None):
                if not (isinstance(value, int | np.integer) and low <= value <= high):
                    raise InputError(f"--{name} is {value}. Give a whole number from {low:,} to {high:,}.")
                object.__setattr__(self, name, int(value))


def check_interval(interval: float) -> None:
    if not 0 < interval < 1:
        raise InputError(f"The interval is {interval}. Give a probability between 0 and 1, such as 0.95.")


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`groups` follow ArviZ's scheme. An optimised fit has `optimum` where a sampled one has `posterior`."""

    model: Model
    settings: Settings
    groups: dict[str, xr.Dataset]
    diagnostics: dict[str, Any]
    warnings: tuple[Notice, ...]
    neg_log_likelihood: float | None

    @property
    def converged(self) -> bool:
        """False when the fit is not to be trusted; `warnings` then say why, and what to do."""
        return self.diagnostics["converged"]

    @property
    def sampled(self) -> bool:
        return "posterior" in self.groups

    @cached_property
    def _bounds(self) -> dict[str, Bounds]:
        with_priors = self.settings.method != "mle"
        return {p.name: p.prior.support(self.model.limits(p)) for p in self.model.free if with_priors and p.prior}

    def draws(self, variable: str, group: str = "posterior") -> np.ndarray:
        """A variable's draws, with chains joined, and a column for each of its elements."""
        array = self.groups[group][variable].to_numpy()
        return array.reshape(array.shape[0] * array.shape[1], -1)

    def _estimates(self, variable: str, names: list[str], limits: Bounds, interval: float) -> pd.DataFrame:
        bounds = [self._bounds.get(name, limits) for name in names]
        if self.sampled:
            draws = self.draws(variable)
            lower, value, upper = np.quantile(draws, [(1 - interval) / 2, 0.5, (1 + interval) / 2], axis=0)
            sd, learned = draws.std(axis=0, ddof=1), np.full(len(names), np.nan)
            if variable in self.groups["prior"]:
                prior = self.draws(variable, "prior")
                for at in np.flatnonzero(sd > 0):
                    after, before = (unconstrain(x[:, at], bounds[at]) for x in (draws, prior))
                    after, before = after[np.isfinite(after)], before[np.isfinite(before)]
                    if len(after) and len(before) and before.var() > 0:
                        learned[at] = 1 - after.var() / before.var() if self.model.evidence else 0.0
        else:
            value, sd, learned = self.groups["optimum"][variable].to_numpy().reshape(3, -1)
            lower, upper = np.full((2, len(names)), np.nan)
            for at in np.flatnonzero(sd > 0):
                if (slope := stretch(value[at], bounds[at])) > 0:
                    half = ndtri((1 + interval) / 2) * sd[at] / slope * np.array([-1, 1])
                    lower[at], upper[at] = constrain(unconstrain(value[at], bounds[at]) + half, bounds[at])
        frame = pd.DataFrame({"value": value, "lower": lower, "upper": upper, "sd": sd, "learned": learned}, names)
        return frame.mask(np.outer(~(sd > 1e-9 * np.abs(value)), frame.columns != "value"))

    def estimates(self, variable: str, interval: float | None = None) -> pd.DataFrame:
        """One row for each element of `variable`. A number that has no uncertainty here has no interval."""
        interval = self.settings.interval if interval is None else interval
        check_interval(interval)
        if variable not in self.model.variables:
            raise unknown("quantity", variable, self.model.variables)
        meta = self.model.variables[variable]
        frame = self._estimates(variable, self.model.elements(variable), meta.limits, interval)
        fixed = {p.name: p.fixed is not None for p in self.model.parameters}
        status = [{True: "fixed", False: "estimated", None: "derived"}[fixed.get(name)] for name in frame.index]
        frame = frame.assign(unit=meta.unit, status=status)
        frame.loc[frame["learned"] < MOSTLY_PRIOR, "status"] = "mostly prior"
        frame.loc[frame["value"].isna(), "status"] = "not identified"
        return frame.rename_axis("name")

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """Parameters and single derived quantities: the posterior median or the optimum, with an equal-tailed interval.

        `learned` is 1 - posterior variance / prior variance, on the unconstrained scale.
        """
        return pd.concat([self.estimates(name, interval) for name in summarised(self.model)])

    def series(self, *dims: str, interval: float | None = None) -> pd.DataFrame:
        """The quantities that run over `dims`, such as 'step', 'year', or 'year' and 'age', with their intervals."""
        by_dims = self.series_by_dims()
        dims = dims or next(iter(by_dims))
        if dims not in by_dims:
            raise unknown("series", " ".join(dims), map(" ".join, by_dims))
        axes = [
            self.model.labels[dim] if self.model.coords[dim].dtype.kind == "M" else self.model.coords[dim]
            for dim in dims
        ]
        frame = pd.MultiIndex.from_product(axes, names=dims).to_frame(index=False)
        for name in by_dims[dims]:
            columns = [name, f"{name}_lower", f"{name}_upper"]
            frame[columns] = self.estimates(name, interval)[["value", "lower", "upper"]].to_numpy()
        return frame

    def series_by_dims(self) -> dict[tuple[str, ...], list[str]]:
        grouped: dict[tuple[str, ...], list[str]] = {}
        for name, variable in self.model.variables.items():
            if name not in summarised(self.model):
                grouped.setdefault(variable.dims, []).append(name)
        return grouped

    def residuals(self) -> pd.DataFrame:
        """Each observation beside its fitted value. `residual` is log(observed / fitted)."""
        frames = []
        for name, evidence in self.model.evidence.items():
            fitted = self._estimates(f"{name}_fitted", list(evidence.labels), (0, np.inf), self.settings.interval)
            observed = self.groups["observed_data"][name].to_numpy()
            columns = {
                "evidence": name,
                "series": evidence.series,
                "observation": evidence.labels,
                "observed": observed,
            }
            frame = pd.DataFrame(columns)
            frame[["fitted", "fitted_lower", "fitted_upper"]] = fitted[["value", "lower", "upper"]].to_numpy()
            with np.errstate(divide="ignore"):
                frames.append(frame.assign(residual=np.log(observed / frame["fitted"].to_numpy())))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def priors(self) -> pd.DataFrame:
        """What was assumed of each parameter, and where that comes from."""
        rows = {}
        for p in self.model.parameters:
            ignored = p.fixed is None and self.settings.method == "mle"
            tails = np.array([1 - self.settings.interval, 1, 1 + self.settings.interval]) / 2
            lower, median, upper = self.model.quantile(p, tails) if p.fixed is None and not ignored else [np.nan] * 3
            prior = "none" if ignored else str(p.prior) if p.fixed is None else f"fixed at {p.fixed:.4g}"
            source = "maximum likelihood uses no prior" if ignored else p.source
            rows[p.name] = {"prior": prior, "median": median, "lower": lower, "upper": upper, "source": source}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def summarised(model: Model) -> list[str]:
    """The variables of the summary, headlines first."""
    parameters = dict(model.layout())
    names = [name for name, variable in model.variables.items() if name in parameters or not variable.dims]
    return sorted(names, key=lambda name: (not model.variables[name].headline, bool(model.variables[name].dims)))
