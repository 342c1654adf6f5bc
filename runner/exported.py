"""From an outside solver's values for an exported model, back to stops or a policy."""

import logging
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from snowbound.formats.solver_values import SolverValues
from snowbound.formulations.base import CpSatFormulation, PyomoFormulation
from snowbound.formulations.export import PYOMO_SUFFIXES, _UniqueLabels
from snowbound.problems.errors import InvalidSolution, NotApplicable
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.policy import Policy
from snowbound.runner.workers import pyomo_alone
from snowbound.solvers.method import resolve
from snowbound.solvers.options import Options
from snowbound.solvers.registry import METHODS

_TOLERANCE = 1e-4
_FOREIGN = "export this instance, with the same options, and solve that"


def spelled_by(values: SolverValues, problem: Problem) -> Itinerary | Policy:
    """The model is built again, to learn what each variable stands for."""
    stems = {name.partition("(")[0] for name in values.by_name}
    with pyomo_alone():
        for formulation in _models(problem, "pyomo" if values.by_position is None else "cp-sat"):
            if values.by_position is not None:
                return _whole(_from_response(formulation, values.by_position))
            if not stems or stems & {var.parent_component().name for var in _integers(formulation)}:
                return _whole(_from_names(formulation, values.by_name))
    raise InvalidSolution(f"its variables are those of no model of this instance; {_FOREIGN}")


def _models(problem: Problem, backend: str) -> Iterator[Any]:
    for method in METHODS[problem.family]:
        if method.formulation and method.backend == backend:
            with suppress(NotApplicable):
                yield resolve(method.formulation)(problem, Options())


def _whole(solution: Itinerary | Policy | None) -> Itinerary | Policy:
    if solution is None:
        raise InvalidSolution("its variables spell no solution: the route has a subtour, or breaks off")
    return solution


def _from_response(formulation: CpSatFormulation, values: Sequence[int]) -> Any:
    if len(values) < (count := len(formulation.model.proto.variables)):
        raise InvalidSolution(f"it has {len(values)} values, and the model has {count} variables; {_FOREIGN}")
    return formulation.literal_solution(lambda x: values[x.index] if x.index >= 0 else 1 - values[~x.index])


def _variables(formulation: PyomoFormulation) -> list[Any]:
    from pyomo.environ import Var

    return list(formulation.model.component_data_objects(Var))


def _integers(formulation: PyomoFormulation) -> list[Any]:
    return [var for var in _variables(formulation) if var.is_integer()]


def _from_names(formulation: PyomoFormulation, values: Mapping[str, float]) -> Any:
    def load(labels: Mapping[str, Any]) -> None:
        for label, var in labels.items():
            if not var.fixed:
                var.set_value(values.get(label, 0.0), skip_validation=True)

    def misfit(labels: Mapping[str, Any]) -> int:
        load(labels)
        return _broken_rows(formulation)

    label = _UniqueLabels()
    labels = {label(var): var for var in _variables(formulation)}
    load(labels)
    if any(")_" in name for name in labels):
        load(labels := min(_as_written(formulation), key=misfit))
    stems = {var.parent_component().name for var in _integers(formulation)}
    for name, value in values.items():
        if name not in labels and name.partition("(")[0] in stems and abs(value) > _TOLERANCE:
            raise InvalidSolution(f"this instance's model has no variable {name:.80}; {_FOREIGN}")
        if name in labels and labels[name].is_integer() and not min(value % 1, -value % 1) <= _TOLERANCE:
            raise InvalidSolution(f"{name} is {value:g}, which is not whole; solve the MIP, and not its LP")
    return formulation.literal_solution()


def _as_written(formulation: PyomoFormulation) -> Iterator[dict[str, Any]]:
    """Names that collide are numbered as a writer meets them, and each file format has its own order."""
    from pyomo.common.log import LoggingIntercept

    formulation.complete()
    model = formulation.model
    for suffix in PYOMO_SUFFIXES:
        with tempfile.TemporaryDirectory() as folder, LoggingIntercept(level=logging.WARNING):
            _, key = model.write(str(Path(folder, f"model{suffix}")), io_options={"labeler": _UniqueLabels()})
        parts = model.solutions.symbol_map[key].bySymbol
        yield {label: part for label, part in parts.items() if part.is_variable_type()}


def _broken_rows(formulation: PyomoFormulation) -> int:
    from pyomo.environ import Constraint

    rows = formulation.model.component_data_objects(Constraint, active=True)
    return sum(bool(row.slack() < -_TOLERANCE) for row in rows)
