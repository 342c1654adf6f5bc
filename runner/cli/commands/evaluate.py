"""`snowbound evaluate`."""

from typing import Annotated

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InvalidSolution
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson, Instance
from snowbound.runner.evaluation import scored
from snowbound.runner.solutions import checked_solution
from snowbound.runner.solving import open_instance
from snowbound.solvers.options import Options

_FORMS = "Stops, a walk or a team's walks, a TSPLIB tour, a saved policy, or an exported model's solution."


def evaluate(
    instance: Instance,
    solution: Annotated[str, typer.Argument(metavar="SOLUTION", help=_FORMS)],
    reading: ReadOptions,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Simulate a planner this often.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds that simulation.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Check and score a solution, with no solver."""
    problem, options = open_instance(instance, reading), Options(runs=runs, seed=seed)
    try:
        checked = checked_solution(problem, solution, encoding=reading.encoding)
    except InvalidSolution as fault:
        if as_json:
            about = {"instance": problem.name, "problem": problem.kind, "method": "evaluate"}
            terminal.say_json(about | {"status": "invalid", "reason": str(fault), "value": None})
        terminal.warn(f"{solution} is not a solution: {fault}")
        return 1
    result = scored(problem, checked, options)
    if as_json:
        terminal.say_json(result.to_dict())
    else:
        terminal.say(str(result))
    return 0 if result.answered else 1
