"""Results for scripts and spreadsheets: strict JSON, and CSV in which text stays text."""

import math
import re
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from squidjax.inference.results.result import Result
from squidjax.messages import Notice


def strict(value: Any) -> Any:
    """`value` as JSON can hold it: tables as rows, and None for every number that is not finite."""
    if isinstance(value, pd.DataFrame):
        return strict(value.to_dict("records"))
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if isinstance(value, Notice):
        return value._asdict()
    if is_dataclass(value):
        return {f.name: strict(getattr(value, f.name)) for f in fields(value) if not f.metadata.get("internal")}
    if isinstance(value, np.generic):
        return strict(value.item())
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def series(result: Result) -> dict[str, pd.DataFrame]:
    """The series by table name: `numbers` holds N, and others are named for what they run over."""
    found = _date_probabilities(result)
    for dims, names in result.series_by_dims().items():
        title = "numbers" if "N" in names else re.sub(r"\W", "_", f"by_{'_'.join(dims)}")  # it names a file
        found[title] = result.series(*dims)
    return found


def event_dates(result: Result, name: str) -> list[str]:
    kinds = [events for events in result.model.events if events.name == name]
    return [events.labels[step] for events in kinds for step in result.best_steps(events)]


def _events(result: Result) -> dict[str, Any]:
    rows = [
        {
            "event": events.name,
            "season": events.season,
            "dates": [events.labels[step] for step in result.best_steps(events)],
            "count_probabilities": result.count_probabilities(events).tolist() if len(events.counts) > 1 else None,
        }
        for events in result.model.events
    ]
    pulses = {"pulse_dates": event_dates(result, "pulse")} if any(row["event"] == "pulse" for row in rows) else {}
    return pulses | ({"events": rows} if rows else {})


def _date_probabilities(result: Result) -> dict[str, pd.DataFrame]:
    frames = []
    for events in result.dated_events():
        columns = {"event": events.name, "season": events.season, "step": events.labels}
        frames.append(pd.DataFrame(columns).assign(probability=result.step_probabilities(events)))
    return {"dates": pd.concat(frames, ignore_index=True)} if frames else {}


def tables(result: Result) -> dict[str, pd.DataFrame]:
    frames = {"estimates": result.summary().reset_index(), "priors": result.priors().reset_index(), **series(result)}
    return frames | ({"evidence": result.residuals()} if result.model.evidence else {})


def document(result: Result) -> dict[str, Any]:
    settings = result.settings
    return strict(
        {
            "method": settings.method,
            "interval": settings.interval,
            "seed": settings.seed,
            "estimates": result.summary().to_dict("index"),
            **_events(result),
            "neg_log_likelihood": result.neg_log_likelihood,
            "diagnostics": result.diagnostics,
            "warnings": [warning._asdict() for warning in result.warnings],
            "priors": result.priors().to_dict("index"),
            "series": {name: frame.to_dict("records") for name, frame in series(result).items()},
            "read": result.model.description.echo,
        }
    )


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv(frame: pd.DataFrame) -> bytes:
    """A spreadsheet runs a cell that starts like a formula, so such text gets a leading apostrophe."""
    inert = frame.apply(lambda column: column if column.dtype.kind in "fiub" else column.map(_inert))
    text = inert.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
