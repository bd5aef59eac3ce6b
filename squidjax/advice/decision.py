"""What the advice says to do: a verdict, a date, a catch, and the same in words."""

from dataclasses import dataclass
from typing import TypedDict

from squidjax.advice.adviser import Adviser, Verdict
from squidjax.advice.quantiles import with_interval
from squidjax.messages import number

_UNTRUSTED = (
    "No advice can be given, because the fit is not to be trusted. Correct the problems that its warnings describe, "
    "and fit again."
)


class Catch(TypedDict):
    """A catch: its median, its interval and its unit."""

    value: float
    lower: float
    upper: float
    unit: str


@dataclass(frozen=True, repr=False, eq=False)
class Decision:
    """What to do. A date is always the last day of fishing. `AdviceRecord` describes the attributes."""

    sentence: str
    verdict: Verdict
    closing_date: str | None
    provisional_date: str | None
    risk: float | None
    risk_now: float
    catch_remaining: Catch | None
    data_end: str
    reopen: bool


def percent(risk: float) -> str:
    """A risk as text. A few thousand draws cannot show that it is exactly 0 or 1."""
    if risk < 0.001:
        return "under 0.1%"
    if risk > 0.999:
        return "over 99.9%"
    return f"{risk:.1%}"


def _advised_date(adviser: Adviser) -> str:
    """The last day of fishing, as it is written within a sentence."""
    date = adviser.dates[adviser.curve.advised_steps]
    return f"step {date}" if adviser.future.timeline.calendar == "counted" else date


def _reopens(adviser: Adviser) -> bool:
    fishes = adviser.future.effort[: adviser.curve.advised_steps].any()
    return bool(adviser.future.past.is_closed and adviser.may_permit_fishing and fishes)


def _misfit_sentence(adviser: Adviser) -> str:
    if any(notice.code == "no_depletion_signal" for notice in adviser.result.misfits):
        reason = "there is no depletion signal: CPUE rises while fishing continues"
    else:
        reason = "they contradict the model"
    sentences = [f"The data cannot tell when to close, because {reason}."]
    if adviser.curve.stops_fishing_now:
        sentences.append("Pause fishing now, because even this fit allows no more catch.")
    sentences.append("Do not rely on the risks from this fit. Correct the problem that its warning describes.")
    return " ".join(sentences)


def _provisional_sentence(adviser: Adviser) -> str:
    if adviser.curve.safe_to_the_end:
        action = f"stay open until the end of {_advised_date(adviser)}"
    elif adviser.curve.safe_steps > 0:
        action = f"close by the end of {_advised_date(adviser)}"
    else:
        action = "stay closed" if adviser.future.past.is_closed else "pause fishing now"
    if _reopens(adviser):
        action = f"reopen, and {action}"
    return (
        "The data cannot yet tell when to close, because the estimate of stock size depends strongly on the default "
        f"priors. Under those priors, the provisional advice is to {action}. Assess again next week, or sooner if you "
        "can add a survey or the catchability of a past season."
    )


def _risk_clause(adviser: Adviser) -> str:
    """The risk of the advised closing date, against the risk that the rule allows."""
    rule = adviser.rule
    risk = percent(adviser.curve.risks[adviser.curve.advised_steps])
    return f"the risk that {rule.measure} falls below {rule.named_level} is {risk} ({100 * rule.risk:g}% is allowed)"


def _close_now_sentence(adviser: Adviser) -> str:
    action = "Stay closed" if adviser.future.past.is_closed else "Close now"
    sentence = f"{action}. With no more catch, {_risk_clause(adviser)}."
    if adviser.curve.steps_ahead:
        sentence += f" One more step of fishing would raise it to {percent(adviser.curve.risks[1])}."
    return sentence


def _sentence(adviser: Adviser, verdict: Verdict, catch: Catch) -> str:
    if verdict == "untrusted":
        return _UNTRUSTED
    if verdict == "cannot_tell":
        return _misfit_sentence(adviser) if adviser.result.misfits else _provisional_sentence(adviser)
    if verdict == "at_risk":
        if not adviser.curve.steps_ahead:
            return f"The season has ended, and {_risk_clause(adviser)}."
        action = "stay closed" if adviser.future.past.is_closed else "close now"
        return f"The limit is already at risk, so {action}. Even with no more catch, {_risk_clause(adviser)}."
    if adviser.curve.safe_steps == 0:
        return _close_now_sentence(adviser)
    action = "The fishery can stay open until" if verdict == "open" else "Close by"
    if _reopens(adviser):
        action = "The fishery can reopen until"
    is_narrow = 1.01 * catch["lower"] < catch["upper"] < 1.25 * catch["lower"]
    digits = 3 if is_narrow else 2  # two would round its ends together
    value, lower, upper = (number(catch[key], digits) for key in ("value", "lower", "upper"))
    effort = adviser.future.effort_name
    return (
        f"{action} the end of {_advised_date(adviser)}. At {effort} effort, the remaining catch is about "
        f"{value} {catch['unit']} ({lower} to {upper}), and {_risk_clause(adviser)}."
    )


def _advised_catch(adviser: Adviser) -> Catch:
    draws = adviser.remaining_catch(adviser.baseline)[:, adviser.curve.advised_steps]
    median, lower, upper = with_interval("catch", draws, adviser.result.settings.interval).values()
    return Catch(value=float(median), lower=float(lower), upper=float(upper), unit=adviser.reported_unit)


def decide(adviser: Adviser) -> Decision:
    """The decision under the future's own effort."""
    verdict = adviser.verdict()
    curve = adviser.curve
    date = adviser.dates[curve.advised_steps]
    catch = _advised_catch(adviser)

    has_date = verdict in ("close", "open")
    has_risk = has_date or verdict == "at_risk"
    # A fit that the data contradict may stop the fishing, but it may not permit any.
    has_provisional_date = verdict == "cannot_tell" and (curve.stops_fishing_now or not adviser.result.misfits)
    return Decision(
        sentence=_sentence(adviser, verdict, catch),
        verdict=verdict,
        closing_date=date if has_date else None,
        provisional_date=date if has_provisional_date else None,
        risk=float(curve.risks[curve.advised_steps]) if has_risk else None,
        risk_now=float(curve.risks[0]),
        catch_remaining=catch if has_risk else None,
        data_end=adviser.dates[0],
        reopen=_reopens(adviser),
    )
