"""A table can be looked at before it is fitted, and a fit can be watched and stopped."""

import pandas as pd
import pytest
from seasons import weekly

import squidjax as sj


def test_cpue_is_catch_over_effort_in_the_units_of_the_table():
    table = pd.DataFrame(
        {
            "week": [1, 1, 2, 2, 3, 3],
            "fleet": ["$a$", "_b"] * 3,
            "Landed": [8, 6, 0, 4, 3, 1],
            "effort": [2, 3, 0, 4, 1, 2],
        }
    )
    preview = sj.preview(table, columns={"catch": "Landed"}, units={"catch": "t"})
    assert preview.steps["cpue"].fillna(-1).tolist() == [4, -1, 3, 2, 1, 0.5]
    assert [text.get_text() for text in preview.plot().axes[0].get_legend().get_texts()] == ["$a$", "_b"]
    assert sj.read_headings(table) == list(table)


def test_a_logbook_and_a_table_of_cpue_are_shown():
    logbook = sj.datasets.simulated_logbook()
    steps = sj.preview(logbook, standardise=True, step="week").steps
    assert (steps["catch"].sum(), steps["effort"].sum()) == pytest.approx(
        (logbook["catch_kg"].sum(), logbook["hours"].sum())
    )
    table = pd.DataFrame({"week": [1, 2, 3], "catch_n": [900, 800, 700], "cpue": [9.0, 8.5, 7.0]})
    assert sj.preview(table).plot().axes[0].lines[0].get_ydata().tolist() == [9.0, 8.5, 7.0]


def test_an_error_from_the_progress_function_stops_the_fit():
    stages = []

    def progress(stage, share):
        stages.append(stage)
        if stage == "Sampling":
            raise TimeoutError

    with pytest.raises(TimeoutError):
        sj.depletion(weekly(q=0.002).head(12), classic=True, draws=100_000, chains=2, progress=progress)
    assert (stages[0], stages.count("Sampling")) == ("Preparing", 1)


def test_scaled_effort_is_that_multiple_in_the_table_of_risks(week12):
    terms = {"until": "2020-06-28", "escapement": 0.3}
    scaled = sj.advise(week12, scale_effort=0.5, multipliers=[1], **terms)
    half = sj.advise(week12, multipliers=[0.5], **terms).closures.query("effort_multiplier == 0.5")
    assert scaled.closures["catch"].tolist() == pytest.approx(half["catch"].tolist())
    assert scaled.closures["risk"].tolist() == half["risk"].tolist()
    assert "0.5 times recent effort" in scaled.assumptions[0]
    for factor in (0, -1, float("nan"), 101, "half"):
        with pytest.raises(sj.InputError, match="--scale-effort"):
            sj.advise(week12, scale_effort=factor, **terms)
