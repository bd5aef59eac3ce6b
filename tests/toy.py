"""A model with no fishery in it, whose posterior is known."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from squidjax.inference.kernel import Kernel, Observed, Output
from squidjax.inference.model import Axes, Description, Evidence, Model, Parameter, Variable
from squidjax.inference.priors import Prior
from squidjax.inference.scales import REAL


def normal_model(mean, observed):
    """Unit normal observations of `mean(a)`, where the vector `a` has standard normal priors."""

    class Toy(Kernel):
        def run(self, p, data):
            fitted = mean(p["a"])
            return Output(
                {}, {"y": Observed(dist.Normal(fitted, 1.0), data["y"], fitted, jnp.ones(len(observed), dtype=bool))}
            )

    names = np.arange(len(observed)).astype(str)
    return Model(
        Toy(),
        {"y": np.asarray(observed, dtype=float)},
        tuple(Parameter("a", Prior("normal", 0.0, 1.0), "", label) for label in names),
        {"a": Variable("", "", ("i",), REAL)},
        {"y": Evidence("", "", np.arange(len(names)), names, names, names)},
        Description("toy", "toy", "a[0]"),
        axes=Axes({"i": names}, {"i": names.tolist()}),
    )
