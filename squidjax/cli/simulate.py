"""`squidjax simulate`, and `squidjax yield`, which is the same for the two models of yield."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import squidjax as sj
from squidjax.cli.fitting import forward_command
from squidjax.messages import unknown

_YIELD_MODELS = ("kawahara", "sissenwine")

File = Annotated[
    str | None,
    Argument(metavar="[FILE]", help="Your own stock, as a CSV schedule or a TOML file.  [default: that of the paper]"),
]
Preset = Annotated[
    str | None, Option(help="A case from the paper: illex or loligo; or 60mm, 90mm, 100mm or knife-edge.")
]
SourceFit = Annotated[
    Path | None, Option(metavar="DIR", help="Take draws of parameters such as M and F from this saved fit.")
]
AsPublished = Annotated[bool, Option("--as-published", help="Follow the program of the paper, including its errors.")]


@forward_command
def simulate(
    model: Annotated[str, Argument(metavar="MODEL", help="The model: caddy, kawahara, sissenwine, murphy or lett.")],
    file: File = None,
    preset: Preset = None,
    fit: SourceFit = None,
    maturity: Annotated[
        Path | None, Option(metavar="DIR", help="For murphy, a saved fit of maturity against time.")
    ] = None,
    heritability: Annotated[
        float | None,
        Option(help="For murphy, let maturation evolve with this heritability, from 0 to 1. This extends the paper."),
    ] = None,
    generations: Annotated[
        int | None, Option(help="With a heritability, the number of generations.  [default: 20]")
    ] = None,
    as_published: AsPublished = False,
    **shared: Any,
) -> "sj.Fit":
    """Run the model of a paper forward, on your own stock or on that of the paper.

    Use --fix to set a parameter, and --prior to make it uncertain.
    """
    return sj.simulate(
        model,
        file,
        preset=preset,
        fit=fit,
        maturity=maturity,
        heritability=heritability,
        generations=generations,
        as_published=as_published,
        **shared,
    )


@forward_command
def yield_(
    file: File = None,
    model: Annotated[str, Option(help="Use kawahara for yield per recruit, or sissenwine for MSY.")] = "kawahara",
    preset: Preset = None,
    fit: SourceFit = None,
    season: Annotated[
        str | None, Option(metavar="FIRST:LAST", help="The first and last step that are fished, such as Jun:Oct.")
    ] = None,
    plus_group: Annotated[
        bool, Option("--plus-group", help="Treat the last step as a plus group, which repeats without end.")
    ] = False,
    combinations: Annotated[
        bool,
        Option("--combinations", help="With a cohort --fit, find the stock sizes at which its mean F is Fmax or F0.1."),
    ] = False,
    as_published: AsPublished = False,
    **shared: Any,
) -> "sj.Fit":
    """Find reference points: Fmax, F0.1 and the F that leaves a given share of spawners, or else MSY.

    With --fit, they include the uncertainty of that fit.
    """
    if model not in _YIELD_MODELS:
        raise unknown("--model", model, _YIELD_MODELS)
    fished_steps: Any = season.split(":") if season else None
    return sj.simulate(
        model,
        file,
        preset=preset,
        fit=fit,
        season=fished_steps,
        plus_group=plus_group,
        combinations=combinations,
        as_published=as_published,
        **shared,
    )
