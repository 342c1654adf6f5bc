"""Xpress, through its Python API."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import xpress

from snowbound.solvers.backends.driver import RELATIONS, Driver, Ending, Found, Outcome, sparse_rows
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

_COMPLETED: dict[Any, Ending] = {
    xpress.SolStatus.OPTIMAL: "solved",
    xpress.SolStatus.FEASIBLE: "limit",
    xpress.SolStatus.INFEASIBLE: "infeasible",
    xpress.SolStatus.UNBOUNDED: "infeasible or unbounded",
}


class XpressDriver(Driver):
    name = "xpress"

    def open(self, resources: ExitStack) -> None:
        model = self._model = xpress.problem()
        resources.callback(model.reset)
        self._columns: list[Any] = []
        model.setOutputEnabled(False)
        if self.options.log:
            model.addMessageCallback(lambda _, __, line, ___: print(line or "", file=sys.stderr))
        settings = {"miprelstop": self.options.gap, "mipabsstop": 0.0, "threads": self.options.threads}
        self.configure(settings, model.setControl)

    def add_columns(self, columns: Sequence[Column]) -> None:
        for lower, upper, integer in columns:
            kind = xpress.integer if integer else xpress.continuous
            lower, upper = max(lower, -xpress.infinity), min(upper, xpress.infinity)
            self._columns.append(self._model.addVariable(lb=lower, ub=upper, vartype=kind))

    def _expression(self, terms: Terms) -> Any:
        return self.matrix.expression(terms, self._columns, xpress.Sum, xpress)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if linear := [row for row in rows if row.terms.is_linear]:
            senses, sides = [row.sense for row in linear], [row.side for row in linear]
            self._model.addRows(senses, sides, None, *sparse_rows(linear))
        for terms, sense, side, _ in rows:
            if not terms.is_linear:
                self._model.addConstraint(RELATIONS[sense](self._expression(terms), side))

    def add_sos(self, sos: Sos) -> None:
        self._model.addSOS([self._columns[j] for j in sos.columns], sos.weights, type=sos.level)

    def set_objective(self, terms: Terms, offset: float) -> None:
        self._model.setObjective(self._expression(terms) + offset)

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        model, state = self._model, self._model.attributes
        parts = [self.matrix.objective, *(row.terms for row in self.matrix.rows)]
        is_general = any(terms.nonlinear is not None for terms in parts)

        def improved(node: Any, _: Any) -> None:
            if found and not is_general:
                found(node.getCallbackSolution())

        if start and not is_general:
            model.addMipSol(list(start.values()), list(start))
        model.setControl("timelimit", self.seconds)
        model.addIntsolCallback(improved)
        try:
            with self.run.clock.on_stop(model.interrupt):
                progress, standing = model.optimize()
        finally:
            model.removeIntsolCallback(improved)
        ending: Ending = "failed"
        if progress == xpress.SolveStatus.COMPLETED:
            ending = _COMPLETED.get(standing, "failed")
        elif progress == xpress.SolveStatus.STOPPED:
            ending = "interrupted" if state.stopstatus == xpress.StopType.CTRLC else "limit"
        feasible = standing in (xpress.SolStatus.OPTIMAL, xpress.SolStatus.FEASIBLE)
        values = model.getSolution(self._columns) if feasible else None
        if self.matrix.is_mip and not is_general:
            outcome = Outcome(ending, values, state.bestbound)
        elif ending == "solved":
            outcome = Outcome(ending, values, state.objval, model.getDuals() if self.duals else None)
        else:
            outcome = Outcome(ending, values)
        model.postSolve()  # rows cannot be added to a search that was left half done
        return outcome
