"""A kernel reads each array as it was declared, and refuses a name that is missing or unknown."""

import known_fits as known
import numpy as np
import pytest

from squidjax.inference.model import Parameter, Variable, unpack
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.building.reading import Reader
from squidjax.models.fishery.pooling import SeasonalParameters, by_fleet

SLOPE = Variable("Effect of temperature", "per degree")


def slopes(*values):
    return [Parameter("slope", None, "", fixed=value) for value in values]


def two_seasons():
    return SeasonalParameters(ModelBuilder([], []), ["2020", "2021"], fixed=())


def read(declared, name):
    arrays = {"slope": np.array([p.fixed for p in declared.builder.parameters])}
    return declared.declarations.read(Reader("parameters", arrays), name).tolist()


def test_a_new_parameter_by_fleet_is_not_read_as_by_season():
    """With two seasons and two fleets, the number of values cannot tell the two apart."""
    declared = two_seasons()
    declared.common(SLOPE, slopes(0.1, 0.7), by_fleet(known.FLEETS))
    assert read(declared, "slope") == [[0.1, 0.7], [0.1, 0.7]]


def test_a_new_parameter_by_season_is_not_read_as_by_fleet():
    declared = two_seasons()
    declared.separate(SLOPE, [slopes(0.1), slopes(0.7)])
    assert read(declared, "slope") == [[0.1], [0.7]]


def test_a_new_parameter_by_season_and_fleet():
    declared = two_seasons()
    declared.separate(SLOPE, [slopes(0.1, 0.2), slopes(0.3, 0.4)], by_fleet(known.FLEETS))
    assert read(declared, "slope") == [[0.1, 0.2], [0.3, 0.4]]


def test_a_misspelt_parameter_is_an_error():
    declared = two_seasons()
    declared.common(SLOPE, slopes(0.1))
    with pytest.raises(LookupError, match="'slop', which is not among the declared parameters: slope"):
        read(declared, "slop")


@pytest.mark.parametrize("pooled_fit", [known.pooled_depletion, known.pooled_migration])
def test_a_kernel_refuses_arrays_that_are_missing_or_unknown(pooled_fit):
    model = pooled_fit(0.3).model
    parameters = unpack(model.layout(), np.array([p.fixed for p in model.parameters]))
    with pytest.raises(LookupError, match="does not read these declared parameters: rho"):
        model.kernel.read(parameters | {"rho": np.array(0.5)}, model.data)
    without_weights = {name: array for name, array in model.data.items() if name != "weight"}
    with pytest.raises(LookupError, match="'weight', which is not among the declared data"):
        model.kernel.read(parameters, without_weights)
