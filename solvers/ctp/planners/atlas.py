"""An instance with independent edges as sparse arrays, and what the planners ask of it in compiled code."""

import math
from collections.abc import Callable
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from snowbound.problems.traveler.beliefs import Belief, IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.ctp.planners import journey_kernels as journeys
from snowbound.solvers.ctp.planners import repair_kernels as repairs
from snowbound.solvers.ctp.planners.connectivity import as_bit_set, as_flags
from snowbound.solvers.ctp.planners.repair_kernels import EDGE, FAR, NEXT, Guide, Mind, Streets
from snowbound.solvers.kernel import Bools, Floats, Ints

LISTED = 4096
"""The weathers of independent edges are gone through one by one up to this many."""
_LARGE_EDGES, _LARGE_CYCLES = 300, 30
_PENALTY_ROUNDS = 8
_CAUTIONS = (0.0, 0.5, 0.8, 1.0, 1.3, 2.0)
_TUNING_WORK = 60_000_000
"""Weathers times edges."""
_HORIZON, _MARGIN = 25, 2.0
"""In mean edges of the shortest route."""
_atlases: WeakKeyDictionary[CanadianTraveler, "Atlas"] = WeakKeyDictionary()


def is_large(problem: CanadianTraveler) -> bool:
    """Whether journeys are compiled. A long road with few ways round needs no more than the interpreter."""
    edges = len(problem.network.units)
    is_wide = edges > _LARGE_EDGES and edges - len(problem.network) >= _LARGE_CYCLES
    return is_wide and problem.weather.is_independent and 1 << problem.uncertain.bit_count() > LISTED


def atlas_of(problem: CanadianTraveler) -> "Atlas":
    if problem not in _atlases:
        _atlases[problem] = Atlas(problem)
    return _atlases[problem]


def weather_keys(rng: np.random.Generator, count: int) -> Ints:
    """Weathers in the form that `is_open_in` reads."""
    return rng.integers(0, 2**32, count)


def _without_dead_ends(problem: CanadianTraveler, kept: Bools) -> Bools:
    """Peel off the trees that hold neither the start nor the goal."""
    network, alive = problem.network, kept.tolist()
    ends = np.concatenate([network.tails[kept], network.heads[kept]])
    degree = np.bincount(ends, minlength=len(network)).tolist()
    leaves = [vertex for vertex, count in enumerate(degree) if count == 1]
    for leaf in leaves:
        if degree[leaf] == 1 and leaf not in (problem.origin, problem.destination):
            edge = next(edge for edge in network.incident[leaf] if alive[edge])
            alive[edge], far = False, network.other_end(edge, leaf)
            degree[leaf], degree[far] = 0, degree[far] - 1
            leaves.append(far)
    return np.array(alive, dtype=bool)


class Atlas:
    """Vertices and edges keep their indices. Loops, dead ends and edges that are never open have no arcs."""

    def __init__(self, problem: CanadianTraveler) -> None:
        network, weather = problem.network, problem.weather.require(IndependentWeather, "sampling")
        self.origin, size = problem.origin, len(network.units)
        kept = (network.tails != network.heads) & ~as_flags(weather.prior.blocked, size)
        kept = _without_dead_ends(problem, kept)
        self.kept = as_bit_set(kept)
        edges = np.flatnonzero(kept)
        back = np.where(network.one_way, np.inf, network.as_floats(network.reverse_units))
        lengths = np.concatenate([network.as_floats(network.units)[edges], back[edges]])
        tails = np.concatenate([network.tails[edges], network.heads[edges]])
        order = np.argsort(tails, kind="stable")
        heads, twins = np.roll(tails, len(edges)), np.roll(np.argsort(order), len(edges))
        # An edge that is all but sure must still be seen before it is walked.
        p_open = np.minimum([float(chance) for chance in weather.p_open], np.nextafter(1, 0))
        self.streets = Streets(
            np.searchsorted(tails[order], np.arange(len(network) + 1)),
            np.column_stack([heads, np.tile(edges, 2), twins])[order],
            lengths[order],
            np.where(as_flags(weather.prior.open, size), 1.0, p_open),
            problem.destination,
            math.inf if problem.give_up is None else float(problem.give_up),
        )
        self._penalised: dict[int, Guide] = {}

    def guide(self, penalty: Floats | float) -> Guide:
        """The tree of shortest routes when each unseen arc costs this much more than its length."""
        streets, vertices = self.streets, len(self.streets.first) - 1
        tree = np.empty((vertices, 3), np.int64)
        guide = Guide(streets.length + penalty, np.empty(vertices), tree, bool(np.any(penalty)))
        repairs.grow_tree.compiled(streets, guide, Mind.blank(streets))
        return guide

    @cached_property
    def plain(self) -> Guide:
        return self.guide(0.0)

    def penalised(self, seed: int, check: Callable[[], None]) -> Guide:
        """An arc's penalty is its expected detour, times the factor that does best from the start."""
        if seed not in self._penalised:
            streets, mind, guide = self.streets, Mind.blank(self.streets), self.plain
            penalty = np.zeros(len(streets.length))
            for done in range(_PENALTY_ROUNDS):
                check()
                reach = 1.5 * guide.distance[self.origin]
                # Penalties move the tree, and so one another: averaging keeps them from swinging.
                penalty += (repairs.regrets.compiled(streets, guide, mind, reach) - penalty) * 2 / (done + 2)
                guide = self.guide(penalty)
            count = min(4000, max(200, _TUNING_WORK // len(streets.p_open)))
            keys = weather_keys(np.random.default_rng([seed, *b"tuning"]), count)
            guides = [self.guide(caution * penalty) for caution in _CAUTIONS]
            costs = [self.imagined(guide, keys, check) for guide in guides]
            self._penalised[seed] = guides[int(np.argmin([cost[cost < np.inf].sum() for cost in costs]))]
        return self._penalised[seed]

    def imagined(self, guide: Guide, keys: Ints, check: Callable[[], None]) -> Floats:
        """The cost of following a guide from the start, in each weather. It is infinite with no route."""
        mind, costs = Mind.blank(self.streets), []
        for batch in np.array_split(keys, 1 + len(keys) * len(self.streets.p_open) // 2_000_000):
            check()
            costs.append(journeys.imagine_all.compiled(self.streets, guide, mind, self.origin, batch))
        return np.concatenate(costs)

    def foresight(self, seed: int, count: int, is_clairvoyant: bool) -> journeys.Foresight:
        mind, endless = Mind.blank(self.streets), self.streets._replace(give_up=math.inf)
        steps = repairs.whole_route.compiled(endless, self.plain, mind, self.origin)
        typical = float(self.plain.distance[self.origin]) / steps if steps > 0 else 0.0
        keys = weather_keys(np.random.default_rng([seed, *b"planning"]), count)
        return journeys.Foresight(keys, _MARGIN * typical, _HORIZON * typical, is_clairvoyant)

    def _knowing(self, guide: Guide, belief: Belief) -> Mind:
        mind, arcs = Mind.blank(self.streets), self.streets.arcs
        blocked = as_flags(belief.blocked, len(mind.state))
        mind.state[as_flags(belief.open, len(mind.state))], mind.state[blocked] = (
            repairs.OPEN,
            repairs.BLOCKED,
        )
        barred = np.flatnonzero(blocked[arcs[:, EDGE]])
        tails = arcs[arcs[barred, repairs.TWIN], FAR]
        cuts = tails[guide.tree[tails, NEXT] == barred]
        mind.cuts[: len(cuts)], mind.counts[repairs.CUTS] = cuts, len(cuts)
        return mind

    def _edges(self, mind: Mind, steps: int) -> tuple[int, ...] | None:
        return None if steps < 0 else tuple(self.streets.arcs[mind.path[:steps], EDGE].tolist())

    def route(self, at: int, belief: Belief) -> tuple[int, ...] | None:
        """A shortest route that may be open; None if there is none, or giving up costs less."""
        mind = self._knowing(self.plain, belief)
        return self._edges(mind, repairs.whole_route.compiled(self.streets, self.plain, mind, at))

    def move(
        self, guide: Guide, ahead: journeys.Foresight, at: int, belief: Belief
    ) -> tuple[int, ...] | None:
        """The edges to the next vertex with news, or None to end the journey."""
        mind = self._knowing(guide, belief)
        return self._edges(mind, journeys.decide.compiled(self.streets, guide, mind, ahead, at))

    def shortest(self, blocked: Bools) -> float:
        """What a clairvoyant traveler pays. It is infinite with no route and no giving up."""
        mind = Mind.blank(self.streets)
        mind.state[blocked] = repairs.BLOCKED
        end = repairs.search.compiled(self.streets, self.plain, mind, self.origin, repairs.NO_WEATHER, -1.0)
        return float(mind.label[end]) if end >= 0 else self.streets.give_up

    def optimistic_journey(self, blocked: Bools) -> tuple[float, bool, float]:
        mind = Mind.blank(self.streets)
        return journeys.keep_to_route.compiled(self.streets, self.plain, mind, self.origin, blocked)

    def has_route(self, blocked: Bools) -> bool:
        """On two-way roads with no giving up, the optimist arrives whenever anyone can."""
        return self.optimistic_journey(blocked)[1]
