"""Fitting a model of the user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np

from squidjax.api.fitted import Fit, run
from squidjax.api.options import SeasonOptions, read_options, refuse_unknown, several
from squidjax.inference import cache
from squidjax.inference.priors import parse_prior
from squidjax.inference.settings import Settings
from squidjax.io.catches import read_fishery
from squidjax.io.tables.grid import Source
from squidjax.messages import InputError
from squidjax.models.custom.data import as_array
from squidjax.models.custom.declaration import Assumptions, Labelling
from squidjax.models.custom.projection import Project
from squidjax.models.custom.season import SeasonData
from squidjax.models.custom.spec import CustomSpec, Functions, Truncate
from squidjax.report.terminal import ShowProgress

_SEASON_TIME = "step"
_FLEET = "fleet"
_STARTS_WITH_RANDOM_EFFECTS = 2  # each start needs hundreds of inner optimisations


class FitOptions(TypedDict, total=False):
    seed: int
    interval: float
    draws: int | None
    warmup: int
    chains: int
    starts: int


def _given(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    refuse_unknown(options, kind.__annotations__)
    return {name: value for name, value in options.items() if value is not None}


def _fixed_value(name: str, given: Any) -> float | np.ndarray:
    try:
        value = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot fix {name} at '{given}'. Give a number, or an array in the shape of the site."
        ) from None
    return value if value.ndim else float(value)


def _title(model: Callable[..., Any]) -> str:
    """A lambda or a partial has no name of its own."""
    name = getattr(model, "__name__", "")
    return name if name.isidentifier() else "Your model"


def _check_times(name: str, times: np.ndarray) -> None:
    if times.dtype.kind not in "ifM" or times.ndim != 1 or not (times[1:] > times[:-1]).all():
        raise InputError(f"coords['{name}'] is the time, so it must be numbers or dates that increase. Sort the data.")


def fit(
    model: Callable[..., Any],
    data: Mapping[str, Any] | None = None,
    *,
    method: str = "nuts",
    integrate: str | Sequence[str] = (),
    fix: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
    units: Mapping[str, str] | None = None,
    headline: str | Sequence[str] = (),
    title: str | None = None,
    stock: str | None = None,
    time: str | None = None,
    season: SeasonData | None = None,
    long_lived: bool = False,
    truncate: Truncate | None = None,
    project: Project | None = None,
    progress: ShowProgress = True,
    **options: Unpack[FitOptions],
) -> Fit:
    """Fit a model of your own, written as a plain NumPyro function.

    With parameters theta, random effects b and data y, the methods are:

        nuts   draws from p(theta, b | y)
        map    maximises p(y | theta) p(theta), with theta on its unconstrained (log or logit) scale
        mle    maximises p(y | theta)

    Under `map` and `mle`, p(y | theta) is Laplace's approximation to the integral of p(y | b, theta) p(b | theta)
    over b (Skaug and Fournier 2006). Standard errors of b and of derived quantities include the uncertainty of theta.

    Args:
        model: Called as `model(**data)`. Its sample sites with no `obs` are estimated, and its deterministic sites are
            derived from those. It is compiled, so it must use jax.numpy on its parameters.
        data: Arrays and single values, by the names of the model's arguments.
        method: "nuts", "map" or "mle".
        integrate: The sites that are random effects. NUTS samples them with the rest.
        fix: Values to hold, by site or by element, such as `{"M": 0.1, "q[A]": 1e-4}`.
        priors: Priors that replace the model's own: text such as "lognormal(0.1, 0.7)", or NumPyro distributions.
        coords: Labels by dimension, such as `{"year": years}`. They go to a plate of that name, or axis of that length.
        dims: The dimensions of a site or a datum, such as `{"N": ["year", "age"]}`, where lengths do not settle them.
        units: The unit of a site or a datum, for tables and figures.
        headline: The sites that matter most. The report shows the sensitivities of the first, and checks test them
            all. By default, the first six that are single numbers.
        title: By default, the function's name.
        stock: The site that holds the stock at each time. With `time` or `season`, it allows peels and hindcasts.
        time: The dimension in `coords` that is time.
        season: From `read_season`, in place of `time`. It gives the dimensions "step" and "fleet".
        long_lived: Whether to judge Mohn's rho by the narrower range for long-lived stocks.
        truncate: `truncate(data, steps)` gives the data up to a time. By default, arrays are cut along their time axis.
        project: `project(sites, data, plan)` gives a `Forecast`. With `season` and `stock`, it allows `advise`.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.
        options: `seed`, `interval`, `draws`, `warmup`, `chains` and `starts`, as for the built-in analyses. With
            `integrate`, the default is 2 starts.

    Returns:
        The same `Fit` as any analysis. Its estimates have the names of the sites.

    Example:
        >>> import numpyro
        >>> import numpyro.distributions as dist
        >>> import squidjax as sj
        >>> def mean_length(length):
        ...     mean = numpyro.sample("mean", dist.Normal(20, 10))
        ...     sd = numpyro.sample("sd", dist.HalfNormal(5))
        ...     numpyro.sample("length", dist.Normal(mean, sd), obs=length)
        >>> fit = sj.fit(mean_length, data={"length": [19.0, 23.0, 19.0, 23.0]}, method="mle")
        >>> fit.summary()["value"].round(3).to_dict()
        {'mean': 21.0, 'sd': 2.0}
    """
    given = _given(options, FitOptions)
    if integrate:
        given.setdefault("starts", _STARTS_WITH_RANDOM_EFFECTS)
    settings = Settings(method, **given)
    functions = Functions(model, project, truncate)
    labels = {dim: as_array(f"coords['{dim}']", values) for dim, values in (coords or {}).items()}
    implied: tuple[str, ...] = ()
    if season is not None:
        if time is not None or type(season) is not SeasonData:
            raise InputError("season takes what squidjax.read_season returns. It gives the time, so leave time out.")
        time = _SEASON_TIME
        labels[time] = season.times
        if _FLEET in labels and tuple(labels[_FLEET]) != season.fleets:
            raise InputError(f"The season's columns are the fleets {season.fleets}. Leave coords['fleet'] out.")
        if _FLEET not in labels and len(season.fleets) > 1:
            labels[_FLEET] = np.array(season.fleets)
            implied = (_FLEET,)
    if time in labels:
        _check_times(str(time), labels[str(time)])
    labelling = Labelling(
        title=title or _title(model),
        coords=labels,
        dims={name: tuple(several(names)) for name, names in (dims or {}).items()},
        units={name: str(unit) for name, unit in (units or {}).items()},
        headline=tuple(several(headline)),
        time=time,
        long_lived=long_lived,
        implied=implied,
    )
    assumptions = Assumptions(
        fix={name: _fixed_value(name, value) for name, value in (fix or {}).items()},
        priors={name: parse_prior(name, prior) for name, prior in (priors or {}).items()},
        integrate=tuple(several(integrate)),
    )
    cache.enable()
    spec = CustomSpec.of(
        functions,
        {} if data is None else data,
        labelling=labelling,
        assumptions=assumptions,
        stock=stock,
        season=season and season._season,
    )
    if method == "nuts":  # a check that optimises must not use the joint mode of a hierarchy
        effects = (p.variable for p in spec.build().free if p.may_be_random_effect)
        sites = [site.name for site in spec.structure.latent]
        every = dict.fromkeys([*assumptions.integrate, *(name for name in effects if name in sites)])
        if tuple(every) != assumptions.integrate:
            spec = replace(spec, assumptions=replace(assumptions, integrate=tuple(every)))
    return run(spec, settings, progress)


def read_season(catches: Source, *, start: Any = None, end: Any = None, **options: Unpack[SeasonOptions]) -> SeasonData:
    """Read one season of catch and effort for a model of your own, with the same checks as `depletion`.

    Args:
        catches: A path or a DataFrame, with catch and effort by step, and any fleet and mean weight.
        start, end: The first and last time to use.
        options: `columns`, `units`, `step`, `sheet`, `decimal` and `dates`, as for `depletion`.

    Returns:
        A `SeasonData`, whose `catch`, `effort` and `weight` have a row for each of its `times`.

    Example:
        >>> import pandas as pd
        >>> import squidjax as sj
        >>> table = pd.DataFrame({"week": [1, 2, 3], "catch_n": [900, 800, 700], "effort": [10, 10, 10]})
        >>> season = sj.read_season(table)
        >>> season.catch.tolist(), season.unit, season.step
        ([900.0, 800.0, 700.0], 'animals', 'week')
    """
    seasons = read_fishery([catches], read_options(options), start, end)
    if len(seasons) > 1:
        raise InputError(f"The table holds {len(seasons)} seasons, and read_season reads one. Give one to a table.")
    if seasons[0].record.areas:
        raise InputError("read_season reads one stock. To keep the areas apart, name their column as the fleet.")
    return SeasonData.of(seasons[0])
