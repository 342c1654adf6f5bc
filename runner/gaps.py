"""The adaptivity gap: the best fixed order over the best policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Unpack

from snowbound.problems.display import Displayed
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import spell
from snowbound.problems.problem import Problem, failure_rule
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.graph_classes import graph_classes
from snowbound.runner.execution import Progress, execute
from snowbound.runner.keywords import SolveKeywords, settings, spelled_out, warn_of_unused
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem, run_method
from snowbound.solvers.clock import Clock, OutOfTime
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

VERTICES = range(5, 13)


@dataclass(frozen=True)
class Gap(Displayed):
    """What `adaptivity_gap` returns: how much more the best fixed order costs than the best policy.

    Parameters
    ----------
    problem
        The instance.
    adaptive
        The result of the exact search for a policy.
    non_adaptive
        The result of the search for a fixed order of the vertices, which is its `order`.

    Examples
    --------
    >>> import snowbound as sb
    >>> gap = sb.adaptivity_gap(sb.generate("ctp", 5))
    >>> gap.ratio == gap.non_adaptive.exact_value / gap.adaptive.exact_value
    True
    """

    problem: CanadianTraveler
    adaptive: Result
    non_adaptive: Result

    @property
    def order_is_best(self) -> bool:
        return self.non_adaptive.exact_value is not None and self.non_adaptive.order_is_best

    @property
    def ratio(self) -> Fraction | None:
        """None unless both optima are proved, and where the adaptive one alone is 0."""
        fixed, adaptive = self.non_adaptive.exact_value, self.adaptive.exact_value
        if fixed is None or adaptive is None or not self.proved or adaptive == 0 < fixed:
            return None
        return fixed / adaptive if adaptive else Fraction(1)

    @property
    def proved(self) -> bool:
        return self.adaptive.status == "optimal" and self.order_is_best

    def to_dict(self) -> dict[str, Any]:
        order = self.non_adaptive.order
        return {
            "instance": self.problem.name,
            "proved": self.proved,
            "gap": None if self.ratio is None else float(self.ratio),
            "exact_gap": None if self.ratio is None else spell(self.ratio),
            "order": None if order is None else [str(vertex) for vertex in order],
            "graph_classes": graph_classes(self.problem),
            "adaptive": self.adaptive.to_dict(),
            "non_adaptive": self.non_adaptive.to_dict(),
        }


def measure_gap(
    problem: Problem, options: Options, progress: Progress | None = None, warn: bool = True
) -> Gap:
    if not isinstance(problem, CanadianTraveler):
        raise InputError(f"{problem.name}: the gap is defined for ctp, and this is {problem.kind}")
    if not problem.is_plain:
        raise InputError(f"{problem.name}: the gap needs two-way roads as long each way, and no give_up")
    if options.max_walk is not None or options.runs is not None or options.gap:
        raise InputError("the gap compares exact optima; leave out max_walk, runs and gap")
    search = find_method(problem, "search")
    if warn:
        warn_of_unused(options.changed(), [search, find_method(problem, "non-adaptive")])
    adaptive = run_method(problem, search, options, progress)
    if adaptive.interrupted:
        return Gap(problem, adaptive, Result(problem, "non-adaptive", "skipped", reason="interrupted"))
    tireless = replace(find_method(problem, "non-adaptive"), entry="ctp.gap.non_adaptive:best_order")
    return Gap(problem, adaptive, execute(tireless, Run(problem, options), progress))


@spelled_out(Options)
def adaptivity_gap(instance: Problem | Source, **options: Unpack[SolveKeywords]) -> Gap:
    """Find the best policy, the best non-adaptive one, and their exact ratio. Each gets the time limit.

    Parameters
    ----------
    instance
        A Canadian traveler problem, its file or a bundled example's name.
    **options
        The fields of `Options`, except for `max_walk`, `runs` and `gap`.

    Examples
    --------
    >>> import snowbound as sb
    >>> gap = sb.adaptivity_gap(sb.generate("ctp", 5))
    >>> gap.proved, gap.ratio >= 1
    (True, True)
    """
    return measure_gap(as_problem(instance), settings(Options, options))


def hunt_gap(
    vertices: int, on_failure: str, options: Options, on_record: Callable[[Gap], None]
) -> Gap | None:
    """The largest gap that the search over small trees finds in the time. Each record is proved exactly."""
    from snowbound.solvers.ctp.gap.hunt import promising_trees

    if vertices not in VERTICES:
        raise InputError(f"--size: {vertices} is not allowed; use {VERTICES[0]} to {VERTICES[-1]}")
    best, record, clock = None, Fraction(1), Clock(options.time_limit)
    try:
        for tree in promising_trees(vertices, failure_rule(on_failure), options.seed, clock.check):
            gap = measure_gap(tree, replace(options, time_limit=max(0.5, clock.remaining / 2)), warn=False)
            if gap.ratio is not None and gap.ratio > record:
                best, record = gap, gap.ratio
                on_record(gap)
            if gap.non_adaptive.interrupted or gap.adaptive.interrupted:
                break
    except (OutOfTime, KeyboardInterrupt):
        pass
    return best
