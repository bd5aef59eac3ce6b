import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from oracles import simulated_at_age

import squidjax as sj

ASSUMED = ("--fix", "M=0.1", "--fix", "F_terminal=0.05")


@pytest.fixture
def illex(write):
    return write(sj.datasets.illex_1977().to_csv(index=False))


@pytest.mark.parametrize("arguments", [["--help"], ["cohort", "--help"], ["--version"]])
def test_help_does_not_import_jax(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "squidjax", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in imported) == (0, True)
    assert not imported & {"jax", "pandas", "numpy"}


def test_demo_then_sensitivity_and_report(run):
    demo = run("demo")
    report = Path("squidjax-demo/report.html")
    assert demo.status == 0
    assert demo.out.strip().endswith(str(report.absolute()))
    assert "Kawahara (1979)" in demo.out

    ranked = run("sensitivity", "squidjax-demo", "--of", "F[1977-07-11]", "--json")
    sizes = [abs(row["elasticity"]) for row in ranked.json["sensitivities"]]
    assert sizes == sorted(sizes, reverse=True)
    figure = Path(ranked.json["figure"])
    assert figure.read_bytes().startswith(b"\x89PNG")
    figure.write_text("mine")
    assert "catch[" in run("sensitivity", "squidjax-demo", "--of", "F[1977-07-11]").out
    assert figure.read_text() == "mine"

    first = report.read_text()
    report.unlink()
    assert run("report", "squidjax-demo").status == 0
    assert report.read_text() == first


def test_json_follows_the_contract(run, illex):
    document = run("cohort", illex, "--decline", "1977-05-30,1977-08-30,0.32,0.05,fortnight", "--json").json
    assert document["estimates"] == run("demo", "--json").json["estimates"] | {
        "F_mean": document["estimates"]["F_mean"]
    }
    M = document["estimates"]["M"]
    assert M["lower"] < M["value"] < M["upper"]
    assert (M["unit"], document["neg_log_likelihood"]) == ("per 4 weeks", None)
    assert {"converged", "r_hat_max", "ess_bulk_min", "divergences"} <= document["diagnostics"].keys()
    assert document["warnings"][0].keys() == {"code", "message"}


def test_a_repeated_option_is_noted_if_only_the_last_counts(run):
    done = run("depletion", "absent.csv", "--pulses", "2020-03-01", "--pulses=2020-04-01", *ASSUMED, "--json", "--json")
    (warning,) = (line for line in done.err.splitlines() if line.startswith("Warning"))
    assert "--pulses is given 2 times" in warning
    assert "with commas" in warning


def test_a_fraction_may_be_written_as_a_percentage(run, week12):
    week12.save("fit")
    rule = "advise", "fit", "--until", "2020-06-28", "--json"
    as_fractions = run(*rule, "--escapement", "0.4", "--risk", "0.2", "--survey-cv", "0.25")
    assert as_fractions.status == 0
    assert run(*rule, "--escapement", "40%", "--risk", "20 %", "--survey-cv", "25%").json == as_fractions.json
    refused = run(*rule, "--risk", "0,05")
    assert refused.status == 2
    assert "--risk" in refused.err
    assert "25%" in refused.err


def test_standard_input(run, illex, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(illex.read_bytes())))
    assert run("cohort", "-", *ASSUMED, "--json").json["estimates"]["N0"]["value"] == pytest.approx(451.7e6, abs=5e4)


def test_an_untrusted_fit_is_printed_and_saved_with_status_3(run, illex):
    done = run("cohort", illex, "--draws", "20", "--out", "run", "--json")
    assert (done.status, done.json["diagnostics"]["converged"]) == (3, False)
    assert "NOT TO BE TRUSTED" in Path("run/report.html").read_text()


def test_maximum_likelihood_on_catches_alone_gives_no_number(run, illex):
    done = run("cohort", illex, "--method", "mle", "--out", "run", "--json")
    assert done.status == 3
    assert {estimate["value"] for estimate in done.json["estimates"].values()} == {None}


def test_catch_at_age_writes_numbers(run, write):
    frame, N, F = simulated_at_age()
    file = write(frame.pivot(index="year", columns="age", values="catch_n").rename(columns={4: "4+"}).to_csv())
    options = [
        "--years",
        "2002:2009",
        "--selectivity",
        "0.3,0.8,1,1",
        "--fix",
        "M=0.25",
        "--fix",
        f"F_terminal={F[9, 3]}",
    ]
    assert run("cohort", file, *options, "--out", "run").status == 0
    numbers = pd.read_csv("run/numbers.csv")
    assert numbers[["year", "age"]].iloc[-1].tolist() == [2009, 4]
    assert numbers.N.tolist() == pytest.approx(N[2:10].ravel())
    assert numbers.F.tolist() == pytest.approx(F[2:10].ravel())
    assert sj.load("run").series("year", "age").N.tolist() == pytest.approx(N[2:10].ravel())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("week,catch\n1,5\n2,-3\n", [], "season.csv, row 3: catch is -3, but cannot be negative"),
        ("week,fish\n1,5\n", [], "no catch column; its headings are 'week' and 'fish'. Name the column with --column"),
        ("week,catch\n1,5\n", ["--fix", "Fterminal=1"], "Did you mean 'F_terminal'"),
        ("week,catch\n1,5\n", ["--fix", "M"], "NAME=VALUE"),
        ("week,catch\n1,5\n", ["--fix", "M=0,1"], "as in 0.25"),
        ("week,catch\n1,5\n", ["--prior", "M=uniform(2,1)"], "is impossible"),
        ("week,catch\n1,5\n", ["--decline", "1,2"], "Write it as in"),
        ("week,catch\n1,5\n", ["--out", "season.csv/run"], "is a file"),
        ("week,catch\n1,5\n", ["--survey", "absent.csv"], "Cannot read absent.csv"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, write, content, options, message):
    done = run("cohort", write(content), *options, "--json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_depletion_finds_the_simulated_pulses(run):
    done = run("depletion", Path(__file__).parents[2] / "data/simulated_pulses.csv", "--classic", "--json")
    assert done.status == 0
    assert {"2020-03-25", "2020-04-26"} <= set(done.json["pulse_dates"])
    by_date = {row["step"]: row["probability"] for row in done.json["series"]["dates"]}
    assert min(by_date["2020-03-25"], by_date["2020-04-26"]) > 0.8
    for name, truth in {"N0": 6e8, "recruits": 11e8, "q": 8e-4, "M": 0.005, "escapement": 0.332}.items():
        estimate = done.json["estimates"][name]
        assert estimate["lower"] < truth < estimate["upper"], name
    assert sum(name.startswith("pulse") for name in done.json["estimates"]) == len(done.json["pulse_dates"])


def test_slopes_and_regressions_are_saved_and_reported(run, write):
    assert run("migration", "--slopes", "0.98,-0.32,-0.93", "--step", "fortnight", "--out", "slopes").status == 0
    assert run("report", "slopes", "--json").json["estimates"]["epsilon"]["value"] == pytest.approx(0.61)
    flat = write("week,catch,effort\n1,100,1\n2,96,1\n3,104,1\n4,99,1\n5,101,1\n")
    done = run("depletion", flat, "--estimator", "leslie", "--out", "flat")
    assert (done.status, "no depletion signal" in " ".join(done.out.split())) == (3, True)
    assert run("report", "flat", "--json").json["estimates"]["N0"]["value"] is None
