"""When to close: the advice in a sentence, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, Reading, reading
from squidjax.advice.rule import Rule
from squidjax.inference.objective import evaluate
from squidjax.inference.results.result import Result
from squidjax.messages import InputError, Notice, number

MULTIPLIERS = (0.5, 1.0, 1.5)
_CARRIED = ("autocorrelated", "outlier_in_runs", "prior_conflict", "count_at_limit", "catch_mismatch", "effort_unit")


@dataclass(frozen=True, repr=False, eq=False)
class Closure:
    """`verdict` is 'close', 'open', 'at_risk', 'cannot_tell' or 'untrusted'. A date is the last day of fishing.

    `closing_date`, `risk` and `catch_remaining` are those of the advice, and only 'close' and 'open' have a date.
    Under 'cannot_tell', `provisional_date` is the last safe day by the default prior, or `data_end` if none is.
    A fit that the data contradict has no provisional date, unless even that fit allows no more fishing.
    """

    sentence: str
    verdict: str
    closing_date: str | None
    provisional_date: str | None
    risk: float | None
    risk_now: float
    catch_remaining: dict[str, float | str] | None
    data_end: str
    rule: Rule
    assumptions: tuple[str, ...]
    closures: pd.DataFrame
    stock: pd.DataFrame
    sensitivities: pd.DataFrame
    warnings: tuple[Notice, ...]
    diagnostics: dict
    title: str
    interval: float
    axis: dict[str, np.ndarray] = field(metadata={"internal": True})


def percent(risk: float) -> str:
    return "under 0.1%" if risk < 0.001 else "over 99.9%" if risk > 0.999 else f"{risk:.1%}"


def _allows_no_more(adviser: Adviser, found: Reading) -> bool:
    steps_ahead = len(adviser.dates) - 1
    return found.steps < 0 or (found.steps == 0 and steps_ahead > 0)


def _misfit_sentence(adviser: Adviser, found: Reading) -> str:
    reason = "they contradict the model"
    if any(notice.code == "no_depletion_signal" for notice in adviser.result.misfits):
        reason = "there is no depletion signal, as CPUE rises while fishing goes on"
    pause = "pause now, as even this fit allows no more fishing, " if _allows_no_more(adviser, found) else ""
    return (
        f"The data cannot tell when to close, since {reason}: {pause}do not rely on the risks of this fit, and mend "
        "what its warning names."
    )


def _sentence(adviser: Adviser, verdict: str, found: Reading, catch: dict | None, effort: str) -> str:
    rule, dates = adviser.rule, adviser.dates
    name = "step " * (adviser.future.timeline.calendar == "counted")
    danger, allowed = f"that {rule.measure} falls below {rule.show(rule.level)}", f"{100 * rule.risk:g}%"
    if verdict == "untrusted":
        return (
            "No advice can be given, because the fit is not to be trusted: mend what its warnings name, and ask again."
        )
    if verdict == "cannot_tell" and adviser.result.misfits:
        return _misfit_sentence(adviser, found)
    if verdict == "cannot_tell":
        guess = f"close after {name}{dates[found.steps]}" if found.steps > 0 else "pause now"
        guess = f"stay open to {name}{dates[-1]}" if found.steps == len(dates) - 1 else guess
        return (
            "The data cannot yet tell when to close, since the stock's size rests much on the default prior: plan to "
            f"{guess}, as that prior implies, and assess again next week, or sooner with a survey or a past season's q."
        )
    if verdict == "at_risk":
        return (
            f"The limit is already at risk, so close now: even then the risk {danger} is {percent(found.risks[0])}, "
            f"against the {allowed} allowed."
        )
    risk = f"the risk {danger} is {percent(found.risks[found.steps])}"
    if found.steps == 0:
        after = f", and one more step of fishing would raise it to {percent(found.risks[1])}" if len(dates) > 1 else ""
        return f"Close now, with no more catch: {risk} ({allowed} is allowed){after}."
    assert catch is not None
    value, lower, upper = (number(catch[key], 2) for key in ("value", "lower", "upper"))
    more = f"about {value} {catch['unit']} more ({lower} to {upper})"
    lead = "The fishery can stay open to" if verdict == "open" else "Close by the end of"
    return (
        f"{lead} {name}{dates[found.steps]}: at {effort} effort that yields {more}, and {risk} ({allowed} is allowed)."
    )


def _quantiles(name: str, draws: np.ndarray, interval: float, fan: bool = False) -> dict[str, np.ndarray]:
    levels = {"": 0.5, "_lower": (1 - interval) / 2, "_upper": (1 + interval) / 2}
    levels |= {"_q25": 0.25, "_q75": 0.75} if fan else {}
    return dict(zip((name + side for side in levels), np.quantile(draws, list(levels.values()), axis=0), strict=True))


def _closures(adviser: Adviser, multipliers: Sequence[float], interval: float) -> pd.DataFrame:
    frames = []
    for multiplier in sorted({1.0, *multipliers}):
        projection = adviser.base if multiplier == 1 else adviser.project(adviser.future.effort * multiplier)
        outcome = adviser.measure(projection)
        columns = {"date": adviser.dates, "effort_multiplier": multiplier, "risk": reading(outcome, adviser.rule).risks}
        catch, unit = adviser.catch(projection)
        columns |= _quantiles("catch", catch, interval) | {"catch_unit": unit}
        columns |= _quantiles("escapement", projection.escapement, interval, fan=True)
        columns |= {} if adviser.rule.kind == "escapement" else _quantiles("spawners", outcome, interval, fan=True)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _stock(adviser: Adviser, steps: int, interval: float) -> tuple[pd.DataFrame, np.ndarray]:
    """The stock on the ground at the start of each step, past and to come, if fishing stops after `steps` more."""
    result, future, past = adviser.result, adviser.future, adviser.season.timeline
    history = future.past.history
    ahead = adviser.project(future.effort * (np.arange(len(future.effort)) < steps)[:, None]).on_ground
    ahead, unit = adviser.in_output_unit(ahead, future.weights[:-1])
    before = evaluate(result.model, adviser.values)["variables"][history.stock][
        :, history.first : history.first + history.length
    ]
    before = adviser.in_output_unit(before, adviser.season.weight)[0]
    edges = np.append(past.edges[:-1], future.timeline.edges)
    frame = pd.DataFrame(_quantiles("stock", np.hstack([before, ahead]), interval, fan=True))
    frame.insert(0, "date", past.labels(edges))
    return frame.assign(unit=unit, projected=frame.index >= len(past.duration)), past.axis(edges)


def _warnings(result: Result) -> list[Notice]:
    notices = [w for w in result.warnings if w.code in _CARRIED or not result.converged]
    notices += [w for w in result.warnings if w.code in ("assumed_m", "open_interval") and w not in notices]
    notices = [w for w in result.misfits if w not in notices] + notices
    if not result.sampled:
        message = (
            "This fit was optimised, so its risks come from a normal approximation, with any dates taken as known. "
            "They can be far too low. Fit with --method nuts before acting on them."
        )
        notices.insert(0, Notice("approximate_risk", message))
    return notices


def decide(adviser: Adviser, planned: bool = False) -> dict:
    """The fields of a `Closure` that say what to do."""
    verdict, found = adviser.verdict()
    acts, steps, catch = verdict in ("close", "open"), max(found.steps, 0), None
    if acts or verdict == "at_risk":
        taken, unit = adviser.catch(adviser.base)
        amounts = _quantiles("", taken[:, steps], adviser.result.settings.interval).values()
        catch = dict(zip(("value", "lower", "upper", "unit"), [*map(float, amounts), unit], strict=True))
    provisional = verdict == "cannot_tell" and (not adviser.result.misfits or _allows_no_more(adviser, found))
    return {
        "sentence": _sentence(adviser, verdict, found, catch, "planned" if planned else "recent"),
        "verdict": verdict,
        "closing_date": adviser.dates[steps] if acts else None,
        "provisional_date": adviser.dates[steps] if provisional else None,
        "risk": float(found.risks[steps]) if catch else None,
        "risk_now": float(found.risks[0]),
        "catch_remaining": catch,
        "data_end": adviser.dates[0],
    }


def closure(adviser: Adviser, multipliers: Sequence[float], sensitivities: pd.DataFrame, planned: bool) -> Closure:
    if len(multipliers) > 20 or not all(0 <= multiplier <= 100 for multiplier in multipliers):
        raise InputError("--multipliers takes up to 20 numbers from 0 to 100, as in 0.5,1,1.5.")
    result, future, interval = adviser.result, adviser.future, adviser.result.settings.interval
    stock, times = _stock(adviser, max(reading(adviser.outcome, adviser.rule).steps, 0), interval)
    return Closure(
        **decide(adviser, planned),
        rule=adviser.rule,
        assumptions=future.assumptions,
        closures=_closures(adviser, multipliers, interval),
        stock=stock,
        sensitivities=sensitivities,
        warnings=(*_warnings(result), *future.notices),
        diagnostics=result.diagnostics,
        title=f"Advice from the {result.model.description.name}",
        interval=interval,
        axis={"stock": times, "closures": future.timeline.axis(future.timeline.edges - 1)},
    )
