"""An LP held in HiGHS as arrays, for searches that re-solve it thousands of times."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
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
    name: Hashable = None


class Vertex(NamedTuple):
    objective: float
    values: Floats
    reduced_costs: Floats


class WarmLp:
    """Minimise `costs` within bounds. Added rows are dropped again once they lie idle."""

    def __init__(self, lower: Floats, upper: Floats, costs: Floats, magnitude: float) -> None:
        self.lower, self.upper = lower, upper
        self._scale, self._offset = objective_scale(magnitude), 0.0
        highs = self._highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.addVars(len(costs), lower, upper)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), self._scale * costs)
        self._fixed_rows, self._idle, self._most = 0, np.zeros(0, int), np.zeros(0)
        self.names = np.zeros(0, object)
        """Of the added rows that it now holds."""
        self.solves, self._is_feasible = 0, False

    @classmethod
    def of_model(cls, model: Any, leading: Sequence[Any], magnitude: float) -> "WarmLp":
        """A Pyomo model's LP. The columns begin with `leading`, in order."""
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        place = {id(var): column for column, var in enumerate(leading)}
        columns = [*leading, *(var for var in form.columns if id(var) not in place)]
        place = {id(var): column for column, var in enumerate(columns)}
        moved = np.array([place[id(var)] for var in form.columns], dtype=np.int32)
        lower, upper = np.array([var.bounds for var in columns], dtype=float).T.copy()
        costs = np.zeros(len(columns))
        costs[moved] = form.c.toarray()[0]
        lp = cls(lower, upper, costs, magnitude)
        matrix, sides, sense = (
            form.A.tocsr(),
            np.array(form.rhs, float),
            np.array([r.bound_type for r in form.rows]),
        )
        least, most = np.where(sense <= 0, sides, -np.inf), np.where(sense >= 0, sides, np.inf)
        lp._highs.addRows(
            len(sides), least, most, matrix.nnz, matrix.indptr, moved[matrix.indices], matrix.data
        )
        lp._fixed_rows, lp._offset = len(sides), float(form.c_offset[0])
        return lp

    def keep(self, rows: Sequence[Row], equations: int) -> None:
        """Rows that are never dropped, of which the first few are equations. Call it before `add`."""
        self._load(rows, equations)
        self._fixed_rows += len(rows)

    def add(self, rows: Sequence[Row]) -> None:
        self._most = np.append(self._most, self._load(rows))
        self._idle = np.append(self._idle, np.zeros(len(rows), int))
        self.names = np.append(self.names, np.fromiter((row.name for row in rows), object))

    def _load(self, rows: Sequence[Row], equations: int = 0) -> Floats:
        starts = np.cumsum([0, *(len(row.columns) for row in rows)]).astype(np.int32)
        columns = np.concatenate([row.columns for row in rows]).astype(np.int32)
        coefficients = np.concatenate([row.coefficients for row in rows])
        most = np.array([row.most for row in rows], dtype=float)
        least = np.where(np.arange(len(rows)) < equations, most, -np.inf)
        self._highs.addRows(len(rows), least, most, len(columns), starts, columns, coefficients)
        return most

    def binding(self) -> NDArray[np.object_]:
        """The names of the added rows that the last solve may rest on."""
        return self.names[self._idle == 0] if self._is_feasible else self.names

    def multipliers(self) -> Floats:
        """Each row's price in the last solve; or if that was infeasible, its weight in Farkas's sum."""
        highs: Any = self._highs  # its type stubs lack the ray
        duals = highs.getSolution().row_dual if self._is_feasible else highs.getDualRay()[2]
        weights: Floats = np.array(duals) / (-self._scale if self._is_feasible else -1.0)
        return weights

    def tidy(self) -> None:
        stale = np.flatnonzero(self._idle > _IDLE_SOLVES)
        if len(stale) > 10 + len(self._idle) // 10:
            self._highs.deleteRows(len(stale), (stale + self._fixed_rows).astype(np.int32))
            self._idle, self._most = np.delete(self._idle, stale), np.delete(self._most, stale)
            self.names = np.delete(self.names, stale)

    def solve(self, lower: Floats, upper: Floats) -> Vertex | None:
        """None if it is infeasible within these bounds."""
        highs, changed = self._highs, np.flatnonzero((lower != self.lower) | (upper != self.upper))
        highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
        self.lower, self.upper, self.solves = lower.copy(), upper.copy(), self.solves + 1
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus().name
            self._is_feasible = status == "kOptimal"
            if status == "kInfeasible":
                return None
            if self._is_feasible:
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
