"""The program that `OtherDriver` runs: it solves a pickled model through Pyomo, and pickles the answer."""

import importlib
import math
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any


def _solve(request: Path, deadline: float) -> Any:
    with request.open("rb") as file:
        sys.path[:] = pickle.load(file)
        import pyomo.environ as pyo

        model, name, plugin, options, has_start = pickle.load(file)
    if plugin:
        importlib.import_module(plugin)
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        return None
    if hasattr(solver, "set_instance"):
        solver.set_instance(model)
    warm = {"warmstart": True} if has_start and solver.warm_start_capable() else {}
    seconds = max(1, math.floor(min(deadline - time.monotonic(), 1e6)))
    results = solver.solve(model, load_solutions=False, tee=True, timelimit=seconds, options=options, **warm)
    condition, values, bound, duals = results.solver.termination_condition.name, None, None, None
    if len(results.solution) and results.solution(0).variable and "nfeasible" not in condition:
        results.solver.status = pyo.SolverStatus.ok  # Pyomo refuses to load what an aborted solver found
        model.solutions.load_from(results)
        values = [var.value for var in model.x.values()]
    with suppress(TypeError, ValueError):
        bound = float(results.problem.lower_bound)
    if values and condition == "optimal" and hasattr(model, "dual"):
        bound = pyo.value(model.cost)
        duals = [model.dual.get(row, 0.0) for row in model.rows.values()] if model.dual else None
    return condition, values, bound, duals


if __name__ == "__main__":
    reply = _solve(Path(sys.argv[1]), time.monotonic() + float(sys.argv[3]))
    Path(sys.argv[2]).write_bytes(pickle.dumps(reply))
