import base64
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from oracles import simulated_season

import squidjax as sj
from squidjax.messages import number
from squidjax.report.wording import learned


def test_the_report_leads_with_the_answer_and_needs_nothing_else(demo_fit, tmp_path):
    page = demo_fit.report(tmp_path).read_text()
    order = [number(demo_fit.summary().value["N0"]), "prior_driven", "<h2>Stock and", "<h2>M by terminal F"]
    order += ["<h2>Fit to the evidence", "<h2>What N0 depends on", "<h2>Traces"]
    assert (np.diff([page.index(text) for text in order]) > 0).all()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_the_stock_figure_draws_the_estimates(demo_fit):
    np.testing.assert_array_equal(demo_fit.plot().axes[0].lines[0].get_ydata(), demo_fit.series().N)


def test_users_text_stays_text(tmp_path):
    name = "=1+1 <script>x</script> $\\frac$ [/b]\x1b[2J"
    frame, _, F = simulated_season()
    survey = pd.DataFrame({"survey": name, "date": ["2020-03-09"], "index": [7.0]})
    fix = {"M": 0.05, "F_terminal": F[-1], "q_survey": 1e-6, "sigma_survey": 0.2}
    fit = sj.cohort(frame.drop(columns="effort"), survey=survey, fix=fix)
    page = (fit.save(tmp_path) / "report.html").read_text()
    assert "<script>" not in page + fit._repr_html_()
    assert "&lt;script&gt;" in page
    figures = [ElementTree.fromstring(base64.b64decode(image)) for image in re.findall(r'base64,([^"]*)', page)]
    assert any("$\\frac$" in "".join(figure.itertext()) for figure in figures)
    assert pd.read_csv(tmp_path / "evidence.csv").series[0] == f"'{name}"
    assert "[/b]" in repr(fit)
    assert "\x1b" not in repr(fit)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.05123, "0.0512"), (12_749, "12,700"), (451.7e6, "452 million"), (999_999, "1 million"), (np.nan, "")],
)
def test_numbers_read_as_spoken(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("share", "text"), [(-0.2, "0%"), (0.286, "29%"), (0.298, "29%"), (0.3, "30%"), (0.996, "100%")]
)
def test_a_share_that_is_mostly_prior_is_printed_below_the_threshold(share, text):
    assert learned(share) == text
