"""The state-space model of annual stocks, from yearly catches and any surveys."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from squidjax.dynamics.catch import baranov_catch
from squidjax.inference.model import Evidence, KernelPrior, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.results.result import Result
from squidjax.inference.scales import POSITIVE, REAL
from squidjax.io.evidence.kinds import Survey
from squidjax.io.years.yearly import YearlyCatch
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building import default_priors
from squidjax.models.building.builder import TONNES_PER_KG, ModelBuilder, geometric_mean
from squidjax.models.building.surveys import check_timings
from squidjax.models.generations.declaration import (
    Sizes,
    add_recruitment,
    add_spread,
    add_states,
    cell_labels,
    finished,
)
from squidjax.models.generations.indices import CPUE, Series, all_series, survey_years
from squidjax.models.generations.recruitment import CORRELATION, TYPICAL_F
from squidjax.models.generations.spec import GenerationsSpec, require_years
from squidjax.models.generations.target import warn_of_weak_scale
from squidjax.models.generations.yearly_kernel import YearlyKernel
from squidjax.models.protocol import Prediction

USUAL_M = 0.6  # over the fished part of life, as assumed for Japanese flying squid
RECENT_YEARS = 5
_SMOOTHING_YEARS = 2.0


def _interpolated(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).interpolate(axis=1, limit_direction="both").to_numpy()


def _rough_log_recruits(catch: YearlyCatch, series: list[Series]) -> tuple[np.ndarray, np.ndarray]:
    """By stock and year, with the q of each series that goes with them. The indices give the pattern where they can."""
    in_animals = np.where(catch.catch > 0, catch.catch, np.nan) / catch.catch_per_animal
    rough_share = float(baranov_catch(1.0, TYPICAL_F.a, USUAL_M))
    from_catch = _interpolated(np.log(in_animals / rough_share))
    logs = [np.log(own.value / own.per_animal) + own.timing * (TYPICAL_F.a + USUAL_M) for own in series]
    log_q = np.array([np.nanmean(logged - from_catch[own.stock]) for own, logged in zip(series, logs, strict=True)])
    rough = from_catch.copy()
    for stock in {own.stock for own in series}:
        levels = pd.DataFrame([logs[at] - log_q[at] for at, own in enumerate(series) if own.stock == stock])
        rough[stock] = levels.mean().fillna(pd.Series(from_catch[stock]))
    return rough, np.exp(log_q)


def _smooth_log_share(catch: YearlyCatch, log_recruits: np.ndarray) -> np.ndarray:
    log_share = np.log(np.where(catch.catch > 0, catch.catch, np.nan) / catch.catch_per_animal) - log_recruits
    return gaussian_filter1d(_interpolated(log_share), _SMOOTHING_YEARS, axis=1, mode="nearest")


def _evidence(about: str, unit: str, names: list[str], labels: np.ndarray, years: np.ndarray) -> Evidence:
    rows, columns = np.nonzero(labels != "")
    series = np.array(names)[rows]
    cure = "Look for a regime or a covariate, a change in a survey's method, or a wrong value."
    return Evidence(
        about, unit, np.flatnonzero(labels != ""), labels[rows, columns], series, years[columns], filtered=True,
        cure_for_misfit=cure,
    )  # fmt: skip


def _stocks_differ(result: Result) -> list[Notice]:
    """Whether a stock's recruits lie mostly on one side of the shared curve."""
    if "stock_deviation" not in result.model.variables:
        return []
    stocks, years = result.model.shape("recruits")
    values = result.summary()["value"]
    standard_error = values["sigma_recruitment"] * np.sqrt((1 - values["rho"]) * (1 - 1 / stocks) / (years - 1))
    standard_error *= np.sqrt((1 + values["autocorrelation"]) / (1 - values["autocorrelation"]))
    deviations = result.estimates("stock_deviation")["value"].to_numpy()
    if not np.abs(deviations).max() > ndtri(1 - 0.025 / stocks) * standard_error:
        return []
    stock = result.model.axes.labels["stock"][int(deviations.argmax())]
    finding = f"The stocks share one curve, but the recruits of {stock} lie too often above it."
    return [Notice("stocks_differ", finding, "Fit each stock by itself, with --stock.")]


@dataclass(frozen=True, kw_only=True)
class YearlySpec(GenerationsSpec):
    """The `surveys` and the `absolute` estimates are by stock, and `timing` is by survey."""

    catch: YearlyCatch
    surveys: dict[str, tuple[Survey, ...]] = field(default_factory=dict)
    absolute: dict[str, tuple[Survey, ...]] = field(default_factory=dict)
    timing: dict[str, float] = field(default_factory=dict)

    @property
    def years(self) -> np.ndarray:
        return self.catch.years

    @property
    def stocks(self) -> tuple[str, ...]:
        return self.catch.stocks

    @property
    def time_step(self) -> str:
        return "year"

    @property
    def has_index(self) -> bool:
        return bool(self._series(ModelBuilder((), ())))

    def _series(self, builder: ModelBuilder) -> list[Series]:
        return all_series(builder, self.catch, self.surveys, self.absolute, self.timing)

    def _add_catch(self, builder: ModelBuilder) -> None:
        catch = self.catch
        seen = catch.catch > 0
        for stock, own in zip(self.stocks, seen, strict=True):
            require_years(int(own.sum()), f"Stock {stock} of {catch.name}" if stock else catch.name)
        cells = cell_labels(self.stocks, self.years)
        if (unknown := np.isnan(catch.catch)).any():
            finding = (
                f"{catch.name} has no catch for {listing(cells[unknown], most=6)}. It is taken as unknown, and F there "
                "follows the years around it."
            )
            builder.warn("years_missing", finding, "If there was no fishing, enter 0.")
        if (closed := catch.catch == 0).any():
            builder.echo.append(f"F is 0 where the catch is 0: {listing(cells[closed], most=6)}")
        labels = np.where(seen, cells, "")
        builder.datum("catch", np.where(seen, catch.catch, 1.0), catch.unit.name, labels)
        builder.data |= {"catch_seen": seen, "catch_per_animal": catch.catch_per_animal, "fished": 1.0 - closed}
        names = [", ".join(filter(None, ["Catch", stock])) for stock in self.stocks]
        builder.evidence["catch"] = _evidence("Catch", catch.unit.name, names, labels, self.years)
        add_spread(builder, "sigma_catch", "Error in the catch", 0.1, 0.6)

    def _add_indices(self, builder: ModelBuilder, series: list[Series], rough_q: np.ndarray) -> None:
        def stacked(name: str) -> np.ndarray:
            return np.array([getattr(own, name) for own in series]).reshape(len(series), len(self.years))

        seen = ~np.isnan(stacked("value"))
        names = [own.name for own in series]
        labels = np.array([[f"{name},{year}" for year in self.years] for name in names]).reshape(seen.shape)
        labels = np.where(seen, labels.astype(str), "")
        builder.datum("index", np.where(seen, stacked("value"), 1.0), "units of the index", labels)
        builder.data |= {f"index_{name}": stacked(name) for name in ("cv", "per_animal", "timing")}
        builder.data |= {"index_seen": seen, "rough_q": rough_q}
        builder.data["of_stock"] = np.eye(len(self.stocks))[[own.stock for own in series]]
        if series:
            builder.evidence["index"] = _evidence("Survey index", "units of the index", names, labels, self.years)
        relative = [own.name for own in series if not own.absolute]
        if relative:
            builder.axis("survey", np.array(relative))
            q = [default_priors.catchability("q", guess, name) for name, guess in zip(relative, rough_q, strict=False)]
            builder.parameter(Variable("Catchability", "index per unit of stock", ("survey",)), *q)
            builder.parameter(Variable("Error in the indices", "SD of log"), default_priors.scatter("sigma_index"))

    def _add_mortality(self, builder: ModelBuilder) -> None:
        source = "default: about that assumed for Japanese flying squid"
        M = Parameter("M", Prior("lognormal", USUAL_M, 0.4), source, closed=True)
        if not np.isnan(self.catch.M):
            M = replace(M, fixed=self.catch.M, source="the file's", chosen_by="file")
        elif not self.uses_priors:
            M = replace(M, fixed=USUAL_M, source="default: that assumed for Japanese flying squid")
        builder.parameter(Variable("Natural mortality from recruitment to spawning", "per year"), M)
        finding = "Yearly data say almost nothing about M, so it comes from its prior. It hardly affects F_msy."
        builder.cautions["M"] = Notice("m_confounded", finding)

        terminal = Parameter("F_terminal", TYPICAL_F, "default: our assumption", integrated=True, start=TYPICAL_F.a)
        if not self.uses_priors:
            terminal = replace(terminal, prior=None, kernel_prior=KernelPrior("flat in the log", POSITIVE))
        several = len(self.stocks) > 1
        elements = [replace(terminal, label=stock if several else None) for stock in self.stocks]
        builder.parameter(Variable("F in the last year", "per year", ("stock",) if several else ()), *elements)
        cells = cell_labels(self.stocks, self.years[:-1])
        add_states(builder, "log_F", cells, np.full(cells.shape, np.log(TYPICAL_F.a)), "sigma_F")
        add_spread(builder, "sigma_F", "Yearly change in F", 0.2, 0.7)

    def _add_correlation(self, builder: ModelBuilder) -> None:
        limits = (-1 / (len(self.stocks) - 1), 1.0)
        prior = KernelPrior(f"{CORRELATION} between its limits", limits)
        source = "default: our assumption, that stocks are never exactly alike"
        rho = Parameter("rho", None, source, kernel_prior=prior, start=sum(limits) / 2)
        builder.parameter(Variable("Correlation of recruitment between stocks", "correlation", limits=limits), rho)
        builder.variables["stock_deviation"] = Variable("", "", ("stock",), REAL, hidden=True)
        builder.echo.append("the stocks share a, b, M and every SD; --stock fits one by itself")

    def build(self) -> Model:
        catch = self.catch
        builder = ModelBuilder(catch.echo, catch.notices)
        surveys = [survey for by_stock in (self.surveys, self.absolute) for own in by_stock.values() for survey in own]
        own_cpue = (catch.cpue > 0).any() and 0 <= self.timing.get(CPUE, 0) <= 1
        check_timings({name: at for name, at in self.timing.items() if not (own_cpue and name == CPUE)}, surveys)
        self._add_catch(builder)
        series = self._series(builder)
        if not (series or self.uses_priors):
            raise InputError(
                "Catches alone do not identify this model. Add a --survey or effort, or use --method nuts."
            )
        rough, rough_q = _rough_log_recruits(catch, series)
        builder.data |= {"rough_log_recruits": rough, "rough_log_share": _smooth_log_share(catch, rough)}
        recent_weight = catch.weight[:, -RECENT_YEARS:].mean(axis=1)
        builder.data["yield_per_animal"] = np.nan_to_num(recent_weight * TONNES_PER_KG, nan=1.0)

        recruits = geometric_mean(np.exp(rough))
        yield_unit = "t" if catch.has_weights else catch.stock_unit
        sizes = Sizes(catch.stock_unit, yield_unit, recruits * np.exp(-TYPICAL_F.a - USUAL_M), recruits)
        add_recruitment(builder, self, catch.covariates, sizes)
        add_states(builder, "log_recruits", cell_labels(self.stocks, self.years), rough, "sigma_recruitment")
        if len(self.stocks) > 1:
            self._add_correlation(builder)
        self._add_mortality(builder)
        self._add_indices(builder, series, rough_q)

        surveyed = tuple(any(own.stock == stock for own in series) for stock in range(len(self.stocks)))
        builder.parameters = [
            replace(p, placed=surveyed[self.stocks.index(p.label) if p.label else 0])
            if p.variable == "F_terminal"
            else p
            for p in builder.parameters
        ]
        if self.uses_priors:
            starts = np.full(len(self.stocks), np.log(TYPICAL_F.a))
            add_states(builder, "log_F_level", np.array([stock or "all" for stock in self.stocks]), starts, "sigma_F")
        relative = sum(not own.absolute for own in series)
        of_stock = tuple(own.stock for own in series)
        kernel = YearlyKernel(self.curve, len(self.stocks), relative, of_stock, has_level=self.uses_priors)
        ridge = ("log_F_level",) if series else ("F_terminal", "log_F")
        has_scale = relative < len(series) or self.sets("q", "F_terminal")
        checks = [_stocks_differ] if has_scale else [_stocks_differ, warn_of_weak_scale]
        return finished(builder, self, kernel, "Generations by year", *checks, ridge=ridge)

    def truncated(self, steps: int, season: str | None = None) -> "YearlySpec":
        catch = self.catch
        last = int(self.years[steps - 1])
        arrays = {name: getattr(catch, name)[..., :steps] for name in ("years", "catch", "weight", "cpue")}
        covariates = {heading: values[:, :steps] for heading, values in catch.covariates.items()}

        def until_then(by_stock: dict[str, tuple[Survey, ...]]) -> dict[str, tuple[Survey, ...]]:
            return {stock: tuple(s.rows(survey_years(s) <= last) for s in own) for stock, own in by_stock.items()}

        return replace(
            self,
            catch=replace(catch, covariates=covariates, **arrays),
            surveys=until_then(self.surveys),
            absolute=until_then(self.absolute),
            regimes=self.regimes_until(last),
        )

    def predictions(self, peel: Result, steps: int) -> list[Prediction]:
        """Each index of the next year, from the forecast of its recruits and at the last F."""
        values = peel.summary()["value"]
        recruits = peel.estimates("recruits_next")["value"].to_numpy()
        Z = peel.estimates("F_terminal")["value"].to_numpy() + values["M"]
        found = []
        for own in self._series(ModelBuilder((), ())):
            earlier = own.value[:steps][~np.isnan(own.value[:steps])]
            q = 1.0 if own.absolute else values.get(f"q[{own.name}]", np.nan)
            predicted = q * own.per_animal[steps] * recruits[own.stock] * np.exp(-own.timing[steps] * Z[own.stock])
            if len(earlier) and np.isfinite(predicted + own.value[steps]):
                found.append(Prediction(own.name, steps, own.value[steps], predicted, earlier[-1]))
        return found
