"""HiGHS, through highspy."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import highspy
import numpy as np

from snowbound.solvers.backends.driver import Driver, Ending, Found, Outcome, hessian, sparse_rows
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

_ENDINGS: dict[str, Ending] = {
    "kOptimal": "solved",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible or unbounded",
    "kTimeLimit": "limit",
    "kIterationLimit": "limit",
    "kSolutionLimit": "limit",
    "kMemoryLimit": "limit",
    "kObjectiveBound": "limit",
    "kObjectiveTarget": "limit",
    "kInterrupt": "limit",
}
_POLLED_LP_COLUMNS = 20_000  # a callback for each simplex iteration is too dear for smaller LPs


class HighsDriver(Driver):
    name = "highs"

    def open(self, resources: ExitStack) -> None:
        self._highs: Any = highspy.Highs()
        settings = {
            "log_to_console": False,
            "output_flag": self.options.log,
            "mip_rel_gap": self.options.gap,
            "mip_abs_gap": 0.0,
            "threads": self.options.threads,
        }
        self.configure(settings, self._set_option)
        if self.options.log:
            self._highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
        if self.matrix.is_mip:
            self._highs.cbMipInterrupt.subscribe(self._poll)
        elif len(self.matrix.columns) > _POLLED_LP_COLUMNS:
            self._highs.cbSimplexInterrupt.subscribe(self._poll)
            self._highs.cbIpmInterrupt.subscribe(self._poll)
        resources.callback(self._highs.clearCallbacks)
        # HiGHS keeps a pool of workers for each calling thread, and refuses to run on one of another size.
        highspy.Highs.resetGlobalScheduler(True)
        resources.callback(highspy.Highs.resetGlobalScheduler, True)

    def _set_option(self, option: str, value: Any) -> None:
        # As text, HiGHS converts a value to the option's own type.
        text = str(value).lower() if isinstance(value, bool) else str(value)
        _require(self._highs.setOptionValue(option, text), f"the option {option}")

    def _poll(self, event: Any) -> None:
        event.interrupt(bool(self.run.clock.flag[0]))

    def add_columns(self, columns: Sequence[Column]) -> None:
        lower, upper, integer = np.array(columns, float).T.copy()
        whole = (self._highs.getNumCol() + np.flatnonzero(integer)).astype(np.int32)
        _require(self._highs.addVars(len(columns), lower, upper), "a variable's bounds")
        if len(whole):
            self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))

    def add_rows(self, rows: Sequence[Row]) -> None:
        starts, columns, coefficients = sparse_rows(rows)
        lower = [-math.inf if row.sense == "L" else row.side for row in rows]
        upper = [math.inf if row.sense == "G" else row.side for row in rows]
        status = self._highs.addRows(len(rows), lower, upper, len(columns), starts, columns, coefficients)
        _require(status, "a constraint, as its numbers are too large")

    def add_sos(self, sos: Sos) -> None:
        raise ValueError("HiGHS has no SOS constraints")

    def set_objective(self, terms: Terms, offset: float) -> None:
        highs = self._highs
        _require(highs.changeColsCost(len(terms.columns), terms.columns, terms.coefficients), "the objective")
        highs.changeObjectiveOffset(offset)
        if entries := hessian(terms):
            size, (first, second) = highs.getNumCol(), np.array(list(entries)).T
            starts, shape = np.searchsorted(first, np.arange(size + 1)), highspy.HessianFormat.kTriangular
            status = highs.passHessian(size, len(entries), shape, starts, second, list(entries.values()))
            _require(status, "the objective")

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        highs, is_mip = self._highs, self.matrix.is_mip

        def improved(event: Any) -> None:
            if found:
                found(event.data_out.mip_solution.tolist())

        if start:
            highs.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values())))
        # The clock of an LP runs on across re-solves; that of a MIP starts again.
        highs.setOptionValue("time_limit", self.seconds + (0 if is_mip else highs.getRunTime()))
        highs.cbMipImprovingSolution.subscribe(improved)
        try:
            highs.run()
        finally:
            highs.cbMipImprovingSolution.unsubscribe(improved)
        ending, info = _ENDINGS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        solution = highs.getSolution()
        feasible = ending == "solved" or info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = solution.col_value if feasible else None
        if is_mip and info.mip_node_count >= 0:
            return Outcome(ending, values, info.mip_dual_bound)
        bound = info.objective_function_value if ending == "solved" else None
        return Outcome(ending, values, bound, solution.row_dual if solution.dual_valid else None)


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS refuses {what}")
