"""What every model offers: the solver's own object with named parts, and a way back to a solution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar

from snowbound.formulations.snapshots import (
    LinearRow,
    Same,
    Snapshot,
    cp_sat_row,
    cp_sat_snapshot,
    pyomo_row,
    pyomo_snapshot,
)
from snowbound.problems.display import Displayed
from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel
    from pyomo.environ import ConcreteModel, Constraint

MAX_VARIABLES = 450_000
SMALLEST_COEFFICIENT = 2e-9
"""Solvers take a smaller one for zero, so a model rounds it whichever way keeps the bound valid."""
Item = TypeVar("Item")


def require_small(variables: int, advice: str) -> None:
    if variables > MAX_VARIABLES:
        raise NotApplicable(
            f"the model needs about {variables:,} variables, over the {MAX_VARIABLES:,} allowed; use {advice}"
        )


def paced(items: Iterable[Item], check: Callable[[], None]) -> Iterator[Item]:
    """`items`, with a look at the clock every so often."""
    for count, item in enumerate(items):
        if not count % 64:
            check()
        yield item


def key(vertex: Vertex) -> str | int:
    """A vertex as an index of model parts. Pyomo would flatten a tuple, so that goes by its text."""
    return vertex if isinstance(vertex, str | int) else str(vertex)


class ByVertex(dict[Any, Any]):
    """The members of a model part, which an index finds whether it holds vertices or their `key`s."""

    def _stored(self, index: Any) -> Any:
        if super().__contains__(index):
            return index
        if isinstance(index, tuple) and super().__contains__(keys := tuple(map(key, index))):
            return keys
        return key(index)

    def __contains__(self, index: object) -> bool:
        return super().__contains__(self._stored(index))

    def __missing__(self, index: Any) -> Any:
        if index not in self:
            raise KeyError(index)
        return self[self._stored(index)]

    def get(self, index: Any, default: Any = None) -> Any:
        return super().get(self._stored(index), default)


def rows(rule: Callable[..., object], indices: Iterable[Any], check: Callable[[], None]) -> Constraint:
    """A Pyomo constraint with the row `rule(*index)` for each index.

    Unlike Pyomo's own rules, it heeds the time limit, and spends no time on building an index set.
    """
    import pyomo.environ as pyo

    made = {i: rule(*i) if isinstance(i, tuple) else rule(i) for i in paced(indices, check)}
    return pyo.Constraint(pyo.Any, rule=made or None)


class OwnObjective(NamedTuple):
    """The value of an objective that a user put in place of the model's."""

    value: float
    maximised: bool

    def beats(self, other: OwnObjective) -> bool:
        return self.value > other.value if self.maximised else self.value < other.value


class Formulation(Displayed, ABC):
    """A model of one instance, as `formulate` returns it. Change `model`, then pass this object to `solve`.

    Model parts are indexed by the graph's own vertices. In Pyomo they are attributes of `model`, as in
    `model.rank[v]`, and in CP-SAT they are attributes of this object. A vertex that is neither a string
    nor an integer, such as the tuple `(0, 1)`, is listed as its text, and found by either spelling.

    Attributes
    ----------
    problem : Problem
        The instance.
    method : str
        The name of the model, such as "mip" or "cp-sat".
    model : pyomo.environ.ConcreteModel or ortools.sat.python.cp_model.CpModel
        The modelling library's own object.

    Examples
    --------
    >>> import networkx as nx
    >>> import snowbound as sb
    >>> grid = nx.grid_2d_graph(2, 2)
    >>> nx.set_edge_attributes(grid, 1, "length")
    >>> formulation = sb.formulate(sb.Repairman(grid, (0, 0)), "cp-sat")
    >>> _ = formulation.model.add(formulation.rank[1, 0] == 1)
    >>> formulation.changes()
    (True, False)
    >>> sb.solve(formulation).walk
    ((0, 0), (1, 0), (1, 1), (0, 1))
    """

    method: ClassVar[str]
    problem: Problem
    model: ConcreteModel | CpModel
    relaxation: str | None = None
    """What the model lacks when a solver reads it alone; None if it is complete."""
    restricted = False
    """Whether a side constraint is built in."""
    _sealed: Snapshot | None = None

    def complete(self) -> None:
        """Add compact constraints in place of those that are otherwise separated, as far as possible.

        `export` calls this. Call it yourself before you hand `model` to a solver of your own; afterwards
        `relaxation` says what the model still lacks.
        """
        return

    @abstractmethod
    def _state(self) -> Snapshot:
        """The model as it stands."""

    def _late_parts(self) -> Snapshot | None:
        """Our own rows and variables that were built on first use, as they were then."""
        return None

    def seal(self) -> None:
        """Remember the model as it stands, to tell a user's changes later. `formulate` calls this."""
        if any(key(vertex) is not vertex for vertex in self.problem.network.vertices):
            self._index_by_vertices()
        self._sealed = self._state()

    def _index_by_vertices(self) -> None:
        for name, part in list(vars(self).items()):
            if type(part) is dict and not name.startswith("_"):
                setattr(self, name, ByVertex(part))

    def changes(self) -> tuple[bool, bool]:
        """What has been changed since `formulate` built the model.

        Returns
        -------
        constraints : bool
            Whether a constraint, a variable or a bound has. Results then speak of the restricted problem.
        objective : bool
            Whether the objective has. Results then hold no bound on the problem's own objective.
        """
        return self._compared()[:2]

    def _compared(self) -> tuple[bool, bool, bool]:
        """`changes`, and whether the model has at most gained constraints, under the same objective."""
        if self._sealed is None:
            return False, False, False
        now, then = self._state(), self._as_built()
        repurposed = now.objective != then.objective
        return now[:2] != then[:2], repurposed, not repurposed and now.restricts(then)

    def _as_built(self) -> Snapshot:
        assert self._sealed is not None
        late = self._late_parts()
        return self._sealed if late is None else self._sealed.joined(late)

    def _gained(self) -> list[LinearRow]:
        """The linear rows that the user has added, and the bounds that they have tightened."""
        now, then = self._state(), self._as_built()
        added = sorted(filter(None, map(self._linear, now.rows - then.rows)), key=lambda row: row[1:])
        changed = ((var, now.domains[var][0]) for var, old in then.domains.items() if now.domains[var] != old)
        return added + [LinearRow([(var, 1)], ends[0], ends[-1]) for var, ends in changed if ends]

    @abstractmethod
    def _linear(self, row: Any) -> LinearRow | None:
        """A row of a snapshot, if it is linear."""


class PyomoFormulation(Formulation):
    """`model` is a `ConcreteModel` that minimises `model.cost`. Variables hold the latest solution."""

    model: ConcreteModel
    cost_parts: ClassVar[tuple[str, ...]] = ()
    """The named expressions that `cost` is made of."""

    @abstractmethod
    def solution(self) -> Any:
        """The walk or policy that the variables spell, or None if they spell none."""

    def literal_solution(self) -> Any:
        """The same with nothing mended and no credit for passing, since side constraints speak of that."""
        return self.solution()

    def own_objective(self) -> OwnObjective:
        """The active objective at the variables' values."""
        from pyomo.environ import Objective, value

        (goal,) = self.model.component_data_objects(Objective, active=True)
        return OwnObjective(float(value(goal)), not goal.is_minimizing())

    def separate(self) -> int:
        """Add constraints that the variables' values violate, and count them."""
        return 0

    def start_from(self, solution: Any) -> bool:
        """Set the integer variables to this solution, if the model can hold it."""
        return False

    def bound(self, objective: float) -> float:
        """A bound on `model.cost` as a bound on the problem's value."""
        return objective

    def magnitude(self) -> float | None:
        """Roughly what a good solution costs, for scaling when none is in hand."""
        return None

    def is_reliable(self, value: float) -> bool:
        """Whether a solver's bound can be believed near a solution of this value."""
        return True

    def objective(self, value: Fraction) -> float:
        """The inverse of `bound`."""
        return float(value)

    def _index_by_vertices(self) -> None:
        super()._index_by_vertices()
        # Pyomo looks in this dictionary first, before it flattens the tuples of an index.
        for part in self.model.component_objects():
            if part.is_indexed() and type(getattr(part, "_data", None)) is dict:
                part._data = ByVertex(part._data)

    def _state(self) -> Snapshot:
        from pyomo.environ import Constraint, Objective, SOSConstraint, Var

        parts = self.model.component_data_objects
        relations = [
            *(row.expr for row in parts(Constraint, active=True)),
            *parts(SOSConstraint, active=True),
        ]
        goals = list(parts(Objective, active=True))
        # A named expression can be given a new body, which changes an objective that is built on it.
        bodies = Same(
            *(part.expr for part in goals), *(self.model.component(name).expr for name in self.cost_parts)
        )
        objective = bodies, [goal.sense for goal in goals]
        return pyomo_snapshot(relations, parts(Var))._replace(objective=objective)

    def _linear(self, row: Any) -> LinearRow | None:
        return pyomo_row(row)

    @contextmanager
    def _borrowed(self) -> Iterator[None]:
        """Cuts that are separated during the block are taken out after it, and our notes of them too."""
        from pyomo.environ import Constraint, ConstraintList

        sizes = [(part, len(part)) for part in self.model.component_objects(Constraint) if part.is_indexed()]
        records = {name: copy(part) for name, part in vars(self).items() if type(part) in (dict, list, set)}
        try:
            yield
        finally:
            for part, size in sizes:
                for index in list(part._data)[size:]:
                    del part[index]
                    if isinstance(part, ConstraintList):
                        part.index_set().discard(index)
            vars(self).update(records)


class CpSatFormulation(Formulation):
    """`model` is a `CpModel`. Its objective, times `unit`, never exceeds the value that it stands for."""

    method = "cp-sat"
    model: CpModel
    unit: Fraction
    tuning: ClassVar[Mapping[str, Any]] = {}
    """CP-SAT parameters that suit the model."""

    @abstractmethod
    def solution(self, value: Callable[[Any], int]) -> Any:
        """The walk that the variables spell, or None."""

    def literal_solution(self, value: Callable[[Any], int]) -> Any:
        """The same with nothing mended and no credit for passing, since side constraints speak of that."""
        return self.solution(value)

    def own_objective(self, value: Callable[[Any], int]) -> OwnObjective:
        """The model's objective at these values."""
        proto = self.model.proto
        if proto.has_floating_point_objective():
            goal = proto.floating_point_objective
            scale, maximised = 1.0, goal.maximize
        else:
            goal = proto.objective
            scale, maximised = goal.scaling_factor or 1.0, goal.scaling_factor < 0
        variables = map(self.model.get_int_var_from_proto_index, goal.vars)
        total = sum(factor * value(var) for factor, var in zip(goal.coeffs, variables, strict=True))
        return OwnObjective(float(scale * (total + goal.offset)), maximised)

    def separate(self, value: Callable[[Any], int]) -> int:
        """Cut off a solution that rounding let through, or valued too low, and count the cuts."""
        return 0

    def start_from(self, solution: Any) -> None:
        """Hint at this solution."""
        return

    def bound(self, objective: int) -> Fraction:
        """A bound on the model's objective as an exact bound on the problem's value."""
        return objective * self.unit

    def _state(self) -> Snapshot:
        proto = self.model.proto
        # Reading an absent part of the proto would create it.
        floating = proto.has_floating_point_objective() and str(proto.floating_point_objective)
        objective = floating or (proto.has_objective() and str(proto.objective))
        rows, domains, _ = cp_sat_snapshot(proto)
        return Snapshot(rows | set(proto.assumptions), domains, objective)

    def _linear(self, row: Any) -> LinearRow | None:
        return cp_sat_row(self.model.proto.constraints[row[0]]) if isinstance(row, tuple) else None

    def _twin(self) -> Self:
        """The same on a copy of the model, which takes the cuts and hints of a solve."""
        from snowbound.formulations.whole_numbers import RoundedObjective

        twin = copy(self)
        twin.model = self.model.clone()
        for name, part in vars(self).items():
            if isinstance(part, RoundedObjective):
                setattr(twin, name, part.on(twin.model))
        return twin
