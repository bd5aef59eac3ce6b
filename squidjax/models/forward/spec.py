"""What defines a run of a forward model. It is saved with the result, which is rebuilt from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from squidjax.io.forward_inputs import Inputs
from squidjax.messages import Notice
from squidjax.models.protocol import Spec

DRAWS = 1000  # of the uncertain inputs


@dataclass(frozen=True)
class Borrowed:
    """Draws that a forward model takes from a saved fit. The name of this class is part of the stored format.

    Attributes:
        source: The fit, in words.
        draws: By parameter name. Rates are already per step of the forward model.
        echo: What was taken, in words.
        notices: The fit's warnings that also apply to the forward model.
        converged: Whether the fit converged.
    """

    source: str
    draws: dict[str, np.ndarray]
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    converged: bool = True


@dataclass(frozen=True)
class ForwardSpec(Spec):
    """The inputs of a forward model.

    Attributes:
        inputs: The values and the schedule, from a file or from the paper.
        borrowed: Draws from saved fits. The name of this field is part of the stored format.
        as_published: Whether to follow the paper's program, with its errors.
        seed: For the draws from priors.
        fix: The user's values, by parameter.
        priors: The user's priors, by parameter.
        roles: For each column that the schedule may have, a pattern of its headers.
        taken_from_fit: The parameters that a saved fit can supply.
        fixed_step: The unit of time, if the model can run in only one.
    """

    inputs: Inputs
    borrowed: tuple[Borrowed, ...] = ()
    as_published: bool = False
    seed: int = 0
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    roles: ClassVar[Mapping[str, str]] = {}
    taken_from_fit: ClassVar[tuple[str, ...]] = ()
    fixed_step: ClassVar[str | None] = None

    def is_given(self, name: str) -> bool:
        """Whether the file, the user or a saved fit gives this parameter."""
        in_a_fit = any(name in fit.draws for fit in self.borrowed)
        return in_a_fit or name in self.inputs.values or name in self.fix or name in self.priors
