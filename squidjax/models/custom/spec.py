"""A user's function, data and options, with the protocol that checks and advice use."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from squidjax.inference.kernel import KernelMissing
from squidjax.inference.model import Model
from squidjax.io.seasons.season import Season
from squidjax.messages import InputError, unknown
from squidjax.models.custom.data import Passing, storable_data
from squidjax.models.custom.declaration import Assumptions, Labelling, declare
from squidjax.models.custom.inspection import inspect_model
from squidjax.models.custom.kernel import CustomKernel, MissingKernel, NumPyroKernel, kernel_data
from squidjax.models.custom.projection import Project, UserProjection, verify
from squidjax.models.custom.season import effort_and_usual_cpue, with_arrays_cut
from squidjax.models.custom.sites import Structure
from squidjax.models.custom.tracing import Function, failure
from squidjax.models.protocol import FishedSeason, History, Spec

_MOST_DRIVERS = 8


class Truncate(Protocol):
    """Gives the data as they stood after the first `steps` times."""

    def __call__(self, data: dict[str, Any], steps: int, /) -> Mapping[str, Any]: ...


@dataclass(frozen=True)
class Functions:
    """The user's code. It is never saved."""

    model: Function | None = None
    project: Project | None = None
    truncate: Truncate | None = None

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if function is not None and not callable(function):
                raise InputError(
                    f"{name} must be a function, and this is a {type(function).__name__}. Give the function itself, "
                    "without calling it."
                )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, function in vars(self).items() if function is not None)


@dataclass(frozen=True)
class CustomSpec(Spec):
    """The arguments of `squidjax.fit`, and the `structure` of the function.

    Attributes:
        needs: The names of the `functions` that the fit was made with.
        projection_digest: Tells the stored batches of a study from those of another projection.
    """

    data: dict[str, Any]
    structure: Structure
    labelling: Labelling
    assumptions: Assumptions
    stock: str | None = None
    season: Season | None = None
    needs: tuple[str, ...] = ()
    projection_digest: str = ""
    functions: Functions = field(default=Functions(), metadata={"stored": False})

    why_no_history = "the model does not say which site is its stock: give squidjax.fit stock=, with season= or time="

    @classmethod
    def of(cls, functions: Functions, data: Any, **options: Any) -> "CustomSpec":
        if functions.model is None:
            raise InputError("model is None. Give the function itself, without calling it.")
        data = storable_data(data)
        spec = cls(data, inspect_model(functions.model, data), **options)
        return spec._with_functions(functions)

    def _with_functions(self, functions: Functions) -> "CustomSpec":
        if functions.project and not (self.season and self.stock):
            raise InputError(
                "project needs season= and stock= too, in squidjax.fit. Advice takes dates and effort from the season."
            )
        spec = replace(self, functions=functions, needs=tuple(dict.fromkeys([*self.needs, *functions.names])))
        return replace(spec, projection_digest=spec._projection.digest) if spec._projection else spec

    @property
    def has_user_code(self) -> bool:
        return True

    def with_functions(self, functions: Mapping[str, Any]) -> "CustomSpec":
        spec = self._with_functions(Functions(**functions))
        spec._refuse_other_function("The function given is not the one that was fitted")
        return spec

    def __getstate__(self) -> dict[str, Any]:
        """Traced programs cannot be sent to another process, which makes its own."""
        return {name: value for name, value in vars(self).items() if name in self.__dataclass_fields__}

    def _missing(self, name: str) -> KernelMissing:
        arguments = ", ".join(f"{needed}=..." for needed in self.needs)
        return KernelMissing(
            f"This needs your {name} function, and a saved fit holds no code. In Python, open the fit with "
            f"squidjax.load(FOLDER, {arguments})."
        )

    def _function(self) -> Function:
        if self.functions.model is None:
            raise self._missing("model")
        return self.functions.model

    def _refuse_other_function(self, finding: str) -> None:
        if name := self.structure.difference(inspect_model(self._function(), self.data)):
            raise InputError(
                f"{finding}: site '{name}' differs. Give the function as it was, with the same global variables, or "
                "fit again."
            )

    @cached_property
    def _projection(self) -> UserProjection | None:
        if self.functions.project is None or self.season is None:
            return None
        structure = self.structure
        arguments = partial(Passing(structure.constant, structure.integers).arguments, self.data)
        sites = {site.name: np.zeros(site.shape) for site in (*structure.latent, *structure.derived)}
        data = kernel_data(self.data, structure)
        return UserProjection.of(self.functions.project, arguments, sites, data, len(self.season.fleets))

    @cached_property
    def _kernel(self) -> CustomKernel:
        if self.functions.model is None:
            return MissingKernel(str(self._missing("model")))
        return replace(NumPyroKernel.of(self.functions.model, self.data, self.structure), projection=self._projection)

    @cached_property
    def _model(self) -> Model:
        model = declare(self._kernel, self.data, self.structure, self.labelling, self.assumptions)
        if self.stock is not None:
            if self.stock not in model.variables:
                raise unknown("site for stock", self.stock, model.variables)
            if self.labelling.time is None:
                raise InputError("stock needs a time too. Give season=, or time= with its coords.")
            if model.variables[self.stock].dims != (self.labelling.time,):
                raise InputError(
                    f"Site '{self.stock}' has the shape {model.shape(self.stock)}. As the stock, it must have one "
                    f"number for each of the {self._length} times."
                )
        if self.season is None:
            return model
        description = replace(model.description, echo=(*self.season.echo, *model.description.echo))
        return replace(model, description=description).with_notices(*self.season.notices)

    def build(self) -> Model:
        return self._model

    @property
    def _length(self) -> int:
        return len(self.labelling.coords[str(self.labelling.time)])

    @property
    def time_step(self) -> str | None:
        return self.season.timeline.step if self.season else None

    def _sites_without_time(self) -> list[str]:
        return [name for name, evidence in self.build().evidence.items() if evidence.dim != self.labelling.time]

    def history(self) -> History | None:
        time = self.labelling.time
        if self.stock is None or time is None:
            return None
        times = self.labelling.coords[time]
        off_axis = self._sites_without_time()
        return History(
            self.stock,
            time,
            first=0,
            length=len(times),
            peel=self.season.timeline.steps_in_a_week() if self.season else 1,
            long_lived=self.labelling.long_lived,
            why_no_hindcast=(
                f"site '{off_axis[0]}' has no axis of time, so its later values cannot be hidden" if off_axis else ""
            ),
        )

    def _earlier_data(self, steps: int) -> Mapping[str, Any]:
        if self.functions.truncate is not None:
            try:
                return self.functions.truncate(storable_data(self.data), steps)
            except Exception as error:  # the user's code may raise anything
                raise failure("truncate", error) from error
        if "truncate" in self.needs:
            raise self._missing("truncate")
        if off_axis := self._sites_without_time():
            raise InputError(
                f"Site '{off_axis[0]}' has no axis of time, so its later observations cannot be left out. Give "
                "squidjax.fit a truncate function."
            )
        data = dict(self.data)
        for name, value in self.data.items():
            dims = self.labelling.dims.get(name)
            if dims is None and self._length in np.shape(value):
                data[name] = value.take(np.arange(steps), axis=value.shape.index(self._length))
            elif dims and self.labelling.time in dims and np.ndim(value) == len(dims):
                data[name] = value.take(np.arange(steps), axis=dims.index(self.labelling.time))
        return data

    def truncated(self, steps: int, season: str | None = None) -> "CustomSpec":
        self._refuse_other_function("The model has changed since it was fitted")
        time = str(self.labelling.time)
        coords = self.labelling.coords | {time: self.labelling.coords[time][:steps]}
        short = CustomSpec.of(
            self.functions,
            self._earlier_data(steps),
            labelling=replace(self.labelling, coords=coords),
            assumptions=replace(self.assumptions, fix={}, priors={}),
            stock=self.stock,
            season=self.season and with_arrays_cut(self.season, steps),
            needs=self.needs,
        )
        return replace(short, assumptions=self._remaining_assumptions(short.build()))

    def _remaining_assumptions(self, short: Model) -> Assumptions:
        """Without those for elements that the shorter data do not have."""
        known = {name for p in short.parameters for name in (p.name, p.variable)}
        fix = {p.name: p.fixed for p in self.build().parameters if p.fixed is not None and p.name in known}
        priors = {name: prior for name, prior in self.assumptions.priors.items() if name in known}
        return replace(self.assumptions, fix=fix, priors=priors)

    def fished_season(self, season: str | None = None) -> FishedSeason | None:
        history = self.history()
        if "project" not in self.needs or self.season is None or history is None:
            return None
        if season is not None:
            raise InputError("A model of your own has one season. Leave season out.")
        self._function()
        if self._projection is None:
            raise self._missing("project")
        self._projection.refuse_if_changed()
        effort, usual_cpue = effort_and_usual_cpue(self.season)
        single = [site.name for site in self.structure.latent if not site.shape]
        refusal = "This model's project function does not use plan.arrivals and plan.arrival_shares. Leave pulses out."
        return FishedSeason(
            season=self.season,
            index=0,
            history=history,
            fleets=list(self.season.fleets),
            catch=self.season.fleet_catch,
            effort=effort,
            usual_cpue=usual_cpue,
            assumption="The stock follows your project function.",
            refuses_arrivals="" if self._projection.takes_arrivals else refusal,
            drivers=dict.fromkeys(single[:_MOST_DRIVERS], "a site of your model"),
            verify=verify,
        )
