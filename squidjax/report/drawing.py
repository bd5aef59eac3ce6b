"""The figures that a document can hold. Matplotlib is slow to import, so each function imports it only when called."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from squidjax.advice.changes import ChangesRecord
from squidjax.advice.closure import AdviceRecord
from squidjax.advice.harvest import HarvestRecord
from squidjax.advice.replay import ReplayRecord
from squidjax.checks.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def outlook(record: AdviceRecord) -> "Figure":
    from squidjax.report.figures import season

    return season.outlook(record)


def replay(record: ReplayRecord) -> "Figure":
    from squidjax.report.figures import season

    return season.replay(record)


def changes(record: ChangesRecord) -> "Figure":
    from squidjax.report.figures import season

    return season.changes(record)


def harvest(record: HarvestRecord) -> "Figure":
    from squidjax.report.figures import generations

    return generations.harvest(record)


def check(outcome: Outcome) -> "Figure":
    from squidjax.report.figures import checks

    return checks.FIGURES[outcome.name](outcome.table)


def cpue(steps: pd.DataFrame, times: np.ndarray, headers: Mapping[str, str]) -> "Figure":
    from squidjax.report.figures import preview

    return preview.cpue(steps, times, headers)
