"""A look at a table of catch and effort before it is fitted."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from squidjax.api.findings import Findings
from squidjax.api.options import SeasonOptions, read_options, surveys_in
from squidjax.io.catches import alike, read_all
from squidjax.io.evidence.kinds import Survey
from squidjax.io.seasons.logbook import Wanted
from squidjax.io.seasons.season import Season, complete
from squidjax.io.seasons.season_table import fishery_roles
from squidjax.io.tables.grid import Source
from squidjax.io.tables.table import ReadOptions, Table
from squidjax.messages import Notice
from squidjax.report import drawing
from squidjax.report.document import Document, Section, Tone

_CAPTION = (
    "CPUE should fall as the catch is removed, and rise when animals arrive. This is nominal CPUE: any standardising "
    "comes with the fit."
)


@dataclass(frozen=True, repr=False, eq=False)
class Preview(Findings):
    """How a table was read.

    Attributes:
        sentence: Which column has each role.
        read: The steps, the total catch, and whatever else was assumed.
        warnings: The doubts about the table.
        steps: The `catch`, `effort` and `cpue` of each `season`, `fleet` and `step`, in the units of the table.
    """

    sentence: str
    read: tuple[str, ...]
    warnings: tuple[Notice, ...]
    steps: pd.DataFrame
    times: np.ndarray = field(metadata={"internal": True})
    headers: dict[str, str] = field(metadata={"internal": True})
    _file_stem = "preview"

    @property
    def _document(self) -> Document:
        sections = [
            Section("", self.read),
            Section("CPUE and effort", [_CAPTION], draw=partial(drawing.cpue, self.steps, self.times, self.headers)),
        ]
        tone: Tone = "warning" if self.warnings else "sound"
        return Document("How the table was read", self.sentence, tone, sections, self.warnings)


def _by_step(season: Season, column: int) -> pd.DataFrame:
    record = season.record
    catch = record.catch[:, column]
    effort = record.effort[:, column]
    cpue = np.divide(catch, effort, out=record.cpue[:, column].copy(), where=effort > 0)
    labels = {"season": season.label, "fleet": season.fleets[column], "step": season.timeline.labels()}
    return pd.DataFrame(labels | {"catch": catch, "effort": effort, "cpue": cpue})


def preview(
    catches: Source,
    *,
    standardise: bool = False,
    absolute: "Source | None" = None,
    start: Any = None,
    end: Any = None,
    **options: Unpack[SeasonOptions],
) -> Preview:
    """Read a table as `depletion` would, and show its CPUE. Nothing is fitted.

    Args:
        catches: A path or a DataFrame, with catch and effort.
        standardise: Whether it is a logbook that is to be standardised, and so must name the vessel.
        absolute: A table of survey estimates of the stock, to be read too.
        start, end: The first and last time to use.
        options: `columns`, `units`, `step`, `sheet`, `decimal` and `dates`, as for `depletion`.

    Returns:
        A `Preview`, with a `sentence`, the further lines `read`, any `warnings`, the table `steps`, and `plot()`.

    Example:
        >>> import pandas as pd
        >>> import squidjax as sj
        >>> table = pd.DataFrame({"week": [1, 2, 3], "catch_n": [900, 800, 700], "effort": [10, 10, 20]})
        >>> sj.preview(table).steps["cpue"].tolist()
        [90.0, 80.0, 35.0]
    """
    reading = read_options(options)
    records = read_all([catches], reading, start, end, Wanted(logbook=standardise))
    seasons = alike([complete(record, label) for record, label in records])
    parts: tuple[Season | Survey, ...] = (*seasons, *surveys_in(absolute, reading, absolute=True))
    sentence, *lines = dict.fromkeys(line for part in parts for line in part.echo)
    series = [(season, column) for season in seasons for column in range(len(season.fleets))]
    return Preview(
        sentence=sentence,
        read=tuple(lines),
        warnings=tuple(dict.fromkeys(notice for part in parts for notice in part.notices)),
        steps=pd.concat([_by_step(season, column) for season, column in series], ignore_index=True),
        times=np.concatenate([season.timeline.axis() for season, _ in series]),
        headers=seasons[0].record.headers,
    )


def read_headings(catches: Source, *, sheet: str | None = None) -> list[str]:
    """List the headings of a table of catch and effort, even if its columns have names that squidjax does not know.

    Args:
        catches: A path or a DataFrame.
        sheet: The sheet of a workbook.

    Returns:
        The headings, which `columns` can then name.

    Example:
        >>> import squidjax as sj
        >>> sj.read_headings(sj.datasets.simulated_pulses())
        ['date', 'catch_kg', 'effort_vessels', 'mean_weight_g']
    """
    table = Table(catches, fishery_roles(Wanted(logbook=True)), ReadOptions(sheet=sheet), essential=["catch"])
    return [heading for heading in table.header if heading]
