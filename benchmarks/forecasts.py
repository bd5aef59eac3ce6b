"""Rolling forecasts of real seasons, by the default model and its rivals. Prints the tables in docs/trust.md.

The seasons are not distributed with squidjax. Set SQUIDJAX_FIELD to their folder.
"""

import os
from pathlib import Path

import pandas as pd
from common import markdown, parser, study_of

from squidjax.advice.skill import Sequel, horizons, skill
from squidjax.api.fishery_options import model_fields
from squidjax.api.fishery_tables import RawData, fishery_fields
from squidjax.inference.run import infer
from squidjax.inference.settings import Settings
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.migration import MigrationSpec

FIELD = Path(os.environ.get("SQUIDJAX_FIELD", Path(__file__).parents[2] / "shared" / "field"))
WEEKS_AHEAD = (2, 4, 6)
# The file, its options, and the numbers of steps after which a forecast is made.
SEASONS = {
    "Falkland squid, daily": ("falkland_gahi_1990_daily.csv", {}, range(21, 107, 7)),
    "Falkland squid, logbooks by week": ("falkland_gahi_1990_logbooks.csv", {"step": "week"}, range(4, 18)),
    "Taiwan glass eel, daily": ("taiwan_glass_eel_1983_daily.csv", {}, range(21, 97, 14)),
    "Chilean hake, weekly": ("chile_hake_2006_weekly.csv", {"step": "week"}, range(6, 51, 4)),
    "Lobster, daily": ("pei_lobster_1944_daily.csv", {}, (12, 19)),
}
DESIGNS = {
    "default": {},
    "classic": {"classic": True},
    "normal noise": {"errors": "lognormal"},
    "AR(1) errors": {"correlation": "ar1"},
    "independent errors": {"correlation": "none"},
    "beta fixed at 1": {"fix": {"beta": 1}},
    "no pulses": {"pulses": 0},
    "migration": {"analysis": MigrationSpec},
    "classic migration": {"analysis": MigrationSpec, "classic": True},
}


def specification(
    file: str,
    step: str | None = None,
    analysis: type[DepletionSpec | MigrationSpec] = DepletionSpec,
    classic: bool = False,
    errors: str | None = None,
    correlation: str | None = None,
    standardise: bool = False,
    frees_alpha: bool = False,
    **fields: object,
) -> DepletionSpec | MigrationSpec:
    """What the analysis would fit. The whole season is needed only for its data, so it is not fitted."""
    raw = RawData(standardise=standardise)
    data = fishery_fields(
        file, (None, None), {}, ReadOptions(step=step), raw, uses_priors=True, frees_alpha=frees_alpha
    )
    return analysis(**data | model_fields(classic, errors, correlation) | fields)


def forecast_after(spec: DepletionSpec | MigrationSpec, steps: int) -> dict:
    short = spec.truncated(steps)
    result = infer(short.build(), Settings(chains=2))
    past = short.fished_season()
    ahead = horizons(past, WEEKS_AHEAD)
    forecasts = Sequel(result, past, spec.fished_season(), max(ahead)).forecasts(ahead, 0.9)
    escapement = result.summary().loc["escapement", ["value", "lower", "upper"]].tolist()
    row = {"steps": steps, "converged": result.converged, "misfit": bool(result.misfits)}
    return row | {"escapement": escapement, "forecasts": forecasts}


def one(job: tuple[str, str, int]) -> dict:
    design, season, steps = job
    file, reading, _ = SEASONS[season]
    spec = specification(str(FIELD / file), **reading, **DESIGNS[design])
    return {"design": design, "season": season} | forecast_after(spec, steps)


def scores(fits: pd.DataFrame) -> dict:
    """Fits that did not converge are scored too, so that all designs make the same forecasts."""
    found = skill(fits["forecasts"].sum(), 0.9)
    return {
        "Forecasts": len(found.forecasts),
        "Covered": f"{found.coverage:.0%}",
        "Error": f"{found.error:.3f}",
        "Error of recent CPUE": f"{found.error_of_recent_cpue:.3f}",
        "Width": f"{found.width:.2f}",
        "Interval score": f"{found.interval_score:.2f}",
        "Converged": f"{fits['converged'].sum()} of {len(fits)}",
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--design", action="append", choices=DESIGNS, help="by default, all of them")
    given = arguments.parse_args()
    study = study_of(given)
    fits = []
    for design in given.design or DESIGNS:
        jobs = [(design, season, steps) for season, (_, _, cuts) in SEASONS.items() for steps in cuts]
        fits += study.run(design, one, (), jobs)
    results = pd.DataFrame(fits)
    detailed = given.design or ["default", "classic"]
    by_season = results[results["design"].isin(detailed)].groupby(["season", "design"], sort=True)
    print(markdown([{"Design": name} | scores(rows) for name, rows in results.groupby("design", sort=False)]))
    without_eel = results[~results["season"].str.contains("eel")].groupby("design", sort=False)
    print(markdown([{"Design, without the eel": name} | scores(rows) for name, rows in without_eel]))
    print(markdown([{"Season": name, "Design": design} | scores(rows) for (name, design), rows in by_season]))


if __name__ == "__main__":
    main()
