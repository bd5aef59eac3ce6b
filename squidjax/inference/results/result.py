"""What a fit found, as labelled arrays, and the tables that summarise them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri, stdtrit

from squidjax.inference.events.kinds import ABSENT, Events
from squidjax.inference.model import Model
from squidjax.inference.scales import Bounds, constrain, stretch, unconstrain
from squidjax.messages import InputError, Notice, unknown, whole_number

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
                object.__setattr__(self, name, whole_number(f"--{name}", value, low, high))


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
    def misfits(self) -> list[Notice]:
        """Where the data plainly contradict the fit, whether or not it converged."""
        return self.model.review.misfit(self) if self.model.review.misfit else []

    @cached_property
    def _bounds(self) -> dict[str, Bounds]:
        with_priors = self.settings.method != "mle"
        return {p.name: p.prior.support(self.model.limits(p)) for p in self.model.free if with_priors and p.prior}

    def draws(self, variable: str, group: str = "posterior") -> np.ndarray:
        """A variable's draws, with chains joined, and a column for each of its elements."""
        array = self.groups[group][variable].to_numpy()
        return array.reshape(array.shape[0] * array.shape[1], -1)

    def event_steps(self, events: Events) -> np.ndarray:
        """The step of each slot, by sample: the posterior's draws, or the search's where the fit was optimised."""
        if not events.slots:
            return np.zeros((1, 0), dtype=int)
        return self.groups["events"]["step"].sel(slot=list(events.slots)).to_numpy().T

    def best_steps(self, events: Events) -> list[int]:
        """The most probable set of dates, among those of the most probable count."""
        best: Any = self.groups["events"]["best"].sel(slot=list(events.slots)).to_numpy() if events.slots else []
        return [int(step) for step in best if step < ABSENT]

    def count_probabilities(self, events: Events) -> np.ndarray:
        counts = (self.event_steps(events) < ABSENT).sum(axis=1)
        return np.bincount(counts, minlength=len(events.slots) + 1) / len(counts)

    def step_probabilities(self, events: Events) -> np.ndarray:
        steps = self.event_steps(events)
        return np.bincount(steps[steps < ABSENT], minlength=len(events.labels)) / len(steps)

    def dated_events(self) -> list[Events]:
        """Those whose dates have probabilities. A search by likelihood alone gives only the best."""
        weighed = weighs_dates(self.model, self.settings)
        return [events for events in self.model.events if weighed and events.n_sets > 1 and len(events.candidates) > 1]

    @cached_property
    def conditions(self) -> dict[str, np.ndarray | str]:
        """For estimates that depend on an event: the draws in which they mean something, or why they have no value."""
        found: dict[str, np.ndarray | str] = {}
        for events in self.model.events:
            count = len(self.best_steps(events))
            matching = (self.event_steps(events) < ABSENT).sum(axis=1) == count
            for slot, names in enumerate(events.sizes):
                absent = "absent" if len(events.slots) == 1 and events.certainty else "unused"
                sure = matching if slot < count else absent
                found |= dict.fromkeys(names, sure if matching.mean() >= events.certainty else "not identified")
        return found

    def _estimates(self, variable: str, names: list[str], limits: Bounds, interval: float) -> pd.DataFrame:
        bounds = [self._bounds.get(name, limits) for name in names]
        if self.sampled:
            draws, tails = self.draws(variable), [(1 - interval) / 2, 0.5, (1 + interval) / 2]
            lower, value, upper = np.quantile(draws, tails, axis=0)
            sd, learned, columns = draws.std(axis=0, ddof=1), np.full(len(names), np.nan), list(draws.T)
            for at, name in enumerate(names):
                kept = self.conditions.get(name)
                if np.isnan(value[at]) and np.isnan(columns[at]).mean() <= 0.5:  # it exists in most draws
                    kept = ~np.isnan(columns[at])
                if isinstance(kept, np.ndarray):
                    columns[at] = columns[at][kept]
                    (lower[at], value[at], upper[at]), sd[at] = np.quantile(columns[at], tails), columns[at].std()
            if variable in self.groups.get("prior", ()):
                prior = self.draws(variable, "prior")
                for at in np.flatnonzero(sd > 0).tolist():
                    after, before = (unconstrain(x, bounds[at]) for x in (columns[at], prior[:, at]))
                    after, before = after[np.isfinite(after)], before[np.isfinite(before)]
                    if len(after) and len(before) and before.var() > 0:
                        learned[at] = 1 - after.var() / before.var() if self.model.evidence else 0.0
        else:
            value, sd, learned, least, most = self.groups["optimum"][variable].to_numpy().reshape(5, -1)
            lower, upper = np.full((2, len(names)), np.nan)
            if any(p.parents for p in self.model.free) and variable in self.groups.get(
                "prior", ()
            ):  # curvature misses a hierarchy's wider spread
                pairs = zip(value, self.draws(variable, "prior").T, bounds, strict=True)
                spread = [
                    stretch(x, own) * np.ma.masked_invalid(unconstrain(draws, own)).std() for x, draws, own in pairs
                ]
                learned = 1 - (sd / np.where(np.array(spread) > 0, spread, np.nan)) ** 2
            quantile = ndtri((1 + interval) / 2)
            if self.model.estimation.regression:
                n = sum(len(evidence.rows) for evidence in self.model.evidence.values())
                df = n - sum(p.name != "sigma" for p in self.model.free)
                sd, quantile = sd * np.sqrt(n / df), stdtrit(df, (1 + interval) / 2)
            for at in np.flatnonzero(sd > 0).tolist():
                if (slope := stretch(value[at], bounds[at])) > 0:
                    half = quantile * sd[at] / slope * np.array([-1, 1])
                    lower[at], upper[at] = constrain(unconstrain(value[at], bounds[at]) + half, bounds[at])
            lower[least < lower], upper[most > upper] = np.nan, np.nan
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
        if meta.mean and self.sampled:
            frame = pd.DataFrame({"value": np.nanmean(self.draws(variable), axis=0)}, frame.index, frame.columns, float)
        frame["learned"] = frame["learned"] if meta.judged else np.nan
        if variable in self.groups.get("prior_share", ()):
            from_data = 1 - self.groups["prior_share"][variable].to_numpy().ravel()
            frame["learned"] = frame["learned"].clip(upper=from_data)
        fixed = {p.name: p.fixed is not None for p in self.model.parameters}
        status = [{True: "fixed", False: "estimated", None: "derived"}[fixed.get(name)] for name in frame.index]
        frame = frame.assign(unit=meta.unit, status=status)
        frame.loc[frame["learned"] < MOSTLY_PRIOR, "status"] = "mostly prior"
        frame.loc[frame["sd"].notna() & frame[["lower", "upper"]].isna().any(axis=1), "status"] = "open interval"
        frame.loc[frame.index.isin(self.model.estimation.given), "status"] = "uncertain"
        frame.loc[frame["value"].isna(), "status"] = meta.absent or "not identified"
        for name in frame.index:
            if isinstance(
                reason := "not identified" if variable in self.model.review.withheld else self.conditions.get(name), str
            ):
                frame.loc[name] = {"unit": meta.unit, "status": reason}
        return frame.rename_axis("name")

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """Parameters and single derived quantities: the posterior median or the optimum, with an equal-tailed interval.

        `learned` is 1 - posterior variance / prior variance, on the unconstrained scale. Where several default priors
        set the scale together, it is at most 1 - the share of a shift in them that reaches the estimate.
        """
        return self._summary(interval) if interval is not None else self._usual_summary.copy()

    @cached_property
    def _usual_summary(self) -> pd.DataFrame:
        return self._summary(None)

    def _summary(self, interval: float | None) -> pd.DataFrame:
        frame = pd.concat([self.estimates(name, interval) for name in summarised(self.model)])
        return frame[frame["status"] != "unused"]

    def series(self, *dims: str, interval: float | None = None) -> pd.DataFrame:
        """The quantities that run over `dims`, such as 'step', 'year', or 'year' and 'age', with their intervals."""
        by_dims = self.series_by_dims()
        if not by_dims:
            raise InputError("This fit has no quantities that run over time. See its summary.")
        dims = dims or next(iter(by_dims))
        if dims not in by_dims:
            raise unknown("series", " ".join(dims), map(" ".join, by_dims))
        axes = [
            self.model.axes.labels[dim]
            if self.model.axes.coords[dim].dtype.kind == "M"
            else self.model.axes.coords[dim]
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
            if name not in summarised(self.model) and not variable.hidden:
                grouped.setdefault(variable.dims, []).append(name)
        return grouped

    def residuals(self) -> pd.DataFrame:
        """Each observation beside its fitted value. `residual` is log(observed / fitted).

        `innovation` is what is new in it: under AR(1) errors, the part that the one before did not foretell, scaled up
        to the same spread.
        """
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
            with np.errstate(divide="ignore", invalid="ignore"):
                residual = np.log(np.where(observed > 0, observed, np.nan) / frame["fitted"])
            innovation = residual
            if evidence.elapsed is not None:
                gap = pd.Series(evidence.elapsed).groupby(evidence.series).diff()
                before = residual.groupby(evidence.series).shift()
                kept = (self.estimates(evidence.correlation)["value"].iloc[0] ** gap).where(before.notna(), 0.0)
                innovation = (residual - kept * before.fillna(0.0)) / np.sqrt(1 - kept**2)
            frames.append(frame.assign(residual=residual, innovation=innovation))
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def priors(self) -> pd.DataFrame:
        """What was assumed of each parameter, and where that comes from."""
        rows = {}
        for p in self.model.parameters:
            if self.model.variables[p.variable].hidden or (
                not self.sampled and isinstance(self.conditions.get(p.name), str) and p.fixed is not None
            ):
                continue
            ignored = p.fixed is None and self.settings.method == "mle"
            tails = np.array([1 - self.settings.interval, 1, 1 + self.settings.interval]) / 2
            lower, median, upper = self.model.quantile(p, tails) if p.fixed is None and not ignored else [np.nan] * 3
            prior = "none" if ignored else str(p.prior) if p.fixed is None else f"fixed at {p.fixed:.4g}"
            if p.parents and p.fixed is None:
                prior, lower, median, upper = (
                    f"{prior.partition('(')[0]}({', '.join(p.parents)})",
                    np.nan,
                    np.nan,
                    np.nan,
                )
            if p.name in self.model.estimation.given:
                prior, (lower, median, upper) = "draws", np.quantile(self.model.estimation.given[p.name], tails)
            source = "maximum likelihood uses no prior" if ignored else p.source
            rows[p.name] = {"prior": prior, "median": median, "lower": lower, "upper": upper, "source": source}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def weighs_dates(model: Model, settings: Settings) -> bool:
    """Whether priors weigh the dates. Likelihood alone always prefers more events, so an open count needs them."""
    return settings.method != "mle" or any(len(events.counts) > 1 for events in model.events)


def summarised(model: Model) -> list[str]:
    """The variables of the summary, headlines first."""
    parameters = dict(model.layout())
    names = [
        name
        for name, variable in model.variables.items()
        if (name in parameters or not variable.dims or variable.listed) and not variable.hidden
    ]
    return sorted(names, key=lambda name: (not model.variables[name].headline, bool(model.variables[name].dims)))
