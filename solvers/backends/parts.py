"""Sessions on parts of one Pyomo model. It is read once, which costs far more than cutting out a part."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from snowbound.solvers.backends.matrix import Matrix, Terms
from snowbound.solvers.backends.session import Session, objective_scale, session
from snowbound.solvers.run import Run

_Arrays = tuple[NDArray[np.int64], NDArray[np.float64]]


def _arrays(terms: Terms) -> _Arrays:
    return np.array(terms.columns, np.int64), np.array(terms.coefficients, float)


class Parts:
    """The model may gain rows meanwhile, over the variables that it has."""

    def __init__(self, model: Any, run: Run) -> None:
        self._model, self._run = model, run
        (self._goal,) = model.component_data_objects(pyo.Objective, active=True)
        self.whole = Matrix(model, self._goal, 1.0, False, (), run.check)
        self.whole.read_new_constraints()
        self.place = {id(var): j for j, var in enumerate(self.whole.variables)}
        self.costs = _arrays(self.whole.objective)
        self.rows: list[_Arrays] = []
        self.lowest = np.array([column.lower for column in self.whole.columns])

    @contextmanager
    def session(self, zeros: Sequence[Any], magnitude: float | None, relaxed: bool) -> Iterator[Session]:
        """As `session`, with these variables fixed at zero."""
        if self.whole.parts():
            with session(self._model, self._run, magnitude, relaxed, fixed=[(x, 0) for x in zeros]) as solver:
                yield solver
            return
        factor = objective_scale(magnitude)
        with ExitStack() as resources:
            part = _Part(self, zeros, factor, relaxed)
            yield Session(part, self._goal, factor, self._run, False, resources)


class _Part(Matrix):
    """Some columns of a linear matrix. The rest are zero."""

    def __init__(self, parts: Parts, zeros: Sequence[Any], factor: float, relaxed: bool) -> None:
        self._parts, whole = parts, parts.whole
        places = np.array([parts.place.get(id(var), -1) for var in zeros], np.int64)
        kept = np.ones(len(whole.columns), bool)
        kept[places[places >= 0]] = False
        # One that the user has fixed, or bounded away from zero, leaves the part with no solution.
        self.contradictory = bool((parts.lowest[~kept] > 0).any()) or any(
            zeros[i].value for i in np.flatnonzero(places < 0).tolist()
        )
        self._renumbered = np.where(kept, np.cumsum(kept) - 1, -1)
        self._to_clear = [whole.variables[j] for j in np.flatnonzero(~kept).tolist()]
        self.variables = [whole.variables[j] for j in np.flatnonzero(kept).tolist()]
        self.columns = [whole.columns[j] for j in np.flatnonzero(kept).tolist()]
        if relaxed:
            self.columns = [column._replace(integer=False) for column in self.columns]
        self.objective = self._cut(parts.costs[0], factor * parts.costs[1])
        self.offset = factor * whole.offset
        self.rows, self.sets, self.constraints, self._pinned = [], [], whole.constraints, {}
        self._read = 0

    def _cut(self, columns: NDArray[np.int64], coefficients: NDArray[np.float64]) -> Terms:
        renumbered = self._renumbered[columns]
        kept = renumbered >= 0
        return Terms(renumbered[kept].tolist(), coefficients[kept].tolist())

    def read_new_constraints(self) -> None:
        whole, arrays = self._parts.whole, self._parts.rows
        whole.read_new_constraints()
        self.contradictory |= whole.contradictory
        arrays += [_arrays(row.terms) for row in whole.rows[len(arrays) :]]
        for row, entries in zip(whole.rows[self._read :], arrays[self._read :], strict=True):
            terms = self._cut(*entries)
            if terms.columns:
                self.rows.append(row._replace(terms=terms))
            else:
                self.contradictory |= row.sense != "L" and row.side > 1e-9
                self.contradictory |= row.sense != "G" and row.side < -1e-9
        self._read = len(arrays)

    def write(self, values: Sequence[float]) -> None:
        for var in self._to_clear:
            if var.value != 0:
                var.set_value(0, skip_validation=True)
        super().write(values)
