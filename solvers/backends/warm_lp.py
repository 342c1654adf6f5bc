"""A Pyomo model's LP held in HiGHS as arrays, for searches that re-solve it thousands of times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from snowbound.solvers.backends.session import objective_scale
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.models import SolverFailure

_IDLE_SOLVES = 30


class Row(NamedTuple):
    """Σ coefficients · x[columns] ≤ most."""

    columns: Ints
    coefficients: Floats
    most: float


class Vertex(NamedTuple):
    objective: float
    values: Floats
    reduced_costs: Floats


class WarmLp:
    """The columns begin with `leading`, in order. Added rows are dropped again once they lie idle."""

    def __init__(self, model: Any, leading: Sequence[Any], magnitude: float) -> None:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        place = {id(var): column for column, var in enumerate(leading)}
        columns = [*leading, *(var for var in form.columns if id(var) not in place)]
        place = {id(var): column for column, var in enumerate(columns)}
        moved = np.array([place[id(var)] for var in form.columns], dtype=np.int32)
        self.lower, self.upper = np.array([var.bounds for var in columns], dtype=float).T.copy()
        self._scale, self._offset = objective_scale(magnitude), float(form.c_offset[0])
        highs = self._highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.addVars(len(columns), self.lower, self.upper)
        highs.changeColsCost(len(moved), moved, self._scale * form.c.toarray()[0])
        matrix, sides, sense = (
            form.A.tocsr(),
            np.array(form.rhs, float),
            np.array([r.bound_type for r in form.rows]),
        )
        least, most = np.where(sense <= 0, sides, -np.inf), np.where(sense >= 0, sides, np.inf)
        highs.addRows(len(sides), least, most, matrix.nnz, matrix.indptr, moved[matrix.indices], matrix.data)
        self._fixed_rows, self._idle, self._most = len(sides), np.zeros(0, int), np.zeros(0)
        self.solves = 0

    def add(self, rows: Sequence[Row]) -> None:
        starts = np.cumsum([0, *(len(row.columns) for row in rows)]).astype(np.int32)
        columns, coefficients = (np.concatenate([row[part] for row in rows]) for part in (0, 1))
        most = np.array([row.most for row in rows], dtype=float)
        self._highs.addRows(
            len(rows),
            np.full(len(rows), -np.inf),
            most,
            len(columns),
            starts,
            columns.astype(np.int32),
            coefficients,
        )
        self._idle, self._most = np.append(self._idle, np.zeros(len(rows), int)), np.append(self._most, most)

    def tidy(self) -> None:
        stale = np.flatnonzero(self._idle > _IDLE_SOLVES)
        if len(stale) > 10 + len(self._idle) // 10:
            self._highs.deleteRows(len(stale), (stale + self._fixed_rows).astype(np.int32))
            self._idle, self._most = np.delete(self._idle, stale), np.delete(self._most, stale)

    def solve(self, lower: Floats, upper: Floats) -> Vertex | None:
        """None if it is infeasible within these bounds."""
        highs, changed = self._highs, np.flatnonzero((lower != self.lower) | (upper != self.upper))
        highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
        self.lower, self.upper, self.solves = lower.copy(), upper.copy(), self.solves + 1
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus().name
            if status == "kInfeasible":
                return None
            if status == "kOptimal":
                solution = highs.getSolution()
                slack = self._most - solution.row_value[self._fixed_rows :]
                self._idle = np.where(slack > 1e-6, self._idle + 1, 0)
                values, costs = (
                    np.clip(solution.col_value, lower, upper),
                    np.array(solution.col_dual) / self._scale,
                )
                # What reduced costs of the wrong sign, within the tolerance, could still gain.
                regret = float(costs @ (values - np.where(costs > 0, lower, upper)))
                return Vertex(highs.getObjectiveValue() / self._scale + self._offset - regret, values, costs)
            highs.clearSolver()  # a warm start went astray
        raise SolverFailure("HiGHS failed on an LP of the search; use mip")
