"""`squidjax simulate`, and `squidjax yield`, which is the same for the two models of yield."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli.fitting import forward_command
from squidjax.messages import unknown

File = Annotated[str | None, Argument(metavar="[FILE]", help="A schedule as CSV, or TOML.  [default: the paper's]")]
Preset = Annotated[str | None, Option(help="The paper's case: illex or loligo; 60mm, 90mm, 100mm or knife-edge.")]
SavedFit = Annotated[Path | None, Option(metavar="DIR", help="Take M, F and the like from this saved fit, as draws.")]
AsPublished = Annotated[bool, Option("--as-published", help="Follow the paper's program, with its errors.")]


@forward_command
def simulate(
    model: Annotated[str, Argument(metavar="MODEL", help="caddy, kawahara, sissenwine, murphy or lett.")],
    file: File = None,
    preset: Preset = None,
    fit: SavedFit = None,
    maturity: Annotated[Path | None, Option(metavar="DIR", help="For murphy: a saved maturity fit, in time.")] = None,
    as_published: AsPublished = False,
    **shared: Any,
) -> "sj.Fit":
    """Run a paper's model forward, on your own stock or the paper's. --fix sets a value, and --prior varies it."""
    return sj.simulate(model, file, preset=preset, fit=fit, maturity=maturity, as_published=as_published, **shared)


@forward_command
def yield_(
    file: File = None,
    model: Annotated[str, Option(help="kawahara for yield per recruit, or sissenwine for MSY.")] = "kawahara",
    preset: Preset = None,
    fit: SavedFit = None,
    season: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The steps that are fished, such as Jun:Oct.")
    ] = None,
    plus_group: Annotated[bool, Option("--plus-group", help="Repeat the last step for ever.")] = False,
    combinations: Annotated[
        bool, Option("--combinations", help="With a cohort --fit: the stocks at which its mean F is Fmax or F0.1.")
    ] = False,
    as_published: AsPublished = False,
    **shared: Any,
) -> "sj.Fit":
    """Find Fmax, F0.1 and the F that leaves a share of spawners, or MSY. With --fit, they come as posteriors."""
    if model not in ("kawahara", "sissenwine"):
        raise unknown("--model", model, ("kawahara", "sissenwine"))
    own: dict[str, Any] = {
        "season": season.split(":") if season else None,
        "plus_group": plus_group,
        "combinations": combinations,
    }
    return sj.simulate(model, file, preset=preset, fit=fit, as_published=as_published, **own, **shared)
