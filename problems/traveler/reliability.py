"""The chance of a route when edges are independent, by a decision diagram that never lists the weathers.

Edges are decided one at a time, in a sweep from the start. Two histories are one node if they join the
sweep's frontier in the same way, so the size depends on the graph's width and not on its length.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import groupby
from typing import TypeAlias

from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.setting import Setting

NO_ROUTE, ROUTE = 0, 1
_START, _GOAL = 0, 1
_KEPT_CHANCES = 300_000
_LEAST_WIDTH = 8
Joined: TypeAlias = tuple[int, ...]
"""For each frontier vertex, its component: `_START`, `_GOAL`, or a higher label."""
Lot: TypeAlias = random.Random | None
"""What thins a layer that is too wide; None if it may not be thinned."""


class _TooWide(Exception):
    pass


class Diagram:
    """Node `i` decides `edge[i]` and leads to `if_open[i]` or `if_blocked[i]`, both later or terminal."""

    def __init__(
        self, problem: Setting, nodes: int, lot: Lot, check: Callable[[], None], closed: int = 0
    ) -> None:
        self.p_open = problem.weather.require(IndependentWeather, "the decision diagram").p_open
        self.edge, self.if_open, self.if_blocked = [-1, -1], [NO_ROUTE, ROUTE], [NO_ROUTE, ROUTE]
        self.check = check
        self._boost = [1.0, 1.0]
        self._later: dict[int, int] = {}
        self._known: dict[tuple[int, int, int], Fraction] = {}
        sweep, start, goal = _sweep(problem, closed | problem.weather.prior.blocked)
        self.root = ROUTE if start == goal else 2
        self._build(sweep, start, goal, max(_LEAST_WIDTH, nodes // max(1, len(sweep))), lot)
        self._odds = {edge: (float(self.p_open[edge]), float(1 - self.p_open[edge])) for edge, _, _ in sweep}
        # Each node's chance of a route is `_ahead` × 2^`_power`: on a long graph a double would underflow.
        self._ahead = [0.0, 1.0] + [0.0] * (len(self.edge) - 2)
        self._power = [0] * len(self.edge)
        for node in range(len(self.edge) - 1, ROUTE, -1):
            high, low, power = self._branches(node)
            self._ahead[node], shift = math.frexp(self._boost[node] * (high + low))
            self._power[node] = power + shift
        self.chance = math.ldexp(self._ahead[self.root], self._power[self.root])
        self.has_route = self._ahead[self.root] > 0

    def _branches(self, node: int) -> tuple[float, float, int]:
        """The chances of a route with the node's edge open and blocked, over a common power of 2."""
        p_open, p_blocked = self._odds[self.edge[node]]
        if_open, if_blocked = self.if_open[node], self.if_blocked[node]
        high, low = p_open * self._ahead[if_open], p_blocked * self._ahead[if_blocked]
        lead = self._power[if_open] - self._power[if_blocked]
        if not low or (high and lead >= 0):
            return high, math.ldexp(low, -lead), self._power[if_open]
        return math.ldexp(high, lead), low, self._power[if_blocked]

    def _build(self, sweep: list[tuple[int, int, int]], start: int, goal: int, width: int, lot: Lot) -> None:
        later = 0
        for edge, _, _ in reversed(sweep):
            later = self._later[edge] = later | 1 << edge
        left = Counter(end for _, u, v in sweep for end in (u, v))
        frontier = [start, goal]
        layer: dict[Joined, tuple[float, float]] = {(_START, _GOAL): (1.0, 1.0)}
        for edge, u, v in sweep:
            self.check()
            fresh = tuple(-1 - i for i, end in enumerate((u, v)) if end not in frontier)
            frontier += [end for end in (u, v) if end not in frontier]
            i, j = frontier.index(u), frontier.index(v)
            left.subtract((u, v))
            staying = [place for place, vertex in enumerate(frontier) if left[vertex]]
            frontier = [frontier[place] for place in staying]
            p_open, p_blocked = float(self.p_open[edge]), float(1 - self.p_open[edge])
            mass: dict[Joined, float] = {}
            links: list[Joined | int] = []
            for joined, (weight, boost) in layer.items():
                self.edge.append(edge)
                self._boost.append(boost)
                labels = joined + fresh
                for chance, other in ((p_open, labels[j]), (p_blocked, labels[i])):
                    after = _merge(labels, labels[i], other, staying)
                    links.append(after)
                    if isinstance(after, tuple):
                        mass[after] = mass.get(after, 0.0) + weight * chance
            layer = _thin(mass, width, lot)
            number = {joined: len(self.edge) + place for place, joined in enumerate(layer)}
            nodes = [link if isinstance(link, int) else number.get(link, NO_ROUTE) for link in links]
            self.if_open += nodes[::2]
            self.if_blocked += nodes[1::2]

    def exact_chance(self) -> Fraction:
        """`given(0, 0)`, layer by layer in whole numbers, which spares a long graph its many huge gcds."""
        whole, below = 1, {NO_ROUTE: 0, ROUTE: 1}
        for edge, layer in groupby(range(len(self.edge) - 1, ROUTE, -1), self.edge.__getitem__):
            top, bottom = self.p_open[edge].as_integer_ratio()
            whole *= bottom
            below = {NO_ROUTE: 0, ROUTE: whole} | {
                node: top * below[self.if_open[node]] + (bottom - top) * below[self.if_blocked[node]]
                for node in layer
            }
        return Fraction(below[self.root], whole)

    def given(self, is_open: int, blocked: int) -> Fraction:
        """In an exact diagram, the chance of a route if these bit sets of edges are open and blocked."""
        if len(self._known) > _KEPT_CHANCES:
            self._known.clear()
        return unwind(self._given(self.root, is_open, blocked))

    def _given(self, node: int, is_open: int, blocked: int) -> Recursive[Fraction]:
        while node > ROUTE and (is_open | blocked) >> self.edge[node] & 1:
            node = self.if_open[node] if is_open >> self.edge[node] & 1 else self.if_blocked[node]
        if node <= ROUTE:
            return Fraction(node)
        edge = self.edge[node]
        key = node, is_open & self._later[edge], blocked & self._later[edge]
        if key not in self._known:
            self.check()
            high = yield self._given(self.if_open[node], is_open, blocked)
            low = yield self._given(self.if_blocked[node], is_open, blocked)
            self._known[key] = low + self.p_open[edge] * (high - low)
        return self._known[key]

    def draw(self, blocked: int, rng: random.Random) -> int:
        """Redraw the edges that decide it, so that a random weather becomes a random one with a route."""
        node = self.root
        while node > ROUTE:
            high, low, _ = self._branches(node)
            if rng.random() * (high + low) < high or not low:
                blocked, node = blocked & ~(1 << self.edge[node]), self.if_open[node]
            else:
                blocked, node = blocked | 1 << self.edge[node], self.if_blocked[node]
        return blocked


def _merge(labels: Joined, one: int, other: int, staying: list[int]) -> Joined | int:
    """Join two components, drop the vertices that the sweep has passed, and relabel in a fixed way."""
    if {one, other} == {_START, _GOAL}:
        return ROUTE
    if other in (_START, _GOAL):
        one, other = other, one
    names = {_START: _START, _GOAL: _GOAL}
    after = [names.setdefault(one if labels[i] == other else labels[i], len(names)) for i in staying]
    return tuple(after) if _START in after and _GOAL in after else NO_ROUTE


def _thin(mass: dict[Joined, float], width: int, lot: Lot) -> dict[Joined, tuple[float, float]]:
    """At most `width` nodes, each with its share of the layer and the factor by which it gained weight."""
    total = sum(mass.values()) or 1.0
    if len(mass) <= width:
        return {joined: (weight / total, 1.0) for joined, weight in mass.items()}
    if lot is None:
        raise _TooWide
    priority = {joined: weight / (1 - lot.random()) for joined, weight in mass.items()}
    ranked = sorted(mass, key=priority.__getitem__, reverse=True)
    floor = priority[ranked[width]]
    kept = {joined: max(mass[joined], floor) for joined in ranked[:width] if mass[joined]}
    return {joined: (weight / total, weight / mass[joined]) for joined, weight in kept.items()}


def _sweep(problem: Setting, closed: int) -> tuple[list[tuple[int, int, int]], int, int]:
    """The uncertain edges as (edge, u, v), and the start and the goal, with sure edges contracted."""
    network, prior = problem.network, problem.weather.prior
    leader = list(range(len(network)))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for edge in bits(prior.open):
        leader[find(network.ends[edge][0])] = find(network.ends[edge][1])
    start, goal = find(problem.origin), find(problem.destination)
    around: dict[int, list[tuple[int, int]]] = {}
    for edge, ends in enumerate(network.ends):
        u, v = map(find, ends)
        if u != v and not closed >> edge & 1:
            around.setdefault(u, []).append((edge, v))
            around.setdefault(v, []).append((edge, u))
    if start == goal:
        return [], start, goal
    sweep = [(edge, start, goal) for edge, far in around[start] if far == goal]
    done, patience = {start, goal}, 2 * math.sqrt(len(around))
    frontier: dict[int, int] = {}

    def widening(vertex: int) -> float:
        """Finishing first the vertices that bring in few others, or have waited long, keeps it narrow."""
        fresh = sum(far not in done and far not in frontier for _, far in around[vertex])
        return fresh + frontier[vertex] / patience

    for _, first in around[start]:
        frontier = {} if first in done else {first: 0}
        while frontier:
            vertex = min(frontier, key=widening)
            del frontier[vertex]
            done.add(vertex)
            for edge, far in around[vertex]:
                if far not in done or far in (start, goal):
                    sweep.append((edge, vertex, far))
                if far not in done:
                    frontier.setdefault(far, len(done))
    return sweep, start, goal


def exact_diagram(
    problem: Setting, nodes: int, check: Callable[[], None] = lambda: None, closed: int = 0
) -> Diagram | None:
    """None if the graph, less the uncertain edges in `closed`, is too wide for about this many nodes."""
    try:
        return Diagram(problem, nodes, None, check, closed)
    except _TooWide:
        return None


def thinned_diagram(
    problem: Setting, nodes: int, rng: random.Random, check: Callable[[], None] = lambda: None
) -> Diagram:
    """A diagram of at most about this many nodes, for a graph of any width.

    Nodes stay by lot and gain weight (priority sampling), so `chance` is unbiased however rare a route is.
    """
    return Diagram(problem, nodes, rng, check)
