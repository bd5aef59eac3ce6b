"""The papers' forward models, and their tables recomputed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any, NamedTuple, Unpack

import pandas as pd

from squidjax.api.curves import maturity_by_sex
from squidjax.api.fitted import Fit, as_fit, run
from squidjax.api.options import Options, assumptions, refuse_surveys, refuse_unused, split
from squidjax.inference import cache
from squidjax.io.forward_inputs import Inputs, read_inputs
from squidjax.io.seasons.season import Season
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, unknown
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.models.forward.evolution import DEFAULT_GENERATIONS, EvolutionSpec
from squidjax.models.forward.from_fit import rates_from_fit
from squidjax.models.forward.kawahara1979 import CombinationsSpec, PerRecruitSpec
from squidjax.models.forward.lett1977 import CodSpec
from squidjax.models.forward.murphy1994 import SelectionSpec
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.models.forward.spec import Borrowed, ForwardSpec
from squidjax.papers import caddy1979, kawahara1979, lett1977, murphy1994, sissenwine1976
from squidjax.report import reproduction, terminal


class _Paper(NamedTuple):
    """A paper's name in tables, its module in `squidjax.papers`, and the specification of its model."""

    name: str
    module: ModuleType
    spec: type[ForwardSpec]


_PAPERS = {
    "caddy": _Paper("caddy1979", caddy1979, ThreePhaseSpec),
    "kawahara": _Paper("kawahara1979", kawahara1979, PerRecruitSpec),
    "sissenwine": _Paper("sissenwine1976", sissenwine1976, SpawningSpec),
    "murphy": _Paper("murphy1994", murphy1994, SelectionSpec),
    "lett": _Paper("lett1977", lett1977, CodSpec),
}


def _first_author(name: str) -> str:
    """The key of `_PAPERS` for a name such as 'Caddy' or 'caddy1979'."""
    author = name.lower().rstrip("0123456789")
    if author not in _PAPERS:
        raise unknown("paper", name, _PAPERS)
    return author


def _read_inputs(author: str, source: "Source | None", preset: str | None, reading: ReadOptions) -> Inputs:
    """The user's file, or else one of the paper's own cases."""
    paper = _PAPERS[author]
    if source is not None:
        refuse_unused("A file", preset=preset is not None)
        return read_inputs(source, paper.spec.roles, reading)
    presets = paper.module.PRESETS
    if preset not in (None, *presets):
        raise unknown(f"preset of {author}", preset, presets)
    inputs = paper.module.preset(preset or presets[0])
    refuse_unused("A preset", step=reading.step not in (None, inputs.step))
    return inputs


def _rates(fit: Fit, spec_type: type[ForwardSpec], inputs: Inputs, seed: int, *, combinations: bool) -> Borrowed:
    """Draws of the rates that the model can take from a fit."""
    wanted: tuple[str, ...]
    if combinations:
        wanted = ("M",)
    elif "M" in inputs.columns:  # a single M would lose the pattern of the schedule
        wanted = ("M_multiplier", "F")
    else:
        wanted = spec_type.taken_from_fit
    return rates_from_fit(fit, fit._spec, wanted, spec_type.fixed_step or inputs.step, seed)


def _fished_steps(season: Sequence[Any] | None) -> tuple[str, str] | None:
    if season is None:
        return None
    if len(season) != 2:
        raise InputError("--season takes the first and last step that is fished, as in Jun:Oct.")
    first, last = season
    return str(first), str(last)


def _cohort_fields(fit: Fit | None, inputs: Inputs) -> dict[str, Any]:
    """The fields of `CombinationsSpec` that come from a fit of one cohort."""
    spec = None if fit is None else fit._spec
    if fit is None or not isinstance(spec, CohortSpec) or not isinstance(spec.catches, Season):
        raise InputError("--combinations needs the catches of one cohort. Give a saved cohort fit with --fit.")
    season = spec.catches
    duration = season.timeline.duration * STEP_DAYS[str(season.timeline.step)] / STEP_DAYS[str(inputs.step)]
    in_mean = fit.model.data["in_mean"][: len(duration)]
    return {
        "catch": tuple(season.catch.tolist()),
        "duration": tuple(duration.tolist()),
        "in_mean": tuple(in_mean.tolist()),
        "unit": season.unit.name,
        "equation": spec.equation,
    }


def _with_heritability(options: Options, heritability: float | None) -> Options:
    """`heritability` is a short way to fix the parameter of that name."""
    if heritability is None:
        return options
    fix = options.get("fix") or {}
    if "heritability" in fix or "heritability" in (options.get("priors") or {}):
        raise InputError("The heritability is given twice. Use only one of --heritability, --fix and --prior for it.")
    return {**options, "fix": {**fix, "heritability": heritability}}


def _through_generations(spec: ForwardSpec, generations: int | None) -> ForwardSpec:
    """Our extension of Murphy's model if there is a heritability, and otherwise the paper's one season."""
    if spec.is_given("heritability"):
        chosen = DEFAULT_GENERATIONS if generations is None else generations
        return EvolutionSpec(**{field.name: getattr(spec, field.name) for field in fields(spec)}, generations=chosen)
    if generations is not None:
        raise InputError("--generations needs a heritability. Add --heritability with a number from 0 to 1.")
    return spec


def simulate(
    model: str,
    inputs: "Source | None" = None,
    *,
    preset: str | None = None,
    fit: Any = None,
    maturity: Any = None,
    heritability: float | None = None,
    generations: int | None = None,
    as_published: bool = False,
    season: Sequence[Any] | None = None,
    plus_group: bool = False,
    combinations: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Run a paper's model forward, on your own stock or on the paper's. Nothing is estimated.

    `fix` sets a value. `priors` or a saved fit make a value uncertain, and the results then have intervals. The help
    of these functions in `squidjax.dynamics` gives the equations of each model:

        caddy        yield from a stock that arrives and leaves      migration, von_bertalanffy
        kawahara     yield per recruit, Fmax and F0.1                thompson_bell, reference_points
        sissenwine   MSY of a stock that dies of spawning            spawning_cohort, equilibrium_recruitment
        murphy       the effect of fishing on maturation             length_cohort, maturation_rate
        lett         cod with density-dependent growth               cod_equilibrium, cod_run

    Args:
        model: "caddy", "kawahara", "sissenwine", "murphy" or "lett".
        inputs: A schedule as a table, or values and a schedule as TOML. By default, the paper's inputs are used.
        preset: Which of the paper's own cases to run.
        fit: A cohort, depletion or migration fit, or its folder. Its draws of M, F and other rates are used.
        maturity: For "murphy", a fit of maturity against time, or its folder.
        heritability: For "murphy", the heritability of the time of maturation, from 0 to 1. The selection is then
            carried through generations by the breeder's equation. This is our extension, and is not in the paper.
            `fix`, `priors` or a TOML file can also give it.
        generations: With a heritability, the number of generations. The default is 20.
        as_published: For "caddy" and "sissenwine", follow the paper's program, with its errors.
        season: For "kawahara", the first and last step that is fished.
        plus_group: For "kawahara", repeat the last step for ever.
        combinations: For "kawahara" with a cohort fit, find the stocks at which its mean F is Fmax or F0.1.

    Returns:
        A `Fit`. Its `summary()` has the inputs and the results, and its `series()` has the curves and surfaces.

    Example:
        Fmax and F0.1 per month for Kawahara's Illex:

        >>> import squidjax as sj
        >>> results = sj.simulate("kawahara", fix={"M": 0.1}).summary().value
        >>> results[["Fmax", "F01"]].round(3).tolist()
        [0.31, 0.216]
    """
    settings, reading = split(options)
    author = _first_author(model)
    refuse_surveys(options, "A forward model")
    is_kawahara = author == "kawahara"
    refuse_unused(
        f"The {author} model",
        as_published=as_published and author not in ("caddy", "sissenwine"),
        maturity=maturity is not None and author != "murphy",
        heritability=heritability is not None and author != "murphy",
        generations=generations is not None and author != "murphy",
        season=season is not None and not is_kawahara,
        plus_group=plus_group and not is_kawahara,
        combinations=combinations and not is_kawahara,
    )
    options = _with_heritability(options, heritability)
    spec_type = CombinationsSpec if combinations else _PAPERS[author].spec
    given = _read_inputs(author, inputs, preset, reading)

    from_fits = []
    if fit is not None:
        fit = as_fit(fit)
        from_fits.append(_rates(fit, spec_type, given, settings.seed, combinations=combinations))
    if maturity is not None:
        from_fits.append(maturity_by_sex(as_fit(maturity), given, settings.seed))

    model_fields: dict[str, Any] = {}
    if is_kawahara:
        model_fields |= {"season": _fished_steps(season), "plus_group": plus_group}
    if combinations:
        model_fields |= _cohort_fields(fit, given)
    spec = spec_type(given, tuple(from_fits), as_published, settings.seed, **assumptions(options), **model_fields)
    if author == "murphy":
        spec = _through_generations(spec, generations)
    return run(spec, settings, options.get("progress", True))


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The papers' printed tables, compared with our recomputation.

    Attributes:
        tables: One row for each printed table.
        cells: One row for each printed number.
        not_reproduced: One row for each result that is left out, with the reason.
    """

    tables: pd.DataFrame
    cells: pd.DataFrame
    not_reproduced: pd.DataFrame

    def __repr__(self) -> str:
        return terminal.plain(reproduction.summary(self.tables, self.not_reproduced))


def reproduce(paper: str | None = None) -> Reproduction:
    """Recompute the tables of a paper, and compare each number with the printed one.

    A cell is within tolerance if

        |computed - printed| <= tolerance

    Args:
        paper: "caddy", "kawahara", "sissenwine", "murphy" or "lett". By default, all five are recomputed.

    Returns:
        A `Reproduction`, with the DataFrames `tables`, `cells` and `not_reproduced`.

    Example:
        >>> import squidjax as sj
        >>> cells = sj.reproduce("murphy").cells
        >>> len(cells), bool(cells["within_tolerance"].all())
        (68, True)
    """
    cache.enable()
    chosen = list(_PAPERS.values()) if paper is None else [_PAPERS[_first_author(paper)]]
    tables = []
    cells = []
    not_reproduced = []
    for name, module, _ in chosen:
        for comparison in module.comparisons():
            tables.append({"paper": name, **comparison.summary()})
            labelled = comparison.cells.assign(within_tolerance=comparison.within_tolerance)
            labelled.insert(0, "paper", name)
            labelled.insert(1, "table", comparison.table)
            cells.append(labelled)
        for what, reason in module.NOT_REPRODUCED.items():
            not_reproduced.append({"paper": name, "what": what, "reason": reason})
    return Reproduction(pd.DataFrame(tables), pd.concat(cells, ignore_index=True), pd.DataFrame(not_reproduced))
