"""The rounds of the Lagrangian bound: seek prices, eliminate, and cut or remember more where paths cycle."""

import copy
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from snowbound.solvers.kernel import Bools
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.orderings import labelling, state_graph
from snowbound.solvers.orderings.core import Core
from snowbound.solvers.orderings.cuts import Cuts
from snowbound.solvers.orderings.cycles import forbidding
from snowbound.solvers.orderings.lagrangian import Lagrangian
from snowbound.solvers.orderings.levels import levels
from snowbound.solvers.orderings.stages import Stages
from snowbound.solvers.orderings.state_graph import Costs, Pruning
from snowbound.solvers.orderings.stops import Stops
from snowbound.solvers.orderings.trace import Priced, Punctual, Remembered, Trace, Tracked
from snowbound.solvers.orderings.volume import Volume

MAX_SITES = 300
MAX_STATES = 2**24
MAX_ARCS = 120_000_000
FEW_LABELS = 20_000
_FIRST_ARCS, _FINEST = 2_000_000, 40
_INTERPRETED_ARCS, _INTERPRETED_SITES, _INTERPRETED_UNEVEN_SITES = 4500, 17, 11
# Tracking a site may double the graph, so a larger one tracks no more.
_TRACKING_ARCS, _FIRST_TRACKED = 4_000_000, 3
_FINER, _MOST_FIRST_ARCS = 6, 20_000_000
# A core misleads prices that are still far from the best, so the first bursts from those use the whole graph.
_WHOLE_ARCS, _CORE_SHARE, _BURST, _COLD_BURSTS = 200_000, 40, 25, 6
_TRACKING_PATHS = 40
_CUTTING_ARCS, _CUTTING_GAIN = 300_000, 0.03
# Far above the rounding error of a few thousand sums of doubles, and far below the tolerance.
_ROUNDING = 2e-12


def applies(stops: Stops) -> bool:
    return not stops.has_scenarios and stops.size <= MAX_SITES


def dearest(stops: Stops) -> float:
    """More than any order costs."""
    longest = np.where(stops.distances.reachable, stops.lengths, 0).max(axis=1).sum()
    first_weight = stops.weights(stops.amounts[:1], stops.amounts[1:].sum(keepdims=True))[0]
    return float(1.001 * first_weight * longest) or 1.0


class Relaxation(Lagrangian):
    """Holds every order that may beat the run's incumbent, and proves its bounds to the run.

    Given a `ceiling`, it holds every order that costs up to that instead, and proves no more than that.
    It obeys the problem's constraints. `resolution` is that of the levels, if not the one that suits a start.
    """

    def __init__(self, stops: Stops, ceiling: float | None = None, resolution: float = 0) -> None:
        super().__init__(stops)
        self.ceiling = ceiling
        size, conditions = stops.size, stops.conditions
        self._dearest = dearest(stops)
        uniform = np.ptp(stops.amounts[1:]) == 0
        self.compiled = size > (_INTERPRETED_SITES if uniform else _INTERPRETED_UNEVEN_SITES)
        budget = _FIRST_ARCS if self.compiled else _INTERPRETED_ARCS
        self._resolution = resolution or min(_FINEST, budget / size**3)
        self.levels = levels(stops, self._resolution)
        # A missing path may be "walked" only under a weight of zero, and 0 × inf is not a number.
        lengths = np.where(stops.distances.reachable, stops.lengths, 1e200)
        self.costs = Costs.untolled(lengths, self.levels.weights, stops.surcharge * stops.homeward)
        memoryless = state_graph.memoryless.choose(self.compiled)
        self.trace = Trace(self.levels.sizes)
        """Every change to the graph, for a certificate to repeat."""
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
        self.cuts = Cuts(self.levels.sizes, self.compiled)
        self.bound = 0.0
        self._is_whole = True
        """False for a branch, whose bound says nothing of the other orders."""
        self._step, self._is_warm = 0.1, False
        self._most_steps = 600 if self.compiled else 40
        self._note_prices()

    @property
    def target(self) -> float:
        """Every order that costs up to this is kept."""
        return min(self.run.target, self._dearest) if self.ceiling is None else self.ceiling

    @property
    def _cutoff(self) -> float:
        return min(self.run.cutoff, self._dearest) if self.ceiling is None else self.ceiling

    @property
    def gap(self) -> float:
        return self._cutoff - self.bound

    @property
    def _margin(self) -> float:
        return _ROUNDING * (self._cutoff + float(np.abs(self.prices).sum()) + self._refund(self.prices))

    @property
    def _pruning(self) -> Pruning:
        """Its limit is the most that a path may cost, at the current prices, and still be kept."""
        prices = self.prices[: self.stops.size]
        limit = self.target + self._margin - float(prices.sum()) + self._refund(self.prices)
        return Pruning(prices, self._ahead, limit)

    def tighten(self) -> Iterator[None]:
        """Raise the bound and shrink the graph in rounds, until no memory can be added."""
        if self._is_whole:
            self._begin()
        else:
            self.ascend(self._most_steps)
        self.cut()
        yield
        memories = 3 * self.stops.size // 2 if self.stages else self.stops.size
        while self.arcs and self.track() | self.remember_cycles(memories):
            self.ascend(self._most_steps)
            self.cut()
            yield

    def _begin(self) -> None:
        if not self._price(self.prices) <= self.run.cutoff * (1 + 1e-9) + self._margin:
            raise SolverFailure("the relaxation has lost the best order in hand; use dp or cp-sat")
        first_steps = 100 if self.compiled else 13
        if not self._is_warm:
            self.ascend(first_steps)
        for _ in range(_FIRST_TRACKED * self.compiled):
            if self.track():
                self.ascend(first_steps)
        if self.remember_nearest(2):
            self.ascend(self._most_steps)
        self._is_warm = True

    def cut(self) -> None:
        """Price in the cuts that recent paths break, for as long as that raises the bound."""
        size = self.stops.size
        while not self.stages and self.arcs > _CUTTING_ARCS and self.bound < self.target:
            renewed, gap = self.cuts.renewed(self.prices[size:], self.recent_paths()), self.gap
            if renewed is None:
                return
            self.cuts, multipliers = renewed
            self.prices = np.append(self.prices[:size], multipliers)
            self.costs = self.cuts.with_room_for_tolls(self.costs)
            self.ascend(self._most_steps)
            if self.gap > (1 - _CUTTING_GAIN) * gap:
                return

    def branch(self, site: int, level: int, is_late: bool) -> "Relaxation":
        """A `restricted` copy, with a trace of its own."""
        branch = self.restricted(site, level, is_late)
        branch.trace, branch._is_whole, branch._step = Trace(self.levels.sizes), False, 0.1
        return branch

    def core(self, arcs: int) -> Lagrangian:
        """A copy on about so many arcs, of nearly cheapest paths. Its values are no bounds."""
        small, core = copy.copy(self), Core(self.graph, self.gap / 3, self.compiled)
        self._price(self.prices)
        cheapest = self._pruning._replace(limit=self._ahead[0] + self._margin)
        for _ in range(2):  # the first try finds the slack that gives so many
            small.graph = core.widen(self.costs, cheapest, arcs)
        return small

    def finer(self) -> "Relaxation | None":
        """A fresh start from these prices on finer levels, if those fit and rounding is much of the gap."""
        resolution = min(_FINER * max(self._resolution, 1), _FINEST, _MOST_FIRST_ARCS / self.stops.size**3)
        if self.stages or self.ceiling is not None or resolution < 1.5 * max(self._resolution, 1):
            return None
        if self.rounding_share() < 0.4:
            return None
        finer = Relaxation(self.stops, resolution=resolution)
        finer.prices, finer._is_warm = self.prices, True
        finer.cuts = Cuts(finer.levels.sizes, self.compiled, self.cuts.listed)
        finer.costs = finer.cuts.with_room_for_tolls(finer.costs)
        finer._note_prices()
        return finer

    def rounding_share(self) -> float:
        """By how much the levels' weights understate the incumbent's cost, as a share of the gap."""
        order = self.stops.incumbent()
        weights = self.levels.weights[np.cumsum(self.levels.sizes[order])[:-1]]
        rounded = weights @ self.costs.lengths[order[:-1], order[1:]] + self.costs.finish[order[-1]]
        return (self.stops.cost(order) - float(rounded)) / self.gap if self.gap > 0 else 0.0

    def _prove(self, bound: float) -> None:
        """What was eliminated costs more than the target, so no bound may claim more than that."""
        self.bound = min(bound - self._margin, self.target)
        self.trace.bound = self.bound
        if self._is_whole:
            self.run.prove(Fraction(max(self.bound, 0)))

    def _note_prices(self) -> None:
        size = self.stops.size
        rates = self.stages.rates(self.prices[size:]) if self.stages else np.zeros(size)
        if self.cuts.listed:
            self.trace.steps.append(self.cuts.traced(self.prices[size:]))
        self.trace.steps.append(Priced(self.prices[:size], rates))

    def _keep_punctual(self) -> None:
        if self.stages and self.stops.conditions and self.stops.conditions.limits:
            self.graph = self.stages.punctual(self.graph)
            self.trace.steps.append(Punctual())

    def ascend(self, steps: int) -> None:
        """Seek better prices in bursts, on the core of a large graph, and eliminate as the bound rises."""
        best = self._price(self.prices)
        if best > self.target + self._margin:
            self._prove(best)
            return
        size, trial, swept_at, checkpoint = self.stops.size, self.prices, self._cutoff - best, best
        volume = Volume(self._subgradient(self.graph, self._ahead), max(self._step, 0.03), self._floor)
        core: Core | None = None
        for burst, done in enumerate(range(0, steps, _BURST), 1):
            if not core and self.arcs > _WHOLE_ARCS and (self._is_warm or burst > _COLD_BURSTS):
                core = Core(self.graph, (self._cutoff - best) / 10, self.compiled)
                self._price(trial)
            graph, step = self.graph, volume.step
            if core:
                cheapest = Pruning(trial[:size], self._ahead, self._ahead[0] + self._margin)
                graph = core.widen(self.costs, cheapest, self.arcs // _CORE_SHARE)
            probe = partial(self._probe, graph, np.empty(len(graph.site)))
            trial, hope = volume.climb(probe, self.prices, best, self._cutoff, min(_BURST, steps - done))
            value = self._price(trial)  # only the whole graph gives a bound
            if value > best:
                best, self.prices = value, trial
                if self._cutoff - best < 0.7 * swept_at and not core:
                    swept_at = self._cutoff - best
                    self._sweep(best)
            elif hope > best:
                volume.step = min(step, volume.step) / 2
            if best > self.target + self._margin or not self.arcs:
                break
            if burst % 2 == 0:
                if hope - checkpoint < 0.02 * (self._cutoff - best):
                    break
                checkpoint = best
        self._step = volume.step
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
        paths = self.recent_paths(_TRACKING_PATHS)
        site, broken = self.stages.most_wronged(paths)
        if broken <= len(paths) // 10:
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
        paths = [(path, self._urgency(path)) for path in self._paths]
        return self._refine(forbidding(paths, self.remembers, most))

    def _urgency(self, path: list[int]) -> list[float]:
        """What a cycle counts at each position: little, late on, if the weight falls geometrically."""
        if not self.stops.independent:
            return [1.0] * len(path)
        weights = self.levels.weights[np.cumsum([0, *self.levels.sizes[path[:-1]]])]
        return list(np.maximum(weights / (weights[0] or 1), 1e-3))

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

    def room_for_labels(self) -> int:
        """Labels alone see the true weights and every constraint, so where that matters they get more."""
        nodes = len(self.graph.site)
        if self.stages:
            return 2 * nodes + FEW_LABELS
        if self.rounding_share() > 0.1:
            return max(2 * nodes, self.arcs // 8) + FEW_LABELS
        return nodes // 2 + FEW_LABELS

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
        elif finished and self._is_whole:
            self.run.prove(Fraction(max(0, min(target, cost - _ROUNDING * cost if order else target))))
        return finished

    def surviving(self) -> Bools:
        """By level, tail and head: whether some kept path takes that step."""
        used = np.zeros((len(self.levels.weights), self.stops.size, self.stops.size), dtype=bool)
        graph = self.graph._replace(level=self.stages.level[self.graph.level]) if self.stages else self.graph
        state_graph.mark_steps.choose(self.compiled)(graph, used)
        return used
