"""What changed between two fits: in the data, the assumptions, the estimates and the warnings."""

import itertools
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from squidjax.advice.events import most_probable_events
from squidjax.inference.results.result import Result
from squidjax.messages import InputError, count, figure, listing, number

_MOST_IN_SENTENCE = 3  # estimates
_MOST_IN_NOTE = 5  # revised data, or default priors
_ROUNDING = 1e-9  # a smaller relative difference in a datum is not a revision


@dataclass(frozen=True, repr=False, eq=False)
class ChangesRecord:
    """What changed from an old fit to a new one.

    Attributes:
        sentence: How the main estimates changed, in words.
        notes: A sentence on each change in the data, priors, options, events and warnings.
        estimates: A row for each estimate that both fits have. `change` is new / old - 1, and `surprising` marks a
            new value that is outside the old interval.
        advice: What each fit advises, under the keys 'old' and 'new'. It is empty if no rule was given.
        title: The heading of the report.
        fits: The old fit and the new one.
    """

    sentence: str
    notes: tuple[str, ...]
    estimates: pd.DataFrame
    advice: dict[str, dict]
    title: str
    fits: tuple[Result, Result] = field(metadata={"internal": True})


class _DatumName(NamedTuple):
    """One of the user's numbers, such as the effort of 2020-03-25. A scalar has an empty label."""

    kind: str
    label: str

    def __str__(self) -> str:
        return f"{self.kind}[{self.label}]" if self.label else self.kind


def _data(result: Result) -> dict[_DatumName, float]:
    """The user's numbers, from arrays of any shape. Missing values are left out."""
    data: dict[_DatumName, float] = {}
    if "constant_data" not in result.groups:
        return data
    for name, array in result.groups["constant_data"].items():
        kind = array.attrs.get("long_name", str(name))
        cells = itertools.product(*(array[dim].to_numpy() for dim in array.dims))
        for cell, value in zip(cells, array.to_numpy().ravel(), strict=True):
            if not np.isnan(value):
                data[_DatumName(kind, ",".join(map(str, cell)))] = float(value)
    return data


def _span(labels: list[str]) -> str:
    """The end of a sentence that says which elements of an array are meant."""
    if len(labels) > 1:
        return f" for {labels[0]} to {labels[-1]} ({count(len(labels), 'value')})"
    return f" for {labels[0]}" if labels[0] else ""


def _notes_by_span(heading: str, names: Iterable[_DatumName]) -> list[str]:
    """List data briefly. Kinds that cover the same span share a note."""
    labels_by_kind: dict[str, list[str]] = {}
    for name in names:
        labels_by_kind.setdefault(name.kind, []).append(name.label)
    kinds_by_span: dict[str, list[str]] = {}
    for kind, labels in labels_by_kind.items():
        kinds_by_span.setdefault(_span(labels), []).append(kind)
    return [f"{heading}: {listing(kinds)}{span}." for span, kinds in kinds_by_span.items()]


def _data_notes(old: Result, new: Result) -> list[str]:
    before = _data(old)
    after = _data(new)
    notes = _notes_by_span("New data", (name for name in after if name not in before))
    notes += _notes_by_span("Removed data", (name for name in before if name not in after))
    changed = [name for name in before if name in after and not np.isclose(before[name], after[name], _ROUNDING, 0)]
    estimates = [datum.name for datum in new.model.inputs.values() if datum.is_estimate]
    revisions = [
        f"{name} from {before[name]:,.7g} to {after[name]:,.7g}" for name in changed if name.kind not in estimates
    ]
    if revisions:
        notes.append(f"Revised data: {listing(revisions, most=_MOST_IN_NOTE)}.")
    for kind in estimates:
        if shifts := [abs(after[name] / before[name] - 1) for name in changed if name.kind == kind]:
            notes.append(f"The {kind} was estimated again. Its earlier values changed by up to {max(shifts):.1%}.")
    if before and not notes:
        return ["The data are the same."]
    return notes


def _with_default_priors(result: Result) -> set[str]:
    free = result.model.free
    return {parameter.name for parameter in free if parameter.chosen_by == "default" and not parameter.parents}


def _prior_notes(old: Result, new: Result) -> list[str]:
    before = old.priors()["prior"]
    after = new.priors()["prior"]
    changed = [name for name in before.index if name in after.index and before[name] != after[name]]
    defaults = _with_default_priors(old) & _with_default_priors(new)
    notes = [f"{name} changed from {before[name]} to {after[name]}." for name in changed if name not in defaults]
    changed_defaults = [name for name in changed if name in defaults]
    if changed_defaults:
        names = listing(changed_defaults, most=_MOST_IN_NOTE)
        notes.append(f"The default priors depend on the data, so they changed for {names}.")
    return notes


def _choices(result: Result) -> dict[str, str]:
    return {"method": result.settings.method} | result.model.description.choices


def _choice_notes(old: Result, new: Result) -> list[str]:
    before = _choices(old)
    after = _choices(new)
    changed = [choice for choice in before if choice in after and before[choice] != after[choice]]
    return [f"The {choice} changed from {before[choice]} to {after[choice]}." for choice in changed]


def _event_notes(old: Result, new: Result) -> list[str]:
    before = most_probable_events(old, old.model.events)
    after = most_probable_events(new, new.model.events)
    if before == after:
        return []
    return [f"The most probable events changed from {listing(before) or 'none'} to {listing(after) or 'none'}."]


def _warning_notes(old: Result, new: Result) -> list[str]:
    before = {warning.code for warning in old.warnings}
    after = {warning.code for warning in new.warnings}
    notes = [f"New warning: {message} [{code}]" for code, message in new.warnings if code not in before]
    if before - after:
        notes.append(f"These warnings no longer apply: {listing(sorted(before - after))}.")
    return notes


def _advice_notes(advice: dict[str, dict], past_days: Collection[str]) -> list[str]:
    """A note if the old advice had ended the fishing, and the new one allows more."""
    if not advice:
        return []
    old, new = (own["closing_date"] or own["provisional_date"] for own in (advice["old"], advice["new"]))
    had_stopped = advice["old"]["verdict"] == "at_risk" or old in past_days
    if new in (None, advice["new"]["data_end"]) or not (had_stopped or advice["new"]["reopen"]):
        return []
    provisionally = "" if advice["new"]["closing_date"] else "provisionally "
    return [f"The advice allows more fishing: a closed fishery can {provisionally}reopen until the end of {new}."]


def _end_of_data_notes(old: Result, new: Result) -> list[str]:
    """A note if the estimates that refer to the end of the data refer to different days."""
    if not all("escapement" in fit.model.variables and "N" in fit.model.variables for fit in (old, new)):
        return []
    if old.model.shape("N") == new.model.shape("N"):
        return []
    return ["Escapement and survivors are those at the end of each fit's data, so later catches also change them."]


def _estimates(old: Result, new: Result) -> pd.DataFrame:
    """The estimates that both fits have in the same unit, by name. Both have intervals of the new fit's coverage."""
    columns = ["value", "lower", "upper", "unit"]
    before = old.summary(new.settings.interval)[columns].add_suffix("_old")
    after = new.summary()[columns].add_suffix("_new")
    table = before.join(after, how="inner")
    table = table[table["unit_old"] == table["unit_new"]]
    if table.empty:
        raise InputError("These two fits have no estimate in common, in the same unit. Give two fits of one stock.")
    table = table.drop(columns="unit_old").rename(columns={"unit_new": "unit"})
    table["change"] = table["value_new"] / table["value_old"].replace(0, np.nan) - 1
    table["surprising"] = (table["value_new"] < table["lower_old"]) | (table["value_new"] > table["upper_old"])
    return table


def _main_estimates(result: Result, names: list[str]) -> list[str]:
    """The last few headline estimates among `names`, or else the first name.

    One that the model cautions against reading at face value is passed over.
    """
    model = result.model
    headlines = set()
    for name, variable in model.variables.items():
        if variable.headline and name not in model.review.cautions:
            headlines.update(model.elements(name))
    return [name for name in names if name in headlines][-_MOST_IN_SENTENCE:] or names[:1]


def _movement(name: str, row: pd.Series) -> str:
    size = figure(row["change"], "+.0%")
    if row["surprising"]:
        size += ", outside its previous interval"
    return f"{name} changed from {number(row['value_old'])} to {number(row['value_new'])} ({size})"


def _sentence(old: Result, new: Result, estimates: pd.DataFrame) -> str:
    rows = estimates.loc[_main_estimates(new, list(estimates.index))].dropna(subset="change")
    movements = listing(_movement(name, row) for name, row in rows.iterrows())
    sentence = f"{movements}." if movements else "The main estimates have no value in one of the fits."
    if not new.converged:
        return f"{sentence} The new fit is not to be trusted."
    if not old.converged:
        return f"{sentence} The old fit is not to be trusted."
    return sentence


def changes_between(old: Result, new: Result, advice: dict[str, dict], past_days: Collection[str]) -> ChangesRecord:
    """Compare two fits. `advice` has what each advises, as 'old' and 'new', or else it is empty.

    `past_days` are the last days of the new fit's steps.
    """
    estimates = _estimates(old, new)
    notes = (
        *_advice_notes(advice, past_days),
        *_data_notes(old, new),
        *_end_of_data_notes(old, new),
        *_prior_notes(old, new),
        *_choice_notes(old, new),
        *_event_notes(old, new),
        *_warning_notes(old, new),
    )
    return ChangesRecord(
        sentence=_sentence(old, new, estimates),
        notes=notes,
        estimates=estimates.reset_index(),
        advice=advice,
        title=f"What changed in the {new.model.description.name}",
        fits=(old, new),
    )
