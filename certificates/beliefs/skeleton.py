"""The part of a road network at which a traveler decides anything, with its distances and chances.

The *places* are the goal (number 0), the start and the ends of uncertain edges. The *links* between them are
the uncertain edges, which are numbered first, and the shortest sure paths. A set of links is a bit set of the
uncertain ones: the sure ones belong to every set. Lengths are in the network's unit.
"""

import math
from functools import lru_cache
from heapq import heappop, heappush

from snowbound.certificates.allowance import Allowance
from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler

GOAL = 0
Distances = list[list[int]]
_CACHED_NUMBERS = 8_000_000


class Skeleton:
    def __init__(self, problem: CanadianTraveler, allowance: Allowance) -> None:
        network, roads, self._allowance = problem.network, problem.roads, allowance
        p_open = problem.weather.require(IndependentWeather, "this proof").p_open
        self.edges = list(bits(problem.uncertain))
        ends = {end for edge in self.edges for end in network.ends[edge]}
        self.vertices = list(dict.fromkeys([problem.destination, problem.origin, *sorted(ends)]))
        place = {vertex: number for number, vertex in enumerate(self.vertices)}
        self.start, self.places = place[problem.origin], range(len(place))
        self.links = [
            (place[network.ends[e][0]], place[network.ends[e][1]], roads.units[e]) for e in self.edges
        ]
        self.touching = [
            sum(1 << link for link, (u, v, _) in enumerate(self.links) if at in (u, v)) for at in self.places
        ]
        self.odds = [p_open[edge].as_integer_ratio() for edge in self.edges]
        self.certain = math.prod(bottom for _, bottom in self.odds)
        """Chances are counted in whole numbers, of which this is 1."""
        self.far = 2 * sum(roads.units) + 1
        """The distance between places that no path joins. It exceeds any path and a link together."""
        self.around: list[list[tuple[int, int, int]]] = [[] for _ in self.places]
        """For each place: a link's bit (0 if it is sure), its other end and its length."""
        for link, (u, v, length) in enumerate(self.links):
            self.around[u].append((1 << link, v, length))
            self.around[v].append((1 << link, u, length))
        self._sure = [[self.far * (u != v) for v in self.places] for u in self.places]
        for u, vertex in enumerate(self.vertices):
            allowance.spend(len(roads.units) + len(place) ** 3)
            reached = roads.spread(vertex, ~problem.weather.prior.open, halt=problem.uncertain)[0]
            for v, length in ((place[end], reached[end]) for end in reached if place.get(end, -1) > u):
                self.around[u].append((0, v, length))
                self.around[v].append((0, u, length))
                self._sure = _with_link(self._sure, u, v, length)
        self.has_sure = [any(not bit for bit, _, _ in links) for links in self.around]
        self.between = lru_cache(_CACHED_NUMBERS // len(place) ** 2)(self._between)
        self.to_goal = lru_cache(_CACHED_NUMBERS // 8 // len(place))(self._to_goal)
        self._joined = [self._within_reach(row) for row in self._sure]
        self._chances: dict[tuple[int, int], int] = {}
        self.entry_bytes = 400 + (self.certain * self.far).bit_length() // 7
        """What it takes to remember a state's cost or chance."""

    def _between(self, usable: int) -> Distances:
        """All distances over these links."""
        if not usable:
            return self._sure
        last = usable.bit_length() - 1
        return _with_link(self.between(usable ^ 1 << last), *self.links[last])

    def _to_goal(self, usable: int) -> list[int]:
        """Each place's distance to the goal over these links, by Dijkstra's algorithm."""
        distance, heap, closed = [self.far] * len(self.places), [(0, GOAL)], ~usable
        distance[GOAL] = 0
        while heap:
            reached, at = heappop(heap)
            if reached == distance[at]:
                for bit, other, length in self.around[at]:
                    if not bit & closed and reached + length < distance[other]:
                        distance[other] = reached + length
                        heappush(heap, (reached + length, other))
        return distance

    def mean(self, link: int, if_open: int, if_blocked: int) -> int:
        """Rounded down, which is safe. Nothing is lost unless the two depend on this link's own chance."""
        top, bottom = self.odds[link]
        return if_blocked + top * (if_open - if_blocked) // bottom

    def chance_of_route(self, at: int, is_open: int, unknown: int) -> int:
        """An open link that is not yet joined to `at` counts as blocked, which only lowers the costs."""
        return self._chance(self._within_reach(self.between(is_open)[at]), unknown)

    def _within_reach(self, distances: list[int]) -> int:
        return sum(1 << place for place, distance in enumerate(distances) if distance < self.far)

    def _chance(self, reached: int, unknown: int) -> int:
        """Decide the links that leave the set of places `reached`, one at a time."""
        if reached >> GOAL & 1:
            return self.certain
        if (reached, unknown) not in self._chances:
            self._allowance.spend(self.entry_bytes)
            self._allowance.hold(2 * len(self._chances) * self.entry_bytes)
            leaving = touched = 0
            for place in bits(reached):
                leaving, touched = leaving ^ self.touching[place], touched | self.touching[place]
            chance = 0
            if leaving & unknown:
                link = (leaving & unknown).bit_length() - 1
                u, v, _ = self.links[link]
                rest = unknown & (leaving | ~touched) ^ 1 << link  # links within `reached` join nothing new
                if_open = self._chance(reached | self._joined[u] | self._joined[v], rest)
                chance = self.mean(link, if_open, self._chance(reached, rest))
            self._chances[reached, unknown] = chance
        return self._chances[reached, unknown]


def _with_link(distances: Distances, u: int, v: int, length: int) -> Distances:
    """All distances once one more link may be used. A shortest path crosses it once at most."""
    after = []
    for row in distances:
        near, other = (u, v) if row[u] < row[v] else (v, u)
        across = row[near] + length
        if across < row[other]:
            pairs = zip(row, distances[other], strict=True)
            after.append([old if old <= across + rest else across + rest for old, rest in pairs])
        else:
            after.append(row)
    return after
