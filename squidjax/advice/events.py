"""The events of a fit in words, for the comparison of one assessment with another."""

from collections.abc import Iterable

from squidjax.inference.events.kinds import Events
from squidjax.inference.results.result import Result


def most_probable_events(result: Result, kinds: Iterable[Events]) -> list[str]:
    """The name and most probable date of each event of these `kinds`, such as 'pulse 2020-03-25'.

    An event that can only fall on the first step has no date to report, and is left out.
    """
    dated = [kind for kind in kinds if kind.candidates != (0,)]
    return [f"{kind.name} {kind.labels[step]}" for kind in dated for step in result.best_steps(kind)]
