"""What the exact methods for a team share: where each searcher can go, and what each look gains."""

import heapq
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from snowbound.formulations.base import key, paced, require_small
from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Walk
from snowbound.problems.team import TeamSearch

Arc = tuple[int, int]
Steps = Sequence[Mapping[int, int]]
"""For each vertex, the length of the step to each neighbour, in the network's unit."""

ADVICE = "local-search"
_MOST_LOOKS = 2000  # at one vertex; the exact gains grow by some digits with each


class Reach(NamedTuple):
    """What one searcher can do within its budget. Vertices are indices, and lengths are in whole units."""

    start: int
    end: int | None
    budget: int
    to_end: dict[int, int]
    """For each vertex in reach, the start first: the least length that is still to walk from it."""
    lengths: dict[Arc, int]
    most_uses: dict[Arc, int]
    most_arrivals: dict[int, int]


class Layout:
    """The arcs that each searcher can afford, and the gain of each look that the team can make.

    Where no look can miss, `between_stops` gives the team orienteering form. Its arcs are shortest paths
    between starts, ends and the vertices worth a look, and a vertex is the stop of one searcher at most.
    Otherwise the arcs are the network's own. `reduced` allows limits that keep a best plan of the problem,
    but might not keep one under a user's rows.
    """

    def __init__(
        self,
        problem: TeamSearch,
        check: Callable[[], None] = lambda: None,
        *,
        between_stops: bool = False,
        reduced: bool = False,
    ) -> None:
        network = problem.network
        self.problem, self.check, self.reduced = problem, check, reduced
        self.names = [key(vertex) for vertex in network.vertices]
        self.detection = {v: q for v in paced(problem.worth, check) if (q := problem.detection_at(v))}
        self.between_stops = between_stops and self.problem.looks_are_sure
        self.first_looks = Counter(start for start, _, _ in problem.crew)
        self._terminals = {v for start, end, _ in problem.crew for v in (start, end) if v is not None}
        self.sites = {v for v, q in self.detection.items() if q < 1 or v not in self._terminals}
        self._trees: dict[int, tuple[dict[int, int], dict[int, int]]] = {}
        self._farthest = max(budget for _, _, budget in problem.crew) // network.unit
        self._steps = self._network_steps()
        kinds = {searcher: self._reach(*searcher) for searcher in dict.fromkeys(problem.crew)}
        self.reaches = [kinds[searcher] for searcher in problem.crew]
        self.size = sum(len(reach.lengths) for reach in self.reaches)
        require_small(2 * self.size, ADVICE)
        self.gains = self._gains()
        """For each vertex where the plan makes a difference, what the 1st, 2nd, … look there finds."""
        found = [problem.worth[v] for v in self.detection.keys() - self.sites]
        self.floor = problem.total - sum(found) - sum(map(sum, self.gains.values()), Fraction(0))
        """What is missed even if every one of those looks is made."""

    def _network_steps(self) -> Steps:
        network = self.problem.network
        if network.matrix is None:
            return network.successors
        require_small(len(network) ** 2, ADVICE)
        rows = enumerate(network.matrix.tolist())
        return [{v: units for v, units in enumerate(row) if v != u} for u, row in rows]

    def _tree(self, source: int) -> tuple[dict[int, int], dict[int, int]]:
        if source not in self._trees:
            self._trees[source] = _within(self._steps, source, self._farthest, self.check)
        return self._trees[source]

    def _reach(self, start: int, end: int | None, max_length: Fraction) -> Reach:
        budget = max_length // self.problem.network.unit
        out = {v: units for v, units in self._tree(start)[0].items() if units <= budget}
        back = dict.fromkeys(out, 0) if end is None else self._lengths_to(end, out, budget)
        to_end = {v: back[v] for v in out if v in back and out[v] + back[v] <= budget}
        if start not in to_end:
            raise NotApplicable("a searcher cannot reach its end, so there is no plan; raise its max_length")
        if self.between_stops:
            to_end = {v: units for v, units in to_end.items() if v in self.sites or v in (start, end)}
            require_small(len(to_end) ** 2, ADVICE)
        lengths = {
            (u, v): units
            for u in paced(to_end, self.check)
            for v, units in (self._tree(u)[0] if self.between_stops else self._steps[u]).items()
            if v != u and v in to_end and out[u] + units + to_end[v] <= budget
            if not self.between_stops or start == end or (v != start and u != end)
        }
        spare = {v: budget - out[v] - units for v, units in to_end.items()}
        slack = {(u, v): budget - out[u] - units - to_end[v] for (u, v), units in lengths.items()}
        return Reach(start, end, budget, to_end, lengths, *self._limits(lengths, slack, spare))

    def _lengths_to(self, end: int, vertices: Mapping[int, int], budget: int) -> dict[int, int]:
        backwards: list[dict[int, int]] = [{} for _ in self._steps]
        for u in paced(vertices, self.check):
            for v, units in self._steps[u].items():
                backwards[v][u] = units
        return _within(backwards, end, budget, self.check)[0]

    def _limits(
        self, lengths: dict[Arc, int], slack: dict[Arc, int], spare: dict[int, int]
    ) -> tuple[dict[Arc, int], dict[int, int]]:
        """How often each arc can be used, and each vertex reached. Each repeat takes a round trip."""
        if self.between_stops:
            return dict.fromkeys(lengths, 1), dict.fromkeys(spare, 1)
        leave, enter = dict[int, int](), dict[int, int]()
        for (u, v), units in lengths.items():
            leave[u], enter[v] = min(units, leave.get(u, units)), min(units, enter.get(v, units))
        # Sure looks need no more than a shortest path to each vertex, and a two-way edge once each way.
        is_plain = self.problem.looks_are_sure and self.reduced and self.problem.network.is_symmetric
        enough = 1 if is_plain else len(spare) + 1

        def repeats(room: int, round_trip: int) -> int:
            most = 1 + room // round_trip if round_trip else enough
            return min(most, enough) if self.problem.looks_are_sure else most

        uses = {
            (u, v): repeats(slack[u, v], units + leave[v]) if v in leave else 1
            for (u, v), units in lengths.items()
        }
        arrivals = dict.fromkeys(spare, 0)
        for (_, v), most in uses.items():
            arrivals[v] += most
        for v in enter.keys() & leave.keys():
            if round_trip := enter[v] + leave[v]:
                arrivals[v] = min(arrivals[v], 1 + spare[v] // round_trip)
        return uses, arrivals

    def _gains(self) -> dict[int, list[Fraction]]:
        counts = {}
        for v in sorted(self.sites):
            most = self.first_looks[v] + sum(reach.most_arrivals.get(v, 0) for reach in self.reaches)
            if most:
                counts[v] = 1 if self.detection[v] == 1 else most
        if (most := max(counts.values(), default=0)) > _MOST_LOOKS:
            raise NotApplicable(
                f"a vertex could get {most:,} looks, over the {_MOST_LOOKS:,} allowed; use {ADVICE}"
            )
        require_small(sum(counts.values()), ADVICE)
        gains = {}
        for v, count in counts.items():
            self.check()
            q = self.detection[v]
            gains[v] = [self.problem.worth[v] * q * (1 - q) ** earlier for earlier in range(count)]
        return gains

    def like_searchers(self) -> list[list[int]]:
        """The searchers, grouped by start, end and budget."""
        groups: dict[object, list[int]] = {}
        for k, searcher in enumerate(self.problem.crew):
            groups.setdefault(searcher, []).append(k)
        return list(groups.values())

    def looks(self, routes: Sequence[Sequence[int]]) -> dict[int, int]:
        """How many of each vertex's `gains` these routes collect."""
        made = Counter(v for route in routes for v in route)
        return {v: min(made[v], len(gains)) for v, gains in self.gains.items()}

    def walks(self, routes: Sequence[Sequence[int]]) -> tuple[Walk, ...]:
        """Routes along the layout's arcs, as a plan: vertex names, edge by edge."""
        return tuple(self.problem.network.names(self._passed(route)) for route in routes)

    def _passed(self, route: Sequence[int]) -> Sequence[int]:
        if not self.between_stops:
            return route
        passed = [route[0]]
        for u, v in pairwise(route):
            path, before = [v], self._tree(u)[1]
            while before[path[-1]] != u:
                path.append(before[path[-1]])
            passed += reversed(path)
        return passed

    def routes(self, walks: Sequence[Walk]) -> list[list[int]] | None:
        """A plan along the layout's arcs, or None if it has no such form.

        Among like searchers, those who visit more vertices come first if the layout is `reduced`.
        """
        routes = [self.problem.network.indices(walk, "walk") for walk in walks]
        if self.between_stops:
            left = set(self.gains)
            for k, reach in enumerate(self.reaches):
                stops = [v for v in dict.fromkeys(routes[k]) if v in left]
                left -= set(stops)
                goes_on = reach.end is not None and (stops or reach.end != reach.start)
                routes[k] = [reach.start, *stops, *routes[k][-1:] * bool(goes_on)]
        for route, reach in zip(routes, self.reaches, strict=True):
            if any(count > reach.most_uses.get(arc, 0) for arc, count in Counter(pairwise(route)).items()):
                return None
        for group in self.like_searchers() if self.reduced else ():
            ranked = sorted((routes[k] for k in group), key=lambda route: -len(set(route)))
            for k, route in zip(group, ranked, strict=True):
                routes[k] = route
        return routes

    def out_of_reach(self) -> list[tuple[int, int]]:
        """The visits that no budget allows. A user's rows may still name them."""
        sites = [] if self.reduced else sorted(self.sites)
        return [(k, v) for k, reach in enumerate(self.reaches) for v in sites if v not in reach.to_end]

    def ranked_pairs(self) -> list[tuple[int, int]]:
        """Pairs of like searchers, of whom the first may be taken to visit no fewer vertices."""
        return [pair for group in self.like_searchers() for pair in pairwise(group)] if self.reduced else []


def _within(
    steps: Steps, source: int, limit: int, check: Callable[[], None]
) -> tuple[dict[int, int], dict[int, int]]:
    """The vertices within `limit` of `source`, with their distances and their predecessors."""
    distance, before, heap = {source: 0}, dict[int, int](), [(0, source)]
    while heap:
        reached, u = heapq.heappop(heap)
        if reached == distance[u]:
            check()
            for v, units in steps[u].items():
                if reached + units < distance.get(v, limit + 1):
                    distance[v], before[v] = reached + units, u
                    heapq.heappush(heap, (reached + units, v))
    return distance, before
