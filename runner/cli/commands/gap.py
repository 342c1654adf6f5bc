"""`snowbound gap`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson
from snowbound.solvers.options import Options

if TYPE_CHECKING:
    from snowbound.runner.gaps import Gap


def gap(
    reading: ReadOptions,
    options: Options,
    instance: Annotated[
        str | None, typer.Argument(metavar="[INSTANCE]", help="A file, or a bundled example's name.")
    ] = None,
    search: Annotated[bool, typer.Option("--search", help="Hunt over small trees for a large gap.")] = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="--search: where the best goes; by default a new gap-found*.json."),
    ] = None,
    size: Annotated[int, typer.Option(metavar="N", help="--search: the most vertices, in all.")] = 8,
    as_json: AsJson = False,
) -> int:
    """The adaptivity gap: the best fixed order against the best policy."""
    from snowbound.runner.gaps import measure_gap
    from snowbound.runner.solving import open_instance

    if search == (instance is not None):
        raise InputError("gap: give either an INSTANCE or --search")
    if instance is None:
        return _hunt(size, reading.on_failure or "free", options, output or _unused_name(), as_json)
    if output is not None:
        raise InputError("--output: only --search saves an instance; leave it out")
    problem = open_instance(instance, reading)
    with terminal.progress(problem.name) as progress:
        found = measure_gap(problem, options, progress)
    terminal.say_json(found.to_dict()) if as_json else terminal.say(str(found))
    return 0 if found.proved else 1


def _unused_name() -> Path:
    """An earlier find may be better, and is never overwritten unasked."""
    path, number = Path("gap-found.json"), 1
    while path.exists():
        number += 1
        path = Path(f"gap-found-{number}.json")
    return path


def _hunt(vertices: int, on_failure: str, options: Options, output: Path, as_json: bool) -> int:
    from snowbound.formats.destinations import check_destination
    from snowbound.formats.documents.instance_json import write_instance
    from snowbound.runner.gaps import hunt_gap

    check_destination(output, [".json"], "the instance")
    with terminal.status_line() as show:

        def keep(record: "Gap") -> None:
            write_instance(record.problem, output)
            show(f"best gap so far: {float(record.ratio or 1):.6f}")

        found = hunt_gap(vertices, on_failure, options, keep)
    if found is None:
        terminal.warn("no tree with a gap above 1 was found; raise --time-limit or --size")
        return 1
    terminal.say_json(found.to_dict() | {"file": str(output)}) if as_json else terminal.say(
        f"{found}\nsaved: {output}"
    )
    return 0
