"""Small invented files, each of which invites a misreading. Each must give the answer of its plain twin."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import squidjax as sj
from squidjax.io.catches import read_catches
from squidjax.io.evidence.survey_table import read_surveys
from squidjax.io.tables.table import ReadOptions

FILES = Path(__file__).parents[1] / "inputs"
KNOWN = ["--fix", "M=0.4", "--fix", "F_terminal=0.3", "--selectivity", "0.3,0.7,1,1,1", "--method", "map"]


@pytest.fixture
def fit(run):
    def command(name, file, *options):
        done = run(name, FILES / file, *options, "--json")
        assert done.status == 0, done.err
        values = {name: row["value"] for name, row in done.json["estimates"].items()}
        return values, {warning["code"]: warning["message"] for warning in done.json["warnings"]}

    return command


def x50(length, mature):
    def deviance(p):
        share = expit(p[1] * (length - p[0]))
        return -np.log(np.where(mature, share, 1 - share)).sum()

    return minimize(deviance, [180, 0.05], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}).x[0]


@pytest.mark.parametrize(
    ("file", "twin"),
    [
        ("specimen-number-as-count/flags.csv", "specimen-number-as-count/control.csv"),
        ("specimen-number-as-count/stages.csv", "specimen-number-as-count/control.csv"),
        ("yes-no-row-taken-as-header/samples.csv", "specimen-number-as-count/control.csv"),
        ("stage-minus-9-immature/samples.csv", "stage-minus-9-immature/control.csv"),
        ("stage-with-point/samples.csv", "stage-minus-9-immature/control.csv"),
    ],
)
def test_maturity(fit, file, twin):
    stages = ["--mature-stages", "4,5"] if "stage" in pd.read_csv(FILES / file) else []
    values, warnings = fit("maturity", file, "--method", "mle", *stages)
    plain = pd.read_csv(FILES / twin).dropna()
    assert values["x50"] == pytest.approx(x50(plain["length_mm"], plain["stage"] >= 4), rel=1e-5)
    assert ("column_not_used" in warnings) == file.startswith("specimen")


def test_a_closed_year_leaves_the_plus_group_in_balance():
    folder = FILES / "closed-year-plus-group"
    found = sj.cohort(folder / "caa.csv", fix={"M": 0.4, "F_terminal": 0.3}, selectivity=[0.3, 0.7, 1, 1, 1])
    truth = pd.read_csv(folder / "true_numbers.csv", index_col="year").to_numpy()
    np.testing.assert_allclose(found.estimates("N")["value"].to_numpy().reshape(8, 5), truth, rtol=2e-3)


@pytest.mark.parametrize("file", ["blank.csv", "zeros.csv"])
def test_an_earlier_plus_group_is_recognised(fit, file):
    values, warnings = fit("cohort", f"plus-group-zeros/{file}", *KNOWN)
    assert values["N0"] == pytest.approx(fit("cohort", "plus-group-zeros/control.csv", *KNOWN)[0]["N0"], rel=1e-5)
    assert values["N0"] == pytest.approx(12_700, abs=50)
    assert "4+ in 2011 to 2013" in warnings["plus_group_changes"]
    assert "zero_catch" not in warnings


def test_the_plus_group_can_be_set_lower(fit):
    options = [option.replace("1,1,1", "1,1") for option in KNOWN]
    values, warnings = fit("cohort", "plus-group-zeros/zeros.csv", *options, "--plus-age", "4")
    assert values["N0"] == pytest.approx(12_700, abs=50)
    assert "plus_group_changes" not in warnings


@pytest.mark.parametrize(
    ("file", "unit"), [("years-across-the-top/caa.csv", 1), ("comment-touching-number/stock", 1000)]
)
def test_catch_at_age_in_other_forms(fit, file, unit):
    plain = fit("cohort", "plus-group-zeros/control.csv", *KNOWN)[0]
    assert fit("cohort", file, *KNOWN)[0]["N0"] == pytest.approx(plain["N0"] * unit)


@pytest.mark.parametrize("source", ["stock", "stock/index.txt", "stock/canum.txt"])
def test_a_file_that_the_index_omits_is_named_and_can_be_chosen(fit, source):
    file = f"index-hides-m-file/{source}"
    assert "--column M=natmor.txt" in fit("cohort", file, *KNOWN)[1]["column_not_used"]
    values, _ = fit("cohort", file, *KNOWN[2:], "--column", "M=natmor.txt")
    assert (values["M"], values["N0"]) == pytest.approx((0.4, 12.7e6), rel=4e-3)


def test_hours_formatted_as_a_duration():
    found = read_catches(FILES / "effort-as-duration/season.xlsx", ReadOptions())
    np.testing.assert_allclose(
        found.effort[:, 0], pd.read_csv(FILES / "effort-as-duration/control.csv")["effort_hours"]
    )


def test_a_percent_cell_is_divided_once():
    for file in ("percent.xlsx", "control.xlsx"):
        assert read_surveys(FILES / "percent-cell" / file, ReadOptions(), absolute=True)[0].cv.tolist() == [0.25]


def test_a_logbook_with_some_efforts_empty(fit):
    rows = pd.read_csv(FILES / "logbook-one-blank-effort/logbook.csv")
    complete = rows.dropna().groupby("date").sum()
    catch = rows.groupby("date")["catch_n"].sum()
    slope, intercept = np.polyfit(catch.cumsum() - catch, complete["catch_n"] / complete["effort_hours"], 1)
    values, warnings = fit("depletion", "logbook-one-blank-effort/logbook.csv", "--estimator", "leslie")
    assert values["N0"] == pytest.approx(-intercept / slope, rel=1e-6)
    assert "6 rows" in warnings["effort_unknown"]


def test_weeks_of_the_month(run):
    refused = run("depletion", FILES / "week-of-month/season.csv")
    assert (refused.status, "week_of_month=week" in refused.err) == (2, True)
    found = read_catches(FILES / "week-of-month/season.csv", ReadOptions({"week_of_month": "week"}))
    assert found.timeline.labels() == pd.read_csv(FILES / "week-of-month/control.csv")["date"].tolist()


def test_a_week_53_that_iso_lacks():
    found = read_catches(FILES / "week-53/season.csv", ReadOptions())
    assert found.catch.tolist() == pd.read_csv(FILES / "week-53/season.csv")["catch_n"].tolist()
    assert (found.timeline.step, set(found.timeline.duration)) == ("week", {1})
    assert [notice.code for notice in found.notices] == ["weeks_not_iso"]
