"""`compare`: several methods on one instance, and whether they contradict one another."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Unpack

from snowbound.formulations.base import Formulation
from snowbound.problems.display import Displayed
from snowbound.problems.errors import RefusedOption
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch
from snowbound.runner.certification import certify_together
from snowbound.runner.execution import Progress
from snowbound.runner.keywords import (
    SolveKeywords,
    configured,
    own_names,
    settings,
    spelled_out,
    warn_of_unused,
)
from snowbound.runner.lineup import Entrant, line_up
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem, run_method, run_model
from snowbound.solvers.backends.catalogue import require_known
from snowbound.solvers.estimate import Difference, difference
from snowbound.solvers.method import MethodLike
from snowbound.solvers.options import Options
from snowbound.solvers.registry import every_method
from snowbound.solvers.run import TOLERANCE


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """What `compare` returns: the results on one instance. Index it by position or by method name.

    Parameters
    ----------
    problem
        The instance.
    results
        One for each method and solver, in the order in which they ran.

    Examples
    --------
    >>> import snowbound as sb
    >>> comparison = sb.compare("rounds", ["greedy", "dp"])
    >>> comparison.optimum, comparison["dp"].status, comparison.disagreements
    (727.0, 'optimal', [])
    """

    problem: Problem
    results: tuple[Result, ...]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, which: int | str) -> Result:
        if isinstance(which, int):
            return self.results[which]
        aliases = (name for method in every_method() if which in method.names for name in method.names)
        for name in chain([which], aliases):
            for result in self.results:
                if (result.requested or result.method) == name:
                    return result
        raise KeyError(which)

    @cached_property
    def best(self) -> Result | None:
        """A proved result, or else the least exact value, or else the longest simulation.

        A simulated result takes its place only by being shown to be better. See `undecided`.
        """
        solved = [result for result in self.results if result.value is not None]
        if proved := list(filter(self._settles, solved)):
            return min(proved, key=_rank)
        simulated = sorted(filter(_runs, solved), key=lambda result: (-_runs(result), result.value))
        leader = min((result for result in solved if not _runs(result)), key=_rank, default=None)
        for result in simulated:
            if leader is None or self.difference(result, leader).is_lower:
                leader = result
        return leader

    def _settles(self, result: Result) -> bool:
        """Whether it is optimal for all here: nothing refutes it, and no side constraint is its alone."""
        is_apart = result.restricted and result.own_model and any(r.method != result.method for r in self)
        return result.status == "optimal" and not is_apart and self._refutation(result) is None

    def difference(self, one: Result, other: Result) -> Difference:
        """One value less the other, with its error. Two simulations are compared on the same weathers."""
        return difference(one.sample or one.value or 0.0, other.sample or other.value or 0.0)

    @property
    def rivals(self) -> list[tuple[Result, Difference]]:
        """Each result that only a sample can rank against `best`, and its value less the best's."""
        best = self.best
        if best is None or self._settles(best):
            return []
        others = [result for result in self.results if result is not best and result.value is not None]
        return [(result, self.difference(result, best)) for result in others if result.sample or best.sample]

    @property
    def undecided(self) -> list[Result]:
        """The results that the samples do not show to be worse than `best`."""
        return [result for result, excess in self.rivals if not excess.is_higher]

    @property
    def optimum(self) -> float | None:
        """The optimal value, if a method proved it."""
        return self.best.value if self.best and self._settles(self.best) else None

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
        """Each bound or proof of infeasibility that a method's solution, or a certificate's, refutes."""
        return list(filter(None, map(self._refutation, self.results)))

    def _refutation(self, result: Result) -> str | None:
        exact = [other for other in self.results if other.exact_value is not None]
        if result.restricted and result.own_model:
            exact = [other for other in exact if other.method == result.method]
        elif result.restricted:
            exact = [other for other in exact if not other.own_model]
        witness = min(exact, key=_value, default=None)
        value, finder = (witness.value, _label(witness)) if witness else (None, "")
        proved = result.certificate.value if result.certificate else None
        if proved is not None and (witness is None or proved < _value(witness)):
            value, finder = float(proved), "the search for a proof"
        elif witness is None or (result.restricted and not witness.restricted):
            return None
        beaten = f"but {finder} found {value}"
        bound = result.restricted_bound if result.restricted else result.bound
        if result.status == "infeasible":
            return f"{_label(result)} says that there is no solution, {beaten}"
        if bound is not None and bound > (value or 0) * (1 + 2 * float(TOLERANCE)):
            return f"{_label(result)} says that nothing beats {bound}, {beaten}"
        return None

    def __repr__(self) -> str:
        return str(self)


def _value(result: Result) -> Fraction | float:
    return result.exact_value or result.value or 0


def _rank(result: Result) -> tuple[Fraction | float, Fraction | float]:
    """Of a team's equally good plans, the one that finds sooner comes first."""
    problem, walks = result.problem, result.walks
    return _value(result), problem.delay(walks) if isinstance(problem, TeamSearch) and walks else 0


def _runs(result: Result) -> int:
    return len(result.sample.groups) if result.sample else 0


def _label(result: Result) -> str:
    return result.method if result.solver in (None, result.method) else f"{result.method} on {result.solver}"


def split_names(names: str | Iterable[str]) -> list[str]:
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names) if name.strip()]


def compare_in_turn(
    problem: Problem,
    entrants: Iterable[Entrant],
    options: Options,
    given: Mapping[str, object],
    progress: Progress | None = None,
) -> Iterator[Result]:
    """Each Pyomo model runs on each of the comma-separated solvers. Ctrl-C skips what has not begun.

    Each method takes the values of its own options from `given`.
    """
    solvers = split_names(options.solver) or ["highs"]
    for solver in solvers:
        require_known(solver)
    interrupted = False
    for method, model, fits in entrants:
        if not fits:
            yield Result(problem, method.name, "skipped", reason=f"it does not solve {problem.kind}")
            continue
        for solver in solvers if method.backend == "pyomo" else solvers[:1]:
            if interrupted:
                yield Result(problem, method.name, "skipped", reason="interrupted", interrupted=True)
                continue
            on_solver = replace(options, solver=solver)
            try:
                if model is None:
                    result = run_method(problem, configured(method, given), on_solver, progress)
                else:
                    result = run_model(model, method, on_solver, progress)
            except RefusedOption as refusal:  # it may have been meant for another of the solvers
                result = Result(problem, method.name, "skipped", reason=str(refusal))
            interrupted = result.interrupted
            yield result


@spelled_out(Options, own_options=True)
def compare(
    instance: Problem | Formulation | Source,
    methods: MethodLike | Formulation | Iterable[MethodLike | Formulation] | None = None,
    *,
    certify: bool = False,
    **options: Unpack[SolveKeywords],
) -> Comparison:
    """Run several methods on an instance, each with the time limit.

    A method that does not fit is "skipped" with a reason, and one that fails does not stop the rest.

    Parameters
    ----------
    instance
        A problem, a file or a bundled example's name. A formulation is solved as it stands, and the methods
        then run on its problem, without any constraints that you added.
    methods
        Names, `Method` objects, functions `(problem, run)` and formulations. By default, all of the
        problem's methods but "auto", those of installed packages included.
    certify
        Then find one exact proof, within a time limit of its own. Each result that it proves optimal or
        infeasible is `certified`, and the others keep their own status and bound.
    **options
        The fields of `Options`, and the methods' own. `solver` may list several, as in "highs,gurobi".

    Examples
    --------
    >>> import snowbound as sb
    >>> def mine(problem, run):
    ...     run.offer(sb.solve(problem, "greedy").walk)
    >>> [(result.method, result.status) for result in sb.compare("rounds", [mine, "dp"])]
    [('mine', 'feasible'), ('dp', 'optimal')]
    """
    model = instance if isinstance(instance, Formulation) else None
    problem = instance.problem if isinstance(instance, Formulation) else as_problem(instance)
    if "solver" in options:
        options["solver"] = ",".join(split_names(options["solver"]))
    entrants = line_up(problem, _listed(methods), model)
    chosen = settings(Options, options, besides=own_names(entrant.method for entrant in entrants))
    warn_of_unused(chosen.changed(), [entrant.method for entrant in entrants if entrant.fits])
    results = list(compare_in_turn(problem, entrants, chosen, options))
    return Comparison(problem, tuple(certify_together(results, chosen.time_limit) if certify else results))


def _listed(
    methods: MethodLike | Formulation | Iterable[MethodLike | Formulation] | None,
) -> list[MethodLike | Formulation]:
    if methods is None:
        return []
    several = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    return [part for each in several for part in (split_names(each) if isinstance(each, str) else [each])]
