"""The options of a standardisation, and the refusal of a logbook that cannot support them."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from squidjax.inference.mixed.predictor import GAMMA, LOGNORMAL
from squidjax.io.seasons.logbook import Logbook, Names, Wanted
from squidjax.io.units import words
from squidjax.messages import InputError, unknown

ERRORS = (LOGNORMAL, GAMMA)
POWER_OF_EFFORT = "alpha"


@dataclass(frozen=True)
class Standardisation:
    """The names of the fields are part of the stored format. The first four hold headings.

    Attributes:
        factors: Columns of names, with a fixed effect for each level.
        covariates: Columns of numbers, with a linear effect on log CPUE.
        smooths: Columns of numbers, with a smooth effect.
        random: Columns of names with random effects, beside the vessel.
        free: Holds 'alpha' if the power of effort is estimated.
        errors: One of `ERRORS`, for the catches above 0.
        fix: The user's fixed values, by parameter.
        priors: The user's priors, by parameter.
        uses_priors: Whether an index for another analysis is the posterior mode, or by maximum likelihood.
    """

    factors: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    smooths: tuple[str, ...] = ()
    random: tuple[str, ...] = ()
    free: tuple[str, ...] = ()
    errors: str = LOGNORMAL
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    uses_priors: bool = True

    def __post_init__(self) -> None:
        if self.errors not in ERRORS:
            raise unknown("--errors", self.errors, ERRORS)
        for name in self.free:
            if name != POWER_OF_EFFORT:
                raise unknown("parameter to --free", name, [POWER_OF_EFFORT])
        refuse_repeats(self.headings)

    @property
    def headings(self) -> tuple[str, ...]:
        return (*self.factors, *self.covariates, *self.smooths, *self.random)

    @property
    def changes_power_of_effort(self) -> bool:
        return POWER_OF_EFFORT in (*self.free, *self.priors) or self.fix.get(POWER_OF_EFFORT, 1) != 1

    @property
    def wanted(self) -> Wanted:
        return Wanted(logbook=True, factors=self.factors + self.random, kept_covariates=self.covariates + self.smooths)


def refuse_repeats(headings: tuple[str, ...]) -> None:
    for heading, times in Counter(map(words, headings)).items():
        if times > 1:
            raise InputError(f"'{heading}' is given as more than one term. Keep one of them.")


def _refuse_one_level(names: Names, subject: str, cure: str) -> None:
    if len(names.levels) == 1:
        raise InputError(f"{subject} is '{names.levels[0]}' in every row, so it explains nothing. {cure}")


def _refuse_a_level_to_each_row(names: Names, subject: str, cure: str) -> None:
    if len(names.levels) == len(names.codes):
        raise InputError(f"{subject} differs in every row, so its effect cannot be told from chance. {cure}")


def refuse_useless_terms(logbook: Logbook, file: str) -> None:
    """For the whole of a file. In its first weeks alone such a term is no mistake, and is left out."""
    if not logbook.catch.any():
        raise InputError(f"{file} has no row with both catch and effort. Check those columns.")
    subject = f"{file}: the vessel"
    _refuse_one_level(logbook.vessel, subject, "Standardising needs two vessels or more.")
    _refuse_a_level_to_each_row(logbook.vessel, subject, "Name the right column with --column vessel=HEADER.")
    for heading, names in logbook.factors.items():
        subject = f"{file}: '{heading}'"
        _refuse_one_level(names, subject, "Leave that term out.")
        _refuse_a_level_to_each_row(names, subject, "If it is a measurement, give it as a --covariate.")
    for heading, values in logbook.covariates.items():
        if not np.ptp(values):
            raise InputError(
                f"{file}: '{heading}' is {values[0]:g} in every row, so it explains nothing. Leave it out."
            )
