"""Real files load as they stand. Their totals are checked against pandas."""

import numpy as np
import pandas as pd
import pytest

import squidjax as sj
from squidjax.io.catches import read_catches
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.maturity.samples import read_samples
from squidjax.io.tables.table import ReadOptions


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("falkland_gahi_1990_daily", "catch_kg / mean_weight_kg"),
        ("fantail_darter_removals", "catch_n"),
        ("north_sea_cod_at_age", "catch_n"),
        ("north_sea_whiting_catch_at_age", "catch_n"),
        ("pathfinder_snapper_1984_daily", "catch_auricilla"),
        ("pei_lobster_1944_daily", "catch_klb"),
        ("taiwan_glass_eel_1983_daily", "catch_n"),
    ],
)
def test_catches(field, name, total):
    options = ReadOptions({"catch": total} if "snapper" in name else {})
    found = read_catches(field / f"{name}.csv", options)
    assert found.catch.sum() == pytest.approx(pd.read_csv(field / f"{name}.csv").eval(total).sum())


def test_the_rest(field):
    surveys, octopus = field / "north_sea_cod_surveys.csv", field / "brittany_octopus_maturity.csv"
    assert read_surveys(surveys, ReadOptions(), absolute=False)[0].value.sum() == pytest.approx(
        pd.read_csv(surveys)["index"].sum()
    )
    samples = read_samples(octopus, ReadOptions({"x": "weight_kg"}), ())
    assert samples.mature.sum() == len(pd.read_csv(octopus).dropna(subset="weight_kg").query("stage == 'Mature'"))
    with pytest.raises(sj.InputError, match="is catch in 'catch_zonatus', "):
        sj.depletion(field / "pathfinder_snapper_1984_daily.csv")


def test_logbooks_need_no_options(field):
    rows = pd.read_csv(field / "falkland_gahi_1990_logbooks.csv").groupby("date")[["catch_kg", "hours"]].sum()
    season = read_catches(field / "falkland_gahi_1990_logbooks.csv", ReadOptions())
    fished = season.catch > 0
    np.testing.assert_allclose(np.column_stack([season.catch, season.effort])[fished], rows)

    hake = pd.read_csv(field / "chile_hake_2006_weekly.csv")
    season = read_catches(field / "chile_hake_2006_weekly.csv", ReadOptions())
    assert season.fleets == ("Art", "Ind")
    for at, fleet in enumerate(season.fleets):
        np.testing.assert_allclose(
            season.fleet_catch[:, at], 1000 * hake[f"Catch.{fleet}.kg"] / hake[f"Body.{fleet}.g"]
        )
        np.testing.assert_allclose(season.effort[:, at], hake[f"NShips.{fleet}"])
