"""Which errors to assume for daily CPUE. Prints the table on simulated seasons in docs/depletion.md."""

import numpy as np
import pandas as pd
import simulate
from common import markdown, options, share

import squidjax as sj

DAYS, SIGMA = 64, 0.3
# The correlation of the true errors, and the share of days on which the catch fails.
TRUTHS = {"independent": (0.0, 0.0), "runs": (0.6, 0.0), "runs and bad days": (0.6, 0.02)}
FITS = {
    "default": {},
    "classic": {"classic": True},
    "classic, ar1": {"classic": True, "correlation": "ar1"},
    "classic, ar1, student-t": {"classic": True, "correlation": "ar1", "errors": "student-t"},
}


def one(truth: str, model: str, seed: int) -> dict:
    """Odd seeds have a pulse. A bad day keeps 5 to 30% of its catch."""
    rng, (rho, bad) = np.random.default_rng([seed, 3]), TRUTHS[truth]
    N0, M, q = np.array([1e8, 0.0036, 8e-4]) * np.exp(rng.normal(0, [0.5, 0.7, 0.4]))
    effort, noise = simulate.effort_series(rng, DAYS), simulate.errors(rng, DAYS, SIGMA, rho)
    noise *= np.where(rng.random(DAYS) < bad, rng.uniform(0.05, 0.3, DAYS), 1.0)
    pulses = {int(rng.integers(10, DAYS - 10)): N0 * rng.uniform(0.3, 0.8)} if seed % 2 else {}
    catch, escapement = simulate.depletion(effort, noise, N0, M, q, pulses)
    table = simulate.table(catch, effort, days=1)
    fit = sj.depletion(table, **FITS[model], chains=2, draws=600, seed=seed, progress=False)
    lower, value, upper = fit.summary().loc["escapement", ["lower", "value", "upper"]]
    return {
        "covered": lower <= escapement <= upper,
        "width": upper - lower,
        "error": abs(value - escapement),
        "invented": len(fit.pulse_dates) > len(pulses),
        "missed": not fit.pulse_dates if pulses else None,
    }


def scores(rows: pd.DataFrame) -> dict:
    return {
        "Covered": share(rows["covered"]),
        "Width": f"{rows['width'].median():.2f}",
        "Error": f"{rows['error'].median():.3f}",
        "Pulse invented": share(rows["invented"]),
        "Pulse missed": share(rows["missed"]),
    }


def main() -> None:
    seasons, study = options(__doc__, 60)
    table = []
    for truth in TRUTHS:
        for model in FITS:
            rows = pd.DataFrame(study.run(f"{truth}, {model}", one, (truth, model), range(seasons), batch=5))
            table.append({"True errors": truth, "Model": model} | scores(rows))
    print(markdown(table))


if __name__ == "__main__":
    main()
