"""Helpers for the tests of many generations."""

from unittest import mock

import histories
import numpy as np

import squidjax as sj
from squidjax.api import many_years


def spec_of(catches, **options):
    """What `generations` would fit."""
    with mock.patch.object(many_years, "run", lambda spec, *_: spec):
        return sj.generations(catches, **options)


def codes(warnings):
    return [warning.code for warning in warnings]


def record(years=10, step="week", seed=0, **fishery):
    rng = np.random.default_rng(seed)
    F = histories.rise_and_fall(rng, years)
    return histories.long_record(rng, histories.Truth(4.7, 0.25), F, histories.Fishery(**fishery), step).catches
