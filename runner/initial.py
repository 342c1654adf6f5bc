"""Starting a method from the user's own solution."""

import os
from typing import Any

from snowbound.formats.files import FileError
from snowbound.problems.errors import InputError
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.traveler.planning import Planner
from snowbound.runner.solutions import checked_solution
from snowbound.solvers.run import Run


def take_initial(run: Run, is_users_model: bool) -> None:
    """Check the option `initial`, and offer it, unless a user's model may have rows that rule it out."""
    given = run.options.initial
    if run.options.max_walk is not None:
        raise InputError("initial: a policy cannot be checked against max_walk; leave one of the two out")
    try:
        solution: Any = checked_solution(run.problem, given, literal=is_users_model)
    except FileError:
        raise
    except InputError as error:
        where = f"initial ({given})" if isinstance(given, str | os.PathLike) else "initial"
        raise type(error)(f"{where}: {error}") from None
    if isinstance(solution, Planner):
        raise InputError("initial: a planner has no exact value to start from; give a policy tree")
    if isinstance(solution, Itinerary) and not run.problem.constraints and not is_users_model:
        solution = solution.walk
    run.initial = solution
    if not is_users_model:
        run.offer(solution)


def keep_initial(run: Run) -> None:
    """No result is worse than its start, even from a method that set the run's answer aside."""
    if run.initial is None or run.restricted:
        return
    if run.best or not run.estimate or run.problem.evaluate(run.initial) <= run.estimate.value:
        run.offer(run.initial)
