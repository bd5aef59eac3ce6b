"""Caddy (1979), ICNAF Res. Doc. 79/VI/120: a three-phase fishery for Illex on the Scotian Shelf."""

import pandas as pd

from squidjax.io.evidence.kinds import Decline
from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.papers import table
from squidjax.papers.comparison import Cells, Comparison, cell_names, compare, run_cases


def illex_1977_decline(se: float = 0.05) -> Decline:
    """The decline in log numbers of Illex in the middle of the 1977 season: 0.32 per two weeks (Caddy 1979).

    Args:
        se: The standard error of that rate. Caddy fitted the slope by eye and gave none, so the default, which is
            about 15% of the rate, is our assumption.

    Returns:
        A `Decline` from 30 May to 30 August, for the `decline` argument of `squidjax.cohort`.

    Example:
        >>> from squidjax import datasets
        >>> decline = datasets.illex_1977_decline()
        >>> decline.rate, decline.se, decline.per
        (0.32, 0.05, 'fortnight')
    """
    return Decline("1977-05-30", "1977-08-30", 0.32, se, per="fortnight")


def illex_1977_slopes() -> tuple[float, float, float]:
    """The slopes of the log abundance of Illex in the three phases of the 1977 season (Caddy 1979).

    Returns:
        The slopes per two weeks before 30 May, from then to 30 August, and after that.

    Example:
        >>> from squidjax import datasets
        >>> datasets.illex_1977_slopes()
        (0.98, -0.32, -0.93)
    """
    return 0.98, -0.32, -0.93


PRESETS = ("60mm", "90mm", "100mm", "knife-edge")
NOT_REPRODUCED = {
    "Table 1, F = 0.1 with delays of 0 and 2 weeks": "printed 1.3% above the model, which fits the other 40 cells",
    "The worked example of I and epsilon": "its signs are wrong; see the migration command for the correct forms",
}
_YEARS_PER_STEP = 0.0385  # Caddy's two weeks, which is not quite 1/26
_STEPS_PER_YEAR = 26  # his yearly F is this times the F in the heading of a table
_ERRATA = {
    1: ("Appendix I has I = 37.8 for 33.8.", "Arrivals are taken at mid-step, which puts yield up to 3.9% high."),
    3: (
        "At 26 weeks and F = 0.1, 219247.9 should be 319247.9.",
        "In Tables 3 to 8, retention is interpolated with its slope upside down.",
        "Emigrants are counted as if there were no fishing, so some animals are both caught and emigrated.",
    ),
}


def preset(name: str = "60mm") -> Inputs:
    """The inputs of Appendix I, per two weeks, at F = 0.3 with a delay of eight weeks."""
    yearly_rates = {"M": 1.04, "F": 0.3 * _STEPS_PER_YEAR, "I": 33.8, "epsilon": 15.9}
    values = {rate: yearly * _YEARS_PER_STEP for rate, yearly in yearly_rates.items()}
    values |= {"onset": 13.0, "season_end": 17.0, "steps": 26.0, "delay": 4.0, "W_inf": 0.3, "K": 0.164, "b": 2.72}
    if name == "knife-edge":  # Table 1 fishes until none are left
        values |= {"season_end": 60.0, "steps": 60.0}
        return Inputs("Caddy's Illex, all retained", "fortnight", values, weight_unit="kg", preset=True)
    mesh = table("caddy1979_table2_mesh_selection").groupby("mesh_mm").get_group(int(name.removesuffix("mm")))
    columns = {"weight": mesh["weight_kg"].to_numpy(), "retention": mesh["retention_percent"].to_numpy() / 100}
    labels = tuple(f"{percent}%" for percent in mesh["retention_percent"])
    return Inputs(f"Caddy's Illex, {name} mesh", "fortnight", values, columns, labels, weight_unit="kg", preset=True)


def _cells(rows: pd.DataFrame, mesh: str, variable: str, printed: pd.Series, tolerance: pd.Series | float) -> Cells:
    """One variable of the published program, at the F and the delay of each row."""
    model = ThreePhaseSpec(preset(mesh), as_published=True).build()
    cases = {"F": rows["F_per_2wk"] * _STEPS_PER_YEAR * _YEARS_PER_STEP, "delay": rows["delay_weeks"] / 2}
    computed = run_cases(model, cases)[variable]
    return Cells(cell_names(rows, "delay_weeks", "F_per_2wk"), printed, computed, tolerance)


def _knife_edge_yield() -> Comparison:
    rows = table("caddy1979_table1_yield_knife_edge")
    not_reproduced = (rows["F_per_2wk"] == 0.1) & (rows["delay_weeks"] <= 2)
    rows = rows[(rows["F_per_2wk"] > 0) & ~not_reproduced]
    cells = _cells(rows, "knife-edge", "yield", rows["yield_kg"], tolerance=0.01)
    return compare("Table 1", "0.01 kg", cells, errata=_ERRATA[1])


def _survivors(number: int, mesh: str, relative_tolerance: float) -> Comparison:
    rows = table(f"caddy1979_table{number}_survivors_{mesh}")
    cells = _cells(rows, mesh, "spawners", rows["survivors_n"], relative_tolerance * rows["survivors_n"])
    return compare(f"Table {number}", f"{100 * relative_tolerance:g}%", cells, errata=_ERRATA.get(number, ()))


def _yield(number: int, mesh: str, relative_tolerance: float) -> Comparison:
    rows = table(f"caddy1979_table{number}_yield_{mesh}")
    rows = rows[rows["F_per_2wk"] > 0]
    cells = _cells(rows, mesh, "yield", rows["yield_kg"], relative_tolerance * rows["yield_kg"])
    return compare(f"Table {number}", f"{100 * relative_tolerance:g}%", cells)


def comparisons() -> list[Comparison]:
    return [
        _knife_edge_yield(),
        _survivors(3, "60mm", relative_tolerance=3e-4),
        _yield(4, "60mm", relative_tolerance=5e-5),
        _survivors(5, "90mm", relative_tolerance=3e-4),
        _yield(6, "90mm", relative_tolerance=5e-5),
        _survivors(7, "100mm", relative_tolerance=6e-4),
        _yield(8, "100mm", relative_tolerance=6e-4),
    ]
