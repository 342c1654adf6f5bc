"""The record that a method writes into as it works, so that it can be stopped at any moment."""

import math
import os
import threading
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from snowbound.formulations.base import OwnObjective
from snowbound.problems.constraints import Constraint
from snowbound.problems.duals import Duals
from snowbound.problems.errors import InvalidSolution
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch, Walks, as_walks
from snowbound.problems.traveler.ctp import Assessment, CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.problems.traveler.policy import Policy
from snowbound.solvers.clock import Clock
from snowbound.solvers.estimate import Estimate
from snowbound.solvers.options import Options
from snowbound.solvers.sampled_bound import SampledBound

Solution: TypeAlias = Iterable[Vertex] | Itinerary | Policy

TOLERANCE = Fraction(1, 10**9)
"""A bound matches a value when it is within this fraction of it, and within half a unit."""
SOLVER_ERROR = Fraction(1, 10**6)
"""How far a floating-point solver's bound is assumed able to overshoot."""
_ROUNDING_ERROR = Fraction(1, 10**11)
_LARGEST_SHARP = 10**8  # beyond this, a floating-point solver cannot tell whole units apart
_RECORDING = threading.Lock()  # the threads of one search may offer solutions at once


def safely_below(bound: float) -> Fraction:
    """A bound that was summed from positive doubles, less its rounding error."""
    return Fraction(bound * (1 - 1e-11)) if math.isfinite(bound) else Fraction(0)


class Incumbent(NamedTuple):
    solution: Any
    value: Fraction
    assessment: Assessment | None = None
    objective: OwnObjective | None = None


class Run:
    """Where a method offers solutions and proves bounds. It never states a value or a status itself.

    `solve` makes one for each method that it calls. Make one yourself to step through a method in a debugger.

    Parameters
    ----------
    problem
        The instance, against which each solution is checked.
    options
        The options of the call.
    clock
        By default, a new one with the options' time limit.

    Attributes
    ----------
    check
        Call it now and then. It ends the method once the time is up or the user has pressed Ctrl-C.
    details
        Further findings to show in the result, as plain JSON values.

    Examples
    --------
    >>> import snowbound as sb
    >>> problem = sb.Repairman(sb.Network.from_edges([("a", "b", 2), ("b", "c", 3)]), "a")
    >>> run = sb.Run(problem, sb.Options())
    >>> run.offer(["a", "b", "c"])
    Fraction(7, 1)
    >>> run.prove(7)
    >>> run.optimal
    True
    """

    def __init__(self, problem: Problem, options: Options, clock: Clock | None = None) -> None:
        self.problem = problem
        self.options = options
        self.clock = clock or Clock(options.time_limit)
        self.check = self.clock.check
        self.best: Incumbent | None = None
        self.planner: Planner | None = None
        """An online policy. With `estimate`, it stands in for a tree that is too large."""
        self.estimate: Estimate | None = None
        self.sampled_bound: SampledBound | None = None
        self.infeasible = False
        self.conflict: tuple[Constraint, ...] | None = None
        """Some of the problem's constraints that have no solution by themselves. The runner finds them."""
        self.conflict_is_minimal = False
        self.initial: Solution | None = None
        """The option `initial`, checked against the problem. For a user's model it is only a hint."""
        self.restricted = False
        """Side constraints apply, so bounds and infeasibility speak of the constrained problem."""
        self.repurposed = False
        """A user's objective ranks the solutions, so nothing is known of the problem's own optimum."""
        self.objective_bound: float | None = None
        self.guarantee: float | None = None
        self.duals: Duals | None = None
        self.trace: object = None
        """What an exact method keeps of its proof, so that `certify` need not search again."""
        self.details: dict[str, Any] = {}
        """Further findings to show, as plain JSON values. No code reads them."""
        self.curve: list[tuple[float, float]] | None = None
        """Quota tours: (length, probability or prize) along the whole trade-off."""
        self.order: Sequence[Vertex] | None = None
        """ctp: the fixed order of vertices that a non-adaptive policy follows."""
        self.order_is_best = False
        """Whether `order` is proved the best of all fixed orders."""
        self.reason: str | None = None
        self.used: str | None = None
        """The method that `auto` chose."""
        self.activity = ""
        """A few words for the progress line."""
        self._exact_bound: Fraction | None = None
        self._float_bound: Fraction | None = None

    @property
    def threads(self) -> int:
        """How many threads the method may use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.options.threads or min(8, cores or 1)

    @property
    def holds_anything(self) -> bool:
        """Whether there is a solution, an estimate, a bound or a proof of infeasibility."""
        return self.infeasible or any(part is not None for part in (self.best, self.estimate, self.bound))

    @property
    def value(self) -> Fraction | None:
        """The exact value of the best solution so far."""
        return None if self.best is None else self.best.value

    @property
    def cutoff(self) -> float:
        """The best value so far, or infinity."""
        return math.inf if self.best is None else float(self.best.value)

    def offer(self, solution: Solution | Walks | None, objective: OwnObjective | None = None) -> Fraction:
        """Evaluate a solution exactly, keep it if it is the best so far, and return its value.

        It is a walk, a policy tree, or a walk for each searcher of a team.
        Raises `InvalidSolution` if it breaks the problem's rules.
        """
        if isinstance(self.problem, CanadianTraveler):
            if not isinstance(solution, Policy):
                raise InvalidSolution(
                    f"policy: {solution!r:.40} is not one; offer a tree of Go, Check and Stop"
                )
            assessment = self.problem.assess(solution)
            found = Incumbent(solution, assessment.value, assessment)
        elif isinstance(self.problem, TeamSearch):
            walks = as_walks(solution)
            found = Incumbent(walks, self.problem.evaluate(walks))
        else:
            if not isinstance(solution, Itinerary | Iterable):
                raise InvalidSolution(f"walk: {solution!r:.40} is not one; offer a list of vertices")
            # A copy, since the method may go on to change its list.
            walk = solution if isinstance(solution, Itinerary) else tuple(solution)
            found = Incumbent(walk, self.problem.evaluate(walk))
        with _RECORDING:
            best = self.best
            if best is None or (
                objective.beats(best.objective) if objective and best.objective else self._beats(found, best)
            ):
                self.best = found._replace(objective=objective)
        return found.value

    def _beats(self, found: Incumbent, best: Incumbent) -> bool:
        """Of a team's equally good plans, the one that finds sooner is kept."""
        problem = self.problem
        if isinstance(problem, TeamSearch) and found.value == best.value and found.solution != best.solution:
            return problem.delay(found.solution) < problem.delay(best.solution)
        return found.value < best.value

    def offer_if_valid(self, solution: Solution | Walks, objective: OwnObjective | None = None) -> bool:
        """`offer`, for a solution that may meet its limits only within floating-point error."""
        try:
            self.offer(solution, objective)
        except InvalidSolution:
            return False
        return True

    def prove(self, bound: Fraction | float) -> None:
        """Record a lower bound that is exact, or already allows for its rounding error."""
        self._exact_bound = max(Fraction(bound), self._exact_bound or Fraction(0))

    def prove_float(self, bound: float) -> None:
        """Record a lower bound from a floating-point solver."""
        if math.isfinite(bound):
            self._float_bound = max(Fraction(bound), self._float_bound or Fraction(0))

    @property
    def bound(self) -> Fraction | None:
        """The best lower bound. Beside a solution, it is raised to the next value that one can take."""
        if self.repurposed:
            return None
        value, bounds = self.value, []
        if self._exact_bound is not None:
            bounds.append(self._next_value(self._exact_bound))
        claimed = self._float_bound
        # A solver that claims more than a solution in hand has failed, and its claim is dropped.
        if claimed is not None and (value is None or claimed <= value * (1 + SOLVER_ERROR)):
            error = _ROUNDING_ERROR if claimed < _LARGEST_SHARP else 10 * TOLERANCE
            bounds += [claimed * (1 - error), self._next_value(claimed * (1 - SOLVER_ERROR))]
        if value == 0:
            return value
        return max(bounds) if bounds else None

    def _next_value(self, bound: Fraction) -> Fraction:
        step = None if self.best is None else self.problem.value_step
        return bound if step is None else math.ceil(bound / step) * step

    @property
    def optimal(self) -> bool:
        """Whether the bound matches the best solution's value."""
        value, bound = self.value, self.bound
        return (
            value is not None
            and bound is not None
            and bound >= value * (1 - TOLERANCE)  # first, since subtracting long fractions is slow
            and value - bound <= Fraction(1, 2)
        )

    @property
    def finished(self) -> bool:
        """Whether the gap is closed as far as the user asked."""
        value, bound = self.value, self.bound
        close = value is not None and bound is not None and bound >= value * (1 - Fraction(self.options.gap))
        return close or self.optimal or self.infeasible

    @property
    def target(self) -> float:
        """A search may drop whatever is sure to cost more than this: nothing there beats the incumbent."""
        if self.best is None:
            return math.inf
        value, step = self.best.value, self.problem.value_step or 0
        spare = min(Fraction(step, 2), max(Fraction(step, 1000), value * SOLVER_ERROR))
        return float(value - max(step - spare, min(value * TOLERANCE, Fraction(1, 2)) / 2))
