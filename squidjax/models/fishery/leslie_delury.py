"""The classical closed-population regressions of Leslie and DeLury.

    Leslie:  CPUE = q (N0 - cumulative catch), with normal errors.
    DeLury:  CPUE = q N0 exp(-q cumulative effort), with lognormal errors.

These are the textbook forms, so they do not follow changes to `catchability.py`. They give no advice.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy.special import stdtr

from squidjax.inference.kernel import Arrays, Output
from squidjax.inference.model import Estimation, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, REAL
from squidjax.messages import InputError, Notice, count, number
from squidjax.models.building.likelihoods import observe
from squidjax.models.building.reading import reading
from squidjax.models.building.typed_kernel import TypedKernel
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.declaration import FisheryBuilder
from squidjax.models.fishery.effort import EffortOptions, read_fishing

REGRESSIONS = ("leslie", "delury")
_SIGNIFICANCE = 0.05  # of the one-sided test that CPUE falls
_LEAST_SCATTER = 1e-6  # relative to the CPUE, so that points on an exact line still have a likelihood

Vector = TypeVar("Vector", np.ndarray, Array)


def _cumulative(amounts: Vector, midpoint: bool) -> Vector:
    """The total before each step, or up to its `midpoint`."""
    return amounts.cumsum() - amounts * (0.5 if midpoint else 1.0)


class RegressionParameters(NamedTuple):
    """The stock at the start, catchability, and the SD of the errors."""

    N0: Float[Array, ""]
    q: Float[Array, ""]
    sigma: Float[Array, ""]


class RegressionData(NamedTuple):
    """`observed` marks the steps whose CPUE is fitted."""

    catch: Float[Array, "step"]
    effort: Float[Array, "step"]
    observed: Bool[Array, "step"]


@dataclass(frozen=True)
class RegressionKernel(TypedKernel[RegressionParameters, RegressionData]):
    """Leslie's regression, or else DeLury's."""

    leslie: bool
    midpoint: bool
    effort: EffortOptions

    def read(self, parameters: Arrays, data: Arrays) -> tuple[RegressionParameters, RegressionData]:
        with reading(parameters, data) as (named_parameters, named_data):
            p = RegressionParameters(
                N0=named_parameters.take("N0"), q=named_parameters.take("q"), sigma=named_parameters.take("sigma")
            )
            fishing = read_fishing(named_data, self.effort)
            return p, RegressionData(fishing.catch.ravel(), fishing.effort.ravel(), named_data.take("observed"))

    def compute(self, p: RegressionParameters, data: RegressionData) -> Output:
        if self.leslie:
            N = p.N0 - _cumulative(data.catch, self.midpoint)
        else:
            N = p.N0 * jnp.exp(-p.q * _cumulative(data.effort, self.midpoint))
        cpue = data.catch / jnp.where(data.effort > 0, data.effort, 1.0)
        observed = observe("normal" if self.leslie else "lognormal", cpue, p.q * N, p.sigma, data.observed)
        total_catch = data.catch.sum()
        quantities = {"N": N, "survivors": p.N0 - total_catch, "escapement": 1 - total_catch / p.N0}
        return Output(quantities, {"cpue": observed})


class _LeastSquares(NamedTuple):
    """The least-squares estimates, which are the start values of the fit, and the p-value of a fall in CPUE."""

    N0: float
    q: float
    sigma: float
    p_value: float


@dataclass(frozen=True)
class RegressionSpec(FisherySpec):
    """A closed-population regression.

    Attributes:
        estimator: One of `REGRESSIONS`.
        midpoint: Whether half of each step's catch or effort counts as already taken.
    """

    estimator: str = "leslie"
    midpoint: bool = False

    @property
    def _leslie(self) -> bool:
        return self.estimator == "leslie"

    def build(self) -> Model:
        fishery = FisheryBuilder(self)
        builder = fishery.builder
        if not fishery.is_one_series or self.fix or self.priors:
            raise InputError(
                f"--estimator {self.estimator} is a plain regression on one fleet and season, with no surveys, priors "
                "or fixed values. Leave it out to use them, with --pulses 0 for a closed population."
            )
        observed = self._add_cpue(fishery)
        estimates = self._least_squares(fishery, observed)
        self._add_variables(fishery, estimates)
        finding = "This regression assumes no deaths, arrivals or departures. Any of them would bias N0."
        builder.warn("closed_population", finding)
        author = "Leslie" if self._leslie else "DeLury"
        model = builder.model(
            f"{author} regression of {self.seasons[0].name}",
            RegressionKernel(self._leslie, self.midpoint, fishery.table.options),
            fix={},
            priors={},
            focus="N0",
            named_after_author=True,
            estimation=Estimation(regression=True),
            analysis=f"{self.estimator} regression",
        )
        fault = _fault(estimates, fishery.grid.catch.sum())
        if fault is None:
            return model
        return model.with_review(faults=(fault,), withheld=("N0", "q", "escapement", "survivors", "N"))

    def _add_cpue(self, fishery: FisheryBuilder) -> np.ndarray:
        """Declare the CPUE as evidence, and return the mask of the steps that are fitted."""
        builder = fishery.builder
        grid = fishery.grid
        has_effort = fishery.table.effort.ravel() > 0
        if self._leslie:
            fishery.table.warn_of_unknown_effort(builder)
            observed = has_effort
        else:
            fishery.table.remove_unknown_by_effort(builder)
            observed = fishery.table.fished.ravel()
        zeros = int((has_effort & ~observed).sum())
        if zeros:
            builder.warn("evidence_left_out", f"Left out {count(zeros, 'CPUE')} of zero, which has no logarithm.")
        builder.data["observed"] = observed
        rows = np.flatnonzero(observed)
        builder.evidence["cpue"] = Evidence(
            "CPUE",
            f"{grid.unit.name} per unit of effort",
            rows=rows,
            labels=grid.labels.ravel()[rows],
            series=np.full(len(rows), "CPUE"),
            x=grid.x[rows],
        )
        return observed

    def _least_squares(self, fishery: FisheryBuilder, observed: np.ndarray) -> _LeastSquares:
        cpue = fishery.table.cpue.ravel()[observed]
        removals = fishery.grid.catch if self._leslie else fishery.builder.data["effort"]
        x = _cumulative(removals.ravel(), self.midpoint)[observed]
        y = cpue if self._leslie else np.log(cpue)
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
        intercept = y.mean() - slope * x.mean()
        least_scatter = _LEAST_SCATTER * y.mean() if self._leslie else _LEAST_SCATTER
        sigma = max(np.std(y - intercept - slope * x, ddof=2), least_scatter)
        p_value = stdtr(len(y) - 2, slope * x.std() * np.sqrt(len(y)) / sigma)
        if slope < 0:
            first_cpue = intercept if self._leslie else np.exp(intercept)
            return _LeastSquares(N0=first_cpue / -slope, q=-slope, sigma=sigma, p_value=p_value)
        # The line gives no stock, so any start values of the right size will do.
        total_catch = fishery.grid.catch.sum()
        return _LeastSquares(N0=2 * total_catch, q=cpue.mean() / total_catch, sigma=sigma, p_value=p_value)

    def _add_variables(self, fishery: FisheryBuilder, estimates: _LeastSquares) -> None:
        builder = fishery.builder
        unit = fishery.grid.unit.name

        def starting_at(name: str, value: float) -> Parameter:
            return Parameter(name, Prior("lognormal", float(value), 1.0), "start value")

        builder.parameter(Variable("Stock at the start", unit, headline=True), starting_at("N0", estimates.N0))
        builder.parameter(Variable("Catchability", "per unit of effort"), starting_at("q", estimates.q))
        scatter_unit = f"{unit} per unit of effort" if self._leslie else "SD of log"
        builder.parameter(Variable("Scatter of CPUE", scatter_unit), starting_at("sigma", estimates.sigma))
        builder.variables |= {
            "escapement": Variable("Share of N0 not caught", "fraction", limits=FRACTION, headline=True),
            "survivors": Variable("N0 less the catch", unit, limits=REAL),
            "N": Variable("Stock", unit, ("step",), REAL),
        }


def _fault(estimates: _LeastSquares, total_catch: float) -> Notice | None:
    """Why the regression gives no estimate of the stock, if it gives none."""
    if estimates.p_value > _SIGNIFICANCE:
        finding = (
            "There is no depletion signal: CPUE does not clearly fall as fishing goes on (one-sided p = "
            f"{estimates.p_value:.2f}), so no stock size is given."
        )
        remedy = "Use --start after the peak, or leave out --estimator to allow for arrivals."
        return Notice("no_depletion_signal", finding, remedy)
    if total_catch >= estimates.N0:
        finding = (
            f"The regression implies a stock of {number(estimates.N0)}, less than the catch of {number(total_catch)}, "
            "so the population was not closed."
        )
        return Notice("impossible_stock", finding, "Leave out --estimator to allow for arrivals.")
    return None
