"""Judging moves on sampled weathers, for independent edges that are too many to list."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from snowbound.problems.traveler.beliefs import Belief, IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.ctp.planners import rollout_kernels as kernels
from snowbound.solvers.ctp.planners.connectivity import as_flags
from snowbound.solvers.kernel import Bools, Floats, Ints

_FIRST_ROUND = 48
_CANDIDATES = 10
_DECISIVE = 3.0
"""A move drops out of the race when it trails the leader by this many standard errors."""
_CAUTIONS = (0.5, 1.0, 1.5, 2.2, 3.5)
_WORK_PER_CALL = 2_000_000
_POOL_BYTES = 200_000_000


class Sampler:
    """Every decision uses one pool of weathers, from the planner's own seed, overlaid with what is known."""

    def __init__(self, problem: CanadianTraveler, count: int, seed: int, check: Callable[[], None]) -> None:
        weather = problem.weather.require(IndependentWeather, "sampling")
        self.problem, self.check = problem, check
        around, size = problem.roads.around, len(problem.network.ends)
        self._p_open = np.array([float(chance) for chance in weather.p_open])
        self._surprise = -np.log(np.maximum(self._p_open, 1e-300))
        self._map = kernels.Map(
            np.cumsum([0, *map(len, around)]),
            np.array([(far, edge) for arcs in around for edge, far, _ in arcs]),
            np.array([float(length) for length in problem.network.lengths]),
            problem.destination,
        )
        self._scratch = kernels.Scratch.for_graph(len(around), size)
        rng = np.random.default_rng([seed, *b"planning"])
        self._pool = np.array(
            [rng.random(size) < self._p_open for _ in range(min(count, _POOL_BYTES // size))]
        )

    def _flags(self, edges: int) -> Bools:
        return as_flags(edges, len(self._p_open))

    def _distances(self, cost: Floats) -> Floats:
        no_guess = np.zeros(len(self._scratch.distance))
        kernels.shortest.compiled(self._map, cost, no_guess, self._map.goal, -1, self._scratch)
        return self._scratch.distance.copy()

    def _rounds(self, at: int, belief: Belief, need_route: bool, share: float = 1) -> Iterator[Bools]:
        """The weathers that agree with the belief, in growing batches. Rare routes are forced open."""
        is_open, blocked = self._flags(belief.open), self._flags(belief.blocked)
        guess = self._distances(np.where(blocked, np.inf, self._map.length))
        done, most = 0, max(1, _WORK_PER_CALL // len(blocked))
        while done < share * len(self._pool):
            self.check()
            weathers = (self._pool[done : done + min(most, _FIRST_ROUND + done // 2)] | is_open) & ~blocked
            done += len(weathers)
            if need_route:
                found = kernels.have_routes.compiled(self._map, weathers, at, guess, self._scratch)
                forced = weathers[~found][: max(0, len(weathers) // 8 + 1 - int(found.sum()))]
                surprise = np.where(blocked, np.inf, self._surprise)
                kernels.force_routes.compiled(self._map, forced, at, surprise, self._scratch)
                weathers = np.concatenate([weathers[found], forced])
            yield weathers

    def by_hindsight(self, at: int, belief: Belief, targets: Ints, lengths: Floats) -> int:
        """The move after which a clairvoyant traveler would have the least to walk."""
        rounds = self._rounds(at, belief, need_route=True)
        found = [kernels.clairvoyant.compiled(self._map, batch, targets, self._scratch) for batch in rounds]
        return int(np.argmin(lengths + np.concatenate(found).mean(axis=0)))

    def _plan(self, belief: Belief, penalty: Floats) -> kernels.Plan:
        is_open, blocked = self._flags(belief.open), self._flags(belief.blocked)
        planned = np.where(blocked, np.inf, self._map.length + np.where(is_open, 0, penalty))
        return kernels.Plan(~(is_open | blocked), planned, self._distances(planned))

    def _detours(self, most: float) -> Floats:
        """The mean way round each edge, counting none as longer than `most`."""
        ends, found = np.array(self.problem.network.ends), []
        for weather in self._pool[: max(1, min(64, 40_000 // len(ends)))]:
            self.check()
            found.append(np.minimum(most, kernels.detours.compiled(self._map, weather, ends, self._scratch)))
        return np.mean(found, axis=0)  # type: ignore[no-any-return]

    @cached_property
    def _penalty(self) -> Floats:
        """What rollouts add to the length of an unknown edge: of a few rules, the best from the start."""
        problem, prior, typical = self.problem, self.problem.weather.prior, self._map.length.mean()
        odds = np.expm1(np.minimum(self._surprise, 20)) / 2
        risks = typical * odds, typical * self._surprise, self._detours(8 * typical) * self._surprise / 4
        rules = [caution * risk for risk in risks for caution in _CAUTIONS]
        plans, walked = [self._plan(prior, penalty) for penalty in rules], np.zeros(len(rules))
        for batch in self._rounds(problem.origin, prior, problem.on_failure == "free", share=0.4):
            walked += [self._rollouts(batch, problem.origin, plan).sum() for plan in plans]
        return rules[int(np.argmin(walked))]  # type: ignore[no-any-return]

    def _rollouts(self, weathers: Bools, source: int, plan: kernels.Plan) -> Floats:
        self.check()
        return kernels.rollouts.compiled(self._map, weathers, source, plan, self._scratch)

    def by_rollouts(self, at: int, belief: Belief, targets: Ints, lengths: Floats) -> int:
        """Race the moves on the same weathers, and drop each as soon as it is clearly behind."""
        plan = self._plan(belief, self._penalty)
        racing = np.argsort(lengths + plan.to_goal[targets], kind="stable")[:_CANDIDATES]
        walks = np.zeros((len(racing), 0))
        for batch in self._rounds(at, belief, self.problem.on_failure == "free"):
            fresh = [lengths[move] + self._rollouts(batch, int(targets[move]), plan) for move in racing]
            walks = np.hstack([walks, fresh])
            behind = walks - walks[np.argmin(walks.mean(axis=1))]
            # A small sample can miss a rare, long detour, so its spread is taken to include one.
            doubt = behind.std(axis=1) / np.sqrt(walks.shape[1]) + walks.mean() / walks.shape[1]
            stays = behind.mean(axis=1) <= _DECISIVE * doubt
            racing, walks = racing[stays], walks[stays]
            if len(racing) == 1:
                break
        return int(racing[np.argmin(walks.mean(axis=1))])
