"""Whether the data show the curve of stock and recruitment, and the stock's scale, well enough to give a target."""

import numpy as np

from squidjax.inference.results.result import Result
from squidjax.messages import Notice, listing, number

NO_TARGET = "no_target"
SIMPLIFIED = "simplified"
_INTERVAL = 0.9  # the verdict does not depend on the interval that the user chose to see
_FLAT = 0.1  # a slope within this of 0 means constant recruits, and within this of 1 no density dependence
_WIDEST_RATIO = 4.0  # between the ends of the interval of mean F, and of F at MSY
_CLEAR_RUNS = 0.3  # an autocorrelation
_QUANTILES = 200
_BEARING_WARNINGS = frozenset(
    {
        NO_TARGET,
        "dates_assumed",
        "autocorrelated",
        "recruits_in_runs",
        "weak_scale",
        SIMPLIFIED,
        "stocks_differ",
        "prior_conflict",
    }
)
_REMEDY = (
    "The reference points still show what the model and its priors allow, but do not manage by them. Years with very "
    "different fishing would show the curve, and an absolute survey or a known q would show the scale."
)


def _span(lower: float, upper: float) -> str:
    return "not bounded" if np.isnan(lower + upper) else f"{number(lower, 2)} to {number(upper, 2)}"


def _curve_doubts(result: Result) -> list[str]:
    if not any(p.variable == "b" for p in result.model.free):
        return []
    lower, upper = result.estimates("curve_slope", _INTERVAL).iloc[0][["lower", "upper"]]
    doubts = []
    if not (lower > _FLAT or upper < -_FLAT):
        doubts.append("that recruits depend on spawners")
    if not upper < 1 - _FLAT:
        doubts.append("that the curve bends")
    return [f"{listing(doubts, 'or')} (curve_slope is {_span(lower, upper)})"] if doubts else []


def _too_wide(result: Result, variable: str, what: str) -> list[str]:
    table = result.estimates(variable, _INTERVAL)
    uncertain = table[table["value"].isna() | table["sd"].notna()]
    wide = uncertain[~(uncertain["upper"] <= _WIDEST_RATIO * uncertain["lower"])]
    return [f"{what} ({name} is {_span(row['lower'], row['upper'])})" for name, row in wide.head(1).iterrows()]


def scale_doubts(result: Result) -> list[str]:
    if {"index", "typical_stock"}.isdisjoint({*result.model.evidence, *result.model.variables}):
        return ["the size of the stock (catches alone never do)"]
    return _too_wide(result, "F_mean", "the size of the stock")


def judge_target(result: Result) -> list[Notice]:
    if any(notice.code == SIMPLIFIED for notice in result.model.review.notices):
        return [Notice(NO_TARGET, "No target is given, because the model is simplified.", "Use --method nuts.")]
    doubts = _curve_doubts(result) + scale_doubts(result)
    doubts = doubts or _too_wide(result, "F_msy", f"the best F to within a factor of {_WIDEST_RATIO:g}")
    if any(warning.code == "several_optima" for warning in result.warnings):
        doubts.append("which of two optima is right")
    if not doubts:
        return []
    return [Notice(NO_TARGET, f"No target is given, because the data do not show {', nor '.join(doubts)}.", _REMEDY)]


def warn_of_weak_scale(result: Result) -> list[Notice]:
    """For yearly data in which nothing gives the size of the stock directly."""
    if judge_target(result):
        return []
    finding = (
        "The size of the stock comes only from how the indices follow the catches. A run of bad years in a time of "
        "more fishing can mislead that, and F_msy may then be several times too high."
    )
    return [Notice("weak_scale", finding, "Check F against a depletion fit of some seasons, or add --absolute.")]


def warn_of_runs(result: Result) -> list[Notice]:
    """The sea and the spawners can both explain runs, and they lead to very different targets."""
    lower, upper = result.estimates("autocorrelation", _INTERVAL).iloc[0][["lower", "upper"]]
    if not lower > _CLEAR_RUNS:
        return []
    finding = (
        f"Recruits come in runs of good and bad years (autocorrelation is {_span(lower, upper)}). The fit finds the "
        "sea a more likely cause than the spawners. If the spawners are the cause, F_msy may be far lower."
    )
    remedy = "Look for a covariate or a regime, and compare the fit with --fix autocorrelation=0."
    return [Notice("recruits_in_runs", finding, remedy)]


def why_no_target(result: Result) -> str:
    """Empty if the fit gives a firm target."""
    if not result.converged:
        return "The fit is not to be trusted."
    return next((warning.finding for warning in result.warnings if warning.code == NO_TARGET), "")


def warnings_on_reference_points(result: Result) -> tuple[Notice, ...]:
    """The warnings of the fit that bear on its reference points. If it did not converge, they all do."""
    return tuple(warning for warning in result.warnings if warning.code in _BEARING_WARNINGS or not result.converged)


def target_warnings(result: Result) -> tuple[Notice, ...]:
    """Those warnings, worded for the advice on a season that takes its target from this fit."""
    source = "The target comes from a fit of generations that has this warning."
    return tuple(Notice(code, f"{source} {message}") for code, message in warnings_on_reference_points(result))


def target_quantiles(draws: np.ndarray) -> tuple[float, ...]:
    """Equally likely values that stand for the draws of a target."""
    return tuple(np.quantile(draws, (np.arange(_QUANTILES) + 0.5) / _QUANTILES).tolist())
