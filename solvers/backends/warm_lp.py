"""An LP held in HiGHS as arrays, for searches that re-solve it thousands of times."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array

from snowbound.solvers.backends.session import objective_scale
from snowbound.solvers.kernel import Bools, Floats, Ints
from snowbound.solvers.models import SolverFailure

_IDLE_SOLVES = 10
_DEVEX, _NO_LIMIT = 1, 2**31 - 1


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


class LinearProgram(NamedTuple):
    """Minimise `costs` · x + `offset`, where `matrix` · x ≤ `most`. The first few rows are `equations`."""

    lower: Floats
    upper: Floats
    costs: Floats
    offset: float
    matrix: Any
    most: Floats
    equations: int

    @classmethod
    def of_model(cls, model: Any, leading: Sequence[Any]) -> "LinearProgram":
        """A Pyomo model's LP. The columns begin with `leading`, in order."""
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        place = {id(var): column for column, var in enumerate(leading)}
        columns = [*leading, *(var for var in form.columns if id(var) not in place)]
        place = {id(var): column for column, var in enumerate(columns)}
        moved = np.array([place[id(var)] for var in form.columns], dtype=np.int32)
        lower, upper = np.array([var.bounds for var in columns], dtype=float).T.copy()
        costs = np.zeros(len(columns))
        costs[moved] = form.c.toarray()[0]
        sense = np.array([row.bound_type for row in form.rows])
        signs, order, terms = (
            np.where(sense < 0, -1.0, 1.0),
            np.argsort(sense != 0, kind="stable"),
            form.A.tocoo(),
        )
        matrix = csr_array(
            (terms.data * signs[terms.row], (terms.row, moved[terms.col])), shape=(len(sense), len(columns))
        )
        most = signs * np.array(form.rhs, float)
        return cls(
            lower, upper, costs, float(form.c_offset[0]), matrix[order], most[order], int(sum(sense == 0))
        )


class WarmLp:
    """Minimise `costs` within bounds. Added rows are dropped again once they lie idle."""

    def __init__(self, lower: Floats, upper: Floats, costs: Floats, magnitude: float) -> None:
        self.lower, self.upper = lower, upper
        self._scale = objective_scale(magnitude)
        highs = self._highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        highs.addVars(len(costs), lower, upper)
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), self._scale * costs)
        self._fixed_rows, self._idle = 0, np.zeros(0, int)
        self.names = np.zeros(0, object)
        """Of the added rows that it now holds."""
        self.solves, self._is_feasible = 0, False

    def favour_short_solves(self) -> None:
        """Steepest-edge weights are computed afresh after each change, which a few pivots never repay."""
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def add_columns(self, costs: Floats, matrix: Any) -> None:
        """`matrix` is compressed by columns. They are fixed at 0 until a solve gives them bounds."""
        zeros = np.zeros(len(costs))
        starts, rows = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addCols(
            len(costs), self._scale * costs, zeros, zeros, len(rows), starts, rows, matrix.data
        )
        self.lower, self.upper = np.append(self.lower, zeros), np.append(self.upper, zeros)

    def drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self.lower, self.upper = np.delete(self.lower, columns), np.delete(self.upper, columns)

    def keep(self, rows: Sequence[Row], equations: int) -> None:
        """Rows that are never dropped, of which the first few are equations. Call it before `add`."""
        self._load(rows, equations)
        self._fixed_rows += len(rows)

    def add(self, rows: Sequence[Row]) -> None:
        self._load(rows)
        self._idle = np.append(self._idle, np.zeros(len(rows), int))
        self.names = np.append(self.names, np.fromiter((row.name for row in rows), object))

    def _load(self, rows: Sequence[Row], equations: int = 0) -> None:
        starts = np.cumsum([0, *(len(row.columns) for row in rows)]).astype(np.int32)
        columns = np.concatenate([row.columns for row in rows]).astype(np.int32)
        coefficients = np.concatenate([row.coefficients for row in rows])
        most = np.array([row.most for row in rows], dtype=float)
        least = np.where(np.arange(len(rows)) < equations, most, -np.inf)
        self._highs.addRows(len(rows), least, most, len(columns), starts, columns, coefficients)

    def binding(self) -> NDArray[np.object_]:
        """The names of the added rows that the last solve may rest on."""
        return self.names[self._idle == 0] if self._is_feasible else self.names

    def multipliers(self) -> Floats:
        """Each row's price in the last solve; or if that was infeasible, its weight in Farkas's sum."""
        highs: Any = self._highs  # its type stubs lack the ray
        duals = highs.getSolution().row_dual if self._is_feasible else highs.getDualRay()[2]
        weights: Floats = np.array(duals) / (-self._scale if self._is_feasible else -1.0)
        return weights

    def tidy(self) -> Ints:
        """Returns the positions, among the added rows, of those that it has dropped."""
        stale = np.flatnonzero(self._idle > _IDLE_SOLVES)
        if len(stale) > 10 + len(self._idle) // 10:
            self._highs.deleteRows(len(stale), (stale + self._fixed_rows).astype(np.int32))
            self._idle, self.names = np.delete(self._idle, stale), np.delete(self.names, stale)
            return stale
        return stale[:0]

    def basis(self) -> tuple[Bools, Bools]:
        """Whether each column is basic, and each row. Among unvisited sites, many basic rows are tight."""
        highs: Any = self._highs
        basic = highs.getBasicVariables()[1]
        columns, rows = np.zeros(len(self.lower), bool), np.zeros(self._fixed_rows + len(self._idle), bool)
        columns[basic[basic >= 0]], rows[-1 - basic[basic < 0]] = True, True
        return columns, rows

    def start_from(self, columns: Bools, rows: Bools) -> None:
        """Take up such a `basis`. The dual simplex finds for itself at which bound the other columns lie."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        basic, lower, upper = status.kBasic, status.kLower, status.kUpper
        basis.col_status = [basic if is_basic else lower for is_basic in columns.tolist()]
        basis.row_status = [basic if is_basic else upper for is_basic in rows.tolist()]
        basis.alien, basis.valid = False, True
        self._highs.setBasis(basis)

    def solve(self, lower: Floats, upper: Floats, iterations: int | None = None) -> Vertex | None:
        """None if it is infeasible within these bounds. Cut short at `iterations`, only its prices count."""
        highs, changed = self._highs, np.flatnonzero((lower != self.lower) | (upper != self.upper))
        highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
        self.lower, self.upper, self.solves = lower.copy(), upper.copy(), self.solves + 1
        highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT if iterations is None else iterations)
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus().name
            self._is_feasible = status in ("kOptimal", "kIterationLimit")
            if status == "kInfeasible":
                return None
            if self._is_feasible:
                solution = highs.getSolution()
                self._idle = np.where(self.basis()[1][self._fixed_rows :], self._idle + 1, 0)
                values, costs = (
                    np.clip(solution.col_value, lower, upper),
                    np.array(solution.col_dual) / self._scale,
                )
                # What reduced costs of the wrong sign, within the tolerance, could still gain.
                regret = float(costs @ (values - np.where(costs > 0, lower, upper)))
                return Vertex(highs.getObjectiveValue() / self._scale - regret, values, costs)
            highs.clearSolver()  # a warm start went astray
        raise SolverFailure("HiGHS failed on an LP of the search; use mip")
