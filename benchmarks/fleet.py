"""Simulated logbooks, whose catches deplete the stock day by day. Nothing here comes from squidjax."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from simulate import errors

START = "2021-03-01"
HOURS = 10.0  # in a usual day
HIGHEST_SHARE = 0.5  # of an area's stock, that one day can take


class Fishery(NamedTuple):
    """Rates are per day. `stocks` has the animals in each area, and `shares` the chance that a vessel fishes there.

    Those chances change steadily to any `last_shares`.
    With `leaving`, the vessels leave in order of their skill, the poorest first, until that share has gone.
    The water changes by `warming` degrees over the season, and each degree adds `per_degree` to log catchability.
    """

    days: int = 112
    vessels: int = 30
    stocks: dict[str, float] = {"all": 6e8}  # noqa: RUF012
    shares: tuple[float, ...] = (1.0,)
    last_shares: tuple[float, ...] | None = None
    M: float = 0.005
    q: float = 4e-5
    beta: float = 1.0
    sigma: float = 0.5
    sigma_vessel: float = 0.3
    availability_sd: float = 0.1
    leaving: float = 0.0
    warming: float = 0.0
    per_degree: float = 0.0
    zeros: float = 0.0


class Simulated(NamedTuple):
    """`stock` is by day and area, at the start of the day, with a last row for the end."""

    logbook: pd.DataFrame
    stock: np.ndarray
    escapement: float
    escapement_by_area: np.ndarray


def grams(day: np.ndarray) -> np.ndarray:
    """The mean weight, which grows ever more slowly."""
    return 30 * np.exp(1.2 * (1 - np.exp(-day / 120)))


def _last_days(skill: np.ndarray, fishery: Fishery) -> np.ndarray:
    rank = skill.argsort().argsort() / fishery.vessels
    leaves = rank < fishery.leaving
    return np.where(leaves, fishery.days * (0.2 + 0.75 * rank / (fishery.leaving or 1.0)), fishery.days)


def simulate(rng: np.random.Generator, fishery: Fishery) -> Simulated:
    areas = np.array(list(fishery.stocks))
    first_stock = np.array(list(fishery.stocks.values()))
    skill = rng.normal(0, fishery.sigma_vessel, fishery.vessels)
    last_days = _last_days(skill, fishery)
    availability = np.column_stack([errors(rng, fishery.days, fishery.availability_sd, 0.8) for _ in areas])
    weather = np.log(errors(rng, fishery.days, 0.7, 0.9))
    water = 9 + fishery.warming * np.linspace(-0.5, 0.5, fishery.days) + weather
    shares = np.linspace(fishery.shares, fishery.last_shares or fishery.shares, fishery.days)
    stock = [first_stock]
    days = []
    for day in range(fishery.days):
        vessel = np.flatnonzero((day < last_days) & (rng.random(fishery.vessels) < 0.9))
        area = rng.choice(len(areas), len(vessel), p=shares[day])
        hours = np.round(HOURS * rng.lognormal(0, 0.25, len(vessel)), 1)
        temperature = np.round(water[day] + rng.normal(0, 0.5, len(vessel)), 1)
        N = stock[-1]
        density = N * (N / first_stock) ** (fishery.beta - 1) * availability[day]
        logs = skill[vessel] + fishery.per_degree * (temperature - 9) + rng.normal(0, fishery.sigma, len(vessel))
        catch = fishery.q * hours * density[area] * np.exp(logs) * (rng.random(len(vessel)) >= fishery.zeros)
        wanted = np.bincount(area, catch, len(areas))
        catch *= np.minimum(1, HIGHEST_SHARE * N / np.maximum(wanted, 1))[area]
        stock.append((N - np.bincount(area, catch, len(areas))) * np.exp(-fishery.M))
        columns = {"day": day, "vessel": vessel, "ground": areas[area], "hours": hours, "temperature": temperature}
        days.append(pd.DataFrame(columns | {"catch_n": catch}))
    rows = pd.concat(days, ignore_index=True)
    rows.insert(0, "date", pd.Timestamp(START) + pd.to_timedelta(rows.pop("day"), "D"))
    rows["vessel"] = [f"V{number + 1:02}" for number in rows["vessel"]]
    unfished = first_stock * np.exp(-fishery.M * fishery.days)
    return Simulated(rows, np.array(stock), stock[-1].sum() / unfished.sum(), stock[-1] / unfished)


def length_samples(rng: np.random.Generator, days: np.ndarray, animals: int = 150) -> pd.DataFrame:
    """Length frequencies in classes of 0.5 cm, where a squid of L cm weighs 0.15 L^2.25 g. Samples differ by 5%."""
    samples = []
    for day in days:
        weights = grams(day) * rng.lognormal(0, 0.05) * rng.lognormal(-(0.3**2) / 2, 0.3, animals)
        lengths, counts = np.unique(np.round(2 * (weights / 0.15) ** (1 / 2.25)) / 2, return_counts=True)
        date = pd.Timestamp(START) + pd.Timedelta(days=int(day))
        samples.append(pd.DataFrame({"date": date, "length_cm": lengths, "count": counts}))
    return pd.concat(samples)


def write_bundled(folder: Path) -> None:
    """The logbook in data/, its samples and a survey. Their true values are in its README."""
    rng = np.random.default_rng(2021)
    stocks = {"north": 2e8, "south": 4e8}
    fishery = Fishery(days=70, stocks=stocks, shares=(0.65, 0.35), leaving=0.5, warming=2.0, per_degree=0.15, q=7e-5)
    logbook, stock, escapement, by_area = simulate(rng, fishery)
    day = (logbook["date"] - logbook["date"].min()).dt.days
    logbook["catch_kg"] = np.round(logbook.pop("catch_n") * grams(day + 0.5) / 1e3).astype(int)
    logbook.to_csv(folder / "simulated_logbook.csv", index=False)
    length_samples(rng, np.arange(1, fishery.days, 4)).to_csv(folder / "simulated_lengths.csv", index=False)
    estimate = round(stock[0].sum() * rng.lognormal(0, 0.15) / 1e6)
    survey = pd.DataFrame({"date": [START], "abundance_millions": [estimate], "cv": [0.15]})
    survey.to_csv(folder / "simulated_logbook_survey.csv", index=False)
    print(f"escapement {escapement:.3f}, and by area {by_area.round(3)}; survivors {stock[-1].round(-5)}")


if __name__ == "__main__":
    write_bundled(Path(__file__).parents[1] / "data")
