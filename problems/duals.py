"""Dual solutions in the problem's own terms. docs/duals.md says what each number means.

A dual is the rate at which the optimum rises with its constraint's right-hand side. Each inequality
is stated so that its dual is not negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from snowbound.problems.network import Vertex


class Moat(NamedTuple):
    """A band of this `width` around `vertices`, which a tour crosses twice to visit any of them.

    `charges` splits the width among the vertices whose visit forces the crossing: they are the duals
    of the cuts x(δ(S)) ≥ 2·visit(v).
    """

    vertices: frozenset[Vertex]
    width: float
    charges: Mapping[Vertex, float]


class EdgeDual(NamedTuple):
    """An edge or arc between two sites, its fractional `use`, and its length less what the duals pay.

    `position` counts steps from 1, in the position-indexed model.
    """

    u: Vertex
    v: Vertex
    use: float
    reduced_cost: float
    position: int | None = None


class StateDual(NamedTuple):
    """A state of the decision tree: where the traveler is, and what it knows."""

    vertex: Vertex
    knowledge: str
    probability: float
    use: float
    cost_to_go: float
    """Weighted by the state's probability, as the objective is."""


@dataclass(frozen=True)
class Duals:
    """`dual_value` is a lower bound on the optimum. An LP's meets its `primal_value`."""

    source: Literal["lp", "primal-dual"]
    dual_value: float
    primal_value: float | None = None
    slackness_violation: float | None = None
    """The largest product of a dual and its slack, relative to the objective."""
    moats: tuple[Moat, ...] = ()
    laminar: bool | None = None
    quota_price: float | None = None
    """The dual of the quota, or of the length budget."""
    quota_unit: str | None = None
    vertex_prices: Mapping[Vertex, float] = field(default_factory=dict)
    visits: Mapping[Vertex, float] = field(default_factory=dict)
    edges: tuple[EdgeDual, ...] = ()
    """The edges that are used or tight."""
    states: tuple[StateDual, ...] = ()
