"""Whether a solver will run here. Installed and licensed differ, so it is asked to solve."""

import warnings

import pyomo.environ as pyo

from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Repairman
from snowbound.solvers.backends.catalogue import Solver
from snowbound.solvers.backends.session import session
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

_BEYOND_FREE_EDITIONS = 5200


def licence(solver: Solver) -> tuple[str, str]:
    """ "full", "limited", "refused" or "absent", and a word of advice."""
    if not solver.installed:
        return "absent", solver.remedy
    if refusal := _refusal(solver, 1):
        return "refused", refusal
    if solver.free_size and _refusal(solver, _BEYOND_FREE_EDITIONS):
        return "limited", f"the free edition takes about {solver.free_size}"
    return "full", "" if solver.has_duals else "it gives no duals"


def _refusal(solver: Solver, size: int) -> str | None:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(0, 1))
    model.some = pyo.Constraint(expr=pyo.quicksum(model.x.values()) >= 1)
    model.cost = pyo.Objective(expr=pyo.quicksum(model.x.values()))
    try:
        run = Run(Repairman([[0]], 0), Options(solver=solver.name))
        with warnings.catch_warnings(), session(model, run) as opened:
            warnings.filterwarnings("ignore", "Using the Community license")  # the verdict says so
            return None if opened.solve().stop == "solved" else "it failed on a trivial model"
    except NotApplicable as refusal:
        return str(refusal)
    except Exception as error:  # a broken installation must not hide the other solvers
        return " ".join(f"it failed to start: {error}".split())[:200]
