"""The adaptivity gap: the best fixed order over the best policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.errors import InputError
from snowbound.problems.graph_classes import graph_classes
from snowbound.problems.numbers import brief, spell
from snowbound.problems.problem import Problem, failure_rule
from snowbound.runner.execution import Progress, execute
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem, run_method, settings
from snowbound.runner.spelling import for_console
from snowbound.runner.text import headline, plain, value_text
from snowbound.solvers.clock import Clock, OutOfTime
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

VERTICES = range(5, 13)


@dataclass(frozen=True)
class Gap:
    problem: CanadianTraveler
    adaptive: Result
    non_adaptive: Result

    @property
    def order_is_best(self) -> bool:
        return self.non_adaptive.exact_value is not None and bool(
            self.non_adaptive.details.get("order_is_best")
        )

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
        return {
            "instance": self.problem.name,
            "proved": self.proved,
            "gap": None if self.ratio is None else float(self.ratio),
            "exact_gap": None if self.ratio is None else spell(self.ratio),
            "order": self.non_adaptive.details.get("order"),
            "graph_classes": graph_classes(self.problem),
            "adaptive": self.adaptive.to_dict(),
            "non_adaptive": self.non_adaptive.to_dict(),
        }

    def __str__(self) -> str:
        def optimum(result: Result, is_proved: bool) -> str:
            if result.value is None:
                return f"not found ({result.reason})"
            exact = "" if result.exact_value is None else spell(result.exact_value)
            equals = f" = {exact}" if "/" in exact and len(exact) < 50 else ""
            return value_text(result) + equals + ("" if is_proved else " (not proved the best)")

        gap = (
            "infinite" if self.proved else "not proved; it takes a smaller instance or a longer --time-limit"
        )
        if self.ratio is not None:
            gap = spell(self.ratio) + ("" if self.ratio.denominator == 1 else f" = {brief(self.ratio)}")
        lines = {
            "graph": ", ".join(graph_classes(self.problem)) or "general",
            "best policy": optimum(self.adaptive, self.adaptive.status == "optimal"),
            "best order": optimum(self.non_adaptive, self.order_is_best),
            "order": ", ".join(self.non_adaptive.details.get("order", ())),
            "gap": gap,
        }
        said = (f"{label}: {plain(text)}" for label, text in lines.items() if text)
        return for_console("\n".join([headline(self.problem), *said]))


def measure_gap(problem: Problem, options: Options, progress: Progress | None = None) -> Gap:
    if not isinstance(problem, CanadianTraveler):
        raise InputError(f"{problem.name}: the gap is defined for ctp, and this is {problem.kind}")
    if options.max_walk is not None or options.runs is not None or options.gap:
        raise InputError("the gap compares exact optima; leave out max_walk, runs and gap")
    adaptive = run_method(problem, "search", options, progress)
    if adaptive.interrupted:
        return Gap(problem, adaptive, Result(problem, "non-adaptive", "skipped", reason="interrupted"))
    tireless = replace(find_method(problem, "non-adaptive"), entry="ctp.non_adaptive:best_order")
    return Gap(problem, adaptive, execute(tireless, Run(problem, options), progress))


def adaptivity_gap(instance: Problem | Source, **options: Any) -> Gap:
    """The best policy, the best non-adaptive one, and their exact `ratio`. Each gets the time limit."""
    return measure_gap(as_problem(instance), settings(Options, options))


def hunt_gap(
    vertices: int, on_failure: str, options: Options, on_record: Callable[[Gap], None]
) -> Gap | None:
    """The largest gap that the search over small trees finds in the time. Each record is proved exactly."""
    from snowbound.solvers.ctp.gap_search import promising_trees

    if vertices not in VERTICES:
        raise InputError(f"--size: {vertices} is not allowed; use {VERTICES[0]} to {VERTICES[-1]}")
    best, record, clock = None, Fraction(1), Clock(options.time_limit)
    try:
        for tree in promising_trees(vertices, failure_rule(on_failure), options.seed, clock.check):
            gap = measure_gap(tree, replace(options, time_limit=max(0.5, clock.remaining / 2)))
            if gap.ratio is not None and gap.ratio > record:
                best, record = gap, gap.ratio
                on_record(gap)
            if gap.non_adaptive.interrupted or gap.adaptive.interrupted:
                break
    except (OutOfTime, KeyboardInterrupt):
        pass
    return best
