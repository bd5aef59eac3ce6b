"""The retrospective check: how the latest estimate of the stock is revised as more data arrive."""

import numpy as np
import pandas as pd

from squidjax.checks.outcome import UNCONVERGED_CURE, NotApplicable, Outcome, left_out_note, outcome
from squidjax.checks.peels import Peels
from squidjax.inference.results.result import Result
from squidjax.messages import count, figure

# Hurtado-Ferro et al. (2015): the range of Mohn's rho that chance explains, for shorter and longer lives.
SHORT_LIVED = (-0.22, 0.30)
LONG_LIVED = (-0.15, 0.20)


def mohns_rho(full: np.ndarray, peels: list[np.ndarray]) -> float:
    """The mean relative difference between each peel's last estimate and the full fit's at that time."""
    return float(np.mean([own[-1] / full[len(own) - 1] - 1 for own in peels]))


def _remedy(rho: float) -> str:
    revised = "down" if rho > 0 else "up"
    caution = ", and advise with more caution" if rho > 0 else ""
    return (
        f"The latest stock tends to be revised {revised} as data come in. Look for a change in catchability, M or "
        f"reporting, or for arrivals late in the data{caution}."
    )


def _table(result: Result, peels: Peels, full: pd.DataFrame) -> pd.DataFrame:
    history = peels.history
    time = result.model.axes.coords[history.dim][history.first : history.first + history.length]
    frames = [full[["value", "lower", "upper"]].assign(time=time, peel=0)]
    for k, peel in peels.converged.items():
        stock = np.array(peel["stock"], dtype=float)
        frames.append(pd.DataFrame({"value": stock, "time": time[: len(stock)], "peel": k}))
    quantity = ", ".join(filter(None, [history.stock, full["unit"].iloc[0]]))
    return pd.concat(frames, ignore_index=True).assign(quantity=quantity)


def retrospective(result: Result, peels: Peels) -> Outcome:
    history = peels.history
    full = result.estimates(history.stock).iloc[history.first : history.first + history.length]
    stocks = [np.array(peel["stock"], dtype=float) for peel in peels.converged.values()]
    left_out = left_out_note(peels.unconverged, "more peel" if stocks else "peel")
    if not stocks and peels.unconverged:
        return Outcome("retrospective", "warn", f"Mohn's rho is unknown{left_out}.", UNCONVERGED_CURE)
    if not stocks or full["value"].isna().all():
        reason = f" ({peels.first_error.removesuffix('.')})" if peels.first_error else ""
        raise NotApplicable(f"the stock has no estimate once the last data are left out{reason}")

    rho = mohns_rho(full["value"].to_numpy(), stocks)
    low, high = LONG_LIVED if history.long_lived else SHORT_LIVED
    latest = np.array([stock[-1] for stock in stocks])
    then = full.iloc[[len(stock) - 1 for stock in stocks]]
    outside = int(((latest < then["lower"]) | (latest > then["upper"])).sum())
    if low <= rho <= high:
        status = "pass" if len(stocks) == len(peels.cuts) else "warn"
        remedy = UNCONVERGED_CURE
    else:
        status = "fail" if 2 * outside >= len(stocks) else "warn"
        remedy = _remedy(rho)
    finding = (
        f"Mohn's rho for {history.stock} is {figure(rho, '+.2f')} over {count(len(stocks), 'peel')} (chance explains "
        f"{low} to {high}); {outside} fell outside the full fit's interval{left_out}"
    )
    if lost := len(peels.cuts) - len(stocks) - peels.unconverged:
        finding += f"; {lost} more gave no estimate"
    return outcome("retrospective", status, f"{finding}.", remedy, rho, _table(result, peels, full))
