"""What a fit says suits its analysis, and its numbers stay readable."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import codes

import squidjax as sj
from squidjax.inference.results.diagnose import judge_chains
from squidjax.messages import figure
from squidjax.report import wording

SAMPLES = Path(__file__).parents[1] / "inputs" / "simulated_separation.csv"


def test_stages_that_meet_at_one_length_give_no_slope():
    fit = sj.maturity(SAMPLES, mature_stages=["4", "5"], method="mle")
    assert "complete_separation" in codes(fit)
    assert (fit.converged, fit.summary().status["slope"]) == (False, "not identified")


def test_maturity_never_speaks_of_a_stock():
    fit = sj.maturity(SAMPLES, mature_stages=["4", "5"], method="map", priors={"x50": "normal(181, 0.1)"})
    assert "prior_driven" in codes(fit)
    assert not any("stock" in warning.message for warning in fit.warnings)
    with pytest.raises(sj.InputError, match=r"^The model cannot be evaluated"):
        sj.maturity(pd.read_csv(SAMPLES), mature_stages=["4", "5"], method="map", fix={"Pmax": 0})


def test_chains_stuck_apart_have_an_infinite_r_hat(demo_fit):
    stuck = np.broadcast_to(np.arange(4.0)[:, None, None], (4, 1000, 1))
    diagnostics, (notice,) = judge_chains(["a"], stuck, np.zeros((4, 1000), dtype=bool))
    for text in (notice.message, wording.verdict(replace(demo_fit, diagnostics=diagnostics))):
        assert max(map(len, text.split())) < 15
    assert "Ask for more --draws" not in notice.message


@pytest.mark.parametrize(
    ("value", "style", "text"),
    [
        (1.0123, ".3f", "1.012"),
        (np.inf, ".3f", "infinite"),
        (3e15, ".3f", "3e+15"),
        (2e9, "+.0%", "2e+11%"),
        (-0.001, "+.0%", "+0%"),
    ],
)
def test_figures(value, style, text):
    assert figure(value, style) == text
