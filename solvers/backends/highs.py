"""HiGHS. Pyomo translates the model, and HiGHS is then run directly.

Pyomo's own `solve` takes over the process's output, cannot be stopped from another thread, and shows
no incumbent until the end.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
from pyomo.contrib.solver.solvers.highs import Highs

from snowbound.solvers.backends.drivers import Driver
from snowbound.solvers.backends.report import Report, Stop

_STOPS: dict[str, Stop] = {
    "kOptimal": "solved",
    "kModelEmpty": "solved",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",
    "kTimeLimit": "limit",
    "kIterationLimit": "limit",
    "kSolutionLimit": "limit",
    "kObjectiveBound": "limit",
    "kObjectiveTarget": "limit",
    "kInterrupt": "limit",
}


class HighsDriver(Driver):
    def load(self) -> None:
        options = self.run.options
        self._pyomo = Highs()
        self._pyomo.set_instance(self.model)
        self._highs: Any = self._pyomo._solver_model
        settings = {
            "output_flag": options.log,
            "log_to_console": False,
            "mip_rel_gap": options.gap,
            "mip_abs_gap": 0.0,
        }
        if options.threads:
            settings["threads"] = options.threads
        for option, value in {**settings, **self.native}.items():
            self._highs.setOptionValue(option, value)
        for option, value in options.solver_options.items():
            # As text, HiGHS converts a value to the option's own type.
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if self._highs.setOptionValue(option, text) == highspy.HighsStatus.kError:
                raise self.refuse_option(option)
        if options.log:
            self._highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
        if self.is_mip:
            self._highs.cbMipInterrupt.subscribe(self._poll)
        # A callback for each simplex iteration is too dear for all but the largest LPs.
        elif self._highs.getNumCol() > 20_000:
            self._highs.cbSimplexInterrupt.subscribe(self._poll)
            self._highs.cbIpmInterrupt.subscribe(self._poll)

    def _poll(self, event: Any) -> None:
        if self.run.clock.flag[0]:
            event.interrupt()

    def add(self, rows: list[Any]) -> None:
        self._pyomo.add_constraints(rows)

    def solve(self, warm_start: bool, on_solution: Callable[[], None] | None) -> Report:
        highs = self._highs
        columns = [self._pyomo._vars[identity][0] for identity in self._pyomo._pyomo_var_to_solver_var_map]

        def load(values: Sequence[float]) -> None:
            for var, value in zip(columns, values, strict=True):
                var.set_value(value, skip_validation=True)

        def found(event: Any) -> None:
            if on_solution:
                load(event.data_out.mip_solution.tolist())
                on_solution()

        if warm_start:
            known = {
                i: var.value for i, var in enumerate(columns) if var.is_integer() and var.value is not None
            }
            highs.setSolution(
                len(known), np.array(list(known), np.int32), np.array(list(known.values()), float)
            )
        # The clock of an LP runs on across re-solves; that of a MIP starts again.
        highs.setOptionValue("time_limit", self.seconds + (0 if self.is_mip else highs.getRunTime()))
        highs.cbMipImprovingSolution.subscribe(found)
        try:
            highs.run()
        finally:
            highs.cbMipImprovingSolution.unsubscribe(found)
        stop, info = _STOPS.get(highs.getModelStatus().name, "failed"), highs.getInfo()
        if stop in ("infeasible", "failed") or (stop == "limit" and not self.is_mip):
            return Report(stop)
        solution = highs.getSolution()
        has_solution = stop == "solved" or info.primal_solution_status == highspy.kSolutionStatusFeasible
        if has_solution:
            load(solution.col_value)
        if self.is_mip and info.mip_node_count >= 0:
            return Report(stop, has_solution, info.mip_dual_bound)
        prices = solution.row_dual
        rows = self._pyomo._pyomo_con_to_solver_con_map if self.duals else {}
        bound = info.objective_function_value if stop == "solved" else None
        return Report(stop, has_solution, bound, {row: prices[index] for row, index in rows.items()})
