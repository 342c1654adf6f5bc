"""Gurobi, through gurobipy."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import gurobipy
from gurobipy import GRB

from snowbound.solvers.backends.driver import Driver, Ending, Found, Outcome
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

_ENDINGS: dict[int, Ending] = {
    GRB.OPTIMAL: "solved",
    GRB.INFEASIBLE: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.INF_OR_UNBD: "infeasible or unbounded",
    GRB.INTERRUPTED: "interrupted",
    GRB.CUTOFF: "limit",
    GRB.ITERATION_LIMIT: "limit",
    GRB.NODE_LIMIT: "limit",
    GRB.TIME_LIMIT: "limit",
    GRB.SOLUTION_LIMIT: "limit",
    GRB.USER_OBJ_LIMIT: "limit",
    GRB.WORK_LIMIT: "limit",
    GRB.MEM_LIMIT: "limit",
}
_SENSES = {"L": GRB.LESS_EQUAL, "G": GRB.GREATER_EQUAL, "E": GRB.EQUAL}


class GurobiDriver(Driver):
    name = "gurobi"

    def open(self, resources: ExitStack) -> None:
        # The default environment is shared by the whole process, and greets it on stdout.
        environment = resources.enter_context(gurobipy.Env(empty=True))
        environment.setParam("OutputFlag", 0)
        environment.setParam("LogToConsole", 0)
        environment.start()
        self._model = resources.enter_context(gurobipy.Model(env=environment))
        self._columns: list[Any] = []
        settings = {"MIPGap": self.options.gap, "MIPGapAbs": 0.0, "Threads": self.options.threads}
        self.configure({**settings, "OutputFlag": int(self.options.log)}, self._set_option)

    def _set_option(self, option: str, value: Any) -> None:
        # `setParam` answers an unknown name with no more than a line on stdout.
        known = {name.lower(): name for name in dir(GRB.Param)}
        self._model.setParam(known[option.lower().replace("_", "")], value)

    def add_columns(self, columns: Sequence[Column]) -> None:
        for lower, upper, integer in columns:
            self._columns.append(self._model.addVar(lower, upper, vtype="I" if integer else "C"))

    def _expression(self, terms: Terms) -> Any:
        if terms.is_linear:
            return gurobipy.LinExpr(terms.coefficients, [self._columns[j] for j in terms.columns])
        return self.matrix.expression(terms, self._columns, gurobipy.quicksum, None)

    def add_rows(self, rows: Sequence[Row]) -> None:
        for row in rows:
            add = self._model.addLConstr if row.terms.is_linear else self._model.addQConstr
            add(self._expression(row.terms), _SENSES[row.sense], row.side)

    def add_sos(self, sos: Sos) -> None:
        self._model.addSOS(sos.level, [self._columns[j] for j in sos.columns], sos.weights)

    def set_objective(self, terms: Terms, offset: float) -> None:
        self._model.setObjective(self._expression(terms) + offset)

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        model = self._model

        def listen(_: Any, where: int) -> None:
            if where == GRB.Callback.MESSAGE and self.options.log:
                sys.stderr.write(model.cbGet(GRB.Callback.MSG_STRING))
            elif where == GRB.Callback.MIPSOL and found:
                found(model.cbGetSolution(self._columns))

        model.update()
        if start:
            model.setAttr("Start", [self._columns[j] for j in start], list(start.values()))
        model.setParam("TimeLimit", self.seconds)
        with self.run.clock.on_stop(model.terminate):
            model.optimize(listen)
        ending = _ENDINGS.get(model.Status, "failed")
        values = model.getAttr("X", self._columns) if model.SolCount else None
        if model.IsMIP:
            return Outcome(ending, values, getattr(model, "ObjBound", None))
        if ending != "solved":
            return Outcome(ending)
        duals = model.getAttr("Pi", model.getConstrs()) if self.duals else None
        return Outcome(ending, values, model.ObjVal, duals)
