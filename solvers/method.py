"""What a method is: a function, and what it declares of itself."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, TypeAlias

from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.options import DEFAULTS
from snowbound.solvers.run import Run

Function: TypeAlias = Callable[..., object]

SOLVER_OPTIONS = ("solver", "solver_options", "gap", "seed")
"""What is read by every method that hands a Pyomo model to the user's solver."""
CP_SAT_OPTIONS = ("solver_options", "gap", "seed")


@dataclass(frozen=True)
class Method:
    """A way to solve problems, for `solve`, `compare` and sweeps.

    Parameters
    ----------
    name
        What results and the command line call it.
    entry
        A function `(problem, run)`, which reports through its `Run` and raises `NotApplicable` if it cannot
        take the instance. The text "package.module:function" names one to import only when it runs; for
        a module under `snowbound.solvers`, leave that prefix out.
    summary
        One line for `snowbound list`. By default, the first line of the function's docstring.
    exact
        Given the time, it proves its answer optimal.
    backend
        "pyomo" or "cp-sat" for a model, and None for an algorithm. `compare` runs a Pyomo model on each
        solver.
    formulation
        A function `(problem, options) -> Formulation` that builds the whole model, named as `entry` is.
    bound_only
        It is meant to give a bound and no solution.
    obeys_max_walk
        It keeps to the option `max_walk`. Otherwise it is skipped when that is given.
    problems
        The kinds ("trp", "pc-tsp", …) or families ("orderings", "tours") that it solves. By default, all.
    uses
        The fields of `Options` that it reads. Giving another draws a warning. By default it may read any.
    options
        Options of its own, with their defaults, which the function receives as keywords. The function's
        parameters that have defaults count as such.
    aliases
        Its former names, oldest first. They keep working.
    automatic
        It only chooses among other methods, so `compare` and sweeps run it only when asked.
    gives_duals
        Its bound comes with duals. `certify` then proves that bound, and `snowbound duals` shows them.
    uses_pyomo
        It uses Pyomo though it is not a model, so it takes turns with calls from other threads that do.
    honours_constraints
        It keeps to an instance's `constraints`. Otherwise it is skipped when there are any. A method of your
        own is taken to, since every solution is checked against them.
    one_way
        It takes a Canadian traveler with one-way roads, a different length each way, or `give_up`. Otherwise
        it is skipped on those. A method of your own is taken to, since every policy is checked.

    Examples
    --------
    >>> import snowbound as sb
    >>> def polished(problem, run, first="greedy"):
    ...     run.offer(sb.solve(problem, first).walk)
    >>> method = sb.Method("polished", polished, problems=["trp"])
    >>> sb.solve("rounds", method, first="dp").value
    727.0
    """

    name: str
    entry: str | Function
    summary: str = ""
    exact: bool = False
    backend: Literal["pyomo", "cp-sat"] | None = None
    formulation: str | None = None
    bound_only: bool = False
    obeys_max_walk: bool = False
    problems: Collection[str] = ()
    uses: Collection[str] | None = None
    options: Mapping[str, object] = field(default_factory=dict, hash=False)
    aliases: tuple[str, ...] = ()
    automatic: bool = False
    gives_duals: bool = False
    uses_pyomo: bool = False
    honours_constraints: bool | None = None
    one_way: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"Method: {self.name!r:.40} is not a name; write Method('name', function)")
        if not isinstance(self.entry, str) and not callable(self.entry):
            raise InputError(f"{self.name}: {self.entry!r:.40} is not a function; give one of (problem, run)")
        if not isinstance(self.options, Mapping):
            raise InputError(f"{self.name}: options must be {{name: default}}; list ours under uses")
        if self.backend not in (None, "pyomo", "cp-sat"):
            raise InputError(f"{self.name}: backend {self.backend!r} is unknown; use 'pyomo' or 'cp-sat'")
        for listed in ("problems", "uses", "aliases"):
            if (names := getattr(self, listed)) is not None:
                object.__setattr__(self, listed, (names,) if isinstance(names, str) else tuple(names))
        for name in self.uses or ():
            if name not in DEFAULTS:
                raise InputError(f"{self.name}: uses: {name!r} is no option; {suggestion(name, DEFAULTS)}")
        for ability in ("honours_constraints", "one_way"):
            if getattr(self, ability) is None:
                object.__setattr__(self, ability, not self.is_built_in)
        if callable(self.entry):
            object.__setattr__(self, "options", self._keywords_of(self.entry))
            described = inspect.getdoc(getattr(self.entry, "func", self.entry)) or ""
            object.__setattr__(self, "summary", self.summary or described.partition("\n")[0])

    def _keywords_of(self, function: Function) -> dict[str, object]:
        try:
            signature = inspect.signature(function)
        except ValueError:  # compiled functions may have none
            return dict(self.options)
        try:
            signature.bind(None, None, **self.options)
        except TypeError as error:
            raise InputError(
                f"{self.name}: it cannot be called as (problem, run): {error}; "
                "give it those two parameters, and a default for each of the others"
            ) from None
        further = list(signature.parameters.values())[2:]
        named = [each for each in further if each.kind is not each.POSITIONAL_ONLY]
        return {each.name: each.default for each in named if each.default is not each.empty} | dict(
            self.options
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Its name and its aliases."""
        return (self.name, *self.aliases)

    @property
    def is_built_in(self) -> bool:
        """Whether its code is part of snowbound."""
        return isinstance(self.entry, str) and _is_ours(self.entry)

    @property
    def takes_initial(self) -> bool:
        """Whether the option `initial` is offered to its run. Every model can start from a solution."""
        return self.uses is None or "initial" in self.uses or self.formulation is not None

    def solves(self, kind: str, family: str) -> bool:
        """Whether `problems` allows a problem of this kind and family."""
        return not self.problems or kind in self.problems or family in self.problems

    def with_options(self, **values: object) -> "Method":
        """The same method, with these values for options of its own."""
        for name in values:
            if name not in self.options:
                advice = suggestion(name, self.options) if self.options else "it has none"
                raise InputError(f"{name}: it is not one of {self.name}'s own options; {advice}")
        return replace(self, options={**self.options, **values}) if values else self

    def require_fit(self, problem: Problem) -> None:
        """Raise `NotApplicable` if the instance needs `one_way`, and the method lacks it."""
        if isinstance(problem, CanadianTraveler) and not self.one_way:
            problem.require_plain("it")

    def run(self, problem: Problem, run: Run) -> None:
        """Call the function in this thread. Only `solve` and `compare` enforce the time limit."""
        self.require_fit(problem)
        returned = resolve(self.entry)(problem, run, **self.options)
        if self.is_built_in or run.holds_anything or run.reason or not run.clock.remaining:
            return
        did = "offered nothing" if returned is None else "returned its answer, which is ignored"
        run.reason = f"it {did}; call run.offer(solution)"


MethodLike: TypeAlias = str | Method | Function


def _is_ours(entry: str) -> bool:
    top = Path(__file__).parent / entry.partition(":")[0].partition(".")[0]
    return top.is_dir() or top.with_suffix(".py").is_file()


def resolve(entry: str | Function) -> Any:
    if callable(entry):
        return entry
    return resolve_name(f"snowbound.solvers.{entry}" if _is_ours(entry) else entry)


def as_method(given: object, name: str | None = None) -> Method:
    """A `Method` as it is, or a function as one: called `name`, or else by its own."""
    if isinstance(given, Method):
        return given
    if not callable(given):
        raise InputError(
            f"method: {given!r:.40} is not one; give a name, a Method or a function of (problem, run)"
        )
    named = getattr(given, "func", given)  # a partial has no name of its own
    return Method(name or getattr(named, "__name__", type(named).__name__).strip("<>"), given)
