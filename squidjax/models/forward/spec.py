"""What the forward models share: values from a paper, a file, the user, a prior or a saved fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from squidjax.inference.kernel import Kernel
from squidjax.inference.model import Estimation, Model, Parameter, Variable
from squidjax.inference.results.result import Result
from squidjax.io.forward_inputs import Inputs
from squidjax.io.units import per
from squidjax.messages import InputError, Notice, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.protocol import Spec

DRAWS = 1000


@dataclass(frozen=True)
class Borrowed:
    """Draws from a saved fit, by parameter name and already per step of the inputs."""

    source: str
    draws: dict[str, np.ndarray]
    echo: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    converged: bool = True


@dataclass(frozen=True)
class ForwardSpec(Spec):
    """`roles` are the schedule's columns, and `borrows` what a saved fit can supply."""

    inputs: Inputs
    borrowed: tuple[Borrowed, ...] = ()
    as_published: bool = False
    seed: int = 0
    fix: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)

    roles: ClassVar[Mapping[str, str]] = {}
    borrows: ClassVar[tuple[str, ...]] = ()

    def build(self) -> Model:
        raise NotImplementedError

    def has(self, name: str) -> bool:
        return any(
            name in given for given in (self.inputs.values, self.fix, self.priors, *(b.draws for b in self.borrowed))
        )


class Forward:
    """Declares a forward model. A value that only the paper supplies is flagged when the stock is the user's own."""

    def __init__(self, spec: ForwardSpec, paper: str) -> None:
        self.spec, self.inputs, self.paper = spec, spec.inputs, paper
        self.rate = per(spec.inputs.step)
        self.builder = ModelBuilder(
            [*spec.inputs.echo, *(line for b in spec.borrowed for line in b.echo)],
            [*spec.inputs.notices, *(n for b in spec.borrowed for n in b.notices)],
        )

    def value(
        self,
        name: str,
        variable: Variable,
        default: float | Sequence[float] | None = None,
        *,
        closed: bool = False,
        neutral: bool = False,
    ) -> None:
        """A parameter. Its `default` is the paper's unless it is `neutral`; with none, the user has to give it."""
        labels: Sequence[str | None] = self.builder.labels[variable.dims[0]] if variable.dims else [None]
        values = np.resize(np.nan if default is None else default, len(labels)).tolist()
        source = "default" if neutral else self.paper
        self.builder.parameter(
            variable,
            *(Parameter(name, None, source, label, x, closed) for label, x in zip(labels, values, strict=True)),
        )

    def column(self, role: str, unit: str, default: float | np.ndarray | None = None) -> np.ndarray:
        """A column of the schedule, as data. A default has no sensitivities."""
        labels, values = np.array(self.inputs.labels), self.inputs.columns.get(role)
        if values is None and default is None:
            raise InputError(
                f"{self.inputs.name} has no {role} column. Add one, or name it with --column {role}=HEADER."
            )
        array = np.resize(default if values is None else values, len(labels)).astype(float)  # type: ignore[arg-type]
        self.builder.datum(role, array, unit, np.where(np.isfinite(array) & (values is not None), labels, ""))
        return array

    def grid(self, dim: str, values: np.ndarray, title: str) -> None:
        self.builder.axis(dim, values, [f"{value:.4g}" for value in values])
        self.builder.data[f"{dim}_grid"], self.builder.axis_titles[dim] = values, title

    def centre(self, name: str) -> float:
        """A declared parameter's value, or the median of its draws."""
        return float(next(p.fixed for p in self._resolved("", None, "")[0].parameters if p.name == name))  # type: ignore[arg-type]

    def _resolved(self, title: str, kernel: Any, focus: str) -> tuple[Model, dict[str, np.ndarray]]:
        """The user's settings go before a saved fit's draws, and those before the file's values."""
        spec, rng = self.spec, np.random.default_rng([self.spec.seed, 3])
        from_file = self.builder.model(title, kernel, spec.inputs.values, {}, focus=focus)
        source = spec.inputs.name
        self.builder.parameters = [
            replace(p, source=source) if p.source == "yours" else p for p in from_file.parameters
        ]
        model, parameters = self.builder.model(title, kernel, spec.fix, spec.priors, focus=focus), []
        given: dict[str, np.ndarray] = {}
        for p in model.parameters:
            lender = next((b for b in spec.borrowed if p.name in b.draws and p.source != "yours"), None)
            if p.fixed is None or lender:
                draws = lender.draws[p.name] if lender else model.quantile(p, (rng.permutation(DRAWS) + 0.5) / DRAWS)
                given |= {p.name: draws} if np.ptp(draws) > 0 else {}
                p = replace(
                    p, fixed=float(np.median(draws)), source=lender.source if lender else f"your prior, {p.prior}"
                )
            parameters.append(p)
        if lacking := [p.name for p in parameters if np.isnan(p.fixed)]:  # type: ignore[arg-type]
            cure = " or a saved --fit" * (lacking[0] in spec.borrows)
            raise InputError(f"{source} gives no {listing(lacking)}. Add it, or use --fix {lacking[0]}=VALUE{cure}.")
        return replace(model, parameters=tuple(parameters)), given

    def model(self, title: str, kernel: Kernel, focus: str) -> Model:
        model, given = self._resolved(f"{title}: {self.inputs.name}", kernel, focus)
        notices = list(model.review.notices)
        if not self.inputs.preset and (
            theirs := dict.fromkeys(p.variable for p in model.parameters if p.source == self.paper)
        ):
            message = f"{self.inputs.name} gives no {listing(theirs, most=12)}, so the paper's own values are used."
            notices.append(Notice("paper_values", message))
        if self.spec.as_published:
            notices.append(Notice("as_published", "This run follows the paper's program, with its known errors."))
        faults = tuple(
            Notice(
                "not_converged", f"These draws come from {b.source}, which is not to be trusted. Mend that fit first."
            )
            for b in self.spec.borrowed
            if not b.converged
        )
        model = replace(model, estimation=Estimation(forward=True, given=given))
        return model.with_review(notices=tuple(notices), faults=faults, checks=(_absent_in_some_draws,))


def _absent_in_some_draws(result: Result) -> list[Notice]:
    if not result.sampled:
        return []
    reference = (name for name, variable in result.model.variables.items() if variable.absent and variable.headline)
    shares = {name: np.isnan(result.draws(name)).mean() for name in reference}
    if not (some := [f"{name} in {share:.1%}" for name, share in shares.items() if 0 < share < 1]):
        return []
    message = f"There is no {listing(some)} of the draws. What is given is for the rest, unless they are the fewer."
    return [Notice("absent_in_some_draws", message)]
