"""Caddy (1979), ICNAF Res. Doc. 79/VI/120: a three-phase fishery for Illex on the Scotian Shelf."""

from squidjax.io.evidence.kinds import Decline
from squidjax.io.forward_inputs import Inputs
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.papers import table
from squidjax.papers.comparison import Comparison, compare, names, run


def illex_1977_decline(se: float = 0.05) -> Decline:
    """The mid-season decline of 0.32 per two weeks (Caddy 1979).

    That slope was fitted by eye and has no standard error. The default `se`, about 15% of it, is our assumption.
    """
    return Decline("1977-05-30", "1977-08-30", 0.32, se, per="fortnight")


def illex_1977_slopes() -> tuple[float, float, float]:
    """The slopes of log abundance per two weeks before 30 May, to 30 August, and after (Caddy 1979)."""
    return 0.98, -0.32, -0.93


PRESETS = ("60mm", "90mm", "100mm", "knife-edge")
NOT_REPRODUCED = {
    "Table 1, F = 0.1 with delays of 0 and 2 weeks": "printed 1.3% above the model, which fits the other 40 cells",
    "The worked example of I and epsilon": "its signs are wrong; see the migration command for the correct forms",
}
_YEARS = 0.0385  # his two weeks, which is not quite 1/26
_TOLERANCES = {3: 3e-4, 4: 5e-5, 5: 3e-4, 6: 5e-5, 7: 6e-4, 8: 6e-4}
_ERRATA = {
    1: ("Appendix I has I = 37.8 for 33.8.", "Arrivals are taken at mid-step, which puts yield up to 3.9% high."),
    3: (
        "At 26 weeks and F = 0.1, 219247.9 should be 319247.9.",
        "In Tables 3 to 8, retention is interpolated with its slope upside down.",
        "Emigrants are counted as if there were no fishing, so some animals are both caught and emigrated.",
    ),
}


def preset(name: str = "60mm") -> Inputs:
    """His Appendix I per two weeks, at F = 0.3 with an eight-week delay."""
    rates = {name: rate * _YEARS for name, rate in {"M": 1.04, "F": 0.3 * 26, "I": 33.8, "epsilon": 15.9}.items()}
    values = rates | {
        "onset": 13.0,
        "season_end": 17.0,
        "steps": 26.0,
        "delay": 4.0,
        "W_inf": 0.3,
        "K": 0.164,
        "b": 2.72,
    }
    if name == "knife-edge":  # Table 1 fishes until none are left
        values |= {"season_end": 60.0, "steps": 60.0}
        return Inputs("Caddy's Illex, all retained", "fortnight", values, weight_unit="kg", preset=True)
    mesh = table("caddy1979_table2_mesh_selection").groupby("mesh_mm").get_group(int(name.removesuffix("mm")))
    columns = {"weight": mesh["weight_kg"].to_numpy(), "retention": mesh["retention_percent"].to_numpy() / 100}
    labels = tuple(f"{percent}%" for percent in mesh["retention_percent"])
    return Inputs(f"Caddy's Illex, {name} mesh", "fortnight", values, columns, labels, weight_unit="kg", preset=True)


def comparisons() -> list[Comparison]:
    found = []
    for number in (1, *_TOLERANCES):
        mesh, what = (
            "knife-edge" if number == 1 else PRESETS[(number - 3) // 2],
            "survivors" if number in (3, 5, 7) else "yield",
        )
        rows = table(f"caddy1979_table{number}_{what}_{mesh.replace('-', '_')}")
        if number == 1:
            rows = rows[(rows["F_per_2wk"] != 0.1) | (rows["delay_weeks"] > 2)]
        rows = rows[rows["F_per_2wk"] > 0] if what == "yield" else rows
        settings = {"F": rows["F_per_2wk"] * 26 * _YEARS, "delay": rows["delay_weeks"] / 2}
        variables = run(ThreePhaseSpec(preset(mesh), as_published=True).build(), settings)
        printed, computed = (
            (rows["yield_kg"], variables["yield"]) if what == "yield" else (rows["survivors_n"], variables["spawners"])
        )
        limit, rule = (
            (0.01, "0.01 kg") if number == 1 else (_TOLERANCES[number] * printed, f"{100 * _TOLERANCES[number]:g}%")
        )
        block = names(rows, "delay_weeks", "F_per_2wk"), printed, computed, limit
        found.append(compare(f"Table {number}", rule, block, errata=_ERRATA.get(number, ())))
    return found
