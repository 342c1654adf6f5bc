"""The Lagrangian function of an ordering: the cheapest path when "visit each site once" is priced."""

import copy
from collections import deque
from functools import partial
from typing import Self

import numpy as np

from snowbound.solvers.kernel import Floats
from snowbound.solvers.orderings import state_graph
from snowbound.solvers.orderings.cuts import Cuts
from snowbound.solvers.orderings.greedy import greedy_order
from snowbound.solvers.orderings.levels import Levels
from snowbound.solvers.orderings.stages import Stages
from snowbound.solvers.orderings.state_graph import Costs, Pruning, StateGraph
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.orderings.volume import Volume

_PATHS = 150


class Lagrangian:
    """Its values and slopes. It offers the run any path that is an order, and proves nothing."""

    compiled: bool
    levels: Levels
    graph: StateGraph
    costs: Costs
    cuts: Cuts
    prices: Floats
    """One for each site, and then the multipliers of the deadlines or else of the cuts."""

    def __init__(self, stops: Stops) -> None:
        self.stops, self.run = stops, stops.run
        self.stages: Stages | None = None
        self._ahead = np.zeros(0)
        self._paths: deque[list[int]] = deque(maxlen=_PATHS)

    def restricted(self, site: int, level: int, is_late: bool) -> Self:
        """A copy for the orders that have visited `site` by this level, or else for those that have not."""
        part, graph = copy.copy(self), self.graph
        part.costs = self.cuts.with_room_for_tolls(self.costs)
        part._ahead, part._paths = np.zeros(0), deque(maxlen=_PATHS)
        barred = np.where((graph.site == site) & ((graph.level > level) != is_late), np.inf, 0)
        part.graph = state_graph.eliminate.choose(self.compiled)(
            graph._replace(first=graph.first.copy(), heads=graph.heads.copy()),
            part.costs,
            Pruning(np.zeros(self.stops.size), barred, 1e300),
        )
        return part

    def promise(self, goal: float, steps: int) -> float:
        """The value, up to `goal`, that a short climb reaches."""
        value = self._price(self.prices)
        if value < goal:
            volume = Volume(self._subgradient(self.graph, self._ahead), 0.05, self._floor)
            probe = partial(self._probe, self.graph, self._ahead)
            value = volume.climb(probe, self.prices, value, goal, steps)[1]
        return min(value, goal)

    @property
    def arcs(self) -> int:
        return len(self.graph.heads)

    def recent_paths(self, count: int = 100) -> list[list[int]]:
        """Cheapest paths, whose mean is nearly a solution of the relaxation's LP."""
        return list(self._paths)[-count:]

    def _first_prices(self) -> Floats:
        """What dropping each site would save the incumbent, or else the greedy order."""
        stops = self.stops
        order = stops.incumbent() if self.run.best else greedy_order(stops)
        whole = stops.cost(order)
        savings = [
            whole - stops.cost([other for other in order if other != site]) for site in range(1, stops.size)
        ]
        return np.array([0, *np.nan_to_num(savings, posinf=0, neginf=0)], dtype=float)

    @property
    def _floor(self) -> Floats:
        return np.where(np.arange(len(self.prices)) < self.stops.size, -np.inf, 0)

    def _refund(self, prices: Floats) -> float:
        return float(self.stages.refunds(prices[self.stops.size :]).sum()) if self.stages else 0.0

    def _price(self, prices: Floats) -> float:
        if len(self._ahead) != len(self.graph.site):
            self._ahead = np.empty(len(self.graph.site))
        return self._value(self.graph, self._ahead, prices)

    def _value(self, graph: StateGraph, ahead: Floats, prices: Floats) -> float:
        self.run.check()
        size = self.stops.size
        if self.stages:
            weights = self.stages.weights(self.levels.weights, prices[size:])
            self.costs = self.costs._replace(weights=weights, epochs=np.zeros(len(weights), np.int32))
        elif self.cuts.listed:
            self.cuts.charge(prices[size:], self.costs)
        state_graph.backward.choose(self.compiled)(graph, self.costs, prices[:size], ahead)
        return float(ahead[0] + prices[:size].sum()) - self._refund(prices)

    def _subgradient(self, graph: StateGraph, ahead: Floats) -> Floats:
        path = state_graph.cheapest_path.choose(self.compiled)(graph, self.costs, ahead)
        self._paths.append(path)
        slope = self._slope(path)
        if not slope[: self.stops.size].any():
            self.stops.offer(path)
        return slope

    def _slope(self, path: list[int]) -> Floats:
        missed: Floats = 1 - np.bincount(path, minlength=self.stops.size).astype(float)
        if self.stages:
            return np.append(missed, self.stages.lateness(path))
        return np.append(missed, self.cuts.excesses(path)) if self.cuts.listed else missed

    def _probe(self, graph: StateGraph, ahead: Floats, prices: Floats) -> tuple[float, Floats]:
        return self._value(graph, ahead, prices), self._subgradient(graph, ahead)
