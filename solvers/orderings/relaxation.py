"""The Lagrangian bound: price "visit each site once", eliminate, and remember more where paths cycle."""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from snowbound.solvers.kernel import Bools, Floats
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.orderings import labelling, state_graph
from snowbound.solvers.orderings.greedy import greedy_order
from snowbound.solvers.orderings.levels import levels
from snowbound.solvers.orderings.stages import Stages
from snowbound.solvers.orderings.state_graph import Costs, Pruning
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.orderings.trace import Priced, Punctual, Remembered, Trace, Tracked

MAX_SITES = 300
MAX_STATES = 2**24
MAX_ARCS = 120_000_000
_FIRST_ARCS, _FINEST = 2_000_000, 40
_INTERPRETED_ARCS, _INTERPRETED_SITES, _INTERPRETED_UNEVEN_SITES = 4500, 17, 11
# Tracking a site may double the graph, so a larger one tracks no more.
_TRACKING_ARCS, _FIRST_TRACKED = 4_000_000, 3
# Far above the rounding error of a few thousand sums of doubles, and far below the tolerance.
_ROUNDING = 2e-12


def applies(stops: Stops) -> bool:
    return not stops.has_scenarios and stops.size <= MAX_SITES


def dearest(stops: Stops) -> float:
    """More than any order costs."""
    longest = np.where(stops.distances.reachable, stops.lengths, 0).max(axis=1).sum()
    first_weight = stops.weights(stops.amounts[:1], stops.amounts[1:].sum(keepdims=True))[0]
    return float(1.001 * first_weight * longest) or 1.0


class Relaxation:
    """Holds every order that may beat the run's incumbent, and proves its bounds to the run.

    Given a `ceiling`, it holds every order that costs up to that instead, and proves no more than that.
    It obeys the problem's constraints.
    """

    def __init__(self, stops: Stops, ceiling: float | None = None) -> None:
        self.stops, self.run, self.ceiling = stops, stops.run, ceiling
        size, conditions = stops.size, stops.conditions
        self._dearest = dearest(stops)
        uniform = np.ptp(stops.amounts[1:]) == 0
        self.compiled = size > (_INTERPRETED_SITES if uniform else _INTERPRETED_UNEVEN_SITES)
        budget = _FIRST_ARCS if self.compiled else _INTERPRETED_ARCS
        self.levels = levels(stops, min(_FINEST, budget / size**3))
        # A missing path may be "walked" only under a weight of zero, and 0 × inf is not a number.
        lengths = np.where(stops.distances.reachable, stops.lengths, 1e200)
        self.costs = Costs(lengths, self.levels.weights, stops.surcharge * stops.homeward)
        memoryless = state_graph.memoryless.choose(self.compiled)
        self.trace = Trace(self.levels.sizes)
        """Every change to the graph, for a certificate to repeat."""
        self.stages: Stages | None = None
        if conditions is None:
            self.graph = memoryless(self.levels.sizes, self.costs, stops.distances.reachable)
        else:
            self.stages = Stages(conditions, lengths, len(self.levels.weights), self.compiled)
            self.costs = self.costs._replace(finish=np.where(conditions.last, self.costs.finish, np.inf))
            never_free = self.costs._replace(weights=self.costs.weights + 1)  # no weight excuses a step
            self.graph = memoryless(self.levels.sizes, never_free, conditions.steps)
            self._keep_punctual()
        self.remembers = np.eye(size, dtype=bool)
        self.prices = np.append(self._first_prices(), np.zeros(len(conditions.timed) if conditions else 0))
        """One for each site, and then the deadlines' multipliers."""
        self.bound = 0.0
        self._ahead = np.zeros(0)
        self._paths: deque[list[int]] = deque(maxlen=40)
        self._step = 0.1
        self._note_prices()

    @property
    def arcs(self) -> int:
        return len(self.graph.heads)

    @property
    def target(self) -> float:
        """Every order that costs up to this is kept."""
        return min(self.run.target, self._dearest) if self.ceiling is None else self.ceiling

    @property
    def _cutoff(self) -> float:
        return min(self.run.cutoff, self._dearest) if self.ceiling is None else self.ceiling

    @property
    def _margin(self) -> float:
        return _ROUNDING * (self._cutoff + float(np.abs(self.prices).sum()) + self._refund(self.prices))

    @property
    def _pruning(self) -> Pruning:
        """Its limit is the most that a path may cost, at the current prices, and still be kept."""
        prices = self.prices[: self.stops.size]
        limit = self.target + self._margin - float(prices.sum()) + self._refund(self.prices)
        return Pruning(prices, self._ahead, limit)

    def _refund(self, prices: Floats) -> float:
        return float(self.stages.refunds(prices[self.stops.size :]).sum()) if self.stages else 0.0

    def tighten(self) -> Iterator[None]:
        """Raise the bound and shrink the graph in rounds, until no memory can be added."""
        if not self._price(self.prices) <= self.run.cutoff * (1 + 1e-9) + self._margin:
            raise SolverFailure("the relaxation has lost the best order in hand; use dp or cp-sat")
        steps = 300 if self.compiled else 40
        self.ascend(steps // 3)
        for _ in range(_FIRST_TRACKED * self.compiled):
            if self.track():
                self.ascend(steps // 3)
        if self.remember_nearest(2):
            self.ascend(steps)
        yield
        while self.arcs and self.track() | self.remember_cycles(2 * self.stops.size):
            self.ascend(steps)
            yield

    def _first_prices(self) -> Floats:
        """What dropping each site would save the incumbent, or else the greedy order."""
        stops = self.stops
        order = stops.incumbent() if self.run.best else greedy_order(stops)
        whole = stops.cost(order)
        savings = [
            whole - stops.cost([other for other in order if other != site]) for site in range(1, stops.size)
        ]
        return np.array([0, *np.nan_to_num(savings, posinf=0, neginf=0)], dtype=float)

    def _price(self, prices: Floats) -> float:
        self.run.check()
        if len(self._ahead) != len(self.graph.site):
            self._ahead = np.empty(len(self.graph.site))
        size = self.stops.size
        if self.stages:
            self.costs = self.costs._replace(weights=self.stages.weights(self.levels.weights, prices[size:]))
        state_graph.backward.choose(self.compiled)(self.graph, self.costs, prices[:size], self._ahead)
        return float(self._ahead[0] + prices[:size].sum()) - self._refund(prices)

    def _subgradient(self) -> Floats:
        path = state_graph.cheapest_path.choose(self.compiled)(self.graph, self.costs, self._ahead)
        self._paths.append(path)
        slope: Floats = 1 - np.bincount(path, minlength=self.stops.size).astype(float)
        if not slope.any():
            self.stops.offer(path)
        return np.append(slope, self.stages.lateness(path)) if self.stages else slope

    def _prove(self, bound: float) -> None:
        """What was eliminated costs more than the target, so no bound may claim more than that."""
        self.bound = min(bound - self._margin, self.target)
        self.trace.bound = self.bound
        self.run.prove(Fraction(max(self.bound, 0)))

    def _note_prices(self) -> None:
        size = self.stops.size
        rates = self.stages.rates(self.prices[size:]) if self.stages else np.zeros(size)
        self.trace.steps.append(Priced(self.prices[:size], rates))

    def _keep_punctual(self) -> None:
        if self.stages and self.stops.conditions and self.stops.conditions.limits:
            self.graph = self.stages.punctual(self.graph)
            self.trace.steps.append(Punctual())

    def ascend(self, steps: int) -> None:
        """The volume algorithm (Barahona and Anbil, 2000), eliminating as the bound rises."""
        best = self._price(self.prices)
        if best > self.target + self._margin:
            self._prove(best)
            return
        direction, idle = self._subgradient(), 0
        step, swept_at, checkpoint = max(self._step, 0.03), np.inf, best
        floor = np.where(np.arange(len(self.prices)) < self.stops.size, -np.inf, 0)
        for done in range(1, steps + 1):
            gap = self._cutoff - best
            heading = np.where((self.prices > floor) | (direction > 0), direction, 0)
            if best > self.target + self._margin or heading @ heading < 1e-12:
                break
            trial = np.maximum(self.prices + step * gap / (heading @ heading) * heading, floor)
            value = self._price(trial)
            slope = self._subgradient()
            if value > best:
                best, self.prices, idle = value, trial, 0
                step = min(2.0, step * 1.1) if slope @ direction > 0 else step
                if gap < 0.7 * swept_at and done > 10:
                    swept_at = gap
                    self._sweep(best)
            elif (idle := idle + 1) % 8 == 0:
                step *= 0.66
            turn = slope - direction
            blend = np.clip(-(direction @ turn) / max(float(turn @ turn), 1e-12), 0.02, 0.15)
            direction += blend * turn
            if done % 50 == 0:
                if best - checkpoint < 0.02 * gap:
                    break
                checkpoint = best
        self._step = step
        self._keep_punctual()
        self._sweep(self._price(self.prices))

    def _sweep(self, bound: float) -> None:
        """Eliminate, given that `_ahead` is that of the current prices."""
        self._note_prices()
        self._prove(bound)
        self.graph = state_graph.eliminate.choose(self.compiled)(self.graph, self.costs, self._pruning)
        self.run.activity = f"bound {self.bound:.8g}, {self.arcs:,} arcs"

    def track(self) -> bool:
        """Have every node remember the site whose constraint recent paths break most, if they often do."""
        if not self.stages or self.arcs > _TRACKING_ARCS:
            return False
        site, broken = self.stages.most_wronged(self._paths)
        if broken <= len(self._paths) // 10:
            return False
        self.graph = self.stages.track(self.graph, site)
        self.trace.steps.append(Tracked(site))
        self._keep_punctual()
        self._sweep(self._price(self.prices))
        return True

    def remember_nearest(self, count: int) -> bool:
        closeness = np.minimum(self.stops.lengths, self.stops.lengths.T)
        closeness[:, 0] = np.inf
        wanted = np.zeros_like(self.remembers)
        np.put_along_axis(wanted, closeness.argsort(axis=1, kind="stable")[:, : count + 1], True, axis=1)
        return self._refine(wanted)

    def remember_cycles(self, most: int) -> bool:
        """Forbid the cycles of recent paths, the commonest and shortest first, with `most` new memories."""
        cycles: dict[tuple[int, frozenset[int]], int] = {}
        for path in self._paths:
            last: dict[int, int] = {}
            for position, site in enumerate(path):
                if site in last:
                    cycle = site, frozenset(path[last[site] + 1 : position])
                    cycles[cycle] = cycles.get(cycle, 0) + 1
                last[site] = position
        wanted = self.remembers.copy()
        for site, between in sorted(cycles, key=lambda cycle: len(cycle[1]) ** 2 / cycles[cycle]):
            most -= int((~wanted[list(between), site]).sum())
            wanted[list(between), site] = True
            if most <= 0:
                break
        return self._refine(wanted)

    def _refine(self, wanted: Bools) -> bool:
        """Returns False if there is nothing new to remember, or no room for it."""
        wanted = wanted | self.remembers
        if (wanted == self.remembers).all():
            return False
        words = state_graph.as_words(wanted)
        self._price(self.prices)
        states = min(MAX_STATES, 1 << (4 * len(self.graph.site) + 4 * self.stops.size).bit_length())
        while states <= MAX_STATES:
            heads = np.empty(min(MAX_ARCS, states * self.stops.size), np.int32)
            table = np.zeros(2 * states, np.int32)
            fits, graph = state_graph.refine.choose(self.compiled)(
                self.graph, self.costs, self._pruning, words, table, heads, self.run.clock.flag
            )
            self.run.check()
            if fits:
                self.trace.steps.append(Remembered(np.argwhere(wanted & ~self.remembers)))
                self.graph, self.remembers = graph, wanted
                self._sweep(self._price(self.prices))
                return True
            states *= 4
        return False

    def close(self, labels: int, up_to: float = np.inf) -> bool:
        """Try to settle the orders that cost `up_to` this, by exact labelling with about so many labels."""
        self._price(self.prices)
        stops, target, margin = self.stops, min(self.target, up_to), self._margin
        room = min(MAX_STATES, 1 << (labels + 2 * stops.size).bit_length())
        pruning = Pruning(self.prices[: stops.size], self._ahead, target + margin)
        checks = self.stages.checks(self.prices[stops.size :]) if self.stages else labelling.UNCHECKED
        weight = labelling.TrueWeight(stops.amounts, stops.independent, stops.surcharge)
        finished, cost, order = labelling.label.choose(self.compiled)(
            self.graph, self.costs, pruning, weight, checks, np.zeros(2 * room, np.int32), self.run.clock.flag
        )
        if order:
            stops.offer(order)
        if finished and not order and target >= self._dearest and self.run.best is None:
            self.run.infeasible = True
        elif finished:
            self.run.prove(Fraction(max(0, min(target, cost - _ROUNDING * cost if order else target))))
        return finished

    def surviving(self) -> Bools:
        """By level, tail and head: whether some kept path takes that step."""
        used = np.zeros((len(self.levels.weights), self.stops.size, self.stops.size), dtype=bool)
        graph = self.graph._replace(level=self.stages.level[self.graph.level]) if self.stages else self.graph
        state_graph.mark_steps.choose(self.compiled)(graph, used)
        return used
