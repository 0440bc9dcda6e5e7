"""`vml optimise`."""

from typing import Annotated

import typer

from symbolic_vml.cli.common import (
    HorizonOption,
    JsonOption,
    ModelArgument,
    OutputOption,
    SeedOption,
    SetOption,
    assignments,
    show,
)
from symbolic_vml.cli.policies import Outputs, OverOption, SchedulerOption, ThreadsOption, ranges

commands = typer.Typer()


@commands.command("optimize", hidden=True)
@commands.command()
def optimise(
    source: ModelArgument,
    over: OverOption = None,
    settings: SetOption = None,
    horizon: HorizonOption = None,
    pareto: Annotated[
        str | None,
        typer.Option(
            metavar="METRIC",
            help="Also give the front against this metric. Prefix min: or max: to say which way.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="auto|enumerate|search", help="By default, chosen by size.")
    ] = "auto",
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    scheduler: SchedulerOption = None,
    output: OutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the best feasible policy. The exit status is 1 if there is none."""
    from symbolic_vml.policy.model import load

    model = load(source, assignments("--set", settings), horizon)
    outputs = Outputs.of(output, model.definition.files)
    result = model.optimise(
        ranges(over, settings),
        pareto=pareto,
        method=method,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
    )
    if outputs.tables:
        outputs.write(result.table if result.front is None else result.front)
    outputs.draw(result)
    show(result, as_json)
    raise typer.Exit(int(result.best is None))
