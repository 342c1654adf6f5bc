"""One Pyomo model on one solver, re-solved as constraints are added. Only its variables' values change."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

import pyomo.environ as pyo

from snowbound.problems.errors import InputError, NotApplicable
from snowbound.solvers.backends.catalogue import maker, require_parts, require_usable, translate_refusal
from snowbound.solvers.backends.driver import Driver, Outcome
from snowbound.solvers.backends.matrix import Bounds, Matrix, Terms
from snowbound.solvers.backends.report import Report
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.run import Run

# Solvers' tolerances are absolute, so the objective is scaled to make a good solution cost about this.
_COMFORTABLE_SIZE = 2.0**14
_SOLVER_INFINITY = 1e20
_BATCH = 2000  # columns or rows handed over between looks at the clock
_DRIVERS = {
    "highs": ("highs", "HighsDriver"),
    "gurobi": ("gurobi", "GurobiDriver"),
    "cplex": ("cplex", "CplexDriver"),
    "xpress": ("xpress", "XpressDriver"),
    "scip": ("scip", "ScipDriver"),
    "glpk": ("programs", "GlpkDriver"),
    "cbc": ("programs", "CbcDriver"),
}


def objective_scale(magnitude: float | None) -> float:
    if not magnitude or not math.isfinite(magnitude):
        return 1.0
    return 2.0 ** min(1000, round(math.log2(_COMFORTABLE_SIZE) - math.log2(abs(magnitude))))


class _Loaded:
    """A driver, and how much of the matrix it has been given."""

    def __init__(self, matrix: Matrix, run: Run, duals: bool, resources: ExitStack, goal: Terms) -> None:
        module, name = _DRIVERS.get(maker(run.options.solver), ("other", "OtherDriver"))
        kind = getattr(import_module(f"snowbound.solvers.backends.{module}"), name)
        self._driver: Driver = kind(matrix, run, duals, resources)
        self._goal: Terms | None = goal
        self._columns = self._rows = 0

    def up_to_date(self) -> Driver:
        driver, matrix, check = self._driver, self._driver.matrix, self._driver.run.check
        while columns := matrix.columns[self._columns : self._columns + _BATCH]:
            check()
            driver.add_columns(columns)
            self._columns += len(columns)
        while rows := matrix.rows[self._rows : self._rows + _BATCH]:
            check()
            driver.add_rows(rows)
            self._rows += len(rows)
        if self._goal is not None:
            driver.set_objective(self._goal, matrix.offset)
            for sos in matrix.sets:
                driver.add_sos(sos)
            self._goal = None
        check()
        return driver


class Session:
    """Between solves, constraints may be added to the model. Any other change needs a new session."""

    def __init__(
        self, matrix: Matrix, objective: Any, factor: float, run: Run, duals: bool, resources: ExitStack
    ) -> None:
        self._matrix, self._objective, self._factor = matrix, objective, factor
        self._run, self._duals, self._resources = run, duals, resources
        self._loaded: _Loaded | None = None
        self._stopped_at = math.inf
        resources.enter_context(run.clock.on_stop(self._note_stop))

    def _note_stop(self) -> None:
        self._stopped_at = min(self._stopped_at, self._run.clock.elapsed)

    def _caller_may_have_gone(self) -> bool:
        """Whether the stop is longer ago than the caller waits for a method."""
        clock = self._run.clock
        patience = (
            2.0 if clock.interrupted else 0.6 + 0.05 * min(self._stopped_at, self._run.options.time_limit)
        )
        return bool(clock.flag[0]) and clock.elapsed > self._stopped_at + patience

    def solve(self, warm_start: bool = False, on_solution: Callable[[], None] | None = None) -> Report:
        """`on_solution` is called with each incumbent in the variables, where the solver allows it."""
        matrix, solver = self._matrix, self._run.options.solver
        self._run.check()
        matrix.read_new_constraints()
        if matrix.contradictory:
            return Report("infeasible")
        if not matrix.columns:
            return self._report(Outcome("solved", [], matrix.offset, []))
        require_parts(solver, matrix.parts(), self._duals)
        outcome: Outcome = translate_refusal(maker(solver), lambda: self._optimise(warm_start, on_solution))
        if self._duals and outcome.ending == "solved" and matrix.rows and outcome.duals is None:
            raise NotApplicable(f"{solver} gave no duals; use --solver highs")
        return self._report(outcome)

    def _optimise(self, warm_start: bool, on_solution: Callable[[], None] | None) -> Outcome:
        matrix, lock = self._matrix, threading.Lock()
        raised: list[BaseException] = []

        def found(values: Sequence[float]) -> None:
            with lock:
                try:
                    if on_solution and not raised:
                        self._write(values)
                        on_solution()
                except BaseException as error:  # it must not unwind through the solver's own frames
                    raised.append(error)

        self._loaded = self._loaded or _Loaded(
            matrix, self._run, self._duals, self._resources, matrix.objective
        )
        driver = self._loaded.up_to_date()
        outcome = driver.solve(matrix.start() if warm_start else {}, found if on_solution else None)
        if raised and not isinstance(raised[0], OutOfTime):
            raise raised[0]
        if outcome.ending not in ("infeasible", "unbounded", "infeasible or unbounded"):
            return outcome
        if matrix.is_bounded:
            return Outcome("failed" if outcome.ending == "unbounded" else "infeasible")
        # Presolve confuses the two. With no objective, only infeasibility can be in the way.
        with ExitStack() as resources:
            plain = _Loaded(matrix, self._run, False, resources, Terms()).up_to_date().solve({}, None)
        if plain.ending == "solved":
            return Outcome("failed" if outcome.ending == "infeasible" else "unbounded", plain.values)
        return Outcome("infeasible" if plain.ending == "infeasible or unbounded" else plain.ending)

    def _write(self, values: Sequence[float]) -> None:
        if self._caller_may_have_gone():  # the model is the caller's again
            raise OutOfTime
        self._matrix.write(values)

    def _report(self, outcome: Outcome) -> Report:
        stop, values, bound, prices = outcome
        if stop == "interrupted":
            if self._run.clock.remaining:
                self._run.clock.stop(interrupted=True)  # the solver took the Ctrl-C for itself
            stop = "limit"
        assert stop != "infeasible or unbounded"
        if stop == "limit" and not self._matrix.is_mip and bound is None:
            values = None  # a point part of the way through an LP is of no use
        if values is not None:
            self._write(values)
        duals = dict.fromkeys(self._matrix.constraints, 0.0) if self._duals and stop == "solved" else {}
        for row, price in zip(self._matrix.rows, prices, strict=True) if duals and prices else ():
            duals[row.constraint] += price / self._factor
        if bound is not None and stop in ("solved", "limit"):
            known = abs(bound) < _SOLVER_INFINITY or (stop == "solved" and math.isfinite(bound))
            bound = bound / self._factor if known else None
        else:
            bound = None
        objective = None if values is None else float(pyo.value(self._objective))
        return Report(stop, values is not None, bound, duals, objective)


@contextmanager
def session(
    model: Any,
    run: Run,
    magnitude: float | None = None,
    relaxed: bool = False,
    duals: bool = False,
    fixed: Iterable[tuple[Any, float]] = (),
    bounds: Iterable[tuple[Any, Bounds]] = (),
) -> Iterator[Session]:
    """Open `model` on the run's solver. `magnitude` is a good solution's cost.

    `relaxed` drops integrality and SOS constraints. `fixed` pairs variables with values, and `bounds` with
    (lower, upper). Both hold for this session alone, and on top of the variables' own bounds. A variable
    that is left with one value never reaches the solver.
    """
    require_usable(run.options.solver, duals)
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"model: it has {len(objectives)} active objectives; deactivate all but one")
    objective = objectives[0]
    factor = objective_scale(magnitude) * (1 if objective.is_minimizing() else -1)
    overrides = [*bounds, *((var, (value, value)) for var, value in fixed)]
    matrix = Matrix(model, objective, factor, relaxed, overrides, run.check)
    with ExitStack() as resources:
        yield Session(matrix, objective, factor, run, duals, resources)
