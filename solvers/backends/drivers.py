"""Pyomo's two generations of solver interfaces, behind one small class each."""

import logging
import math
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory as ModernFactory

from snowbound.problems.errors import NotApplicable, RefusedOption
from snowbound.solvers.backends.catalogue import SOLVERS
from snowbound.solvers.backends.report import Report, Stop
from snowbound.solvers.run import Run

# Every variable of our models is bounded, so "infeasible or unbounded" means infeasible.
_STOPS: dict[str, Stop] = {
    "convergenceCriteriaSatisfied": "solved",
    "optimal": "solved",
    "provenInfeasible": "infeasible",
    "infeasible": "infeasible",
    "infeasibleOrUnbounded": "infeasible",
    "maxTimeLimit": "limit",
    "maxIterations": "limit",
    "iterationLimit": "limit",
    "objectiveLimit": "limit",
    "interrupted": "limit",
}


class Driver(ABC):
    def __init__(self, model: Any, run: Run, duals: bool) -> None:
        self.model, self.run, self.duals = model, run, duals
        self.name = run.options.solver
        known = SOLVERS.get(self.name)
        self.interface = known.interface if known else self.name
        self.native: dict[str, Any] = {**known.precise, known.seed: run.options.seed} if known else {}
        self.is_mip = any(var.is_integer() for var in model.component_data_objects(pyo.Var))

    @property
    def seconds(self) -> float:
        return min(max(self.run.clock.remaining, 0.01), 1e9)

    def refuse_option(self, option: str) -> RefusedOption:
        value = self.run.options.solver_options[option]
        return RefusedOption(f"option {option}={value!r}: {self.name} does not accept it; see its manual")

    @abstractmethod
    def load(self) -> None:
        """Hand the model over. It comes before `solve`, so that its time is not given to the solver too."""

    @abstractmethod
    def add(self, rows: list[Any]) -> None: ...

    @abstractmethod
    def solve(self, warm_start: bool, on_solution: Callable[[], None] | None) -> Report: ...


class ModernDriver(Driver):
    """Gurobi, Xpress and SCIP, through `pyomo.contrib.solver`."""

    def load(self) -> None:
        self._solver = ModernFactory(self.interface)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Using the Community license")
            self._solver.set_instance(self.model)
        native = self._native_model()
        for option, value in self.run.options.solver_options.items():
            # Gurobi only warns of an unknown option, but it does refuse to describe one.
            try:
                if self.name == "gurobi" and native.getParamInfo(option) is None:
                    raise KeyError(option)
                (native.setControl if self.name == "xpress" else native.setParam)(option, value)
            except Exception:
                raise self.refuse_option(option) from None

    def add(self, rows: list[Any]) -> None:
        """These interfaces find new constraints themselves."""

    def _native_model(self) -> Any:
        return self._solver.get_xpress_problem() if self.name == "xpress" else self._solver._solver_model

    def solve(self, warm_start: bool, on_solution: Callable[[], None] | None) -> Report:
        options, native = self.run.options, self._native_model()
        interrupt = {"gurobi": "terminate", "xpress": "interrupt", "scip": "interruptSolve"}[self.name]
        warm = {"warmstart" if self.name == "xpress" else "warmstart_discrete_vars": warm_start}
        with self.run.clock.on_stop(getattr(native, interrupt)):
            results = self._solver.solve(
                self.model,
                tee=[sys.stderr] if options.log else False,
                time_limit=self.seconds,
                rel_gap=options.gap,
                abs_gap=0.0,
                threads=options.threads,
                solver_options={**self.native, **options.solver_options},
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                **warm,
            )
        if results.termination_condition.name == "interrupted" and self.run.clock.remaining:
            self.run.clock.stop(interrupted=True)  # the solver took the Ctrl-C for itself
        stop = _STOPS.get(results.termination_condition.name, "failed")
        has_solution = results.solution_status.name in ("optimal", "feasible")
        if has_solution:
            results.solution_loader.load_vars()
        if self.is_mip:
            return Report(
                stop, has_solution, results.objective_bound if stop in ("solved", "limit") else None
            )
        if stop != "solved":
            return Report(stop)
        duals = dict(results.solution_loader.get_duals()) if self.duals else {}
        return Report(stop, has_solution, results.incumbent_objective, duals)


class LegacyDriver(Driver):
    """CPLEX, and any other solver that Pyomo knows by name."""

    def load(self) -> None:
        with LoggingIntercept(level=logging.WARNING):
            self._solver = pyo.SolverFactory(self.interface)
            if not self._solver.available(exception_flag=False):
                raise NotApplicable(
                    f"Pyomo cannot find the solver {self.name}; install it, or use --solver highs"
                )
        self._persistent = hasattr(self._solver, "add_constraint")
        if self._persistent:
            self._solver.set_instance(self.model)
        if self.name == "cplex":
            if not self.run.options.log:  # its errors come as exceptions too
                self._solver._solver_model.set_error_stream(None)
                self._solver._solver_model.set_warning_stream(None)
            for option, value in self.run.options.solver_options.items():
                try:
                    parameter = self._solver._solver_model.parameters
                    for part in option.replace(".", "_").split("_"):
                        parameter = getattr(parameter, part)
                    parameter.set(value)
                except Exception:
                    raise self.refuse_option(option) from None

    def add(self, rows: list[Any]) -> None:
        for row in rows if self._persistent else ():
            self._solver.add_constraint(row)

    def _settings(self) -> dict[str, Any]:
        """The older direct interfaces ignore Pyomo's generic time limit, so they get their own."""
        options, maker = self.run.options, self.name.split("_")[0]
        own = {
            "cplex": {
                "timelimit": self.seconds,
                "mip_tolerances_mipgap": options.gap,
                "mip_tolerances_absmipgap": 0,
            },
            "gurobi": {"TimeLimit": self.seconds, "MIPGap": options.gap},
            "xpress": {"timelimit": self.seconds, "miprelstop": options.gap},
        }.get(maker, {})
        if own and options.threads:
            own["threads"] = options.threads
        raw = {
            name.replace(".", "_") if maker == "cplex" else name: value
            for name, value in options.solver_options.items()
        }
        settings: dict[str, Any] = {"options": {**self.native, **own, **raw}, "tee": options.log}
        return settings if own else {**settings, "timelimit": math.ceil(min(self.seconds, 1e6))}

    def _interrupter(self) -> Callable[[], object]:
        if self.name != "cplex":
            return lambda: None
        import cplex

        abort: Callable[[], object] = self._solver._solver_model.use_aborter(cplex.Aborter()).abort
        return abort

    def solve(self, warm_start: bool, on_solution: Callable[[], None] | None) -> Report:
        model, settings = self.model, self._settings()
        if warm_start and self._solver.warm_start_capable():
            settings["warmstart"] = True
        borrowed_suffix = self.duals and not hasattr(model, "dual")
        if borrowed_suffix:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        try:
            with self.run.clock.on_stop(self._interrupter()):
                results = self._solver.solve(model, load_solutions=False, **settings)
            stop = _STOPS.get(results.solver.termination_condition.name, "failed")
            has_solution = (
                stop != "infeasible" and len(results.solution) > 0 and bool(results.solution(0).variable)
            )
            if has_solution:
                # Pyomo refuses to load what an aborted solver found, good though it is.
                results.solver.status = pyo.SolverStatus.ok
                model.solutions.load_from(results)
            duals = dict(model.dual.items()) if self.duals and stop == "solved" else {}
        finally:
            if borrowed_suffix:
                model.del_component("dual")
        if not self.is_mip:
            solved = stop == "solved" and has_solution
            return Report(stop, solved, pyo.value(model.scaled_cost) if solved else None, duals)
        bound = None
        with suppress(TypeError, ValueError):
            bound = float(results.problem.lower_bound) if stop != "infeasible" else None
        return Report(stop, has_solution, bound)
