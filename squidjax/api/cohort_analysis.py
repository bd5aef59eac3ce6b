"""`squidjax.cohort`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from squidjax.api.fit import Fit, plain_values, run
from squidjax.inference.result import Settings
from squidjax.io.catches import read_catches
from squidjax.io.evidence import Decline, read_effort, read_survey
from squidjax.io.grid import Source
from squidjax.io.table import ReadOptions
from squidjax.models.cohort import CohortSpec

T = TypeVar("T")


def several(given: T | Sequence[T] | None) -> list[T]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]  # type: ignore[list-item]


def cohort(
    catches: Source,
    *,
    survey: "Source | Sequence[Source] | None" = None,
    absolute: "Source | Sequence[Source] | None" = None,
    effort: "Source | None" = None,
    decline: Decline | Sequence[Decline] | None = None,
    timing: Mapping[str, float] | None = None,
    fix: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    equation: str = "baranov",
    selectivity: str | Sequence[float] | None = None,
    plus_group: bool | None = None,
    years: tuple[int, int] | None = None,
    mean_f: tuple[int, int] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    step: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    method: str = "nuts",
    seed: int = 0,
    interval: float = 0.9,
    draws: int | None = None,
    warmup: int = 500,
    chains: int = 4,
    starts: int = 8,
    progress: bool = True,
) -> Fit:
    """Virtual population analysis of one cohort's catches, or of catch at age. Tables are paths or DataFrames.

    Args:
        catches: One row to a step, with any effort, CPUE, mean weight and M; or catch by year and age.
        survey: Indices of numbers or biomass, proportional to the stock.
        absolute: Estimates of the stock itself, with a `cv` column.
        effort: Effort by year, proportional to mean F. For catch at age.
        decline: Observed rates of decline between two dates. For one cohort.
        timing: The fraction of the year, or step, at which each named survey is made.
        fix: Values to hold, such as `{"M": 0.1}`.
        priors: Text such as `"lognormal(0.1, 0.7)"`, or NumPyro distributions, by parameter.
        equation: "baranov", "pope" or "pope-throughout".
        selectivity: In the last year: a number for each age, "recent", "free" or "status-quo".
        plus_group: Whether the oldest age includes all older ones; by default, if it is written as "10+".
        years: The first and last year of catch at age to use.
        mean_f: The first and last age, or step counted from 1, that mean F covers.
        columns: Headers by role, such as `{"catch": "Landed", "survey.index": "Tow mean"}`.
        units: Units by role, where headers lack them, such as `{"catch": "thousands"}`.
        step: "day", "week", "fortnight", "4weeks", "month" or "year". Rates are per step.
        sheet: The workbook's sheet that holds the catches.
        decimal: "point" or "comma", where the file leaves it open.
        dates: "dayfirst" or "monthfirst", likewise.
        method: "nuts", "map" or "mle", which ignores priors.
        seed: The same seed gives the same answer.
        interval: The probability that intervals cover.
        draws: To a chain. By default 1,000, and more if the chains need them.
        warmup: Draws to a chain for adaptation.
        chains: The number of chains.
        starts: The optimiser's number of starting points.
        progress: Whether to show progress in a terminal or notebook.
    """
    settings = Settings(method, seed, interval, draws, warmup, chains, starts)
    options = ReadOptions(columns or {}, units or {}, step, sheet, decimal, dates)
    spec = CohortSpec(
        read_catches(catches, options, years, plus_group),
        tuple(read_survey(source, options, absolute=False) for source in several(survey)),
        tuple(read_survey(source, options, absolute=True) for source in several(absolute)),
        tuple(several(decline)),
        None if effort is None else read_effort(effort, options),
        dict(timing or {}),
        equation,
        selectivity if selectivity is None or isinstance(selectivity, str) else tuple(map(float, selectivity)),
        mean_f,
        **plain_values(fix, priors),
    )
    return run(spec, settings, progress)
