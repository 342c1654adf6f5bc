"""One Pyomo model on one solver, re-solved as constraints are added."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from snowbound.problems.errors import InputError, NotApplicable
from snowbound.solvers.backends.catalogue import require_usable, translate_refusal
from snowbound.solvers.backends.drivers import Driver, LegacyDriver, ModernDriver
from snowbound.solvers.backends.highs import HighsDriver
from snowbound.solvers.backends.report import Report
from snowbound.solvers.run import Run

# Solvers' tolerances are absolute, so the objective is scaled to make a good solution cost about this.
_COMFORTABLE_SIZE = 2.0**14
_DRIVERS: dict[str, type[Driver]] = {
    "highs": HighsDriver,
    "gurobi": ModernDriver,
    "xpress": ModernDriver,
    "scip": ModernDriver,
}


def objective_scale(magnitude: float | None) -> float:
    if not magnitude or not math.isfinite(magnitude):
        return 1.0
    return 2.0 ** min(1000, round(math.log2(_COMFORTABLE_SIZE) - math.log2(abs(magnitude))))


class Session:
    """Between solves, constraints may be added to the model. Any other change needs a new session."""

    def __init__(self, model: Any, run: Run, scale: float, duals: bool) -> None:
        self._model, self._run, self._scale, self._duals = model, run, scale, duals
        self._driver = _DRIVERS.get(run.options.solver, LegacyDriver)(model, run, duals)
        self._sent: set[Any] | None = None

    def solve(self, warm_start: bool = False, on_solution: Callable[[], None] | None = None) -> Report:
        """`on_solution` is called with each incumbent in the variables, where the solver allows it."""
        self._run.check()
        rows = list(self._model.component_data_objects(pyo.Constraint, active=True))
        if not rows and not self._model.nvariables():
            return Report("solved", True, pyo.value(self._model.scaled_cost) / self._scale)

        def attempt() -> Report:
            if self._sent is None:
                self._driver.load()
            else:
                self._driver.add([row for row in rows if row not in self._sent])
            self._sent = set(rows)
            self._run.check()
            return self._driver.solve(warm_start, on_solution)

        report: Report = translate_refusal(self._run.options.solver, attempt)
        if self._duals and report.stop == "solved" and rows and not report.duals:
            raise NotApplicable(f"{self._run.options.solver} gave no duals; use --solver highs")
        return replace(
            report,
            bound=None if report.bound is None else report.bound / self._scale,
            duals={row: dual / self._scale for row, dual in report.duals.items()},
        )


@contextmanager
def session(
    model: Any, run: Run, magnitude: float | None = None, relaxed: bool = False, duals: bool = False
) -> Iterator[Session]:
    """Open `model` on the run's solver, and leave it as it was. `magnitude` is a good solution's cost."""
    require_usable(run.options.solver, duals)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"model: it has {len(objectives)} active objectives; deactivate all but one")
    objective = objectives[0]
    scale = objective_scale(magnitude)
    integers = [
        (var, var.domain, var.lower, var.upper, var.bounds)
        for var in (model.component_data_objects(pyo.Var) if relaxed else ())
        if var.is_integer()
    ]
    for var, *_, bounds in integers:
        var.domain, var.bounds = pyo.Reals, bounds
    objective.deactivate()
    model.scaled_cost = pyo.Objective(expr=scale * objective.expr, sense=objective.sense)
    try:
        yield Session(model, run, scale, duals)
    finally:
        model.del_component("scaled_cost")
        objective.activate()
        for var, domain, lower, upper, _ in integers:
            var.domain, var.lower, var.upper = domain, lower, upper
