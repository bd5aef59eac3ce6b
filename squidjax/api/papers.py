"""The papers' forward models, and their tables recomputed."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Unpack

import numpy as np
import pandas as pd

from squidjax.api.curves import maturity_by_sex
from squidjax.api.fitted import Fit, as_fit, run
from squidjax.api.options import Options, assumptions, refuse_surveys, refuse_unused, split
from squidjax.inference import cache
from squidjax.io.forward_inputs import Inputs, read_inputs
from squidjax.io.seasons.season import Season
from squidjax.io.tables.grid import Source
from squidjax.io.units import STEP_DAYS
from squidjax.messages import InputError, unknown
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.models.forward.from_fit import borrow_rates
from squidjax.models.forward.kawahara1979 import CombinationsSpec, PerRecruitSpec
from squidjax.models.forward.lett1977 import CodSpec
from squidjax.models.forward.murphy1994 import SelectionSpec
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.models.forward.spec import ForwardSpec
from squidjax.papers import caddy1979, kawahara1979, lett1977, murphy1994, sissenwine1976
from squidjax.report import reproduction, terminal

_PAPERS: dict[str, tuple[ModuleType, type[ForwardSpec]]] = {
    "caddy": (caddy1979, ThreePhaseSpec),
    "kawahara": (kawahara1979, PerRecruitSpec),
    "sissenwine": (sissenwine1976, SpawningSpec),
    "murphy": (murphy1994, SelectionSpec),
    "lett": (lett1977, CodSpec),
}


def _paper(name: str) -> str:
    if (key := name.lower().rstrip("0123456789")) not in _PAPERS:
        raise unknown("paper", name, _PAPERS)
    return key


def _cohort_of(fit: Fit | None, inputs: Inputs) -> dict[str, Any]:
    """What Kawahara's combinations need of a cohort fit."""
    spec = fit and fit._spec
    if fit is None or not isinstance(spec, CohortSpec) or not isinstance(season := spec.catches, Season):
        raise InputError("--combinations needs the catches of one cohort. Give a saved cohort fit with --fit.")
    duration = season.timeline.duration * STEP_DAYS[str(season.timeline.step)] / STEP_DAYS[str(inputs.step)]
    arrays = {"catch": season.catch, "duration": duration, "in_mean": fit.model.data["in_mean"][: len(duration)]}
    return {name: tuple(array.tolist()) for name, array in arrays.items()} | {
        "unit": season.unit.name,
        "equation": spec.equation,
    }


def simulate(
    model: str,
    inputs: "Source | None" = None,
    *,
    preset: str | None = None,
    fit: Any = None,
    maturity: Any = None,
    as_published: bool = False,
    season: Sequence[Any] | None = None,
    plus_group: bool = False,
    combinations: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Run a paper's model forward, on your own stock or on the paper's.

    `fix` sets a value, and `priors` or a saved fit make it uncertain, which gives the results intervals.

    Args:
        model: "caddy", "kawahara", "sissenwine", "murphy" or "lett".
        inputs: A schedule as a table, or values and a schedule as TOML. By default, the paper's.
        preset: Which of the paper's own cases to run.
        fit: A cohort, depletion or migration fit, or its folder, whose draws of M, F and the like are used.
        maturity: For "murphy", a maturity fit in time, or its folder.
        as_published: For "caddy" and "sissenwine", follow the paper's program, with its errors.
        season: For "kawahara", the first and last step that is fished.
        plus_group: For "kawahara", repeat the last step for ever.
        combinations: For "kawahara" with a cohort fit, find the stocks at which its mean F is Fmax or F0.1.
    """
    (settings, reading), model = split(options), _paper(model)
    paper, kind = _PAPERS[model]
    refuse_surveys(options, "A forward model")
    for_kawahara = {"season": season is not None, "plus_group": plus_group, "combinations": combinations}
    refuse_unused(
        f"The {model} model",
        as_published=as_published and model not in ("caddy", "sissenwine"),
        maturity=maturity is not None and model != "murphy",
        **({} if model == "kawahara" else for_kawahara),
    )
    if inputs is None:
        if preset not in (None, *paper.PRESETS):
            raise unknown(f"preset of {model}", preset, paper.PRESETS)
        given = paper.preset(preset or paper.PRESETS[0])
        refuse_unused("A preset", step=reading.step not in (None, given.step))
    else:
        refuse_unused("A file", preset=preset is not None)
        given = read_inputs(inputs, kind.roles, reading)

    borrowed, own = [], dict[str, Any]()
    if fit is not None:
        fit, wanted = as_fit(fit), ("M",) if combinations else kind.borrows
        if "M" in given.columns and not combinations:  # one M would lose the schedule's pattern
            wanted = ("M_multiplier", "F")
        borrowed.append(
            borrow_rates(fit, fit._spec.time_step, wanted, "year" if model == "lett" else given.step, settings.seed)
        )
    if maturity is not None:
        borrowed.append(maturity_by_sex(as_fit(maturity), given, settings.seed))
    if model == "kawahara":
        if season is not None and len(season) != 2:
            raise InputError("--season takes the first and last step that is fished, as in Jun:Oct.")
        own = {"season": season and tuple(map(str, season)), "plus_group": plus_group}
        if combinations:
            kind, own = CombinationsSpec, own | _cohort_of(fit, given)
    spec = kind(given, tuple(borrowed), as_published, settings.seed, **assumptions(options), **own)
    return run(spec, settings, options.get("progress", True))


@dataclass(frozen=True, repr=False)
class Reproduction:
    """`tables` has a row for each printed table, `cells` one for each number, and `not_reproduced` what is left out."""

    tables: pd.DataFrame
    cells: pd.DataFrame
    not_reproduced: pd.DataFrame

    def __repr__(self) -> str:
        return terminal.plain(reproduction.summary(self.tables, self.not_reproduced))


def reproduce(paper: str | None = None) -> Reproduction:
    """Recompute the tables of one paper, or of all five, and compare them with the print."""
    cache.enable()
    tables, cells, left_out = [], [], []
    for key in _PAPERS if paper is None else [_paper(paper)]:
        module = _PAPERS[key][0]
        name = module.__name__.rpartition(".")[2]
        for found in module.comparisons():
            error = np.abs(found.cells["computed"] - found.cells["printed"])
            within, worst = (
                error <= found.cells["tolerance"],
                (error / found.cells["tolerance"]).fillna(np.inf).idxmax(),
            )
            cells.append(found.cells.assign(within_tolerance=within, paper=name, table=found.table))
            row = {"paper": name, "table": found.table, "cells": len(within), "within_tolerance": int(within.sum())}
            row |= {"worst_cell": found.cells["cell"][worst], "worst_error": float(error[worst])}
            row |= {"worst_tolerance": float(found.cells["tolerance"][worst]), "tolerance": found.rule}
            tables.append(row | {"errata": list(found.errata)})
        left_out += [{"paper": name, "what": what, "reason": reason} for what, reason in module.NOT_REPRODUCED.items()]
    every = pd.concat(cells, ignore_index=True)
    return Reproduction(pd.DataFrame(tables), every[["paper", "table", *every.columns[:-2]]], pd.DataFrame(left_out))
