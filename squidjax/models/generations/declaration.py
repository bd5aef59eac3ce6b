"""Declares the curve of stock and recruitment, and what follows from it, for either model of many generations."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from squidjax.dynamics.recruitment import BEVERTON_HOLT, HOCKEY_STICK, RICKER, log_compensation
from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Estimation, KernelPrior, Model, Parameter, Variable
from squidjax.inference.objective import evaluate
from squidjax.inference.priors import Prior
from squidjax.inference.scales import FRACTION, POSITIVE, REAL
from squidjax.messages import InputError, count
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.mortality import caution_if_m_is_fixed
from squidjax.models.generations.recruitment import CORRELATION, CROWDING, GROWTH, TYPICAL_F
from squidjax.models.generations.regimes import regime_table
from squidjax.models.generations.spec import FIGURES, GenerationsSpec
from squidjax.models.generations.target import NO_TARGET, judge_target, warn_of_runs

_CURVE_NAMES = {BEVERTON_HOLT: "Beverton-Holt", RICKER: "Ricker", HOCKEY_STICK: "hockey-stick"}
_RANDOM_STREAM = 11
_EFFECT_OF_ONE_SD = 0.3  # the prior SD of the change in log recruits for one SD of a covariate
# In logs: a large stock that is hardly fished, and a small, productive one that is fished hard. Each may be an optimum.
_OTHER_SCALES = ({"b": -3.0, "q": -3.0}, {"a": 2.0, "b": 3.0, "q": 1.0})


class Sizes(NamedTuple):
    """The units of the stock and of the yield, and rough values from which a fit can start."""

    stock_unit: str
    yield_unit: str
    spawners: float
    recruits: float


def cell_labels(stocks: tuple[str, ...], years: np.ndarray) -> np.ndarray:
    """By stock and year. A single stock is not named."""
    return np.array([[f"{stock},{year}" if len(stocks) > 1 else str(year) for year in years] for stock in stocks])


def add_states(
    builder: ModelBuilder, name: str, labels: np.ndarray, starts: np.ndarray, spread: str, scale: float = 1.0
) -> None:
    """Declare hidden random effects on the real line. The kernel places them, and gives their density."""
    builder.axis(f"{name}_at", labels.ravel())
    prior = KernelPrior("by the model", REAL, depends_on=(spread,))
    states = [
        Parameter(name, None, "the model", label, placed=True, kernel_prior=prior, integrated=True, start=start)
        for label, start in zip(labels.ravel().tolist(), starts.ravel().tolist(), strict=True)
    ]
    builder.parameter(Variable("", "", (f"{name}_at",), REAL, hidden=True, scale=scale), *states)


def add_spread(
    builder: ModelBuilder, name: str, about: str, median: float, sdlog: float, unit: str = "SD of log"
) -> None:
    builder.parameter(
        Variable(about, unit), Parameter(name, Prior("lognormal", median, sdlog), "default: our assumption")
    )


def _add_covariates(builder: ModelBuilder, spec: GenerationsSpec, covariates: Mapping[str, np.ndarray]) -> None:
    values = np.zeros((len(spec.stocks), len(spec.years), len(covariates)))
    effects = []
    for at, (heading, own) in enumerate(covariates.items()):
        if np.isnan(own).all(axis=1).any() or not np.nanstd(own, axis=1).max() > 0:
            raise InputError(f"The covariate '{heading}' must have values for each stock, and vary between years.")
        if gaps := int(np.isnan(own).sum()):
            builder.warn("interpolated", f"'{heading}' is missing for {count(gaps, 'year')}, and is taken as its mean.")
        values[..., at] = np.where(np.isnan(own), np.nanmean(own, axis=1, keepdims=True), own)
        sd = _EFFECT_OF_ONE_SD / float(np.sqrt(np.nanvar(own, axis=1).mean()))
        source = f"default: one SD of the covariate changes recruits by about {_EFFECT_OF_ONE_SD:.0%}"
        effects.append(Parameter("recruitment_effect", Prior("normal", 0.0, sd), source, heading, scale=sd))
    builder.data["covariates"] = values
    if effects:
        builder.axis("covariate", np.array(list(covariates)))
        about = Variable("Change in log recruits", "per unit of the covariate", ("covariate",), REAL)
        builder.parameter(about, *effects)


def _add_curve(builder: ModelBuilder, spec: GenerationsSpec, sizes: Sizes) -> None:
    labels, builder.data["in_regime"] = regime_table(spec.regimes, spec.years)
    crowding = CROWDING[spec.curve]
    a = sizes.recruits / sizes.spawners / float(np.exp(log_compensation(spec.curve, np.log(crowding.a))))
    a_prior = KernelPrior(f"by yearly growth, {GROWTH}", POSITIVE)
    source = "default: wide, for the unfished growth of the typical spawners"
    elements = [Parameter("a", None, source, label, placed=True, kernel_prior=a_prior, start=a) for label in labels]
    if spec.regimes:
        builder.axis("regime", np.array(labels))
    dims = ("regime",) if spec.regimes else ()
    builder.parameter(Variable("Recruits per spawner in a very small stock", "ratio", dims, judged=False), *elements)

    b_prior = KernelPrior(f"{crowding} / typical spawners", POSITIVE)
    source = "default: from almost no density dependence to almost constant recruits"
    b = Parameter("b", None, source, placed=True, kernel_prior=b_prior, start=crowding.a / sizes.spawners)
    builder.parameter(Variable("Density dependence", f"1 / {sizes.stock_unit}", judged=False), b)
    add_spread(builder, "sigma_recruitment", "Scatter of recruits about the curve", 0.4, 0.6)


def _add_autocorrelation(builder: ModelBuilder, spec: GenerationsSpec) -> None:
    """Without it, runs of good and bad years pass for an effect of the spawners."""
    source = "default: our assumption, that good and bad years often come in runs"
    runs = Parameter("autocorrelation", Prior("normal", 0.3, 0.3), source)
    if not spec.uses_priors:
        runs = replace(runs, fixed=0.0, source="default under maximum likelihood")
    builder.parameter(Variable("Correlation of recruitment between years", "correlation", limits=(-1.0, 1.0)), runs)


def _results(spec: GenerationsSpec, sizes: Sizes) -> dict[str, Variable]:
    by_stock: tuple[str, ...] = ("stock",) if len(spec.stocks) > 1 else ()
    single = partial(Variable, listed=True, judged=False)
    reference = partial(single, headline=True, doubted_by=NO_TARGET)
    series = partial(Variable, dims=(*by_stock, "year"))
    hidden = partial(Variable, "", "", hidden=True)
    unit = sizes.stock_unit
    results = {
        "escapement_msy": reference("Escapement at MSY", "fraction", limits=FRACTION),
        "F_msy": reference("F at MSY", "per year"),
        "spawners_msy": reference("Spawners at MSY", unit),
        "MSY": reference("Maximum sustainable yield", sizes.yield_unit, by_stock),
        "recruits_next": single("Next year's recruits", unit, by_stock, headline=True, log_sd="recruits_next_sd"),
        "F_mean": single("Mean F over the years", "per year", by_stock),
        "curve_slope": single("Slope of log recruits against log spawners", "exponent", limits=REAL),
        "recruits": series("Recruits", unit),
        "spawners": series("Spawners", unit),
        "F": series("Fishing mortality", "per year"),
        "escapement": series("Spawners relative to no fishing in that year", "fraction", limits=FRACTION),
        "F_ratio": series("F over F at MSY", "ratio"),
        "spawners_ratio": series("Spawners over those at MSY", "ratio"),
        "recruits_next_sd": hidden(),
        "anomaly_variance": hidden(limits=REAL),
        "last_deviation": hidden(by_stock, REAL),
        "latest_a": hidden(),
        "yield_per_spawner": hidden(by_stock),
        "life_cycle": hidden(("life_cycle_term",)),
    }
    if spec.regimes:
        results["F_msy_regime"] = single("F at MSY in each regime", "per year", ("regime",), doubted_by=NO_TARGET)
    if by_stock:
        results["total_spawners"] = Variable("Spawners of all stocks", unit, ("year",))
    return results


def add_recruitment(
    builder: ModelBuilder, spec: GenerationsSpec, covariates: Mapping[str, np.ndarray], sizes: Sizes
) -> None:
    """`covariates` are by stock and year."""
    builder.axis("year", spec.years)
    builder.axis("life_cycle_term", np.array(["carry_over", "survival", "M"]))
    if len(spec.stocks) > 1:
        builder.axis("stock", np.array(spec.stocks))
    builder.variables |= _results(spec, sizes)
    _add_curve(builder, spec, sizes)
    _add_autocorrelation(builder, spec)
    _add_covariates(builder, spec, covariates)
    builder.choices["curve"] = _CURVE_NAMES[spec.curve]


def _draw_priors(powers: Mapping[str, int], model: Model, values: np.ndarray, seed: int) -> np.ndarray:
    """Rough draws, for display: the start values, at the scale that a draw of the typical F implies.

    `powers` names the variables that rise (1) or fall (-1) with that scale.
    """
    rng = np.random.default_rng([seed, _RANDOM_STREAM])
    curve = model.kernel.curve  # type: ignore[attr-defined]
    F, crowding, growth = (
        prior.quantile(rng.uniform(size=len(values)), POSITIVE) for prior in (TYPICAL_F, CROWDING[curve], GROWTH)
    )
    scale = np.expm1(-TYPICAL_F.a) / np.expm1(-F)
    starts = np.array([model.start(p) for p in model.parameters])
    carry_over, survival, _ = evaluate(model, starts[None], detail="none")["variables"]["life_cycle"][0]
    values = values.copy()
    for at, p in enumerate(model.parameters):
        if p.kernel_prior is None or p.fixed is not None:
            continue
        shift = powers.get(p.variable, 0) * np.log(scale)
        values[:, at] = starts[at] + shift if model.limits(p) == REAL else starts[at] * np.exp(shift)
        if p.variable == "q":
            values[:, at] = starts[at] * F / TYPICAL_F.a
        elif p.variable == "rho":
            lower, upper = model.limits(p)
            values[:, at] = lower + (upper - lower) * rng.beta(CORRELATION.a, CORRELATION.b, len(values))
        elif p.variable == "b":
            values[:, at] *= crowding / CROWDING[curve].a
        elif p.variable == "a":
            values[:, at] = growth * (1 - carry_over) / survival / np.exp(log_compensation(curve, np.log(crowding)))
    return values


def finished(
    builder: ModelBuilder,
    spec: GenerationsSpec,
    kernel: Kernel,
    title: str,
    *checks: Callable,
    ridge: tuple[str, ...],
    keeps_observations: bool = True,
) -> Model:
    powers = {"b": -1, "log_recruits": 1, "log_first_stock": 1}
    estimation = Estimation(
        dense_mass=False,
        ridge=ridge,
        held_at_mode=("rho", "autocorrelation", "sigma_recruitment", "sigma_drift", "sigma_arrival"),
        prefers_identified=True,
        start_shifts=_OTHER_SCALES,
        keeps_observations=keeps_observations,
        draw_priors=partial(_draw_priors, powers),
    )
    builder.notices += spec.notices
    title = f"{title}, with {_CURVE_NAMES[spec.curve]} recruitment"
    model = builder.model(
        title, kernel, spec.fix, spec.priors, focus="F_msy", estimation=estimation, analysis="generations analysis"
    )
    parameters = tuple(replace(p, source=spec.sources.get(p.variable, p.source)) for p in model.parameters)
    model = replace(model, parameters=parameters, description=replace(model.description, figures=FIGURES))
    return caution_if_m_is_fixed(model).with_review(checks=(judge_target, warn_of_runs, *checks))
