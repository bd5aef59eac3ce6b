"""Simulated seasons, stepped forward in small increments with NumPy. Nothing here comes from squidjax."""

from pathlib import Path

import numpy as np
import pandas as pd

SUBSTEPS = 400
MIGRATION_RATES = {"I": (0.65, 0.8), "epsilon": (0.305, 0.8)}  # medians and sdlogs per week, as in the default priors


def effort_series(rng: np.random.Generator, steps: int) -> np.ndarray:
    """About 20 vessels, with a slow swell and some scatter."""
    swell = np.sin(np.linspace(0, 2 * np.pi, steps) + rng.uniform(0, 2 * np.pi))
    return np.round(20 * np.exp(0.3 * swell + rng.normal(0, 0.2, steps)), 1)


def errors(rng: np.random.Generator, steps: int, sigma: float, rho: float = 0.0) -> np.ndarray:
    """Lognormal, with a stationary AR(1) in the logs."""
    logs = rng.normal(0, sigma, steps)
    for t in range(1, steps):
        logs[t] = rho * logs[t - 1] + np.sqrt(1 - rho**2) * logs[t]
    return np.exp(logs)


def table(catch: np.ndarray, effort: np.ndarray, start: str = "2020-01-06", days: int = 7) -> pd.DataFrame:
    dates = pd.date_range(start, periods=len(catch), freq=f"{days}D")
    return pd.DataFrame({"date": dates, "catch_n": catch, "effort": effort})


def depletion(
    effort: np.ndarray,
    noise: np.ndarray,
    N0: float,
    M: float,
    q: float,
    pulses: dict[int, float],
    beta: float = 1.0,
    highest_F: float = 4.0,
) -> tuple[np.ndarray, float]:
    """Catches and escapement. Fishing is continuous, and the noise is in catchability, so every catch is removed."""
    N, unfished, catch = N0, N0, np.zeros(len(effort))
    for t in range(len(effort)):
        N, unfished = N + pulses.get(t, 0.0), unfished + pulses.get(t, 0.0)
        for _ in range(SUBSTEPS):
            caught = N * min(q * effort[t] * noise[t] * (N / N0) ** (beta - 1) / SUBSTEPS, highest_F / SUBSTEPS)
            catch[t] += caught
            N, unfished = N - caught - N * M / SUBSTEPS, unfished * (1 - M / SUBSTEPS)
    return catch, N / unfished


def migration(
    effort: np.ndarray,
    N0: float,
    M: float,
    q: float,
    waiting: float,
    inward: float,
    outward: np.ndarray,
    beta: float = 1.0,
    highest_F: float = 4.0,
) -> tuple[np.ndarray, float]:
    """True catches and escapement, with `outward` the emigration rate of each step."""
    W, S, G, unfished, catch = N0 * waiting, N0 * (1 - waiting), 0.0, N0, np.zeros(len(effort))
    for t in range(len(effort)):
        for _ in range(SUBSTEPS):
            arrived, left = W * inward / SUBSTEPS, S * outward[t] / SUBSTEPS
            caught = S * min(q * effort[t] * (S / N0) ** (beta - 1) / SUBSTEPS, highest_F / SUBSTEPS)
            catch[t] += caught
            alive = 1 - M / SUBSTEPS
            W, S, G = (W - arrived) * alive, (S + arrived - left - caught) * alive, (G + left) * alive
            unfished *= alive
    return catch, (W + S + G) / unfished


def at_age(rng: np.random.Generator, years: int, ages: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Catch at age with a plus group, and a survey of the ages below it. Rates fall as lives lengthen."""
    M, N, rows = 1.2 / ages, 1e6 * np.exp(-3 * np.arange(ages) / ages), []
    for year in range(2020 - years, 2020):
        F = 2.4 / ages * rng.lognormal(0, 0.2) * np.minimum(1, np.arange(1, ages + 1) / 3)
        left, seen = N * np.exp(-F - M), N * rng.lognormal(-5, 0.3, ages)
        columns = {"catch_n": (N - left) * F / (F + M), "M": M, "index": seen}
        rows.append(pd.DataFrame({"year": year, "age": np.arange(1, ages + 1)} | columns))
        N = np.array([1e6 * rng.lognormal(0, 0.5), *left[:-2], left[-2:].sum()])
    frame = pd.concat(rows)
    return frame.drop(columns="index"), frame[frame["age"] < ages][["year", "age", "index"]]


def write_bundled(folder: Path) -> None:
    """The two simulated seasons in data/, and a survey of the first. Their true values are in its README."""
    rng = np.random.default_rng(2020)
    effort, grams = effort_series(rng, 90), np.round(np.linspace(35, 60, 90), 1)
    effort[[20, 21, 55]] = 0
    noise = errors(rng, 90, 0.15)
    catch, escapement = depletion(effort, noise, 6e8, 0.005, 8e-4, {30: 3e8, 62: 2e8})
    frame = table(catch, effort, "2020-02-24", 1).assign(catch_n=np.round(catch * grams / 1e3), mean_weight_g=grams)
    frame.rename(columns={"catch_n": "catch_kg", "effort": "effort_vessels"}).to_csv(
        folder / "simulated_pulses.csv", index=False
    )
    print(f"simulated_pulses.csv: escapement {escapement:.3f}")

    eight_weeks = depletion(effort[:55], noise[:55], 6e8, 0.005, 8e-4, {30: 3e8})[1]
    stock = eight_weeks * (6e8 * np.exp(-0.005 * 55) + 3e8 * np.exp(-0.005 * 25))
    estimate = round(stock * np.random.default_rng(2021).lognormal(0, 0.25) / 1e6)
    survey = pd.DataFrame({"date": ["2020-04-19"], "abundance_millions": [estimate], "cv": [0.25]})
    survey.to_csv(folder / "simulated_survey.csv", index=False)
    print(f"simulated_survey.csv: the stock was {stock / 1e6:.0f} million")

    effort = effort_series(rng, 30)
    catch, escapement = migration(effort, 4e8, 0.025, 3e-3, 0.9, 0.45, 0.3 * (np.arange(30) >= 19))
    table(np.round(catch * errors(rng, 30, 0.12)), effort, "2020-04-20").to_csv(
        folder / "simulated_migration.csv", index=False
    )
    print(f"simulated_migration.csv: escapement {escapement:.3f}")


if __name__ == "__main__":
    write_bundled(Path(__file__).parents[1] / "data")
