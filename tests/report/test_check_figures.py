"""A user's model may have stocks, observations and parameters that are zero or negative. No figure may hide them."""

import numpy as np
import pandas as pd
import pytest

from squidjax.report.figures import canvas, checks

TIMES = np.arange(2001, 2005)


def tables(values):
    estimates = {"value": values, "lower": values - 0.5, "upper": values + 0.5}
    full_fit = pd.DataFrame(estimates | {"time": TIMES, "peel": 0})
    peel = pd.DataFrame({"value": values[:3], "time": TIMES[:3], "peel": 1})
    return {
        "retrospective": pd.concat([full_fit, peel]).assign(quantity="log_biomass"),
        "hindcast": pd.DataFrame({"series": "y", "time": TIMES, "observed": values, "predicted": 1.0, "naive": 1.0}),
        "profiles": pd.DataFrame({"parameter": "b", "value": values, "excess": [3, 1, 0, 2], "estimate": values[2]}),
        "self_test": pd.DataFrame(estimates | {"quantity": "b", "truth": values, "covered": True}),
    }


def drawn(name, values):
    figure = checks.FIGURES[name](tables(np.array(values, dtype=float))[name])
    assert canvas.render(figure, "png").startswith(b"\x89PNG")
    return figure.axes[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[-4, -3, -2, -1], [-2, 0, 1, 3], [0, 1, 2, 3]], ids=str)
@pytest.mark.parametrize("name", ["retrospective", "hindcast", "profiles"])
def test_every_value_is_within_the_axes(name, values):
    axes = drawn(name, values)
    axis = axes.xaxis if name == "profiles" else axes.yaxis
    low, high = axis.get_view_interval()
    assert axis.get_scale() == "linear"
    assert low <= min(values) < max(values) <= high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("truths", "label", "scale"),
    [
        ([-2, 0, 1, 3], "estimate − truth", "linear"),
        ([0.2, 1, 2, 3], "estimate / truth", "linear"),  # an interval reaches below zero
        ([1, 2, 3, 4], "estimate / truth", "log"),
    ],
)
def test_the_self_test_divides_only_by_a_positive_truth(truths, label, scale):
    axes = drawn("self_test", truths)
    assert (axes.get_ylabel(), axes.get_yscale()) == (label, scale)
