"""Quota tours with additive prizes, by bisecting the penalty rate of Goemans–Williamson.

Two rates that nearly meet give tours on both sides of the quota. The larger, or the smaller with the
cheapest stretch of the larger, is within 4 × the dual bound + 2r, where r is how far a vertex can be
from those that must be visited (Chudak, Roughgarden and Williamson, 2004). Guessing the farthest
vertex makes that 5, and guessing 2/ε of them makes it 4 + ε (Arora and Karakostas, 2006). A guess is
made only where the best tour is not yet within the factor of a proved bound.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from snowbound.problems.distances import Distances
from snowbound.solvers.clock import Clock
from snowbound.solvers.kernel import Floats
from snowbound.solvers.tours.forest import Forest, Ground
from snowbound.solvers.tours.frontier import Frontier, Point

_BISECTIONS = 60


class Guess(NamedTuple):
    forced: tuple[int, ...]
    allowed: tuple[int, ...]
    """The start first, and the forced sites among them."""


class Probe(NamedTuple):
    rate: float
    dual_value: float
    tour: Point


class QuotaTours:
    """Every tour that any search meets goes into `frontier`."""

    def __init__(self, distances: Distances, prizes: Floats, clock: Clock) -> None:
        self.lengths, self.prizes, self.clock = distances.floats, prizes, clock
        self._ground = Ground.sparsest(distances)
        self.frontier = Frontier()
        self.everything = Guess((), tuple(range(len(prizes))))
        self.total = math.fsum(prizes)
        self.guesses = 0
        self.probes: dict[Guess, list[Probe]] = {}

    def record(self, order: list[int]) -> Point:
        point = Point(float(self.lengths[order, [*order[1:], 0]].sum()), math.fsum(self.prizes[order]), order)
        self.frontier.add(point)
        return point

    def forest(self, guess: Guess, rate: float) -> Forest:
        stamina = np.zeros(len(self.prizes))
        stamina[list(guess.allowed)] = rate / 2 * self.prizes[list(guess.allowed)]
        stamina[list(guess.forced)] = np.inf
        return Forest(self._ground, stamina, self.clock)

    def probe(self, guess: Guess, rate: float) -> Probe:
        forest = self.forest(guess, rate)
        order = forest.order(forest.walk())
        if guess.allowed != self.everything.allowed:
            order = list(filter(set(guess.allowed).__contains__, order))
        probe = Probe(rate, forest.dual_value, self.record(order))
        self.probes.setdefault(guess, []).append(probe)
        return probe

    def bound(self, probe: Probe, guess: Guess, need: float) -> float:
        """No tour that fits the guess and collects `need` is shorter."""
        spare = math.fsum(self.prizes[list(guess.allowed)]) - need
        return probe.dual_value - probe.rate * spare * (1 + 1e-12)

    def bracket(self, guess: Guess, need: float) -> float:
        """Bisect until the tours on both sides of `need` come from nearly one rate. Returns a bound."""
        prizes = self.prizes[list(guess.allowed)]
        if math.fsum(prizes) < need:
            return math.inf
        if guess not in self.probes:
            self.probe(guess, 0.0)
            # At this rate every prize pays for its own way from the start.
            self.probe(
                guess,
                min(1e280, 4 * (float(self.lengths[0].max()) or 1) / prizes[prizes > 0].min(initial=1e300)),
            )
        probes = self.probes[guess]
        for _ in range(_BISECTIONS):
            high = min((probe for probe in probes if probe.tour.prize >= need), default=max(probes))
            low = max((probe for probe in probes if probe.rate < high.rate), default=high)
            if (high.rate - low.rate) * self.total <= 1e-4 * (high.tour.length or math.inf):
                break
            self.probe(guess, math.sqrt(low.rate * high.rate) if low.rate else high.rate / 16)
        if low.tour.prize < need <= high.tour.prize:
            self._extend(low.tour, high.tour, need)
        farthest = 2 * float(self.lengths[0, [0, *guess.forced]].max())
        return max(farthest * (1 - 1e-12), *(self.bound(probe, guess, need) for probe in probes))

    def _extend(self, small: Point, large: Point, need: float) -> None:
        """Splice into the small tour the stretch of the large one that makes up the quota most cheaply."""
        d, own = self.lengths, np.array(small.order)
        new = np.tile(np.array(large.order)[~np.isin(large.order, own)], 2)
        gathered = np.concatenate([[0], self.prizes[new].cumsum()])
        walked = np.concatenate([[0], d[new[:-1], new[1:]].cumsum()])
        firsts = np.arange(len(new) // 2)
        lasts = np.searchsorted(gathered, gathered[firsts] + (need - small.prize) * (1 + 1e-12)) - 1
        lasts = np.clip(lasts, firsts, firsts + len(firsts) - 1)
        after = np.roll(own, -1)
        joins = d[np.ix_(new[firsts], own)] + d[np.ix_(new[lasts], after)] - d[own, after]
        best = int((walked[lasts] - walked[firsts] + joins.min(axis=1)).argmin())
        cut = int(joins[best].argmin()) + 1
        self.record([*small.order[:cut], *new[best : lasts[best] + 1].tolist(), *small.order[cut:]])

    def shortest(self, need: float, factor: float) -> float:
        """Search until the frontier reaches `need` within `factor` of the bound, which is returned."""
        heap = [(self.bracket(self.everything, need), self.everything)]
        while True:
            bound, guess = heap[0]
            best = self.frontier.reaching(need)
            free = [site for site in guess.allowed[1:] if site not in guess.forced]
            if (
                bound == math.inf
                or (best and best.length <= factor * bound)
                or not free
                or factor == math.inf
            ):
                return bound
            self.guesses += 1
            farthest = free[int(self.lengths[np.ix_(free, [0, *guess.forced])].min(axis=1).argmax())]
            heapq.heappop(heap)
            for branch in (
                Guess((*guess.forced, farthest), guess.allowed),
                Guess(guess.forced, tuple(site for site in guess.allowed if site != farthest)),
            ):
                heapq.heappush(heap, (max(bound, self.bracket(branch, need)), branch))
                self.probes.pop(branch, None)

    def cover(self, factor: float, up_to: float = math.inf) -> bool:
        """Fill the frontier so that any tour no longer than `up_to` is matched in prize within `factor`.

        Returns whether that was proved.
        """
        reached, proved = 0.0, True
        while reached < self.total:
            need = math.nextafter(reached, math.inf)
            bound = self.shortest(need, factor)
            if bound > up_to:
                break
            next_up = self.frontier.reaching(need)
            if next_up is None:
                self.record(list(self.everything.allowed))
                return False
            proved &= factor < math.inf and next_up.length <= factor * bound
            reached = max(next_up.prize, self.frontier.within(min(factor, 5) * bound).prize)
        return proved
