"""The solvers that Pyomo models run on, and their own names for the common settings."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from snowbound.problems.errors import InputError, NotApplicable, suggestion


@dataclass(frozen=True)
class Solver:
    name: str
    module: str
    seed: str
    precise: Mapping[str, Any]
    """Tolerances tight enough for a bound to meet an exact value."""
    free_size: str | None = None
    has_duals: bool = True

    @property
    def installed(self) -> bool:
        return find_spec(self.module) is not None

    @property
    def remedy(self) -> str:
        return f"run 'pip install {self.module}', or install snowbound with its [{self.name}] extra"


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver("highs", "highspy", "random_seed", {"mip_feasibility_tolerance": 1e-8}),
        Solver(
            "gurobi",
            "gurobipy",
            "Seed",
            {"IntFeasTol": 1e-8, "FeasibilityTol": 1e-8},
            "2,000 variables or constraints",
        ),
        Solver(
            "cplex",
            "cplex",
            "randomseed",
            {"mip_tolerances_integrality": 1e-8, "simplex_tolerances_feasibility": 1e-8},
            "1,000 variables or constraints",
        ),
        Solver(
            "xpress",
            "xpress",
            "randomseed",
            {"miptol": 1e-8, "feastol": 1e-8, "miprelcutoff": 0.0, "mipaddcutoff": 0.0},
            "5,000 variables and constraints together",
        ),
        Solver(
            "scip",
            "pyscipopt",
            "randomization/randomseedshift",
            {"numerics/feastol": 1e-8},
            has_duals=False,
        ),
    )
}

_QUADRATIC = ("gurobi", "cplex", "xpress", "scip")
_TAKEN_BY = {
    "SOS constraints": (*_QUADRATIC, "cbc"),
    "a quadratic objective": (*_QUADRATIC, "highs"),
    "a quadratic objective over integers": _QUADRATIC,
    "quadratic constraints": _QUADRATIC,
    "a nonlinear objective": ("xpress", "scip"),
    "nonlinear constraints": ("xpress", "scip"),
}
_DRIVEN = (*SOLVERS, "cbc", "glpk")
_GUROBI_SIZE_LIMIT = 10010


def maker(name: str) -> str:
    """The solver behind any of Pyomo's names for it, such as gurobi_direct or appsi_highs."""
    stem = re.sub(r"^appsi_|_(direct|persistent)(_v2)?$|_v2$", "", name)
    return stem if stem in _DRIVEN else name


def require_known(name: str) -> None:
    if name not in SOLVERS:
        from pyomo.common import Executable
        from pyomo.environ import SolverFactory

        if name not in SolverFactory and not Executable(name).available():
            raise InputError(f"solver: {name!r} is unknown; {suggestion(name, SOLVERS)}")


def require_usable(name: str, duals: bool) -> None:
    solver = SOLVERS.get(maker(name))
    if solver and not solver.installed:
        raise NotApplicable(f"the solver {solver.name} is not installed; {solver.remedy}")
    if solver and duals and not solver.has_duals:
        raise NotApplicable(f"{name} gives no duals; use --solver highs, gurobi, cplex or xpress")


def require_parts(name: str, parts: set[str], duals: bool) -> None:
    """A solver that is not known here is left to speak for itself."""
    for part in sorted(parts):
        if maker(name) in _DRIVEN and maker(name) not in _TAKEN_BY[part]:
            raise NotApplicable(
                f"{name} does not take {part}; use --solver {' or '.join(_TAKEN_BY[part])}, or linear parts"
            )
        if duals and part.endswith("constraints"):
            raise NotApplicable(f"there are no duals for a model with {part}; use linear ones")


def translate_refusal(name: str, attempt: Callable[[], Any]) -> Any:
    """Call the solver, turning its licence's refusal into advice. Each has an exception of its own."""
    try:
        return attempt()
    except (InputError, NotApplicable):
        raise
    except Exception as error:
        text = " ".join(str(error).split())
        size = SOLVERS[name].free_size if name in SOLVERS else None
        lowered = text.lower()
        too_large = getattr(error, "errno", None) == _GUROBI_SIZE_LIMIT and name == "gurobi"
        if size and (too_large or "size limits" in lowered or "too many rows" in lowered):
            raise NotApplicable(
                f"the {name} licence refuses a model this large (the free edition stops at about {size}); "
                "install a full licence, or use --solver highs"
            ) from None
        if "licen" in lowered:
            raise NotApplicable(
                f"the {name} licence refuses ({text:.150}); renew it, or use --solver highs"
            ) from None
        raise
