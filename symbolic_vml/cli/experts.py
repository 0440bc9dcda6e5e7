"""The flags by which experts speak to `fit lifetimes` and `fit recurrent`."""

from typing import Annotated

import typer

from symbolic_vml.cli.common import assignments
from symbolic_vml.errors import VmlError

ConfidenceOption = Annotated[float, typer.Option(help="The level of the intervals.")]
ExpertOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TIME=PROBABILITY",
        help="The chance that a unit aged --age fails within TIME. Repeatable, most trusted first.",
        rich_help_panel="Experts",
    ),
]
VirtualSizeOption = Annotated[
    float | None,
    typer.Option(help="How many failures the experts' word is worth.", rich_help_panel="Experts"),
]
ExpertShapeOption = Annotated[
    float | None, typer.Option(help="The shape that experts expect.", rich_help_panel="Experts")
]


def quantiles(texts: list[str] | None) -> dict[float, float] | None:
    stated: dict[float, float] = {}
    for time, chance in assignments("--expert", texts).items():
        try:
            within, share = float(time), float(chance.removesuffix("%"))
        except ValueError:
            raise VmlError(f"--expert {time}={chance}: expected numbers, such as 500=0.1") from None
        if within in stated:
            raise VmlError(f"--expert {time}={chance}: {within:g} is given twice")
        stated[within] = share / 100 if chance.endswith("%") else share
    return stated or None
