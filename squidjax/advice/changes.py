"""What changed between two fits: in the data, the assumptions, the estimates and the warnings."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from squidjax.inference.results.result import Result
from squidjax.messages import InputError, count, figure, listing, number


@dataclass(frozen=True, repr=False, eq=False)
class Changed:
    """In `estimates`, `change` is relative, and `surprising` marks a new value outside the old interval."""

    sentence: str
    notes: tuple[str, ...]
    estimates: pd.DataFrame
    advice: dict[str, dict]
    title: str
    fits: tuple[Result, Result] = field(metadata={"internal": True})


def _inputs(result: Result) -> pd.Series:
    """The user's numbers, by their kind and label."""
    found = {
        (array.attrs["long_name"], str(label)): value
        for array in result.groups["constant_data"].values()
        for label, value in zip(array[array.dims[0]].to_numpy(), array.to_numpy(), strict=True)
    }
    return pd.Series(found.values(), pd.MultiIndex.from_tuples(found, names=["kind", "label"]), dtype=float)


def _data_notes(old: Result, new: Result) -> list[str]:
    before, after = _inputs(old), _inputs(new)
    both, notes = before.index.intersection(after.index, sort=False), []
    revised = both[~np.isclose(before[both], after[both], rtol=1e-9, atol=0)]
    for verb, index in (
        ("New", after.index.difference(both, sort=False)),
        ("Gone", before.index.difference(both, sort=False)),
    ):
        kinds: dict[str, list[str]] = {}
        for kind in index.unique("kind"):
            labels = [label for own, label in index if own == kind]
            span = labels[0] + f" to {labels[-1]} ({count(len(labels), 'value')})" * (len(labels) > 1)
            kinds.setdefault(span, []).append(kind)
        notes += [f"{verb}: {listing(own)} for {span}." for span, own in kinds.items()]
    if len(revised):
        shown = (f"{key[0]}[{key[1]}] from {before[key]:,.7g} to {after[key]:,.7g}" for key in revised)
        notes.append(f"Revised: {listing(shown, most=5)}.")
    return notes or ["The data are the same."]


def _default_priors(result: Result) -> set[str]:
    return {p.name for p in result.model.free if p.chosen_by == "default" and not p.parents}


def _choices(result: Result) -> dict[str, str]:
    return {"method": result.settings.method} | result.model.description.choices


def _other_notes(old: Result, new: Result) -> list[str]:
    notes, priors = [], old.priors().join(new.priors().add_suffix("_new"), how="inner")
    moved = priors[priors["prior"] != priors["prior_new"]]
    follows = moved.index.isin(_default_priors(old) & _default_priors(new))
    notes += [f"{name}: {row['prior']} became {row['prior_new']}." for name, row in moved[~follows].iterrows()]
    if follows.any():
        notes.append(f"Default priors follow the data, and moved for {listing(moved.index[follows], most=5)}.")
    before, after = _choices(old), _choices(new)
    for what in (what for what in before if what in after and before[what] != after[what]):
        notes.append(f"The {what} changed from {before[what]} to {after[what]}.")
    dates = [
        [f"{e.name} {e.labels[step]}" for e in own.model.events if e.candidates != (0,) for step in own.best_steps(e)]
        for own in (old, new)
    ]
    if dates[0] != dates[1]:
        notes.append(
            f"The most probable events were {listing(dates[0]) or 'none'}, and are {listing(dates[1]) or 'none'}."
        )
    codes = [{warning.code for warning in own.warnings} for own in (old, new)]
    notes += [f"New warning: {w.message} [{w.code}]" for w in new.warnings if w.code not in codes[0]]
    return notes + [f"No longer warned of: {listing(sorted(gone))}." for gone in [codes[0] - codes[1]] if gone]


def changes(old: Result, new: Result, advice: dict[str, dict]) -> Changed:
    """`advice` has what each fit advises, as 'old' and 'new', or nothing."""
    columns = ["value", "lower", "upper", "unit"]
    before, after = old.summary(new.settings.interval)[columns], new.summary()[columns]
    table = before.add_suffix("_old").join(after.add_suffix("_new"), how="inner")
    table = table[table["unit_old"] == table["unit_new"]].drop(columns="unit_old").rename(columns={"unit_new": "unit"})
    if table.empty:
        raise InputError("These two fits have no estimate in common, in the same unit. Give two fits of one stock.")
    table["change"] = table["value_new"] / table["value_old"].replace(0, np.nan) - 1
    table["surprising"] = (table["value_new"] < table["lower_old"]) | (table["value_new"] > table["upper_old"])
    headline = [name for name in table.index if new.model.variables[name.partition("[")[0]].headline]
    rows = table.loc[[name for name in headline if name != "M"][-3:] or table.index[:1]].dropna(subset="change")
    moves = (
        f"{name} went from {number(row['value_old'])} to {number(row['value_new'])} ({figure(row['change'], '+.0%')}"
        + ", outside its earlier interval" * row["surprising"]
        + ")"
        for name, row in rows.iterrows()
    )
    sentence = f"{listing(moves) or 'The headline estimates have no value in one of the fits'}."
    if not (old.converged and new.converged):
        sentence += f" The {'earlier' if new.converged else 'later'} fit is not to be trusted."
    notes = (*_data_notes(old, new), *_other_notes(old, new))
    return Changed(
        sentence, notes, table.reset_index(), advice, f"What changed in the {new.model.description.name}", (old, new)
    )
