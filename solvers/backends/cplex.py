"""CPLEX, through its Python API."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import reduce
from typing import Any

import cplex

from snowbound.solvers.backends.driver import Driver, Ending, Found, Outcome, hessian
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

# The values of CPX_STAT_* and CPXMIP_*.
_LIMITS = (10, 11, 12, 21, 22, 25, 104, 105, 106, 107, 108, 111, 112, 128, 131, 132)
_ENDINGS: dict[int, Ending] = {
    **dict.fromkeys(_LIMITS, "limit"),
    **dict.fromkeys((1, 101, 102), "solved"),
    **dict.fromkeys((3, 103), "infeasible"),
    **dict.fromkeys((2, 118), "unbounded"),
    **dict.fromkeys((4, 119), "infeasible or unbounded"),
    **dict.fromkeys((13, 113, 114), "interrupted"),
}


class _Listener(cplex.callbacks.MIPInfoCallback):  # type: ignore[misc]
    """Unlike the other callbacks, an informational one leaves the search as it is."""

    found: Found | None = None
    best = math.inf

    def __call__(self) -> None:
        if self.found and self.has_incumbent() and self.get_incumbent_objective_value() < self.best:
            self.best = self.get_incumbent_objective_value()
            self.found(self.get_incumbent_values())


class CplexDriver(Driver):
    name = "cplex"

    def open(self, resources: ExitStack) -> None:
        model = self._model = resources.enter_context(cplex.Cplex())
        for stream in ("log", "results", "warning", "error"):  # its errors come as exceptions too
            getattr(model, f"set_{stream}_stream")(sys.stderr if self.options.log else None)
        self._aborter = model.use_aborter(cplex.Aborter())
        settings = {
            "mip.tolerances.mipgap": self.options.gap,
            "mip.tolerances.absmipgap": 0,
            "threads": self.options.threads,
        }
        self.configure(settings, self._set_option)

    def _set_option(self, option: str, value: Any) -> None:
        reduce(getattr, option.replace(".", "_").split("_"), self._model.parameters).set(value)

    def add_columns(self, columns: Sequence[Column]) -> None:
        self._model.variables.add(
            lb=[max(column.lower, -cplex.infinity) for column in columns],
            ub=[min(column.upper, cplex.infinity) for column in columns],
            # Any types at all make it a MIP, which has no duals.
            types="".join("I" if column.integer else "C" for column in columns) if self.matrix.is_mip else "",
        )

    def add_rows(self, rows: Sequence[Row]) -> None:
        linear = [row for row in rows if row.terms.is_linear]
        self._model.linear_constraints.add(
            lin_expr=[[row.terms.columns, row.terms.coefficients] for row in linear],
            senses="".join(row.sense for row in linear),
            rhs=[row.side for row in linear],
        )
        for terms, sense, side, _ in rows:
            if terms.quadratic:
                products = [list(part) for part in zip(*terms.quadratic, strict=True)]
                self._model.quadratic_constraints.add(
                    [terms.columns, terms.coefficients], products, sense, side
                )

    def add_sos(self, sos: Sos) -> None:
        self._model.SOS.add(str(sos.level), [sos.columns, sos.weights])

    def set_objective(self, terms: Terms, offset: float) -> None:
        objective = self._model.objective
        objective.set_offset(offset)
        if terms.columns:
            objective.set_linear(list(zip(terms.columns, terms.coefficients, strict=True)))
        if terms.quadratic:
            objective.set_quadratic_coefficients([(*at, entry) for at, entry in hessian(terms).items()])

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        model, solution, is_mip = self._model, self._model.solution, self.matrix.is_mip
        if start:
            model.MIP_starts.add([list(start), list(start.values())], model.MIP_starts.effort_level.auto)
        if is_mip:
            model.register_callback(_Listener).found = found
        model.parameters.timelimit.set(self.seconds)
        self._aborter.clear()
        with self.run.clock.on_stop(self._aborter.abort):
            model.solve()
        ending = _ENDINGS.get(solution.get_status(), "failed")
        if is_mip and ending in ("solved", "limit", "interrupted", "failed"):
            values = solution.get_values() if solution.is_primal_feasible() else None
            return Outcome(ending, values, None if ending == "failed" else solution.MIP.get_best_objective())
        if ending != "solved":
            return Outcome(ending)
        duals = solution.get_dual_values() if self.duals and self.matrix.rows else None
        return Outcome(ending, solution.get_values(), solution.get_objective_value(), duals)
