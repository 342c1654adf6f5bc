"""How a method is registered. Its code is imported only when it runs."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, Literal

from snowbound.problems.problem import Problem
from snowbound.solvers.run import Run


@dataclass(frozen=True)
class Method:
    """`entry` names a function `(problem, run) -> None`, as "module:function" under `snowbound.solvers`.

    It reports through `run`, and raises `NotApplicable` if it cannot take the instance.
    """

    name: str
    entry: str
    summary: str
    exact: bool = False
    """Given the time, it proves its answer optimal."""
    backend: Literal["pyomo", "cp-sat"] | None = None
    """Set for a model, and None for an algorithm."""
    formulation: str | None = None
    """A function `(problem, options) -> Formulation`, named like `entry`, that builds the whole model."""
    bound_only: bool = False
    obeys_max_walk: bool = False

    def run(self, problem: Problem, run: Run) -> None:
        resolve(self.entry)(problem, run)


def resolve(entry: str) -> Any:
    return resolve_name(f"snowbound.solvers.{entry}")
