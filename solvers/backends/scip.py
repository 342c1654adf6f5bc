"""SCIP, through PySCIPOpt."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

import pyscipopt

from snowbound.solvers.backends.driver import RELATIONS, Driver, Ending, Found, Outcome, relayed
from snowbound.solvers.backends.matrix import Column, Row, Sos, Terms

_ENDINGS: dict[str, Ending] = {
    "optimal": "solved",
    "gaplimit": "solved",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible or unbounded",
    "userinterrupt": "limit",
}


class ScipDriver(Driver):
    name = "scip"

    def open(self, resources: ExitStack) -> None:
        model = self._model = pyscipopt.Model()
        self._columns: list[Any] = []
        self._found: Found | None = None
        self._log: Path | None = None
        model.hideOutput()
        if self.options.log:  # it can print only to stdout or to a file
            self._log = Path(resources.enter_context(tempfile.TemporaryDirectory()), "log")
            model.setLogfile(str(self._log))
            resources.callback(model.setLogfile, None)
        resources.callback(model.freeProb)
        model.attachEventHandlerCallback(self._improved, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
        settings = {
            "limits/gap": self.options.gap,
            "limits/absgap": 0.0,
            "lp/threads": self.options.threads,
            "misc/catchctrlc": False,
        }
        self.configure(settings, model.setParam)

    def _best(self) -> list[float]:
        solution = self._model.getBestSol()
        return [self._model.getSolVal(solution, column) for column in self._columns]

    def _improved(self, model: Any, event: Any) -> None:
        if self._found:
            self._found(self._best())

    def add_columns(self, columns: Sequence[Column]) -> None:
        for lower, upper, integer in columns:
            self._columns.append(self._model.addVar(lb=lower, ub=upper, vtype="I" if integer else "C"))

    def _expression(self, terms: Terms) -> Any:
        total = pyscipopt.quicksum if terms.nonlinear is None else sum
        return self.matrix.expression(terms, self._columns, total, pyscipopt)

    def add_rows(self, rows: Sequence[Row]) -> None:
        for terms, sense, side, _ in rows:
            self._model.addCons(RELATIONS[sense](self._expression(terms), side))

    def add_sos(self, sos: Sos) -> None:
        add = self._model.addConsSOS1 if sos.level == 1 else self._model.addConsSOS2
        add([self._columns[j] for j in sos.columns], sos.weights)

    def set_objective(self, terms: Terms, offset: float) -> None:
        cost = self._expression(terms)
        if not terms.is_linear:  # SCIP's objective must be linear
            ceiling = self._model.addVar(lb=None)
            self._model.addCons(cost <= ceiling)
            cost = ceiling
        self._model.setObjective(cost + offset)

    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        model, self._found = self._model, found
        if start:
            partial = model.createPartialSol()
            for j, value in start.items():
                model.setSolVal(partial, self._columns[j], value)
            model.addSol(partial)
        model.setParam("limits/time", self.seconds)
        with self.run.clock.on_stop(model.interruptSolve), relayed(self._log) if self._log else nullcontext():
            model.optimizeNogil()  # `optimize` would freeze every other thread
        status = model.getStatus()
        ending = _ENDINGS.get(status, "limit" if status.endswith("limit") else "failed")
        outcome = Outcome(ending, self._best() if model.getNSols() else None, model.getDualbound())
        model.freeTransform()  # so that rows can be added
        return outcome
