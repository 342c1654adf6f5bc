"""A Lagrangian bound for orderings too large for the exact relaxation. See docs/large-bounds.md.

Prices are sought on a sparse, smoothed copy of the relaxation. Only a pass over every move proves a bound.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.kernel import Floats
from snowbound.solvers.orderings import large_bound_paths as paths
from snowbound.solvers.orderings.greedy import greedy_order
from snowbound.solvers.orderings.large_bound_ascent import Ascent
from snowbound.solvers.orderings.large_bound_paths import NEVER, Costs, Graph
from snowbound.solvers.orderings.levels import levels
from snowbound.solvers.orderings.stops import Stops

MAX_SITES = 2000
_INTERPRETED_SITES = 12
_MOST_CELLS = 30_000_000  # levels × states, in doubles
_MOST_WORK = 100_000_000  # levels × steps
_FINEST, _LEVELS = 4.0, 1200
_NEIGHBOURS, _REMEMBERED, _LONGEST_CYCLE = 5, 3, 12
_TRIES, _SAMPLES, _PATIENCE = 25, 12, 8
_FIRST_BLUR, _LAST_BLUR, _COOLING = 0.4, 0.15, 0.9
# Far above the rounding error of the few thousand sums along one order.
_ROUNDING = 2e-11


def applies(stops: Stops) -> bool:
    return not stops.has_scenarios and 2 < stops.size <= MAX_SITES


def prove(stops: Stops, share: float) -> None:
    """Raise the run's bound for about this share of the time left. Any one thread may call it."""
    run = stops.run
    with suppress(OutOfTime):
        for bound in LargeBound(stops, run.clock.charged + share * run.clock.remaining).rounds():
            run.prove(max(bound, 0))
            if run.finished:
                return


def _shares(lengths: Floats) -> Floats:
    """A guess at the length that each site adds to an order, from its shortest moves and its neighbours'."""
    apart = np.minimum(lengths, lengths.T) + np.diag(np.full(len(lengths), NEVER))
    near = apart.argsort(axis=1, kind="stable")[:, : min(3, len(apart) - 1)]
    shares: Floats = np.take_along_axis(apart, near[:, :2], axis=1).mean(axis=1)
    blended: Floats = (shares + shares[near].mean(axis=1)) / 2
    return blended[1:]


class LargeBound:
    """It ignores the constraints, which can only raise the optimum. `until` is in charged seconds."""

    def __init__(self, stops: Stops, until: float = np.inf) -> None:
        self.stops, self.run, self.until = stops, stops.run, until
        size = stops.size
        self.compiled = size > _INTERPRETED_SITES
        self.run.check()
        self.lengths = stops.finite_lengths()
        by_level = levels(stops, min(_FINEST, _LEVELS / size))
        # No order stands at a level of infinite weight, so any weight will do there.
        weights = np.minimum(by_level.weights, by_level.weights[0])
        finish = stops.surcharge * self.lengths[:, 0] * stops.problem.return_to_start
        self.costs = Costs(by_level.sizes, weights, finish, np.zeros(size))
        order = stops.incumbent() if self.run.best else greedy_order(stops)
        self._keeps: list[dict[int, int]] = [{} for _ in range(size)]
        """By tail and head of a step: the sites that stay in memory along it, as bits."""
        # With a whole order among the listed moves, the prices cannot run away.
        self._jumps = set(pairwise(order))
        apart = np.where(np.eye(size, dtype=bool), np.inf, self.lengths)[:, 1:]
        nearest = apart.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, size - 2)] + 1
        self._jumps.update((tail, head) for tail, heads in enumerate(nearest.tolist()) for head in heads)
        self.run.check()
        self.costs = self.costs._replace(prices=self._first_prices(_shares(self.lengths)))
        steps = self.lengths[order[:-1], order[1:]]
        self._unit = float(weights[np.cumsum(by_level.sizes[order[:-1]])] @ steps) / size
        """What a typical move costs."""
        self._ascent = Ascent()
        self._seed = np.array([1])
        self._is_full = False
        self._explore()
        for site, others in enumerate(nearest[1:, :_REMEMBERED].tolist(), 1):
            for other in others:
                self._forbid((site, other, site))
                self._forbid((other, site, other))
        self._explore()

    def _first_prices(self, entering: Floats) -> Floats:
        """The duals of Smith's rule, if the way into each site had this length."""
        sizes, weights = self.costs.sizes[1:], self.costs.weights
        order = (entering / sizes).argsort(kind="stable")
        after = np.cumsum(sizes[order])
        before = after - sizes[order]
        delay = np.cumsum(entering[order] * (weights[before] - weights[after]) / sizes[order])
        prices = np.zeros(self.stops.size)
        prices[order + 1] = weights[after] * entering[order] + delay * sizes[order]
        return prices

    def _explore(self) -> None:
        """Find the states that the memories give rise to. If there are too many, the last ones stand."""
        states = [(site, 0) for site in range(self.stops.size)]
        number = {state: index for index, state in enumerate(states)}
        tails, heads = [], []
        for tail, (site, memory) in enumerate(states):
            for head, kept in self._keeps[site].items():
                if not memory >> head & 1:
                    state = head, (memory | 1 << site) & kept
                    if state not in number:
                        number[state] = len(states)
                        states.append(state)
                    tails.append(tail)
                    heads.append(number[state])
            if self._is_too_large(len(states), len(heads)) and len(states) > self.stops.size:
                self._is_full = True
                return
        sites = np.array([site for site, _ in states])
        lengths = self.lengths[sites[tails], sites[heads]]
        self._stepped = [(tail, head) for tail, keeps in enumerate(self._keeps) for head in keeps]
        self._sites = sites.astype(np.uint32)
        self._steps = paths.moves(len(sites), np.array(tails, int), np.array(heads, int), lengths)

    def _is_too_large(self, states: int, steps: int) -> bool:
        depth = len(self.costs.weights)
        return depth * states > _MOST_CELLS or depth * steps > _MOST_WORK

    def _graph(self) -> Graph:
        every_jump = self.lengths.T.copy()
        np.fill_diagonal(every_jump, NEVER)
        tails, heads = np.array(self._stepped, dtype=int).reshape(-1, 2).T
        every_jump[heads, tails] = NEVER
        tails, heads = np.array(sorted(self._jumps.difference(self._stepped)), dtype=int).reshape(-1, 2).T
        jumps = paths.moves(self.stops.size, tails, heads, self.lengths[tails, heads])
        return Graph(self._sites, self._steps, jumps, every_jump)

    def rounds(self) -> Iterator[float]:
        """Yield a valid bound after each round, until they no longer rise."""
        blur, best, idle = _FIRST_BLUR, -np.inf, 0
        while self._unit > 0 and idle < _PATIENCE:
            graph = self._graph()
            ahead = np.empty((len(self.costs.weights), len(graph.site)))
            self._ascend(graph, blur * self._unit, ahead)
            if not paths.exact_ahead.choose(self.compiled)(graph, self.costs, ahead, self.run.clock.flag):
                return
            prices = self.costs.prices
            value = float(ahead[0, 0] + prices.sum())
            bound = value - _ROUNDING * (abs(value) + float(np.abs(prices).sum()))
            if not abs(value) < NEVER / 2:
                return
            yield bound
            idle = 0 if bound > best + 1e-4 * abs(bound) else idle + 1
            best = max(best, bound)
            walk = paths.cheap_path.choose(self.compiled)
            blurs = np.linspace(0, blur * self._unit, _SAMPLES)
            self._learn([walk(graph, self.costs, each, ahead, self._seed) for each in blurs])
            blur = max(_LAST_BLUR, blur * _COOLING)

    def _ascend(self, graph: Graph, blur: float, ahead: Floats) -> None:
        jumping = np.empty((len(ahead), self.stops.size))

        def measure(prices: Floats) -> tuple[float, Floats]:
            self.run.check()
            if self.run.clock.charged >= self.until:
                raise OutOfTime
            costs = self.costs._replace(prices=prices)
            paths.soft_ahead.choose(self.compiled)(graph, costs, blur, ahead, jumping)
            slope = 1 - paths.soft_visits.choose(self.compiled)(graph, costs, blur, ahead, jumping)
            slope[0] = 0
            return float(ahead[0, 0] + prices.sum()), slope

        self.costs = self.costs._replace(prices=self._ascent.climb(measure, self.costs.prices, _TRIES, blur))

    def _learn(self, walks: Sequence[list[int]]) -> None:
        """List the jumps of these paths, and forbid their shortest and commonest cycles."""
        cycles: Counter[tuple[int, ...]] = Counter()
        for path in walks:
            self._jumps.update(pairwise(path))
            last: dict[int, int] = {}
            for position, site in enumerate(path):
                if site in last and position - last[site] <= _LONGEST_CYCLE:
                    cycles[tuple(path[last[site] : position + 1])] += 1
                last[site] = position
        if self._is_full:
            return
        room = self.stops.size
        for cycle in sorted(cycles, key=lambda cycle: (len(cycle) - 1) ** 3 / cycles[cycle]):
            room -= self._forbid(cycle)
            if room <= 0:
                break
        self._explore()

    def _forbid(self, cycle: tuple[int, ...]) -> int:
        """Remember its first site all the way round. Returns how many memories are new."""
        added = 0
        for tail, head in pairwise(cycle[:-1]):
            kept = self._keeps[tail].get(head, 0)
            added += not kept >> cycle[0] & 1
            self._keeps[tail][head] = kept | 1 << cycle[0]
        self._keeps[cycle[-2]].setdefault(cycle[-1], 0)
        return added
