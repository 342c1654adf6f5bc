"""One sample: with every edge revealed but the hidden ones, a small graph on their ends is left to solve."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from snowbound.solvers.ctp.exact.search_graph import GOAL, SURE, Graph
from snowbound.solvers.ctp.exact.search_kernels import HALVING, further, improve
from snowbound.solvers.ctp.exact.search_nodes import FINISHED, NODES, Store, find_root
from snowbound.solvers.ctp.revealing import kernels
from snowbound.solvers.ctp.revealing.kernels import Town
from snowbound.solvers.ctp.revealing.town import scratch_for
from snowbound.solvers.kernel import Bools, Flag, Ints

MOST_HIDDEN = 30
"""Each end may be a component of its own, which takes a bit of a word."""
_START = 1
_REDRAWS = 128


class Solved(NamedTuple):
    """Expectations over the hidden edges, given those that were revealed."""

    lower: float
    """The least cost of any policy, or a lower bound on it if not `is_exact`."""
    route: float
    """The chance of a route."""
    is_exact: bool
    nodes: int


class Contraction:
    """The places are the goal, the start, and the ends of the `hidden` edges."""

    def __init__(self, town: Town, hidden: Ints) -> None:
        self.town, self.hidden = town, hidden
        ends = town.ends[self.hidden].tolist()
        places = dict.fromkeys([town.leaving.goal, town.start, *(end for pair in ends for end in pair)])
        number = {vertex: place for place, vertex in enumerate(places)}
        self.places = np.array(list(places))
        self._links = np.array([(number[u], number[v], bit) for bit, (u, v) in enumerate(ends)])
        self._length = town.leaving.length.reshape(-1, 2)[self.hidden]
        self._p_open = town.p_open[self.hidden]
        self._bits = 1 << np.arange(len(ends))
        self._touching = np.zeros(len(places), np.int64)
        np.bitwise_or.at(self._touching, self._links[:, :2], self._bits[:, None])

    def graph(self, weather: Bools) -> Graph:
        revealed = weather.copy()
        revealed[self.hidden] = False
        apart = kernels.sure_links.compiled(self.town, revealed, self.places, scratch_for(self.town))
        is_linked = np.minimum(apart, apart.T) < np.inf
        u, v = np.nonzero(np.triu(is_linked))
        return Graph(
            links=np.vstack([self._links, np.column_stack([u, v, np.full(len(u), SURE)])]),
            length=np.vstack([self._length, np.column_stack([apart[u, v], apart[v, u]])]),
            odds=np.column_stack([self._p_open, 1 - self._p_open]),
            touching=self._touching,
            has_sure=is_linked.any(axis=1).astype(np.int64),
            diagram=self._diagram(u, v),
            is_free=self.town.is_free,
        )

    def _diagram(self, u: Ints, v: Ints) -> Ints:
        """It ignores directions: where roads are one-way, a sure link leads to the goal and it is unread."""
        joined = DisjointSet(range(len(self.places)))
        for one, other in zip(u.tolist(), v.tolist(), strict=True):
            joined.merge(one, other)
        if joined.connected(GOAL, _START):
            return np.array([(0, 0, 0), (0, 1, 1), (0, 1, 1)])
        numbers: dict[int, int] = {}
        component = np.array([numbers.setdefault(joined[place], len(numbers)) for place in joined])
        return kernels.route_diagram.compiled(component[self._links[:, :2]], _START)

    def solve(self, graph: Graph, nodes: int, flag: Flag) -> Solved:
        """Search until it is solved, has this many nodes, or the flag is raised."""
        if not len(graph.diagram):
            return Solved(0.0, 1.0, False, 0)
        store = Store.empty(graph, nodes, 3 * nodes + 200)
        root = find_root.compiled(graph, store, _START)
        if root == FINISHED:
            return Solved(0.0, 0.0, True, 1)
        node, reach = store.nodes[root], HALVING
        while not node["solved"] and improve.compiled(graph, store, root, np.inf, reach, flag):
            reach = further(reach)
        lower, route, is_exact = float(node["lower"]), float(node["route"]), bool(node["solved"])
        return Solved(lower, route, is_exact, int(store.counts[NODES]))

    def clairvoyant(self, graph: Graph, weather: Bools, rng: np.random.Generator, given_route: bool) -> float:
        """The mean shortest route, over this weather's own hidden edges and fresh draws of them."""
        states = np.vstack([weather[self.hidden], rng.random((_REDRAWS, len(self.hidden))) < self._p_open])
        costs = kernels.shortest_routes.compiled(graph, _START, states @ self._bits | 1 << SURE)
        routes = costs[costs < np.inf]
        return float(routes.sum() / max(1, len(routes) if given_route else len(costs)))
