"""`snowbound solve`."""

from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.runner import terminal
from snowbound.runner.commands.flags import AsJson, Instances
from snowbound.solvers.options import Options


def solve(
    instances: Instances,
    reading: ReadOptions,
    options: Options,
    method: Annotated[str, typer.Option(metavar="NAME", help="'snowbound list' shows them all.")] = "auto",
    as_json: AsJson = False,
) -> int:
    """Solve instances by one method."""
    from snowbound.runner.solving import open_instance, run_method

    answered = True
    for problem in [open_instance(instance, reading) for instance in instances]:
        with terminal.progress(problem.name) as progress:
            result = run_method(problem, method, options, progress)
        terminal.say_json(result.to_dict()) if as_json else terminal.say(str(result))
        answered &= result.answered
        if result.interrupted:
            break
    return 0 if answered else 1
