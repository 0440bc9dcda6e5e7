"""`vml evaluate`."""

import typer

from symbolic_vml.cli.common import (
    HorizonOption,
    JsonOption,
    ModelArgument,
    OutputOption,
    SetOption,
    assignments,
    show,
)
from symbolic_vml.cli.policies import Outputs

commands = typer.Typer()


@commands.command()
def evaluate(
    source: ModelArgument,
    settings: SetOption = None,
    horizon: HorizonOption = None,
    output: OutputOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give the exact metrics of one policy. With -o, write each metric step by step."""
    from symbolic_vml.policy.model import load

    model = load(source, horizon=horizon)
    outputs = Outputs.of(output, model.definition.files)
    result = model.evaluate(assignments("--set", settings))
    if outputs.tables:
        outputs.write(result.series.reset_index())
    outputs.draw(result)
    show(result, as_json)
