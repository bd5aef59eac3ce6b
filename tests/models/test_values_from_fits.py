"""What a forward model takes from a fit, converted by hand."""

import known_fits as known
import numpy as np
import pandas as pd
import pytest
from known_fits import FIRST, JIG, M_MULTIPLIER, SECOND
from oracles import simulated_at_age

import squidjax as sj

MONTH = 365.25 / 12


def taken(model, names, *inputs, **options):
    return sj.simulate(model, *inputs, **options).summary().value[names].tolist()


def test_a_migration_fit_in_weeks_gives_rates_per_two_weeks():
    F = 0.0043 * JIG.effort.sum() / 7  # the season lasts seven weeks
    names = ["M", "F", "I", "epsilon", "onset"]
    assert taken("caddy", names, fit=known.one_migration()) == pytest.approx([0.074, 2 * F, 0.86, 0.38, 31 / 14])
    assert taken("caddy", ["M", "F"], fit=known.one_migration(), fix={"M": 0.2}) == pytest.approx([0.2, 2 * F])
    assert taken("lett", ["M"], fit=known.one_migration(M=0.005)) == pytest.approx([0.005 * 365.25 / 7])


def test_with_no_immigration_all_are_on_the_ground_after_the_first_step():
    fit = sj.simulate("caddy", fit=known.one_migration(I=0.0))
    assert fit.series("step").N[1] == pytest.approx(1e6 * np.exp(-0.074))


def test_a_pooled_fit_gives_its_last_season():
    fit, fishing = known.pooled_depletion(0.3), np.dot(known.depletion_by_hand("2021")[0]["F"], SECOND.weeks)
    assert taken("murphy", ["escapement_target"], fit=fit) == pytest.approx([np.exp(-fishing)])
    assert taken("kawahara", ["F"], fit=fit) == pytest.approx([fishing / 39 * MONTH])


def test_a_schedule_with_its_own_m_takes_the_multiplier_and_the_last_years_f():
    table, _, F = simulated_at_age()
    values = {"M_multiplier": M_MULTIPLIER, "F_terminal": 1}
    fit = sj.cohort(table.assign(M=0.25 / M_MULTIPLIER), plus_group=True, selectivity=F[-1], mean_f=(2, 3), fix=values)
    schedule = pd.DataFrame({"weight": FIRST.grams, "M": FIRST.M})
    found = taken("kawahara", ["M_multiplier", "F"], schedule, step="year", fit=fit)
    assert found == pytest.approx([M_MULTIPLIER, F[-1, 1:3].mean()])
    monthly = taken("kawahara", ["M_multiplier", "F"], schedule, step="month", fit=fit)
    assert monthly == pytest.approx([M_MULTIPLIER, F[-1, 1:3].mean() / 12])


def test_a_maturity_curve_in_weeks_gives_each_sex_its_own_in_months():
    table = pd.DataFrame(
        {"week": [8, 12, 16, 20] * 2, "sex": list("FFFFMMMM"), "mature": [1, 4, 6, 8] * 2, "total": 10}
    )
    curves = {"x50[F]": 17.3, "x50[M]": 11.2, "slope[F]": 0.21, "slope[M]": 0.34, "Pmax[F]": 0.82, "Pmax[M]": 0.94}
    fit = sj.maturity(table, by="sex", fix=curves)
    names = [f"{name}[{sex}]" for name in ("k", "slope", "Pmax") for sex in ("female", "male")]
    days = np.array([16.8, 10.7]) * 7  # since New Year, as week 1 is centred on 3.5 days
    expected = [*(days / MONTH + 0.5), 0.21 * MONTH / 7, 0.34 * MONTH / 7, 0.82, 0.94]
    assert taken("murphy", names, maturity=fit) == pytest.approx(expected)
