"""Planning on a map: anneal the patterns and many sketches, then redraw parts of the best plans."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snowbound.problems.raster_swath import Swath
from snowbound.problems.team import TeamSearch
from snowbound.solvers.kernel import Floats
from snowbound.solvers.run import Run
from snowbound.solvers.team.map_annealing import SLACK, Ground, Plan, Schedule, anneal, turn_losses
from snowbound.solvers.team.patterns import Terrain, lawnmower_walks, pinwheel_walks, spiral_walks

Walks = list[list[int]]

_FIRST_EFFORT, _MOST_EFFORT = 400, 25_600
"""Moves for each step of the budgets. The effort doubles from one generation to the next."""
_FEWEST_STEPS = 40
"""Shorter budgets count as this, or the prices would have no time to settle."""
_GENERATION = 12
_PATIENCE = 3
"""The search ends after so many generations at the most effort that find nothing better."""
_KEPT = 4
_HOTTEST, _COOLEST, _COLD = 0.4, 0.02, 0.008
_MOST_LOOKS = 20
"""A budget beyond so many looks at every vertex is left unspent."""


class Candidate(NamedTuple):
    score: float
    walks: Walks


def plan_on_map(problem: TeamSearch, run: Run) -> None:
    """Offers no plan that sweeps less of the map than the spiral does."""
    terrain = Terrain(problem)
    patterns = [spiral_walks(terrain)]
    run.offer(terrain.named(patterns[0]))
    run.check()
    swath = Swath(problem, terrain.raster)
    floor = swath.chance(terrain.named(patterns[0]))

    def offer(walks: Walks) -> None:
        named = terrain.named(walks)
        if problem.evaluate(named) <= run.cutoff and swath.chance(named) >= floor:
            run.offer(named)

    for pattern in (lawnmower_walks, pinwheel_walks):
        run.check()
        patterns.append(pattern(terrain))
        offer(patterns[-1])
    if run.finished or not any(terrain.budgets) or not problem.worth:
        return
    planner = _Planner(terrain, run)
    best = sorted(map(planner.scored, patterns), reverse=True)
    queued = [(each.walks, heat) for heat in (_HOTTEST / 2, _COOLEST) for each in best]
    effort, idle = _FIRST_EFFORT, 0
    while idle < _PATIENCE:
        idle += effort == _MOST_EFFORT
        for _ in range(_GENERATION):
            run.check()
            if run.finished:
                return
            walks, heat = queued.pop() if queued else planner.proposal(best)
            if (found := planner.annealed(walks, heat, effort)) is None:
                continue
            if found.score > best[0].score * (1 + 1e-9):
                offer(planner.hastened(found.walks))
                idle = 0
            best = sorted({each.score: each for each in [*best, found]}.values(), reverse=True)[:_KEPT]
        effort = min(2 * effort, _MOST_EFFORT)


class _Planner:
    def __init__(self, terrain: Terrain, run: Run) -> None:
        from scipy.sparse import csr_array  # slow to load, so the patterns are offered first

        self.terrain, self.run, self.crew = terrain, run, terrain.problem.crew
        self.rng = np.random.default_rng(run.options.seed)
        self.seed = self.rng.integers(1, 2**31 - 1, size=1)
        size, problem = len(terrain.worth), terrain.problem
        looks = 2 if problem.looks_are_sure else _MOST_LOOKS
        self.budgets = np.array([min(budget, (looks + 1) * size) for budget in terrain.budgets])
        detection = np.array([float(problem.detection_at(vertex)) for vertex in range(size)])
        self.from_start = [self._steps_to(member.start) for member in self.crew]
        self.to_end = [np.zeros(size) if each.end is None else self._steps_to(each.end) for each in self.crew]
        reachable = zip(self.from_start, self.to_end, self.budgets, strict=True)
        gain = terrain.worth * detection * np.any([a + b <= most for a, b, most in reachable], axis=0)
        ranked = np.sort(gain[gain > 0])[::-1][: self.budgets.sum() + 1]
        gain /= max(ranked[-1], ranked.mean() / 20) if len(ranked) else 1
        degree = np.array(list(map(len, terrain.neighbours)))
        heads = np.array([v for each in terrain.neighbours for v in each], dtype=np.int32)
        table = np.zeros((size, max(1, degree.max())), dtype=np.int64)
        table[np.arange(table.shape[1]) < degree[:, None]] = heads
        east, north = terrain.sites.T.copy()
        self.ground = Ground(table, degree, east, north, gain, 1 - detection)
        rows = np.append(0, degree.cumsum()).astype(np.int32)
        self.graph = csr_array((np.ones(len(heads)), heads, rows), shape=(size, size))

    def _steps_to(self, goal: int) -> Floats:
        known, steps = self.terrain.steps_to(goal), np.full(len(self.terrain.worth), np.inf)
        steps[list(known)] = list(known.values())
        return steps

    def _unfound(self, walks: Sequence[Sequence[int]]) -> Floats:
        """The gain of one more look at each vertex."""
        looks = np.bincount(np.concatenate(walks).astype(int), minlength=len(self.ground.gain))
        return np.asarray(self.ground.gain * self.ground.miss**looks)

    def scored(self, walks: Walks) -> Candidate:
        ground = self.ground
        found = (ground.gain - self._unfound(walks)) / np.where(ground.miss < 1, 1 - ground.miss, 1)
        return Candidate(float(found.sum()) - sum(turn_losses(ground, walk) for walk in walks), walks)

    def hastened(self, walks: Walks) -> Walks:
        """Each round trip in the direction that finds sooner. It sweeps the same ground either way."""
        for searcher, walk in enumerate(walks):
            if len(walk) > 3 and walk[0] == walk[-1] and self.run.clock.remaining:
                turned = [*walks[:searcher], walk[::-1], *walks[searcher + 1 :]]
                walks = min(walks, turned, key=self._delay)
        return walks

    def _delay(self, walks: Walks) -> float:
        """In proportion to the problem's own, and much quicker to compute."""
        vertices, steps = np.concatenate(walks), np.concatenate([np.arange(len(walk)) for walk in walks])
        order = np.lexsort((steps, vertices))
        vertices, steps = vertices[order], steps[order]
        earlier = np.arange(len(vertices)) - np.searchsorted(vertices, vertices)
        return float((self.ground.gain[vertices] * self.ground.miss[vertices] ** earlier * steps).sum())

    def proposal(self, best: Sequence[Candidate]) -> tuple[Walks, float]:
        """A good plan as it is, or with a stretch redrawn, or a new sketch; and a heat to start from."""
        rng, way = self.rng, self.rng.random()
        walks = list(best[int(len(best) * rng.random() ** 2)].walks)
        heat = _COOLEST * (_HOTTEST / _COOLEST) ** rng.random()
        if way < 0.25:
            walks, heat = [[member.start] for member in self.crew], max(heat, 0.15)
            for searcher in range(len(walks)):
                walks[searcher] = self._redrawn(walks, searcher, 0, 1)
        elif way < 0.7:
            searcher = int(rng.integers(len(walks)))
            size = len(walks[searcher])
            kept = int(rng.integers(size))
            resumed = kept + 1 + int(size * rng.random() ** 2)
            walks[searcher] = self._redrawn(walks, searcher, kept, resumed)
        return walks, heat

    def _redrawn(self, walks: Walks, searcher: int, kept: int, resumed: int) -> list[int]:
        """Between two positions, or to the end, the walk goes by a few likely spots that are not yet seen."""
        walk, end, budget = walks[searcher], self.crew[searcher].end, self.budgets[searcher]
        head, tail = walk[: kept + 1], walk[resumed:] or ([] if end is None else [end])
        others = [*walks[:searcher], *walks[searcher + 1 :]]
        for _ in range(self.rng.integers(1, 5)):
            unfound = self._unfound([*others, head, tail])
            around = (unfound + self.graph @ unfound) * (unfound > 0)
            around *= self.from_start[searcher] + self.to_end[searcher] <= budget
            if not around.any():
                break
            odds = (around / around.max()) ** self.rng.choice([2, 6, 20])
            head += self._way(head[-1], int(self.rng.choice(len(odds), p=odds / odds.sum())), unfound)
        if tail:
            head += self._way(head[-1], tail[0], self._unfound([*others, head, tail])) + tail[1:]
        # What the budget cannot pay for comes off the end.
        over = np.arange(len(head)) + self.to_end[searcher][head] > budget + SLACK // 2
        if over.any():
            head = head[: over.argmax()]
            head += [] if end is None else self.terrain.way(head[-1], end)
        return head

    def _way(self, here: int, goal: int, unfound: Floats) -> list[int]:
        """One that prefers likely ground, without `here`."""
        from scipy.sparse.csgraph import dijkstra

        tolls = self.graph.copy()
        tolls.data = 1.15 - np.minimum(unfound, 1)[tolls.indices]
        onward, way = dijkstra(tolls, indices=[goal], return_predecessors=True)[1][0], []
        while here != goal:
            way.append(here := int(onward[here]))
        return way

    def annealed(self, walks: Walks, heat: float, effort: int) -> Candidate | None:
        schedule = Schedule(effort * max(int(self.budgets.sum()), _FEWEST_STEPS), heat, _COLD)
        size = len(self.ground.gain)
        plan = Plan(
            walks=np.zeros(
                (len(walks), max(self.budgets.max() + SLACK + 1, *map(len, walks))), dtype=np.int64
            ),
            sizes=np.array(list(map(len, walks))),
            budgets=self.budgets,
            has_end=np.array([member.end is not None for member in self.crew]),
            looks=np.bincount(np.concatenate(walks), minlength=size),
            place=np.zeros(size, dtype=np.int64),
        )
        for row, walk in zip(plan.walks, walks, strict=True):
            row[: len(walk)], plan.place[walk] = walk, np.arange(len(walk))
        anneal.compiled(self.ground, plan, schedule, self.seed, self.run.clock.flag)
        sizes = np.where(plan.has_end, plan.sizes, np.minimum(plan.sizes, self.budgets + 1))
        if (sizes > self.budgets + 1).any():
            return None
        walks = [row[:length].tolist() for row, length in zip(plan.walks, sizes, strict=True)]
        return self.scored(self._without_idle_ends(walks))

    def _without_idle_ends(self, walks: Walks) -> Walks:
        looks = np.bincount(np.concatenate(walks), minlength=len(self.ground.gain))
        for walk, member in zip(walks, self.crew, strict=True):
            while member.end is None and len(walk) > 1:
                if self.ground.gain[walk[-1]] * self.ground.miss[walk[-1]] ** (looks[walk[-1]] - 1):
                    break
                looks[walk.pop()] -= 1
        return walks
