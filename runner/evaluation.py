"""`evaluate`."""

from snowbound.problems.itinerary import Itinerary
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.planning import Planner
from snowbound.runner.execution import execute
from snowbound.runner.result import Result
from snowbound.runner.solutions import Checked, SolutionLike, checked_solution
from snowbound.runner.solving import Source, as_problem
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run


def evaluate(
    instance: Problem | Source, solution: SolutionLike, *, runs: int | None = None, seed: int = 0
) -> Result:
    """Check a solution against the instance's rules, and score it exactly, with no solver.

    Parameters
    ----------
    instance
        A problem, a file or a bundled example's name.
    solution
        Stops or a walk, from the start and with or without the final return; a policy; a team's list of
        walks; a result; or a file of one of those, of a TSPLIB tour, or of a solver's solution of an
        exported model.
    runs, seed
        For a planner, which is simulated if its tree is too large or `runs` is given.

    Raises
    ------
    InvalidSolution
        If it breaks a rule. The message says which.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> result = sb.evaluate(sb.Repairman(roads, "s"), ["s", "b", "a"])
    >>> result.value, result.walk
    (7.0, ('s', 'b', 's', 'a'))
    """
    problem = as_problem(instance)
    return scored(problem, checked_solution(problem, solution), Options(runs=runs, seed=seed))


def scored(problem: Problem, solution: Checked, options: Options) -> Result:
    def score(problem: Problem, run: Run) -> None:
        if isinstance(solution, Planner):
            from snowbound.solvers.ctp.planners.appraisal import appraise

            appraise(solution, run)
            return
        value = run.offer(solution)
        if isinstance(solution, Itinerary) and not problem.constraints:
            run.restricted = problem.evaluate(solution.walk) != value

    return execute(Method("evaluate", score), Run(problem, options))
