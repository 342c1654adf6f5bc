"""Dual solutions in the problem's own terms. docs/duals.md says what each number means.

A dual is the rate at which the optimum rises with its constraint's right-hand side. Outside
`Duals.constraints`, each inequality is stated so that its dual is not negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from snowbound.problems.display import Displayed
from snowbound.problems.frames import data_frame
from snowbound.problems.network import Vertex

if TYPE_CHECKING:
    from pandas import DataFrame


class Moat(NamedTuple):
    """A band around a set of vertices, which a tour crosses twice to visit any of them.

    Attributes
    ----------
    vertices
        The set S inside the moat. It never holds the start.
    width
        The sum of the charges.
    charges
        For each vertex v, the dual of the subtour elimination constraint x(δ(S)) ≥ 2·visit(v).

    Examples
    --------
    >>> import snowbound
    >>> moats = snowbound.solve("six-villages", "lp").duals.moats
    >>> round(2 * sum(moat.width for moat in moats), 6)
    57.0
    """

    vertices: frozenset[Vertex]
    width: float
    charges: Mapping[Vertex, float]


class EdgeDual(NamedTuple):
    """An edge or arc between two sites, in the LP relaxation.

    Attributes
    ----------
    u, v
        Its ends. An arc leads from `u` to `v`.
    use
        Its value in the LP's solution, which may be fractional.
    reduced_cost
        Its cost, less what the duals pay for it.
    position
        The step at which it is taken, counted from 1. Only the repairman's model has steps.

    Examples
    --------
    >>> import snowbound
    >>> edges = snowbound.solve("six-villages", "lp").duals.edges
    >>> round(sum(edge.use for edge in edges), 6)
    4.0
    """

    u: Vertex
    v: Vertex
    use: float
    reduced_cost: float
    position: int | None = None


class StateDual(NamedTuple):
    """A state of the Canadian traveler's decision tree.

    Attributes
    ----------
    vertex
        Where the traveler is.
    knowledge
        What it has seen of the roads, in words.
    probability
        The chance that the roads are as it has seen them.
    use
        1 if the LP's policy can come to this state, and 0 if not.
    cost_to_go
        The expected length still to walk, weighted by `probability` as the objective is.

    Examples
    --------
    >>> import networkx as nx
    >>> import snowbound
    >>> roads = nx.Graph([("s", "a", {"length": 4}), ("s", "t", {"length": 12})])
    >>> roads.add_edge("a", "t", length=3, p_open=0.7)
    >>> first = snowbound.solve(snowbound.CanadianTraveler(roads, "s", "t"), "lp").duals.states[0]
    >>> first.vertex, round(first.cost_to_go, 6)
    ('s', 10.9)
    """

    vertex: Vertex
    knowledge: str
    probability: float
    use: float
    cost_to_go: float


@dataclass(frozen=True)
class Duals(Displayed):
    """A dual solution, which explains a lower bound. `print` and notebooks show it as tables.

    It is the `duals` of a result of the method ``"lp"``, or for tours of ``"primal-dual"``. Fields that
    do not apply to the problem are empty.

    Attributes
    ----------
    source
        Whether it solves the LP's dual, or was grown by the primal-dual algorithm.
    dual_value
        A lower bound on the optimum, or an upper bound on an objective of your own that is maximised.
    primal_value
        The LP's value, which meets `dual_value`.
    slackness_violation
        The largest product of a dual and its slack, relative to the objective.
    moats
        Tours: the duals of the subtour elimination constraints.
    laminar
        Tours: whether any two moats are nested or disjoint.
    quota_price
        Tours: the dual of the quota, or of the length budget.
    quota_unit
        What `quota_price` is the price of.
    vertex_prices
        The duals of "visit v once" in an ordering, or of a tour's degree equations.
    visits
        Tours: the LP's fractional visit to each vertex.
    edges
        Tours and orderings: the edges that are used, or whose reduced cost is 0.
    states
        The Canadian traveler: the cost to go from each state.
    constraints
        The dual of each row of the model, by the row's name in Pyomo: the rate at which `primal_value`
        rises with the row's right-hand side.
    range_prices
        Team search: for each searcher, the rate at which `primal_value` falls as its `max_length` rises.

    Examples
    --------
    >>> import snowbound
    >>> duals = snowbound.solve("six-villages", "lp").duals
    >>> round(duals.dual_value, 6), duals.laminar
    (57.0, True)
    >>> sorted(vertex for vertex, visit in duals.visits.items() if visit < 0.5)
    ['c', 'd']
    """

    source: Literal["lp", "primal-dual"]
    dual_value: float
    primal_value: float | None = None
    slackness_violation: float | None = None
    moats: tuple[Moat, ...] = ()
    laminar: bool | None = None
    quota_price: float | None = None
    quota_unit: str | None = None
    vertex_prices: Mapping[Vertex, float] = field(default_factory=dict)
    visits: Mapping[Vertex, float] = field(default_factory=dict)
    edges: tuple[EdgeDual, ...] = ()
    states: tuple[StateDual, ...] = ()
    constraints: Mapping[str, float] = field(default_factory=dict)
    range_prices: tuple[float, ...] = ()

    def to_frame(self) -> "DataFrame":
        """`constraints` as a pandas frame, indexed by name. It needs pandas, which is optional.

        The columns are `dual`, and `part`: the name without its index, by which rows can be grouped.
        """
        rows = ((name, name.partition("[")[0], dual) for name, dual in self.constraints.items())
        return data_frame(rows, ["constraint", "part", "dual"]).set_index("constraint")
