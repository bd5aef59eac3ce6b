"""Real files load as they stand. Their totals are checked against pandas."""

import pandas as pd
import pytest

import squidjax as sj
from squidjax.io.catches import read_catches
from squidjax.io.evidence import read_survey
from squidjax.io.samples import read_samples
from squidjax.io.table import ReadOptions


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
    assert read_survey(surveys, ReadOptions(), absolute=False).value.sum() == pytest.approx(
        pd.read_csv(surveys)["index"].sum()
    )
    samples = read_samples(octopus, ReadOptions({"x": "weight_kg"}), ())
    assert samples.mature.sum() == len(pd.read_csv(octopus).dropna(subset="weight_kg").query("stage == 'Mature'"))
    with pytest.raises(sj.InputError, match="is catch in 'catch_zonatus', "):
        sj.depletion(field / "pathfinder_snapper_1984_daily.csv")
