"""A mistake in a file is reported before JAX is imported, in the words of the analysis."""

import subprocess
import sys
from pathlib import Path

import pytest

import squidjax as sj

DATA = Path(__file__).parents[2] / "data"
COMMAND = """
import atexit, sys
from squidjax.cli import main

atexit.register(lambda: print("jax" in sys.modules))
main()
"""


def refusal(*arguments):
    done = subprocess.run([sys.executable, "-c", COMMAND, *map(str, arguments)], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "False\n"), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("command", "file", "role"),
    [
        ("depletion", "simulated_pulses.csv", "catch"),
        ("depletion", "missing.csv", "catch"),
        ("migration", "simulated_migration.csv", "effort"),
        ("standardise", "simulated_logbook.csv", "vessel"),
        ("cohort", "lett1977_catch_at_age.csv", "catch"),
        ("generations", "simulated_history.csv", "catch"),
        ("maturity", "simulated_lengths.csv", "x"),
    ],
)
def test_a_bad_column_or_a_missing_file(command, file, role):
    with pytest.raises(sj.InputError) as error:
        getattr(sj, command)(DATA / file, columns={role: "absent"})
    assert refusal(command, DATA / file, "--column", f"{role}=absent") == f"Error: {error.value}\n"


def test_a_missing_survey_or_fit(tmp_path):
    assert "Cannot read" in refusal("depletion", DATA / "simulated_pulses.csv", "--absolute", tmp_path / "absent.csv")
    assert "There is no saved fit" in refusal("advise", tmp_path / "absent", "--until", "2020-05-23")
