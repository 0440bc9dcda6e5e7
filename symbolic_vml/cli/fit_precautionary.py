"""`vml fit precautionary`."""

from typing import Annotated, Any

import typer

from symbolic_vml.cli.common import JsonOption
from symbolic_vml.cli.fitting import FitOutputOption, run_fit
from symbolic_vml.cli.records import RecordsArgument, reads_records

commands = typer.Typer()


@commands.command()
@reads_records(
    without=("dates", "until", "failed"),
    time="The part's age at the inspection.",
    scrapped="1 if the part was scrapped, 0 if it was kept.",
    early="1 if the inspection came before the cautious practice ended.",
    count="How many inspections the row stands for.",
)
def precautionary(
    file: RecordsArgument,
    reading: dict[str, Any],
    confidence: Annotated[float, typer.Option(help="The level of the intervals.")] = 0.95,
    output: FitOutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """The mean life of parts that were, for a time, also scrapped out of caution."""
    run_fit("precautionary", file, output, as_json, confidence=confidence, **reading)
