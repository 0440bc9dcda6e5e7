"""`vml fit`. Each kind is a module `fit_KIND` beside this one:

from symbolic_vml.cli.fitting import FitOutputOption, run_fit

commands = typer.Typer()

@commands.command()
@reads_records(**LIFETIME_COLUMNS)
def lifetimes(file: RecordsArgument, reading: dict[str, Any], law: ... = None,
              output: FitOutputOption = None, as_json: JsonOption = False) -> None:
    run_fit("lifetimes", file, output, as_json, law=law, **reading)
"""

from importlib import import_module
from importlib.util import find_spec

import typer

from symbolic_vml.learning.fit import KINDS

_kinds = typer.Typer(no_args_is_help=True, help="Learn a law or transitions from field records.")
for _kind in KINDS:
    if find_spec(f"symbolic_vml.cli.fit_{_kind}"):
        _kinds.add_typer(import_module(f"symbolic_vml.cli.fit_{_kind}").commands)

commands = typer.Typer()
commands.add_typer(_kinds, name="fit")
