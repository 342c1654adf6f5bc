"""The search of `belief_search`, compiled and in floating point, for up to 62 independent uncertain edges."""

from fractions import Fraction
from functools import cache

import numpy as np

from snowbound.problems.network import Edge, Network
from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Builder, Policy
from snowbound.problems.traveler.reliability import Diagram
from snowbound.problems.traveler.roads import Roads
from snowbound.solvers.ctp.exact import search_kernels as kernels
from snowbound.solvers.ctp.exact.search_graph import GOAL, SURE, Graph
from snowbound.solvers.ctp.exact.search_nodes import ARCS, NODES, Store, find_root
from snowbound.solvers.ctp.exact.search_trace import SearchTrace
from snowbound.solvers.run import Run

# 2.4 GB if all is used. The system hands over a page only when it is first written.
_NODES, _ARCS = 20_000_000, 40_000_000
_MOST_UNCERTAIN = SURE
"""A bit for each in a signed word. So a node's vertex and its number of moves, at most 126, fit a byte."""
_LEAST_BOUND = 1e-250
"""Below this, doubles lose digits."""
_MOST_TRACED = 2_000_000
"""Nodes. A larger search is beyond the checker."""
_STEP, _LEVELLED = 1.02, 1.005
_LEAST_REACH = 12 * kernels.HALVING
_ROUNDING = Fraction(1, 10**10)
"""Covers a few hundred sums and products of positive doubles, and as many near ties taken as ties."""


def fits(problem: CanadianTraveler) -> bool:
    uncertain = problem.uncertain.bit_count()
    return problem.is_plain and problem.weather.is_independent and 0 < uncertain <= _MOST_UNCERTAIN


class CompiledSearch:
    """It sees only the goal, the start and the ends of uncertain edges, joined by shortest sure paths."""

    def __init__(self, problem: CanadianTraveler, diagram: Diagram) -> None:
        weather = problem.weather.require(IndependentWeather, "the compiled search")
        self.problem, roads, network = problem, problem.roads, problem.network
        self._edges = edges = list(bits(problem.uncertain))
        ends = [end for edge in edges for end in network.ends[edge]]
        place = {v: i for i, v in enumerate(dict.fromkeys([problem.destination, problem.origin, *ends]))}
        self._vertices = list(place)
        rows = [(place[ends[2 * bit]], place[ends[2 * bit + 1]], bit) for bit in range(len(edges))]
        self._paths: list[tuple[int, ...]] = [(edge,) for edge in edges]
        for u in place:
            distance, last = roads.spread(u, ~problem.weather.prior.open, halt=problem.uncertain)
            for v in distance:
                if place.get(v, -1) > place[u]:
                    rows.append((place[u], place[v], SURE))
                    self._paths.append(roads.trace(last, v))
        units = [roads.length(path) for path in self._paths]
        self._links = Roads(
            Network.from_edges(
                [Edge(u, v, length) for (u, v, _), length in zip(rows, units, strict=True)],
                vertices=range(len(place)),
            ),
            GOAL,
        )
        bit_of = {edge: bit for bit, edge in enumerate(edges)}
        chances = [weather.p_open[edge] for edge in edges]
        self._uncertain = (1 << len(edges)) - 1
        self._graph = Graph(
            links=np.array(rows),
            length=np.array([[float(length * network.unit)] * 2 for length in units]),
            odds=np.array([(float(p), float(1 - p)) for p in chances]),
            touching=np.array([touching & self._uncertain for touching in self._links.touching]),
            has_sure=np.array([int(touching > self._uncertain) for touching in self._links.touching]),
            diagram=np.column_stack(
                [[bit_of.get(e, 0) for e in diagram.edge], diagram.if_open, diagram.if_blocked]
            ),
            is_free=problem.on_failure == "free",
        )
        self._store = Store.empty(self._graph, _NODES, _ARCS)
        self._root = find_root.compiled(self._graph, self._store, place[problem.origin])
        self._reach = kernels.HALVING

    @property
    def solved(self) -> bool:
        return bool(self._store.nodes["solved"][self._root])

    def search(self, run: Run) -> None:
        lower, has_room = self._store.nodes["lower"], True
        while has_room and not self.solved and not run.finished:
            before, reach = float(lower[self._root]), self._reach
            ceiling = before * _STEP if reach == kernels.EVERYTHING else np.inf
            has_room = kernels.improve.compiled(
                self._graph, self._store, self._root, ceiling, reach, run.clock.flag
            )
            if has_room:
                # Likely histories raise the bound soonest, but the rest of a proof is shorter by ceilings.
                is_near = reach >= _LEAST_REACH and lower[self._root] <= before * _LEVELLED
                self._reach = kernels.EVERYTHING if is_near else kernels.further(reach)
            if lower[self._root] > _LEAST_BOUND:
                run.prove(Fraction(float(lower[self._root])) * (1 - _ROUNDING))
            run.activity = f"searching, {self._store.counts[NODES]:,} states"

    def trace(self) -> SearchTrace | None:
        """None unless the search is finished, and small enough for a certificate."""
        store, network = self._store, self.problem.network
        if not self.solved or store.counts[NODES] > _MOST_TRACED:
            return None
        nodes, arcs = store.nodes[: store.counts[NODES]], store.arcs[: store.counts[ARCS]]
        return SearchTrace(
            vertices=[str(network.vertices[vertex]) for vertex in self._vertices],
            edges=[network.edge_ids[edge] for edge in self._edges],
            root=int(self._root),
            edge=nodes["edge"].copy(),
            first=nodes["first"].copy(),
            arcs=nodes["arcs"].copy(),
            node=arcs["node"].copy(),
            target=arcs["target"].astype(np.int8),
        )

    def policy(self, run: Run) -> Policy:
        """The optimal policy of a finished search."""
        subtrees, whole = kernels.read_off.compiled(self._graph, self._store, self._root)
        build, route = Builder(self.problem.network.edge_ids), cache(self._route)
        made: list[Policy] = [build.stop]
        for first, second, third, fourth in subtrees[1:]:
            run.check()
            if first < 0:
                made.append(build.check(self._edges[second], made[third], made[fourth]))
            else:
                made.append(build.go(route(first, second, third), made[fourth]))
        return made[whole]

    def _route(self, source: int, target: int, is_open: int) -> list[int]:
        links, edges = self._links, list[int]()
        for link in links.trace(links.spread(source, self._uncertain & ~is_open)[1], target):
            forward = links.network.ends[link][0] == source
            edges += self._paths[link] if forward else self._paths[link][::-1]
            source = links.network.other_end(link, source)
        return edges
