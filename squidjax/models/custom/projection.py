"""A user's projection: its type, and the checks that it keeps the rules on which advice depends."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from squidjax.inference.kernel import Arrays
from squidjax.inference.model import unpack
from squidjax.inference.objective import evaluate
from squidjax.inference.results.draws import central_values
from squidjax.inference.results.result import Result
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, number
from squidjax.models.custom.program import Program
from squidjax.models.custom.tracing import failure
from squidjax.models.protocol import FishedSeason, Forecast, Plan

_TEST_DURATIONS = np.array([1.0, 1.0, 0.5, 1.0, 0.0])
_TEST_STEPS = len(_TEST_DURATIONS)
_SLACK = 0.02  # the relative error allowed in the rules
_LEAST_LEEWAY = 1.25  # the factor by which the stock now may always differ from what the fit's last step leaves
_OTHER_UNIT = 5.0  # a projected catch this many times off the recent ones is in another unit


class Project(Protocol):
    """Carries one draw of a model beyond its data. It is compiled, so it must be written with jax.numpy."""

    def __call__(self, sites: Mapping[str, jax.Array], data: Mapping[str, Any], plan: Plan, /) -> Forecast:
        """`sites` has every latent and deterministic site by name, and `data` what the model was called with."""


def _plan(effort: np.ndarray, arrivals: float = 0.0) -> Plan:
    """A few steps at this effort by fleet, with no errors. One is short, and the last is padding."""
    efforts = np.outer(_TEST_DURATIONS, effort)
    arrays: dict[str, Any] = {
        "season": np.array(0),
        "duration": _TEST_DURATIONS,
        "effort": efforts,
        "errors": np.zeros(efforts.shape),
        "arrivals": arrivals * _TEST_DURATIONS,
        "arrival_shares": np.zeros(_TEST_STEPS),
    }
    return Plan(**arrays)


def _in_shape(forecast: Any, plan: Plan) -> Forecast:
    if not isinstance(forecast, tuple) or len(forecast) != len(Forecast._fields):
        raise InputError(f"project returned a {type(forecast).__name__}. Return a squidjax.Forecast.")
    steps, fleets = plan.effort.shape
    allowed = {
        "stock": [(steps + 1,)],
        "catch": [(steps, fleets), (steps,)] if fleets == 1 else [(steps, fleets)],
        "unfished": [()],
        "M": [()],
        "elsewhere": [(steps + 1,), ()],
        "arrivals": [(steps,), ()],
    }
    arrays = {}
    for (name, shapes), value in zip(allowed.items(), forecast, strict=True):
        if jnp.shape(value) not in shapes:
            raise InputError(
                f"For a plan whose effort has the shape {plan.effort.shape}, project gave Forecast.{name} the shape "
                f"{jnp.shape(value)}. It must be {shapes[0]}. See help(squidjax.Forecast)."
            )
        arrays[name] = jnp.asarray(value, dtype=float)
    return Forecast(**arrays | {"catch": arrays["catch"].reshape(steps, fleets)})


@dataclass(frozen=True)
class UserProjection:
    """A user's `Project` on the kernel's data. Two are equal if they compute the same thing.

    Attributes:
        arguments: Turns the kernel's data into the model's arguments.
        examples: Values of the sites and the kernel's data, and a plan, which give their shapes.
    """

    digest: str
    function: Project = field(compare=False)
    arguments: Callable[[Arrays], dict[str, Any]] = field(compare=False)
    examples: tuple[Any, Any, Plan] = field(compare=False)

    @classmethod
    def of(
        cls, function: Project, arguments: Callable[[Arrays], dict[str, Any]], sites: Any, data: Any, fleets: int
    ) -> "UserProjection":
        examples = sites, data, _plan(np.ones(fleets))
        return cls(cls("", function, arguments, examples)._present_digest(), function, arguments, examples)

    def __call__(self, sites: Arrays, data: Arrays, plan: Plan) -> Forecast:
        try:
            forecast = self.function(sites, self.arguments(data), plan)
        except Exception as error:  # the user's code may raise anything
            raise failure("project", error) from error
        return _in_shape(forecast, plan)

    def _present_digest(self) -> str:
        return Program.trace(self, *self.examples).digest

    def refuse_if_changed(self) -> None:
        if self._present_digest() != self.digest:
            raise InputError(
                "project has changed since it was given, perhaps through a global variable. Fit again, or save the fit "
                "and open it with squidjax.load(FOLDER, model=..., project=...)."
            )

    @property
    def takes_arrivals(self) -> bool:
        """Whether it fails without each kind of arrival, and so uses both."""
        sites, data, plan = self.examples

        def needs(name: str) -> bool:
            try:
                jax.eval_shape(lambda *inputs: self(*inputs), sites, data, plan._replace(**{name: None}))  # type: ignore[arg-type]
            except InputError:
                return True
            return False

        return needs("arrivals") and needs("arrival_shares")


@partial(jax.jit, static_argnums=(0, 1))
def _forecast(kernel: Any, layout: Any, values: jax.Array, data: Arrays, plan: Plan) -> Forecast:
    return kernel.project(unpack(layout, values), data, plan)


def _broken_rule(closed: Any, fished: Any, with_arrivals: Any, usual_catch: float) -> str:
    """Of forecasts with no effort, with the recent effort, and with arrivals and no effort."""
    alive = closed.stock + closed.elsewhere
    if not all(np.isfinite(array).all() for array in (*closed, *fished)) or (fished.stock < 0).any():
        return "its forecast is negative or not finite. Check it at an effort of zero too"
    if closed.catch.any():
        return "it takes a catch when there is no effort"
    elapsed = np.append(0.0, _TEST_DURATIONS.cumsum())
    expected = alive[0] * np.exp(-closed.M * elapsed)
    if not np.allclose(alive, expected, rtol=_SLACK * min(1.0, abs(closed.M)) + 1e-9):
        return (
            f"with no effort, stock + elsewhere must fall as exp(-M t), where t sums plan.duration. At t = "
            f"{elapsed[-1]:g} it has fallen by the factor {alive[-1] / alive[0]:.4g}, and M is {closed.M:.3g}. Its "
            "first element is the stock now"
        )
    catch = fished.catch[0].sum()
    removed = alive[1] - (fished.stock + fished.elsewhere)[1]
    least, most = np.sort([catch, catch * np.exp(-closed.M)])
    if not least * (1 - _SLACK) <= removed <= most * (1 + _SLACK):
        return (
            f"a catch of {number(catch)} lowers its stock by {number(removed)}. The catch must be taken from the stock"
        )
    if not usual_catch / _OTHER_UNIT < catch < usual_catch * _OTHER_UNIT:
        return (
            f"at the recent effort it catches {number(catch)} in a step, and the season's recent catch is "
            f"{number(usual_catch)}. The model must use the season's units of catch and effort"
        )
    if with_arrivals is not None:
        arrived = np.ravel(with_arrivals.arrivals)[0] * np.exp(-closed.M)
        gained = (with_arrivals.stock + with_arrivals.elsewhere)[1] - alive[1]
        if not (arrived > 0 and np.isclose(gained, arrived, rtol=_SLACK)):
            return "it must add the plan's arrivals at the start of a step, and return them as Forecast.arrivals"
    return ""


def _break_with_the_fit(closed: Any, stock: np.ndarray, season: Season) -> str:
    """Why a forecast with no effort does not continue the fitted `stock`; empty if it does."""
    now = float(closed.stock[0])
    M = closed.M * season.timeline.duration
    left = stock * np.exp(-M) - season.catch * np.exp(-M / 2)
    # Process error and migration move the stock between steps, so the fit's own largest move sets the leeway.
    moves = np.abs(stock[1:] - left[:-1]) / stock[:-1]
    leeway = (_LEAST_LEEWAY - 1 + 1.5 * moves.max(initial=0.0)) * stock[-1]
    repeats_a_start = np.isclose(now, stock, rtol=1e-9).any() and not np.isclose(now, left[-1], rtol=1e-9)
    if repeats_a_start or abs(now - left[-1]) > leeway:
        return (
            f"it starts from a stock of {number(now)}. The fit has {number(stock[-1])} at the start of the last step, "
            f"which leaves about {number(left[-1])} at its end. Start from there"
        )
    survival = np.exp(M / 2 - M[::-1].cumsum()[::-1])
    taken = float(season.catch @ survival)
    alive = float((closed.stock + closed.elsewhere)[0])
    factor = min(2.0, 1.1 + (moves @ stock[:-1]) / taken)
    if not taken / factor <= closed.unfished - alive <= taken * factor:
        return (
            f"unfished is {number(float(closed.unfished))}. With {number(alive)} alive now, and the season's catches, "
            f"it should be about {number(alive + taken)}"
        )
    return ""


def verify(result: Result, past: FishedSeason) -> None:
    """Run the projection at the estimates, and refuse one that would give wrong advice."""
    model = result.model
    values = central_values(result)
    history = past.history
    stock = evaluate(model, values[None])["variables"][history.stock][0, history.first : history.first + history.length]
    forecast = partial(_forecast, model.kernel, model.layout(), values, model.data)
    recent = np.flatnonzero(past.fished.any(axis=1))[-3:]
    duration = past.season.timeline.duration[recent].sum()
    effort = np.nansum(past.effort[recent], axis=0) / duration
    usual_catch = float(past.catch[recent].sum() / duration)
    plans = _plan(0 * effort), _plan(effort), _plan(0 * effort, usual_catch)
    closed, fished, with_arrivals = (jax.device_get(forecast(plan)) for plan in plans)
    rule = _broken_rule(closed, fished, None if past.refuses_arrivals else with_arrivals, usual_catch)
    if rule := rule or _break_with_the_fit(closed, stock, past.season):
        raise InputError(f"No advice can rest on this project function: {rule}. See help(squidjax.Forecast).")
