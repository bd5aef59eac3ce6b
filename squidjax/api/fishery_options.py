"""The options that choose between the default model of catch and effort and the classic one, and the lifespan."""

import re
from dataclasses import replace
from typing import Any

from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, number
from squidjax.models.building.default_priors import mortality_from_lifespan
from squidjax.models.building.likelihoods import LOG_ERRORS, STATE_SPACE
from squidjax.models.fishery.catch_effort import S

_LIFESPAN = re.compile(r"\s*(?P<number>\d+\.?\d*|\.\d+)\s*(?P<unit>[a-z]+)\s*")
_TIME_UNITS = {"d|days?": "day", "w|wks?|weeks?": "week", "mo?|months?": "month", "y|yrs?|years?": "year"}
_LONGEST_LIFESPAN = 200  # years


def model_fields(classic: bool, errors: str | None, correlation: str | None) -> dict[str, Any]:
    """As fields of a specification, with the defaults of the chosen model. Availability needs errors in the log."""
    if errors is None:
        errors = "lognormal" if classic else "student-t"
    if correlation is None:
        correlation = "none" if classic or errors not in LOG_ERRORS else STATE_SPACE
    return {"classic": classic, "errors": errors, "correlation": correlation}


def lifespan_in_days(lifespan: Any) -> float:
    if match := _LIFESPAN.fullmatch(str(lifespan).lower()):
        for spellings, unit in _TIME_UNITS.items():
            days = float(match["number"]) * STEP_DAYS[unit]
            if re.fullmatch(spellings, match["unit"]) and 0 < days <= _LONGEST_LIFESPAN * STEP_DAYS["year"]:
                return days
    raise InputError(
        f"Cannot read --lifespan '{lifespan}'. Give the greatest age that the species reaches, with its unit, as in "
        f"350d, 18months or 1.5y. The most is {_LONGEST_LIFESPAN} years."
    )


def with_lifespan(spec: S, lifespan: Any) -> S:
    """With the prior for M that follows from the greatest age of the species, if that is given."""
    if lifespan is None:
        return spec
    days = lifespan_in_days(lifespan)
    if spec.sets("M", "M_multiplier"):
        raise InputError("--lifespan sets the prior of M, and so does --prior or --fix. Choose one.")
    step = spec.time_step
    if step is None:
        raise InputError("--lifespan needs the length of a step. Add a date column, or an option such as --step week.")
    longest = max(season.timeline.duration.sum() for season in spec.seasons) * STEP_DAYS[step]
    if days < longest / 2:
        raise InputError(
            f"--lifespan {lifespan} is less than half of the {number(longest)} days that the season lasts. Check its "
            "unit, or fit one generation at a time with --start and --end."
        )
    source = f"Hamel and Cope (2022), from a lifespan of {lifespan}"
    priors = spec.priors | {"M": mortality_from_lifespan(days, step)}
    return replace(spec, priors=priors, carried=spec.carried | {"M": source})
