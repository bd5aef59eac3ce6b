"""One function for each analysis: read the tables, write the specification, and fit it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from squidjax.api.curves import maturity_in_seasons
from squidjax.api.event_options import count_or_dates, keyword_or_dates
from squidjax.api.fishery_options import model_fields, with_lifespan
from squidjax.api.fishery_tables import RawData, fishery_fields
from squidjax.api.fitted import Fit, as_fit, run
from squidjax.api.many_years import carried_into
from squidjax.api.options import (
    Options,
    assumptions,
    refuse_surveys,
    refuse_unused,
    several,
    split,
    surveys_and_assumptions,
)
from squidjax.io.at_age.catch_at_age import AgeOptions, CatchAtAge
from squidjax.io.catches import read_catches
from squidjax.io.evidence.kinds import Decline, as_biomass_indices, check_survey_names, read_effort
from squidjax.io.lowestoft import lowestoft_kind, read_stock
from squidjax.io.seasons.season import Season
from squidjax.io.tables.grid import Source
from squidjax.messages import InputError, unknown, whole_number
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.fishery.carry import SPREAD, with_past_q
from squidjax.models.fishery.catch_effort import FisherySpec
from squidjax.models.fishery.decomposition import DecompositionSpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.leslie_delury import REGRESSIONS, RegressionSpec
from squidjax.models.fishery.migration import MigrationSpec
from squidjax.models.fishery.slopes import SlopesSpec
from squidjax.models.generations.spec import GenerationsSpec

_DEPLETION_ESTIMATORS = ("model", *REGRESSIONS)
_MIGRATION_ESTIMATORS = ("model", "caddy")


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(float(value) for value in values)


def _with_carried(spec: FisherySpec, carry: Any, spread: float, stock: str | None = None) -> FisherySpec:
    """With the priors that follow from the past fit `carry`, if such a fit is given."""
    past = None if carry is None else as_fit(carry)
    if past is not None and isinstance(past._spec, GenerationsSpec):
        return carried_into(spec, past, spread, stock)
    refuse_unused("A fit that carries no generations", carry_stock=stock is not None)
    if past is None:
        return spec
    if not (isinstance(past._spec, FisherySpec) and past._spec.q_can_be_carried):
        raise InputError(
            f"--carry takes a depletion, migration or generations fit, and this is a {past.model.description.name}."
        )
    return with_past_q(spec, past, past._spec, spread)


def _following_maturity(spec: MigrationSpec, maturity: Any, seed: int) -> MigrationSpec:
    """With emigration that follows the median curve of a `maturity` fit, unless the user set its width."""
    onset, width = maturity_in_seasons(as_fit(maturity), spec.seasons, seed)
    fix = spec.fix if "width" in spec.priors else {"width": width} | spec.fix
    return replace(spec, emigration="maturation", onset=onset, fix=fix)


def cohort(
    catches: Source,
    *,
    effort: "Source | None" = None,
    decline: Decline | Sequence[Decline] | None = None,
    equation: str = "baranov",
    selectivity: str | Sequence[float] | None = None,
    plus_group: bool | None = None,
    plus_age: int | None = None,
    biomass: Mapping[str, str] | None = None,
    years: tuple[int, int] | None = None,
    mean_f: tuple[int, int] | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Estimate stock size and fishing mortality from catches, by virtual population analysis (VPA).

    The data are the catches C of one cohort through a season, or catch at age over several years. With numbers N at
    the start of step t, fishing mortality F, natural mortality M, and Z = F + M:

        N[t+1] = N[t] exp(-Z[t])
        C[t] = N[t] F[t] (1 - exp(-Z[t])) / Z[t]         Baranov's catch equation, the default
        C[t] = N[t] exp(-M / 2) (1 - exp(-F[t]))         Pope's approximation

    M and the last F, `F_terminal`, are the parameters. They give the last N, and the equations are then solved
    backwards in time. With catch at age, F in the last year is `F_terminal` times a selectivity at age.

    The model assumes that catches are exact, and that no animals arrive or leave. Catches alone therefore have no
    likelihood, and with no other evidence the answer is the prior. These kinds of evidence can be combined:

        CPUE of one cohort = q * mean N during the step      lognormal errors
        survey index = q_survey * numbers or biomass         lognormal errors
        absolute estimate = numbers or biomass               lognormal errors
        effort by year = mean F / q                          lognormal errors
        rate of decline = fall in log N / time               normal errors

    The data seldom say much about M, and stock size grows exponentially with it. Give a prior for M that you believe.
    Kawahara (1979) applied the method to Illex, and Lett (1977) to cod.

    Args:
        catches: A path or a DataFrame. For one cohort it has a row for each step, with any effort, CPUE, mean weight
            and M. Otherwise it has catch by year and age. It may also be a folder of Lowestoft files, or their index
            file, and `survey` then replaces their tuning file.
        effort: For catch at age, a table of effort by year.
        decline: For one cohort, observed rates of decline between two dates.
        equation: "baranov"; "pope", which keeps Baranov's equation where F is assumed; or "pope-throughout".
        selectivity: The selectivity in the last year: a number for each age, "recent" for the pattern of the three
            years before, "status-quo" for their F as well, or "free" to estimate it.
        plus_group: Whether the oldest age includes all older ones. By default it does if it is written as "10+", and
            in Lowestoft files.
        plus_age: An age to sum with all older ones, as the plus group.
        biomass: By the name of a survey, the biomass that it measures: "spawning", "exploitable" or "total".
        years: The first and last year of catch at age to use.
        mean_f: The first and last age that mean F covers. For one cohort they are steps, counted from 1.

    Returns:
        A `Fit`, with `M`, `F_terminal`, the initial stock `N0`, `F_mean`, and the series `N` and `F`. One cohort also
        has `survivors` and `escapement`. Weights add `biomass`, and maturity at age adds `ssb`.

    Example:
        Illex in 1977, from Kawahara's catches, with assumed rates per four weeks. The answer is in millions.

        >>> import squidjax as sj
        >>> fit = sj.cohort(sj.datasets.illex_1977(), fix={"M": 0.1, "F_terminal": 0.05})
        >>> round(float(fit.summary().loc["N0", "value"]) / 1e6)
        452
    """
    settings, reading = split(options)
    fields = surveys_and_assumptions(options, reading)
    age_options = AgeOptions(years=years, plus_group=plus_group, plus_age=plus_age)
    stock: Season | CatchAtAge
    if lowestoft_kind(catches):
        stock, tuning = read_stock(catches, reading, age_options, tuned=not fields["surveys"])
        fields["surveys"] += tuning
    else:
        stock = read_catches(catches, reading, age_options)

    biomass = biomass or {}
    check_survey_names(fields["surveys"] + fields["absolute"], biomass)
    fields["surveys"] = as_biomass_indices(fields["surveys"], biomass)
    fields["absolute"] = as_biomass_indices(fields["absolute"], biomass)
    is_by_age = selectivity is not None and not isinstance(selectivity, str)
    fields["selectivity"] = _floats(selectivity) if is_by_age else selectivity
    spec = CohortSpec(
        stock,
        declines=tuple(several(decline)),
        effort=None if effort is None else read_effort(effort, reading),
        equation=equation,
        mean_f=mean_f,
        **fields,
    )
    return run(spec, settings, options.get("progress", True))


def depletion(
    catches: "Source | Sequence[Source]",
    *,
    pulses: str | int | Sequence[Any] = "auto",
    max_pulses: int = 4,
    exits: str | int | Sequence[Any] = 0,
    free: str | Sequence[str] = (),
    classic: bool = False,
    lifespan: str | None = None,
    errors: str | None = None,
    zeros: str = "censor",
    correlation: str | None = None,
    carry: Any = None,
    carry_spread: float = SPREAD,
    carry_stock: str | None = None,
    estimator: str = "model",
    midpoint: bool = False,
    standardise: bool = False,
    factor: str | Sequence[str] = (),
    index: Any = None,
    covariate: str | Sequence[str] = (),
    samples: "Source | None" = None,
    length_weight: Sequence[float] | None = None,
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Estimate stock size from the fall in CPUE as catch is removed, while animals arrive and leave in pulses.

    N[t] is the stock at the start of step t, and it starts at N0. C is the observed catch of all fleets, E is one
    fleet's effort, q is its catchability, and M is natural mortality per step:

        N[t+1] = (N[t] exp(-M) - C[t] exp(-M / 2)) (1 - exit_share[t+1]) + arrivals[t+1]
        expected catch[t] = q E[t] N[t] (N[t] / N0)^(beta - 1) exp(-M / 2)
        log(observed catch[t]) = log(expected catch[t]) + availability[t] + noise[t]

    The model assumes that:

    - The catch is known, and is taken in the middle of each step.
    - CPUE may stay high while the stock falls (hyperstability, beta < 1). q is the catchability when the stock is N0.
    - Each fleet's availability wanders as an AR(1) series. The noise is Student's t, so a bad day counts for little.
    - Animals arrive only in pulses, which may take several steps. Steady emigration looks the same as M.

    The default prior is for escapement, and `priors()` shows it. With `classic`, or `method="mle"`, beta is 1, errors
    are independent and lognormal, pulses are abrupt, and the prior is for N0 itself.

    One season says almost nothing about M, so M comes from its prior. If fishing explains little of the fall in CPUE,
    the data give only a lower limit to the stock. Several seasons are pooled: M and q are then lognormal between them.
    With `columns={"area": HEADER}`, each area of one season has its own stock and pulses. M is then shared, q is
    lognormal between areas, and `escapement` is for them all.

    Args:
        catches: A path or a DataFrame, or a list of them, with catch and effort by step. Columns of fleet, mean weight
            and season are used if they are there.
        pulses: "auto" estimates the number of pulses and their dates, and a count estimates only their dates. You can
            also give a list of dates, with "AREA=DATE" for a pulse in one area.
        max_pulses: The most pulses that "auto" considers.
        exits: Departures, in the same forms as `pulses`. Here "auto" considers up to two.
        free: The exponents to estimate: "alpha" for effort, "beta" for abundance, or both. If you free beta, or give it
            a prior or a value, the expected catch is q E^alpha N^beta exp(-M / 2), and q is in the units of the data.
        classic: Whether to fit the textbook model, whose intervals are too narrow for most real seasons.
        lifespan: The greatest age of the species, such as "350d" or "1.5y". It sets the prior of M, after Hamel and
            Cope (2022).
        errors: The distribution of the catch: "student-t", "lognormal", "normal" or "negative-binomial". The default
            is the first, or with `classic` the second.
        zeros: How lognormal and Student-t errors treat a zero catch with effort. "censor" reads it as less than half
            the smallest catch, and "ignore" leaves it out.
        correlation: "state-space" for availability that wanders, "ar1" for autocorrelated errors, or "none". The
            default is the first, or "none" with `classic` or with errors that are not in the log.
        carry: The fit of a past season, or its folder. Its posterior for q becomes the prior. A fit of
            `generations` also gives the prior of the recruits, and the escapement target for `advise`.
        carry_spread: The standard deviation of the change in log q since that season.
        carry_stock: The stock of this season, if that fit of generations has several.
        estimator: "model" for the equations above. "leslie" regresses CPUE on cumulative catch, and "delury" regresses
            log CPUE on cumulative effort. Both regressions assume a closed population.
        midpoint: In those regressions, whether half of each step's own catch or effort counts as already taken.
        standardise: Whether the table is a logbook, whose CPUE is to be standardised for the vessel. Each step then
            counts as much as its rows allow, and "alpha" in `free` is the power of effort in a row.
        factor: With `standardise`, the headings of further columns of names to allow for, such as the ground.
        index: In place of `standardise`, a fit of `standardise` or its folder. It gives the CPUE.
        covariate: The headings of columns of numbers on which log q depends, or "moon". Each gets a `q_effect`.
        samples: A table of dated weights of animals, or of their lengths, with any column of counts. It gives the mean
            weights, and the growth that advice assumes.
        length_weight: For lengths L in `samples`, the A and B of their weight, which is A L^B grams.
        start: The first time to use.
        end: The last time to use.

    Returns:
        A `Fit`, with `N0`, `M`, `q`, `sigma`, each `pulse`, `recruits` (N0 and all the pulses), `survivors`, and the
        series `N`, `F` and `availability`. `escapement` is the survivors as a share of those that no fishing would
        leave.

    Example:
        The first eight weeks of a simulated season. It started with 600 million animals, and more came on 25 March.

        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> fit = sj.depletion(season, end="2020-04-19", pulses=["2020-03-25"], method="map", starts=1)
        >>> N0 = fit.summary().loc["N0"]
        >>> fit.converged, bool(N0["lower"] < 600e6 < N0["upper"])
        (True, True)
    """
    settings, reading = split(options)
    progress = options.get("progress", True)
    if estimator not in _DEPLETION_ESTIMATORS:
        raise unknown("--estimator", estimator, _DEPLETION_ESTIMATORS)
    raw = RawData(standardise, factor, index, covariate, samples, length_weight)
    if estimator in REGRESSIONS:
        raw.refuse(f"--estimator {estimator}", options)
    free = tuple(several(free))
    fields = fishery_fields(
        catches, (start, end), options, reading, raw, uses_priors=settings.uses_priors, frees_alpha="alpha" in free
    )
    pulses = count_or_dates(pulses)
    exits = count_or_dates(exits)

    if estimator in REGRESSIONS:
        refuse_unused(
            f"--estimator {estimator}",
            free=bool(free),
            correlation=correlation not in (None, "none"),
            lifespan=lifespan is not None,
            carry=carry is not None,
            carry_stock=carry_stock is not None,
            pulses=pulses not in ("auto", 0),
            exits=exits != 0,
            errors=errors not in (None, "lognormal"),
        )
        regression = RegressionSpec(estimator=estimator, midpoint=midpoint, **fields)
        return run(regression, replace(settings, method="mle", starts=1), progress)

    refuse_unused("The open-population model", midpoint=midpoint)
    spec = DepletionSpec(
        pulses=pulses,
        max_pulses=whole_number("--max-pulses", max_pulses, 0),
        exits=exits,
        free=tuple(name for name in free if not (standardise and name == "alpha")),
        zeros=zeros,
        **model_fields(classic or not settings.uses_priors, errors, correlation),
        **fields,
    )
    return run(_with_carried(with_lifespan(spec, lifespan), carry, carry_spread, carry_stock), settings, progress)


def migration(
    catches: "Source | Sequence[Source] | None" = None,
    *,
    onset: Any = "auto",
    emigration: str = "step",
    maturity: Any = None,
    classic: bool = False,
    lifespan: str | None = None,
    errors: str | None = None,
    zeros: str = "censor",
    correlation: str | None = None,
    carry: Any = None,
    carry_spread: float = SPREAD,
    estimator: str = "model",
    rise_end: Any = "auto",
    slopes: Sequence[float] | None = None,
    slope_se: float | Sequence[float] | None = None,
    effort_ratios: Sequence[float] | None = None,
    standardise: bool = False,
    factor: str | Sequence[str] = (),
    index: Any = None,
    covariate: str | Sequence[str] = (),
    samples: "Source | None" = None,
    length_weight: Sequence[float] | None = None,
    start: Any = None,
    end: Any = None,
    **options: Unpack[Options],
) -> Fit:
    """Estimate the rates at which a stock moves onto a fishing ground and off it, after Caddy (1979).

    Animals are waiting to arrive (W), are on the ground (S), or have emigrated (G). I is the rate of immigration,
    epsilon that of emigration, and M natural mortality. The observed catch is taken from S in the middle of each step:

        dW/dt = -(I + M) W
        dS/dt = I W - (M + epsilon) S
        dG/dt = epsilon S - M G
        expected catch = q E S (S / S with no fishing)^(beta - 1)

    Availability, noise and the prior of escapement are as in `depletion`. With `classic`, or `method="mle"`, beta is 1,
    errors are independent, and the expected catch is removed in place of the observed one, at the rate F = q E.

    N0 is W + S at the start, and the share `waiting` of it is in W. The model assumes that:

    - Rates are constant within a step, and M is the same wherever the animals are.
    - Each fleet has one q for the whole season, and emigrants do not return.
    - Emigration is 0 until its onset. Emigration that runs through the whole season looks the same as M.
    - Hyperstability (beta < 1) hides the effect of fishing, but not that of migration.

    Immigration and emigration may each be absent, with a prior probability of one half.

    Caddy's own method (`estimator="caddy"`, or `slopes`) fits three straight lines to log CPUE. With Z as minus the
    slope of a line, and f as the mean effort in its phase:

        Z[rise] = q f1 + M - I_ground        Z[middle] = q f2 + M        Z[fall] = q f3 + M + epsilon

    `I_ground` is per animal on the ground, and `I` is per animal waiting, so the two cannot be compared.

    Args:
        catches: A path or a DataFrame, or a list of them, with catch and effort by step. Columns of fleet, mean weight
            and season are used if they are there. Several seasons are pooled.
        onset: When emigration starts: "auto" to estimate it, "none", or a date for each season.
        emigration: "step" for a constant rate from the onset. "maturation" for a logistic curve whose midpoint is the
            onset, as in Murphy, Rodhouse and Nolan (1994).
        maturity: A fit of maturity against time, or its folder. Emigration then follows its median curve.
        classic: Whether to fit the textbook model, whose intervals are too narrow for most real seasons.
        lifespan: The greatest age of the species, such as "350d" or "1.5y". It sets the prior of M, after Hamel and
            Cope (2022).
        errors: The distribution of the catch: "student-t", "lognormal", "normal" or "negative-binomial". The default
            is the first, or with `classic` the second.
        zeros: How lognormal and Student-t errors treat a zero catch with effort: "censor" or "ignore".
        correlation: "state-space" for availability that wanders, "ar1" for autocorrelated errors, or "none". The
            default is the first, or "none" with `classic` or with errors that are not in the log.
        carry: The fit of a past season, or its folder. Its posterior for q becomes the prior.
        carry_spread: The standard deviation of the change in log q since that season.
        estimator: "model" for the three compartments, or "caddy" for the three straight lines.
        rise_end: For "caddy", when the early rise in CPUE ends: "auto", "none" or a date.
        slopes: In place of `catches`, the slopes of log abundance in the three phases, per `step`. A rise is positive.
        slope_se: The standard errors of the slopes: one for all, or three.
        effort_ratios: With `slopes`, the ratios f1 / f2 and f3 / f2. By default both are 1.
        standardise: Whether the table is a logbook, whose CPUE is to be standardised for the vessel.
        factor: With `standardise`, the headings of further columns of names to allow for, such as the ground.
        index: In place of `standardise`, a fit of `standardise` or its folder. It gives the CPUE.
        covariate: The headings of columns of numbers on which log q depends, or "moon". Each gets a `q_effect`.
        samples: A table of dated weights or lengths of animals, which gives the mean weights.
        length_weight: For lengths L in `samples`, the A and B of their weight, which is A L^B grams.
        start: The first time to use.
        end: The last time to use.

    Returns:
        A `Fit`. The full model has `I`, `epsilon`, `onset`, `M`, `N0`, `waiting`, `q`, `survivors`, `escapement`, and
        the series `N` (on the ground), `N_waiting`, `N_emigrated` and `F`. Caddy's method has `I_ground` and `epsilon`.

    Example:
        Caddy's slopes for Illex in 1977. At equal effort, I_ground = 0.98 + 0.32 and epsilon = 0.93 - 0.32.

        >>> import squidjax as sj
        >>> fit = sj.migration(slopes=[0.98, -0.32, -0.93], step="fortnight")
        >>> fit.summary().loc[["I_ground", "epsilon"], "value"].round(2).tolist()
        [1.3, 0.61]
    """
    settings, reading = split(options)
    progress = options.get("progress", True)
    onset = keyword_or_dates(onset, "auto", "none")
    rise_end = keyword_or_dates(rise_end, "auto", "none")
    if estimator not in _MIGRATION_ESTIMATORS:
        raise unknown("--estimator", estimator, _MIGRATION_ESTIMATORS)
    if (catches is None) == (slopes is None):
        raise InputError("Give either a file of catch and effort, or --slopes.")
    for_the_full_model = {
        "emigration": emigration != "step",
        "maturity": maturity is not None,
        "carry": carry is not None,
    }

    raw = RawData(standardise, factor, index, covariate, samples, length_weight)
    if slopes is not None or estimator == "caddy":
        raw.refuse("--estimator caddy" if slopes is None else "--slopes", options)

    if slopes is not None:
        refuse_surveys(options, "--slopes")
        refuse_unused(
            "--slopes",
            onset=onset != "auto",
            rise_end=rise_end != "auto",
            correlation=correlation not in (None, "none"),
            lifespan=lifespan is not None,
            **for_the_full_model,
        )
        ratios = _floats((1, 1) if effort_ratios is None else effort_ratios)
        standard_errors = _floats(several(slope_se))
        from_slopes = SlopesSpec(_floats(slopes), standard_errors, ratios, reading.step, **assumptions(options))
        return run(from_slopes, settings, progress)

    refuse_unused("A fit to catch and effort", slope_se=slope_se is not None, effort_ratios=effort_ratios is not None)
    fields = fishery_fields(catches, (start, end), options, reading, raw, uses_priors=settings.uses_priors)
    classic = classic or not settings.uses_priors or estimator == "caddy"
    fields |= {"onset": onset, "zeros": zeros} | model_fields(classic, errors, correlation)
    if estimator == "caddy":
        refuse_unused("--estimator caddy", **for_the_full_model)
        return run(with_lifespan(DecompositionSpec(rise_end=rise_end, **fields), lifespan), settings, progress)

    refuse_unused("The three-compartment model", rise_end=rise_end != "auto")
    spec = MigrationSpec(emigration=emigration, **fields)
    if maturity is not None:
        refuse_unused("--maturity", onset=onset != "auto")
        spec = _following_maturity(spec, maturity, settings.seed)
    return run(_with_carried(with_lifespan(spec, lifespan), carry, carry_spread), settings, progress)
