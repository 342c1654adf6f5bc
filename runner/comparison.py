"""`compare`: several methods on one instance, and whether they contradict one another."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from snowbound.problems.display import Displayed
from snowbound.problems.errors import InputError, RefusedOption, suggestion
from snowbound.problems.problem import Problem
from snowbound.runner.execution import Progress
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem, run_method, settings
from snowbound.solvers.backends.catalogue import require_known
from snowbound.solvers.estimate import Difference, difference
from snowbound.solvers.options import Options
from snowbound.solvers.registry import METHODS, find_method, is_method
from snowbound.solvers.run import TOLERANCE


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """The results on one instance, in order. Index it by position or by method name."""

    problem: Problem
    results: tuple[Result, ...]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, which: int | str) -> Result:
        if isinstance(which, int):
            return self.results[which]
        for result in self.results:
            if (result.requested or result.method) == which:
                return result
        raise KeyError(which)

    @cached_property
    def best(self) -> Result | None:
        """A proved result, or else the least exact value, or else the longest simulation.

        A simulated result takes its place only by being shown to be better. See `undecided`.
        """
        solved = [result for result in self.results if result.value is not None]
        if proved := [result for result in solved if result.status == "optimal"]:
            return min(proved, key=_value)
        simulated = sorted(filter(_runs, solved), key=lambda result: (-_runs(result), result.value))
        leader = min((result for result in solved if not _runs(result)), key=_value, default=None)
        for result in simulated:
            if leader is None or self.difference(result, leader).is_lower:
                leader = result
        return leader

    def difference(self, one: Result, other: Result) -> Difference:
        """One value less the other, with its error. Two simulations are compared on the same weathers."""
        return difference(one.sample or one.value or 0.0, other.sample or other.value or 0.0)

    @property
    def rivals(self) -> list[tuple[Result, Difference]]:
        """Each result that only a sample can rank against `best`, and its value less the best's."""
        best = self.best
        if best is None or best.status == "optimal":
            return []
        others = [result for result in self.results if result is not best and result.value is not None]
        return [(result, self.difference(result, best)) for result in others if result.sample or best.sample]

    @property
    def undecided(self) -> list[Result]:
        """The results that the samples do not show to be worse than `best`."""
        return [result for result, excess in self.rivals if not excess.is_higher]

    @property
    def optimum(self) -> float | None:
        return self.best.value if self.best and self.best.status == "optimal" else None

    def ratio(self, result: Result) -> float | None:
        """A result's value over the optimum, if one is proved."""
        if result.value is None or self.optimum is None:
            return None
        return result.value / self.optimum if self.optimum else (1.0 if not result.value else None)

    def ratio_std_error(self, result: Result) -> float | None:
        """Set where the ratio is of a simulated value."""
        return result.std_error / self.optimum if result.std_error is not None and self.optimum else None

    @property
    def disagreements(self) -> list[str]:
        """Each bound or proof of infeasibility that another method's solution refutes."""
        exact = [result for result in self.results if result.exact_value is not None]
        if not exact:
            return []
        witness = min(exact, key=lambda result: result.exact_value or 0)
        beaten = f"but {_label(witness)} found {witness.value}"
        found = []
        for result in self.results:
            bound = result.restricted_bound if result.restricted else result.bound
            if result.restricted and not witness.restricted:
                continue
            if result.status == "infeasible":
                found.append(f"{_label(result)} says that there is no solution, {beaten}")
            elif bound is not None and bound > (witness.value or 0) * (1 + 2 * float(TOLERANCE)):
                found.append(f"{_label(result)} says that nothing beats {bound}, {beaten}")
        return found

    def __repr__(self) -> str:
        return str(self)


def _value(result: Result) -> Fraction | float:
    return result.exact_value or result.value or 0


def _runs(result: Result) -> int:
    return len(result.sample.groups) if result.sample else 0


def _label(result: Result) -> str:
    return result.method if result.solver in (None, result.method) else f"{result.method} on {result.solver}"


def split_names(names: str | Iterable[str]) -> list[str]:
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names) if name.strip()]


def compare_in_turn(
    problem: Problem, methods: Sequence[str] | None, options: Options, progress: Progress | None = None
) -> Iterator[Result]:
    """Each Pyomo model runs on each of the comma-separated solvers. Ctrl-C skips what has not begun."""
    own = [method.name for method in METHODS[problem.family]]
    solvers = split_names(options.solver) or ["highs"]
    for solver in solvers:
        require_known(solver)
    for name in methods or ():
        if not is_method(name):
            raise InputError(f"methods: {name!r} is unknown; {suggestion(name, own)}")
    interrupted = False
    for name in methods or [name for name in own if name != "auto"]:
        if name not in own:
            yield Result(problem, name, "skipped", reason=f"it does not solve {problem.kind}")
            continue
        for solver in solvers if find_method(problem, name).backend == "pyomo" else solvers[:1]:
            if interrupted:
                yield Result(problem, name, "skipped", reason="interrupted", interrupted=True)
                continue
            try:
                result = run_method(problem, name, replace(options, solver=solver), progress)
            except RefusedOption as refusal:  # it may have been meant for another of the solvers
                result = Result(problem, name, "skipped", reason=str(refusal))
            interrupted = result.interrupted
            yield result


def compare(
    instance: Problem | Source, methods: str | Iterable[str] | None = None, **options: Any
) -> Comparison:
    """Run several methods on an instance: by default all of its problem's, each with the time limit.

    A method that does not fit is "skipped" with a reason, and one that fails does not stop the rest.
    `solver` may list several, as in "highs,gurobi".
    """
    problem = as_problem(instance)
    if "solver" in options:
        options["solver"] = ",".join(split_names(options["solver"]))
    names = None if methods is None else split_names(methods)
    return Comparison(problem, tuple(compare_in_turn(problem, names, settings(Options, options))))
