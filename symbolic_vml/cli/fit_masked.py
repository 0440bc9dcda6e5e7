"""`vml fit masked`."""

from typing import Annotated, Any

import typer

from symbolic_vml.cli.common import JsonOption, SeedOption
from symbolic_vml.cli.fitting import FitOutputOption, run_fit
from symbolic_vml.cli.records import LIFETIME_COLUMNS, RecordsArgument, reads_records

commands = typer.Typer()


@commands.command()
@reads_records(
    causes="The possible causes, as a|b; ? for any; empty if still running.",
    resolved="The cause that a second look found for a masked failure.",
    present="For --law dinse: 1 if the defect was present at the failure.",
    **{role: text for role, text in LIFETIME_COLUMNS.items() if role not in ("lower", "upper")},
)
def masked(
    file: RecordsArgument,
    reading: dict[str, Any],
    law: Annotated[
        str, typer.Option(help="weibull, exponential, piecewise, proportional or dinse.")
    ] = "weibull",
    cuts: Annotated[
        str | None,
        typer.Option(metavar="AGE,AGE", help="The ages that end the periods (default: by counts)."),
    ] = None,
    masking: Annotated[
        str,
        typer.Option(help="by-cause, symmetric, or auto: by cause if the records can identify it."),
    ] = "auto",
    varying: Annotated[
        bool, typer.Option("--varying", help="Let the masking differ between periods.")
    ] = False,
    starts: Annotated[int, typer.Option(help="How many points EM starts from.")] = 5,
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Take the intervals from N resamples.")
    ] = 0,
    seed: SeedOption = 0,
    confidence: Annotated[float, typer.Option(help="The level of the intervals.")] = 0.95,
    output: FitOutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """A law for each of several causes of failure, when some are known only up to a group."""
    model = {"law": law, "cuts": cuts, "masking": masking, "varying": varying}
    effort = {"starts": starts, "bootstrap": bootstrap, "seed": seed, "confidence": confidence}
    run_fit("masked", file, output, as_json, **model, **effort, **reading)
