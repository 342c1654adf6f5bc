"""`snowbound export`."""

from pathlib import Path
from typing import Annotated

import typer

from snowbound.formats.destinations import check_destination
from snowbound.formats.options import ReadOptions
from snowbound.formulations.export import CP_SAT_SUFFIXES, PYOMO_SUFFIXES
from snowbound.runner import solving
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import Instance
from snowbound.runner.cli.outputs import check_outputs


def export(
    instance: Instance,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=".lp or .mps; for CP-SAT, .pb or .pbtxt.")],
    reading: ReadOptions,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="The model; by default, by the suffix.")
    ] = None,
    max_walk: Annotated[str | None, typer.Option(metavar="LENGTH", help="ctp: cap the walk.")] = None,
) -> None:
    """Write the whole model, with readable names."""
    problem = solving.open_instance(instance, reading)
    check_destination(file, PYOMO_SUFFIXES + CP_SAT_SUFFIXES, "a model")
    check_outputs({"FILE": file}, [instance], reading)
    caveat = solving.export(problem, file, method, max_walk=max_walk)
    if caveat:
        terminal.warn(f"warning: {file} is a relaxation: {caveat}")
    terminal.say(f"wrote {file}")
