"""What advice is most sensitive to: how the closing date moves when one thing is lower or higher."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from squidjax.advice.adviser import Adviser, bound, reading

Case = tuple[np.ndarray, np.ndarray | None]  # outcomes by draw and closure, and the draws' weights


def _cases(adviser: Adviser) -> Iterator[tuple[str, str, Case, Case]]:
    outcome, model = adviser.outcome, adviser.result.model
    for variable, about in adviser.future.past.drivers.items():
        for name in adviser.own(variable):
            if not isinstance(adviser.result.conditions.get(name), str):
                draws = adviser.values[:, model.positions([name])[0]]
                low, high = np.quantile(draws, [1 / 3, 2 / 3])
                thirds = (outcome, 1.0 * (draws <= low)), (outcome, 1.0 * (draws >= high))
                yield f"{name}: {about}", "lowest or highest third", *thirds
    less, more = (adviser.measure(adviser.project(adviser.future.effort * factor)) for factor in (0.8, 1.2))
    yield "effort from now on", "20% lower or higher", (less, None), (more, None)
    if adviser.rule.kind == "biomass":
        yield "weight at spawning", "10% lower or higher", (outcome * 0.9, None), (outcome * 1.1, None)
    if (shift := adviser.scale_shift) is not None:
        change = f"{shift.factor:g} times lower or higher"
        yield "the default prior of the stock's size", change, (outcome, shift.smaller), (outcome, shift.larger)


def what_if(adviser: Adviser) -> pd.DataFrame:
    """Ranked by the steps between the two closing dates, and then by the effect on the `bound`.

    That is what the rule measures, at its quantile of risk, under the advised closure. No date means no safe one.
    """
    rule, rows = adviser.rule, list[tuple]()
    advised = max(reading(adviser.outcome, rule).steps, 0)
    for name, change, *cases in _cases(adviser):
        steps = [reading(outcome, rule, weights).steps for outcome, weights in cases]
        low, high = (bound(outcome[:, advised], rule.risk, weights) for outcome, weights in cases)
        dates = [adviser.dates[n] if n >= 0 else None for n in steps]
        rows.append((name, change, *dates, abs(steps[1] - steps[0]), low, high))
    columns = ["input", "change", "date_if_lower", "date_if_higher", "steps", "bound_if_lower", "bound_if_higher"]
    rows.sort(key=lambda row: (-row[4], -abs(row[6] - row[5])))
    return pd.DataFrame(rows, columns=columns)
