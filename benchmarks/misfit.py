"""How often simulated seasons are called a gross misfit. Prints the table in docs/fits.md."""

import numpy as np
import pandas as pd
import simulate
from common import markdown, options, share

import squidjax as sj

# The AR(1) correlation of the errors, the exponent of abundance, and the factor by which catchability grows.
CASES = {
    "sound": (0.0, 1.0, 1.0),
    "errors in runs (rho 0.6)": (0.6, 1.0, 1.0),
    "hyperstable CPUE (beta 0.7)": (0.0, 0.7, 1.0),
    "no depletion, CPUE triples": (0.0, 1.0, 3.0),
}


def season(case: str, seed: int) -> pd.DataFrame:
    """From 6 to 30 weeks, with the stocks and pulses of the closed loop, or with a rise in their place."""
    rho, beta, growth = CASES[case]
    rng = np.random.default_rng([seed, 8])
    weeks = int(rng.integers(6, 31))
    N0, M, q, sigma = np.array([1e8, 0.025, 0.002, 0.2]) * np.exp(rng.normal(0, [0.5, 0.7, 0.4, 0.4]))
    odds = 0.5 ** np.arange(5)
    steps = rng.choice(np.arange(1, weeks), rng.choice(5, p=odds / odds.sum()), replace=False)
    pulses = {int(step): 5e7 * np.exp(0.6 * rng.normal()) for step in steps}
    effort = simulate.effort_series(rng, weeks)
    noise = simulate.errors(rng, weeks, sigma, rho)
    if growth > 1:
        return simulate.table(q * N0 * effort * noise * growth ** np.linspace(0, 1, weeks), effort)
    return simulate.table(simulate.depletion(effort, noise, N0, M, q, pulses, beta)[0], effort)


def one(case: str, pulses: str | int, classic: bool, seed: int) -> bool:
    fit = sj.depletion(season(case, seed), classic=classic, pulses=pulses, method="map", starts=2, progress=False)
    return any(warning.code in ("no_depletion_signal", "gross_misfit") for warning in fit.warnings)


def main() -> None:
    seasons, study = options(__doc__, 50)
    rows = []
    for case, pulses in [*((case, "auto") for case in CASES), ("no depletion, CPUE triples", 0)]:
        row = {"Season": case, "`--pulses`": str(pulses)}
        for model, classic in (("default", False), ("classic", True)):
            warned = study.run(f"{case}, {model}", one, (case, pulses, classic), range(seasons), batch=10)
            row[f"Warned, {model}"] = share(pd.Series(warned))
        rows.append(row)
    print(markdown(rows))


if __name__ == "__main__":
    main()
