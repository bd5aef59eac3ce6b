"""A standardisation as a model."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from squidjax.inference.model import Estimation, Evidence, Model
from squidjax.io.seasons.season import Record
from squidjax.messages import Notice, count, listing
from squidjax.models.building.builder import ModelBuilder
from squidjax.models.protocol import Spec
from squidjax.models.standardisation.cautions import cautions
from squidjax.models.standardisation.design import Design
from squidjax.models.standardisation.kernel import ANY_CATCH, CATCH, Columns, StandardisationKernel
from squidjax.models.standardisation.options import Standardisation
from squidjax.models.standardisation.parameters import declare_catch, declare_presence, draw_random_effects
from squidjax.models.standardisation.quantities import declare_quantities
from squidjax.models.standardisation.terms import Kind

FIGURES = "standardisation"  # the name of its set of figures
NO_SPREAD = 1e-4  # stands for an SD of 0, at which the density of the random effects is not defined
_KIND_WORDS = {Kind.FACTOR: "a factor", Kind.LINEAR: "linear", Kind.SMOOTH: "smooth", Kind.RANDOM: "random"}
_CURE_FOR_MISFIT = (
    "Look at the residuals, and try the other --errors, --free alpha, or a further term. With many rows, a small "
    "departure fails this check and may hardly move the index."
)


def _kernel(design: Design, options: Standardisation) -> StandardisationKernel:
    columns = []
    first = len(design.cell_step)
    for term in design.terms:
        columns.append(Columns(term.name, first, len(term.labels), term.kind is Kind.RANDOM))
        first += len(term.labels)
    return StandardisationKernel(options.errors, design.has_zeros, tuple(columns), options.changes_power_of_effort)


def _declare_rows(builder: ModelBuilder, design: Design, unit: str) -> None:
    rows = design.rows
    positive = design.positive
    labels = np.char.add("row ", rows.rows.astype(f"U{len(str(rows.rows.max()))}"))
    times = design.timeline.axis(design.timeline.edges[design.cell_step])[design.cell]
    builder.data |= {"columns": design.sparse_rows.columns, "values": design.sparse_rows.values, "positive": positive}
    builder.datum("catch", rows.catch, unit, np.where(positive, labels, ""))

    def evidence(about: str, own_unit: str, counted: np.ndarray) -> Evidence:
        series = np.broadcast_to(np.array(about), counted.sum())
        at = np.flatnonzero(counted)
        return Evidence(
            about, own_unit, at, labels[at], series, times[at], ordered=False, cure_for_misfit=_CURE_FOR_MISFIT
        )

    builder.evidence[CATCH] = evidence("Catch", unit, positive)
    if design.has_zeros:
        builder.evidence[ANY_CATCH] = replace(
            evidence("Any catch", "", np.ones(len(rows), dtype=bool)), log_scale=False
        )


def in_words(design: Design, options: Standardisation) -> str:
    """What is standardised, and how."""
    rows = design.rows
    terms = [f"{term.heading} ({_KIND_WORDS[term.kind]})" for term in design.terms[1:]]
    terms += ["the power of effort"] * options.changes_power_of_effort
    return (
        f"CPUE is standardised for {listing(terms, most=12) or 'nothing'}, from {count(len(rows), 'row')} of "
        f"{count(len(rows.vessel.levels), 'vessel')}, with {'delta-' * design.has_zeros}{options.errors} errors"
    )


def design_notices(design: Design, options: Standardisation) -> list[Notice]:
    if not design.has_zeros:
        return cautions(design)
    finding = (
        f"The catch is 0 in {count(int((~design.positive).sum()), 'row')} of {len(design.rows):,}, so a delta (hurdle) "
        f"model is fitted. The index is the probability of a catch, times the {options.errors} catch if there is one."
    )
    return [Notice("delta_model", finding, "If such a catch is in fact unknown, empty its effort."), *cautions(design)]


def model_of(design: Design, options: Standardisation, record: Record) -> Model:
    """With no warnings."""
    kernel = _kernel(design, options)
    timeline = design.timeline
    steps = f"{count(len(np.unique(design.cell_step)), 'step')} with a catch, {timeline.span()}"
    builder = ModelBuilder([record.echo[0], steps, *record.echo[1:], in_words(design, options)], [])
    _declare_rows(builder, design, record.unit.name)
    declare_quantities(
        builder, design, [term.name for term in kernel.reported], f"{record.unit.name} per unit of effort"
    )
    predictors = [declare_catch(builder, design, options)]
    if design.has_zeros:
        predictors.append(declare_presence(builder, design))
    builder.choices["errors"] = options.errors
    estimation = Estimation(
        dense_mass=False, draw_priors=draw_random_effects, predictors=tuple(predictors), keeps_observations=False
    )
    model = builder.model(
        f"Standardised CPUE of {record.name}",
        kernel,
        options.fix,
        options.priors,
        focus="index_change",
        estimation=estimation,
        analysis="standardisation",
    )
    description = replace(
        model.description,
        name=f"standardisation of {record.name}",
        figures=FIGURES,
        tabulated=("index", "nominal", "rows"),
    )
    return replace(model, description=description)


@dataclass(frozen=True)
class StandardisationSpec(Spec):
    """The names of the fields are part of the stored format.

    Attributes:
        record: The table, with its logbook.
        options: The model.
        vanished: The SDs of random effects that the likelihood cannot tell from 0. They are held at their estimates.
        small_spreads: Those estimates, if they are above 0.
    """

    record: Record
    options: Standardisation
    vanished: tuple[str, ...] = ()
    small_spreads: dict[str, float] = field(default_factory=dict)

    why_no_history: ClassVar[str] = "an index has no dynamics; the depletion or migration fit that uses it has peels"

    @property
    def time_step(self) -> str | None:
        return self.record.timeline.step

    def build(self) -> Model:
        assert self.record.logbook is not None
        design = Design(self.record.logbook, self.record.timeline, self.options)
        model = model_of(design, self.options, self.record)
        model = model.with_notices(*design_notices(design, self.options), *self.record.notices)
        if not self.vanished:
            return model
        held = dict.fromkeys(self.vanished, NO_SPREAD) | self.small_spreads
        source = "its maximum-likelihood estimate, at or near 0"
        parameters = tuple(
            replace(p, fixed=held[p.name], source=source) if p.name in held else p for p in model.parameters
        )
        finding = (
            f"The estimate of {listing(self.vanished)} is at or near 0, and is held there: those groups differ no more "
            "than chance explains."
        )
        notice = Notice("no_spread", finding, "With --method nuts, the intervals allow for a small spread.")
        return replace(model, parameters=parameters).with_notices(notice)
