"""Indices of spawning and exploitable biomass, and plus groups that are not one age, on a simulated stock."""

import numpy as np
import pandas as pd
import pytest
from oracles import codes, simulated_at_age

import squidjax as sj
from squidjax.io.at_age.catch_at_age import AgeOptions
from squidjax.io.catches import read_catches
from squidjax.io.tables.table import ReadOptions

FRAME, N, F = simulated_at_age()
YEARS = 2000 + np.arange(12)
WEIGHT, CATCH_WEIGHT, MATURE = np.array([[0.2, 0.7, 1.5, 3], [0.5, 0.9, 1.6, 2.8], [0, 0.4, 0.9, 1]])
SSB = (N * np.exp(-0.2 * F - 0.3 * 0.25)) @ (WEIGHT * MATURE)
MIDYEAR = N * np.exp(-0.5 * (F + 0.25))
EXPECTED = {
    "spawning": MIDYEAR @ (WEIGHT * MATURE),
    "exploitable": (MIDYEAR * F / F.mean(axis=1, keepdims=True)) @ CATCH_WEIGHT,
    "total": MIDYEAR @ WEIGHT,
}
TRUTH = {"selectivity": F[-1], "fix": {"F_terminal": 1, "q_survey": 0.01, "sigma_survey": 0.2}}


def lowestoft(folder, fleets):
    def file(name, layout, rows):
        lines = (" ".join(map(repr, row)) for row in np.atleast_2d(rows).tolist())
        (folder / name).write_text(f"Simulated\n1 2\n2000 2011\n1 4\n{layout}\n" + "\n".join(lines) + "\n")

    file("cn.dat", 1, FRAME["catch_n"].to_numpy().reshape(12, 4) / 1000)
    for name, values in {"sw": WEIGHT, "cw": CATCH_WEIGHT, "mo": MATURE}.items():
        file(f"{name}.dat", 2, values)
    for name, value in {"nm": 0.25, "pf": 0.2, "pm": 0.3}.items():
        file(f"{name}.dat", 3, value)
    text = "Tuning\n103\n"
    for name, (timing, values) in fleets.items():
        text += f"{name}\n2000 2011\n1 1 {timing}\n-1 -1\n" + "".join(f"2 {0.02 * own!r}\n" for own in values.tolist())
    (folder / "survey.dat").write_text(text)
    return folder


def test_each_kind_of_index_is_fitted_by_its_own_biomass(tmp_path):
    fleets = {
        "SSB-egg-survey": ("0 0", SSB),
        "Trawlers CPUE": ("0 1", EXPECTED["exploitable"]),
        "Acoustic": ("0.4 0.6", EXPECTED["total"]),
        "Other": ("0.4 0.6", EXPECTED["spawning"]),
    }
    fit = sj.cohort(lowestoft(tmp_path, fleets), biomass={"Acoustic": "total"}, **TRUTH)
    rows = fit.residuals()
    assert len(rows) == 48
    np.testing.assert_allclose(rows["fitted"], rows["observed"], rtol=1e-9)
    np.testing.assert_allclose(fit.estimates("ssb")["value"], SSB / 1000, rtol=1e-9)
    (assumed,) = (warning.message for warning in fit.warnings if warning.code == "biomass_assumed")
    assert "Other" in assumed
    with pytest.raises(sj.InputError, match="Unknown survey in --biomass 'Akoustic'"):
        sj.cohort(tmp_path, biomass={"Akoustic": "total"})
    np.testing.assert_allclose(sj.load(fit.save(tmp_path / "fit")).residuals()["fitted"], rows["observed"], rtol=1e-9)


def test_estimates_of_spawning_biomass_in_a_table_give_the_terminal_f():
    catches = FRAME.assign(weight_kg=np.tile(WEIGHT, 12), mature=np.tile(MATURE, 12), M=0.25)
    tonnes = N @ (WEIGHT * MATURE) / 1000
    survey = pd.DataFrame({"year": YEARS, "ssb_t": tonnes, "se_t": 0.2 * tonnes})
    fit = sj.cohort(catches, absolute=survey, plus_group=True, selectivity=F[-1], method="mle", starts=1)
    assert fit.summary()["value"]["F_terminal"] == pytest.approx(1, rel=1e-6)
    with pytest.raises(sj.InputError, match="need the fraction mature"):
        sj.cohort(catches.drop(columns="mature"), absolute=survey, plus_group=True, selectivity=F[-1])


def test_a_survey_of_an_age_inside_an_early_plus_group_is_left_out():
    early = (FRAME["year"] == 2000) & (FRAME["age"] >= 3)
    pooled = FRAME[early].groupby("year", as_index=False)["catch_n"].sum().assign(age="3+")
    catches = pd.concat([pooled, FRAME[~early]]).assign(M=0.25)
    survey = FRAME[["year", "age"]].assign(index=0.01 * N.ravel()).query("age < 4")
    fit = sj.cohort(catches, survey=survey, **TRUTH)
    rows = fit.residuals()
    assert len(rows) == 35
    np.testing.assert_allclose(rows["fitted"], rows["observed"], rtol=1e-9)
    np.testing.assert_allclose(fit.estimates("N_total")["value"], N.sum(axis=1), rtol=1e-9)
    np.testing.assert_allclose(fit.estimates("F_mean")["value"], F.mean(axis=1), rtol=1e-9)
    assert "plus_group_changes" not in codes(fit)


def test_a_lower_plus_group_keeps_the_biomass():
    catches = FRAME.assign(weight_kg=np.tile(WEIGHT, 12))
    stock = read_catches(catches, ReadOptions(), AgeOptions(plus_age=3))
    assert (stock.ages.tolist(), stock.plus_group) == ([1, 2, 3], True)
    summed = np.column_stack([N[:, :2], N[:, 2:].sum(axis=1)])
    np.testing.assert_allclose((summed * stock.weight).sum(axis=1), N @ WEIGHT)


def test_old_ages_that_were_truly_not_caught_are_no_plus_group():
    catch = FRAME["catch_n"].where((FRAME["year"] > 2002) | (FRAME["age"] < 4), 0)
    assert read_catches(FRAME.assign(catch_n=catch), ReadOptions(), AgeOptions(plus_group=True)).plus_ages is None
