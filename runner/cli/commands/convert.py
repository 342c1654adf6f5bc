"""`snowbound convert`."""

from pathlib import Path
from typing import Annotated

import typer

from snowbound.formats.destinations import check_destination
from snowbound.formats.options import ReadOptions
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import Instance
from snowbound.runner.cli.outputs import check_outputs


def convert(
    instance: Instance,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .json file to write.")],
    reading: ReadOptions,
) -> None:
    """Save an instance, with all that its flags add, as one JSON file."""
    from snowbound.formats.documents.instance_json import write_instance
    from snowbound.runner.solving import open_instance

    check_destination(file, [".json"], "an instance")
    check_outputs({"FILE": file}, [instance], reading)
    problem = open_instance(instance, reading)
    write_instance(problem, file)
    terminal.say(f"wrote {file}: {problem.kind} on {len(problem.network):,} vertices")
