"""Any other solver that Pyomo knows. Pyomo captures the output of its process, so it is given its own."""

import math
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from snowbound.formulations.base import paced
from snowbound.solvers.backends import pyomo_process
from snowbound.solvers.backends.driver import RELATIONS, Ending, Found, Outcome
from snowbound.solvers.backends.programs import ProgramDriver, not_found

_ENDINGS: dict[str, Ending] = {
    "optimal": "solved",
    "globallyOptimal": "solved",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "infeasible or unbounded",
    "feasible": "limit",
    "locallyOptimal": "limit",
    "maxTimeLimit": "limit",
    "maxIterations": "limit",
    "maxEvaluations": "limit",
    "minFunctionValue": "limit",
    "resourceInterrupt": "limit",
    "userInterrupt": "limit",
}


class OtherDriver(ProgramDriver):
    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        request, answer = self.folder / "request", self.folder / "answer"
        name, options = self.options.solver, dict(self.options.solver_options)
        plugin = pyo.SolverFactory.get_class(name).__module__ if name in pyo.SolverFactory else None
        with request.open("wb") as file:
            pickle.dump(sys.path, file)
            pickle.dump((self._copy(start), name, plugin, options, bool(start)), file)
        command = [sys.executable, "-P", pyomo_process.__file__, str(request), str(answer), str(self.seconds)]
        self.execute(command, answer)
        return self._read(answer) if answer.exists() else Outcome("failed")

    def _read(self, answer: Path) -> Outcome:
        reply = pickle.loads(answer.read_bytes())
        if reply is None:
            raise not_found(self.options.solver)
        condition, values, bound, duals = reply
        return Outcome(_ENDINGS.get(condition, "failed"), values, bound, duals)

    def _copy(self, start: Mapping[int, float]) -> Any:
        matrix, model = self.matrix, pyo.ConcreteModel()
        model.x, model.rows = pyo.Var(range(len(matrix.columns))), pyo.ConstraintList()
        columns = list(model.x.values())
        for j, (lower, upper, integer) in paced(enumerate(matrix.columns), self.run.check):
            columns[j].domain = pyo.Integers if integer else pyo.Reals
            columns[j].bounds = tuple(side if math.isfinite(side) else None for side in (lower, upper))
            # A solver gives no value to a column that no row uses.
            columns[j].set_value(start.get(j, min(max(0.0, lower), upper)), skip_validation=True)
        for terms, sense, side, _ in paced(matrix.rows, self.run.check):
            model.rows.add(RELATIONS[sense](matrix.expression(terms, columns, sum, pyo), side))
        model.sets = pyo.Block(range(len(matrix.sets)))
        for block, sos in zip(model.sets.values(), matrix.sets, strict=True):
            weights = dict(zip(sos.columns, sos.weights, strict=True))
            block.sos = pyo.SOSConstraint(var=model.x, index=sos.columns, weights=weights, sos=sos.level)
        model.cost = pyo.Objective(expr=matrix.expression(self.objective, columns, sum, pyo) + self.offset)
        if self.duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model
