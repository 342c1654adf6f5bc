"""`snowbound convert`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.runner import terminal
from snowbound.runner.commands.flags import Instance


def convert(
    instance: Instance,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The .json file to write.")],
    reading: ReadOptions,
) -> None:
    """Save an instance, with all that its flags add, as one JSON file."""
    from snowbound.formats.instance_json import write_instance
    from snowbound.runner.solving import open_instance

    _require_safe(file, [instance, *(str(getattr(reading, name)) for name in reading.given())])
    problem = open_instance(instance, reading)
    write_instance(problem, file)
    terminal.say(f"Wrote {file}: {problem.kind} on {len(problem.network):,} vertices")


def _require_safe(file: Path, inputs: list[str]) -> None:
    """Swapped arguments must not cost the user a table."""
    if file.suffix.lower() != ".json":
        raise InputError(f"{file}: convert writes JSON; give a name that ends in .json")
    if os.path.realpath(file) in map(os.path.realpath, inputs):
        raise InputError(f"{file}: this is one of the files being read; write to another")
