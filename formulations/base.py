"""What every model offers: the solver's own object with named parts, and a way back to a solution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, TypeVar

from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem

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


class OwnObjective(NamedTuple):
    """The value of an objective that a user put in place of the model's."""

    value: float
    maximised: bool

    def beats(self, other: "OwnObjective") -> bool:
        return self.value > other.value if self.maximised else self.value < other.value


class Formulation(ABC):
    """Add constraints to `model`, then pass this object to `snowbound.solve`."""

    method: ClassVar[str]
    problem: Problem
    model: Any
    relaxation: str | None = None
    """What the model lacks when a solver reads it alone; None if it is complete."""
    restricted = False
    """Whether a side constraint is built in."""
    _sealed: tuple[object, object] | None = None

    def complete(self) -> None:
        """Add compact constraints in place of those that are otherwise separated, as far as possible."""
        return

    @abstractmethod
    def _state(self) -> tuple[object, object]:
        """Comparable snapshots of the constraints and of the objective."""

    def seal(self) -> None:
        """Remember the model as it stands, to tell a user's changes later."""
        self._sealed = self._state()

    def changes(self) -> tuple[bool, bool]:
        """Whether the constraints, and whether the objective, have changed since `seal`."""
        if self._sealed is None:
            return False, False
        constraints, objective = self._state()
        return constraints != self._sealed[0], objective != self._sealed[1]


class _Same:
    """Compares by identity, because `==` on Pyomo expressions builds a constraint."""

    def __init__(self, *parts: object) -> None:
        self.parts = parts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and list(map(id, self.parts)) == list(map(id, other.parts))


class PyomoFormulation(Formulation):
    """`model` is a `ConcreteModel` that minimises `model.cost`. Variables hold the latest solution."""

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

    def _state(self) -> tuple[object, object]:
        from pyomo.environ import Constraint, Objective, SOSConstraint, Var

        parts = self.model.component_data_objects
        rows = _Same(
            *(row.expr for row in parts(Constraint, active=True)), *parts(SOSConstraint, active=True)
        )
        columns = [(var.bounds, var.is_integer(), var.value if var.fixed else None) for var in parts(Var)]
        goals = list(parts(Objective, active=True))
        # A named expression can be given a new body, which changes an objective that is built on it.
        bodies = _Same(
            *(part.expr for part in goals), *(self.model.component(name).expr for name in self.cost_parts)
        )
        return (rows, columns), (bodies, [goal.sense for goal in goals])


class CpSatFormulation(Formulation):
    """`model` is a `CpModel`. Its objective, times `unit`, never exceeds the value that it stands for."""

    method = "cp-sat"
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

    def _state(self) -> tuple[object, object]:
        proto = self.model.proto
        domains = [list(var.domain) for var in proto.variables]
        # Reading an absent part of the proto would create it.
        floating = proto.has_floating_point_objective() and str(proto.floating_point_objective)
        objective = floating or (proto.has_objective() and str(proto.objective))
        return (list(map(str, proto.constraints)), domains, list(proto.assumptions)), objective
