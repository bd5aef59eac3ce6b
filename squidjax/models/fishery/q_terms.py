"""What changes catchability from step to step: covariates, and the errors that the steps of an index share.

log q[t] = log q + sum of q_effect (covariate[t] - its centre) + sum of index_error shared[t]
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from squidjax.models.building.reading import Reader
from squidjax.models.fishery.sharing import Declarations
from squidjax.models.protocol import Plan

EFFECT = "q_effect"
INDEX_ERROR = "index_error"


class TermOptions(NamedTuple):
    has_covariates: bool = False
    has_index_errors: bool = False


class QTerms(NamedTuple):
    """The terms, in logs.

    Attributes:
        observed: Their sum in the data.
        lasting: The error of the index in its latest steps. It is in the recent effort, and so in a projection.
        effects: Of the covariates, if there are any.
    """

    observed: Float[Array, "season step fleet"]
    lasting: Float[Array, "season fleet"]
    effects: Float[Array, "covariate"] | None

    def planned(self, plan: Plan) -> Float[Array, "*step fleet"]:
        if self.effects is None:
            return self.lasting[plan.season]
        assert plan.covariates is not None
        return self.lasting[plan.season] + plan.covariates @ self.effects


def read_q_terms(parameters: Reader, data: Reader, declared: Declarations, options: TermOptions) -> QTerms | None:
    if not any(options):
        return None
    observed = jnp.zeros(())
    lasting = jnp.zeros((declared.seasons, 1))
    effects = parameters.take_if(options.has_covariates, EFFECT)
    if effects is not None:
        observed += (data.take("covariate") - data.take("covariate_centre")) @ effects
    if options.has_index_errors:
        errors = declared.read(parameters, INDEX_ERROR)
        observed += jnp.sum(data.take("index_shared") * errors[:, None, None], axis=-1)
        lasting = jnp.sum(data.take("index_shared_recent") * errors[:, None], axis=-1)
    return QTerms(observed, lasting, effects)
