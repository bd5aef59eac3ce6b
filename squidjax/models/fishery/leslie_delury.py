"""The classical closed-population regressions of Leslie and DeLury."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from scipy.special import stdtr

from squidjax.inference.kernel import Arrays, Observed
from squidjax.inference.model import Estimation, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL
from squidjax.messages import InputError, Notice, count, number
from squidjax.models.building.likelihoods import observe
from squidjax.models.building.season_grid import in_animals
from squidjax.models.building.typed_kernel import UntypedKernel
from squidjax.models.fishery.catch_effort import Fishery, FisherySpec
from squidjax.models.fishery.kernel import effort_of

REGRESSIONS = ("leslie", "delury")


@dataclass(frozen=True)
class RegressionKernel(UntypedKernel):
    leslie: bool
    midpoint: bool

    def __call__(self, p: Arrays, data: Arrays) -> tuple[Arrays, dict[str, Observed]]:
        catch, effort = in_animals(data, "catch").ravel(), effort_of(data).ravel()
        taken = catch if self.leslie else effort
        before = jnp.cumsum(taken) - taken * (0.5 if self.midpoint else 1.0)
        N = p["N0"] - before if self.leslie else p["N0"] * jnp.exp(-p["q"] * before)
        cpue, errors = catch / jnp.where(effort > 0, effort, 1.0), "normal" if self.leslie else "lognormal"
        quantities = {"N": N, "survivors": p["N0"] - catch.sum(), "escapement": 1 - catch.sum() / p["N0"]}
        return quantities, {"cpue": observe(errors, cpue, p["q"] * N, p["sigma"], data["observed"])}


@dataclass(frozen=True)
class RegressionSpec(FisherySpec):
    """With `midpoint`, half of each step's own catch or effort counts as already taken."""

    estimator: str = "leslie"
    midpoint: bool = False

    def build(self) -> Model:
        fishery, leslie = Fishery(self), self.estimator == "leslie"
        builder, steps, unit = fishery.builder, fishery.steps, fishery.steps.unit.name
        if steps.pooled or len(steps.fleets) > 1 or self.surveys or self.absolute or self.fix or self.priors:
            raise InputError(
                f"--estimator {self.estimator} is a plain regression on one fleet and season, with no surveys, priors "
                "or fixed values. Leave it out to use them, with --pulses 0 for a closed population."
            )
        fishery.remove_unexplained(by_effort=not leslie)
        builder.data["observed"] = used = (fishery.effort > 0 if leslie else fishery.fished).ravel()
        if zeros := int((fishery.effort > 0).sum() - used.sum()):
            builder.warn("evidence_left_out", f"Left out {count(zeros, 'CPUE')} of zero, which has no logarithm.")
        labels, x = steps.labels.ravel()[used], steps.x[np.flatnonzero(used)]
        builder.evidence["cpue"] = Evidence(
            "CPUE", f"{unit} per unit of effort", np.flatnonzero(used), labels, np.full(len(x), "CPUE"), x
        )

        # Least squares tests the slope, and starts the common path at its answer.
        cpue, total = fishery.cpue.ravel()[used], steps.catch.sum()
        taken = (steps.catch if leslie else builder.data["effort"]).ravel()
        before, y = (np.cumsum(taken) - taken * (0.5 if self.midpoint else 1.0))[used], cpue if leslie else np.log(cpue)
        slope = np.cov(before, y)[0, 1] / before.var(ddof=1)
        intercept = y.mean() - slope * before.mean()
        scatter = max(np.std(y - intercept - slope * before, ddof=2), 1e-6 * (y.mean() if leslie else 1))
        p_value = stdtr(len(y) - 2, slope * before.std() * np.sqrt(len(y)) / scatter)
        N0, q = 2 * total, cpue.mean() / total
        if slope < 0:
            N0, q = (intercept if leslie else np.exp(intercept)) / -slope, -slope
        for name, value, variable in (
            ("N0", N0, Variable("Stock at the start", unit, headline=True)),
            ("q", q, Variable("Catchability", "per unit of effort")),
            ("sigma", scatter, Variable("Scatter of CPUE", f"{unit} per unit of effort" if leslie else "SD of log")),
        ):
            builder.parameter(variable, Parameter(name, Prior("lognormal", float(value), 1.0), "start value"))
        builder.variables |= {
            "escapement": Variable("Share of N0 not caught", "fraction", limits=(0.0, 1.0), headline=True),
            "survivors": Variable("N0 less the catch", unit, limits=REAL),
            "N": Variable("Stock", unit, ("step",), REAL),
        }
        faults = []
        if p_value > 0.05:
            message = (
                f"There is no depletion signal: CPUE does not clearly fall as fishing goes on (one-sided p = "
                f"{p_value:.2f}), so no stock size is given. --start after the peak, or leave out --estimator "
                "to allow for arrivals."
            )
            faults.append(Notice("no_depletion_signal", message))
        elif total >= N0:
            message = (
                f"The regression implies a stock of {number(N0)}, less than the catch of {number(total)}, so the "
                "population was not closed. Leave out --estimator to allow for arrivals."
            )
            faults.append(Notice("impossible_stock", message))
        message = "This regression assumes no deaths, arrivals or departures. Any of them would bias N0."
        builder.warn("closed_population", message)
        title = f"{'Leslie' if leslie else 'DeLury'} regression of {steps.seasons[0].name}"
        withheld = ("N0", "q", "escapement", "survivors", "N") if faults else ()
        kernel = RegressionKernel(leslie, self.midpoint)
        model = builder.model(
            title, kernel, {}, {}, focus="N0", named_after_author=True, estimation=Estimation(regression=True)
        )
        return model.with_review(faults=tuple(faults), withheld=withheld)
