"""The kernels of the curves and the forward models refuse a name that they do not know, and one that is missing."""

import numpy as np
import pandas as pd
import pytest

from squidjax.inference.model import unpack
from squidjax.io.maturity.samples import read_samples
from squidjax.io.tables.columns import read_columns
from squidjax.io.tables.table import ReadOptions
from squidjax.models.curves.gm_regression import FunctionalSpec
from squidjax.models.curves.lett_regressions import EquationSpec
from squidjax.models.curves.maturity import MaturitySpec
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.models.forward.evolution import EvolutionSpec
from squidjax.models.forward.kawahara1979 import CombinationsSpec, PerRecruitSpec
from squidjax.models.forward.lett1977 import CodSpec
from squidjax.models.forward.murphy1994 import SelectionSpec
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.papers import caddy1979, kawahara1979, lett1977, murphy1994, sissenwine1976


def columns(**values):
    return read_columns(pd.DataFrame(values), {role: role for role in values}, ReadOptions(), optional=(), positive=())


def samples():
    return read_samples(pd.DataFrame({"length": [1, 2, 3, 4], "mature": [0, 1, 0, 1]}), ReadOptions(), [])


# Each specification, and a parameter that its kernel needs.
CASES = {
    "caddy": (lambda: ThreePhaseSpec(caddy1979.preset()), "epsilon"),
    "kawahara": (lambda: PerRecruitSpec(kawahara1979.preset()), "spawner_share"),
    "combinations": (lambda: CombinationsSpec(kawahara1979.preset(), catch=(1,), duration=(1,), in_mean=(True,)), "M"),
    "sissenwine": (lambda: SpawningSpec(sissenwine1976.preset()), "A"),
    "murphy": (lambda: SelectionSpec(murphy1994.preset()), "k"),
    "evolution": (lambda: EvolutionSpec(murphy1994.preset(), fix={"heritability": 0.3}), "heritability"),
    "lett": (lambda: CodSpec(lett1977.preset()), "crowding"),
    "maturity": (lambda: MaturitySpec(samples()), "slope"),
    "survey": (lambda: FunctionalSpec(columns(index=[1, 2, 3, 4], recruits=[2, 1, 4, 5])), "r"),
    "trawl": (lambda: EquationSpec("trawl", columns(length=[30, 40])), "L50"),
}


@pytest.mark.parametrize("name", CASES)
def test_unknown_and_missing_names_are_errors(name):
    make_spec, needed = CASES[name]
    model = make_spec().build()
    parameters = unpack(model.layout(), np.ones(len(model.parameters)))
    model.kernel.read(parameters, model.data)

    with pytest.raises(TypeError, match="misspelt"):
        model.kernel.read(parameters | {"misspelt": 1.0}, model.data)
    with pytest.raises(TypeError, match="misspelt"):
        model.kernel.read(parameters, model.data | {"misspelt": 1.0})
    del parameters[needed]
    with pytest.raises((TypeError, KeyError), match=needed):
        model.kernel.read(parameters, model.data)
