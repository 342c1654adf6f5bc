"""Dynamic programming over the looks made so far, one searcher after another."""

import heapq
import math
from collections.abc import Iterable, Iterator
from itertools import islice

from snowbound.formulations.team.layout import ADVICE, Layout, Reach
from snowbound.formulations.team.plans import tidy
from snowbound.problems.errors import NotApplicable
from snowbound.problems.numbers import common_unit
from snowbound.problems.team import TeamSearch
from snowbound.solvers.run import Run

_MOST_STATES = 2_000_000
_QUICK_MOVES = 2_000_000  # about a second
_QUICK_VERTICES = 60
_TIES = 64

State = tuple[int, int]
"""The looks so far, with a digit for each vertex, and where the searcher stands."""


def fits(problem: TeamSearch) -> bool:
    """Whether `solve` is sure to be quick."""
    if len(problem.network) > _QUICK_VERTICES:
        return False
    try:
        layout = Layout(problem, between_stops=True)
    except NotApplicable:
        return False
    tallies = math.prod(len(gains) + 1 for gains in layout.gains.values())
    steps = 0
    for reach in layout.reaches:
        shortest = min(reach.lengths.values(), default=reach.budget + 1)
        steps += reach.budget // shortest if shortest else tallies
    tallies = min(tallies, math.comb(min(steps, _QUICK_MOVES) + len(layout.gains), len(layout.gains)))
    return tallies * layout.size <= _QUICK_MOVES


class _Tallies:
    """The number of useful looks at every vertex, as the digits of one integer."""

    def __init__(self, layout: Layout) -> None:
        unit = common_unit(gain for gains in layout.gains.values() for gain in gains)
        self._digits: dict[int, tuple[int, list[int]]] = {}
        place = 1
        for v, gains in layout.gains.items():
            self._digits[v] = place, [gain // unit for gain in gains]
            place *= len(gains) + 1
        self.found = {0: 0}
        """What each tally finds, in whole units."""

    def after_look(self, tally: int, v: int) -> int:
        if v not in self._digits:
            return tally
        place, gains = self._digits[v]
        looks = tally // place % (len(gains) + 1)
        if looks == len(gains):
            return tally
        self.found[tally + place] = self.found[tally] + gains[looks]
        return tally + place

    def undominated(self, tallies: Iterable[int], layout: Layout) -> Iterator[int]:
        """Leaves out each tally that is one look short of another."""
        known = dict.fromkeys(tallies)
        for tally in known:
            layout.check()
            more = (self.after_look(tally, v) for v in self._digits)
            if not any(other != tally and other in known for other in more):
                yield tally


class _Stage:
    """The least length in which one searcher comes to each state, from any tally that the others leave."""

    def __init__(self, reach: Reach, tallies: Iterable[int]) -> None:
        self.reach = reach
        self.before: dict[State, State | None] = {(tally, reach.start): None for tally in tallies}
        self.endings: dict[int, list[int]] = {}
        """For each tally, the vertices where the searcher may stop with it, nearest first."""

    def explore(self, layout: Layout, tallies: _Tallies, room: int) -> bool:
        """Dijkstra's algorithm. False if it needs more than `room` states."""
        reach, before = self.reach, self.before
        moves: dict[int, list[tuple[int, int, int]]] = {v: [] for v in reach.to_end}
        for (u, v), units in reach.lengths.items():
            moves[u].append((v, units, reach.budget - reach.to_end[v] - units))
        walked = dict.fromkeys(before, 0)
        heap = sorted((0, state) for state in before)
        while heap:
            length, state = heapq.heappop(heap)
            if length > walked[state]:
                continue
            layout.check()
            if len(before) > room:
                return False
            tally, u = state
            if reach.end in (None, u):
                self.endings.setdefault(tally, []).append(u)
            for v, units, latest in moves[u]:
                if length > latest:
                    continue
                after = tallies.after_look(tally, v), v
                if layout.between_stops and after[0] == tally and v != reach.end:
                    continue
                if length + units < walked.get(after, math.inf):
                    walked[after], before[after] = length + units, state
                    heapq.heappush(heap, (length + units, after))
        return True

    def route(self, ending: State) -> tuple[int, list[int]]:
        """The tally that the searcher began with, and its route."""
        states = [ending]
        while earlier := self.before[states[-1]]:
            states.append(earlier)
        return states[-1][0], [v for _, v in reversed(states)]


def solve(problem: TeamSearch, run: Run) -> None:
    if run.best is None and not fits(problem):  # the table may never be finished
        from snowbound.solvers.team.greedy import first_answer

        first_answer(problem, run)
    layout = Layout(problem, run.check, between_stops=True)
    tallies, first = _Tallies(layout), 0
    for start in layout.first_looks.elements():
        first = tallies.after_look(first, start)
    stages: list[_Stage] = []
    room = _MOST_STATES
    for reach in layout.reaches:
        stage = _Stage(reach, tallies.undominated(stages[-1].endings, layout) if stages else [first])
        if not stage.explore(layout, tallies, room):
            raise NotApplicable(f"it needs more than {_MOST_STATES:,} states; use cp-sat, mip or {ADVICE}")
        room -= len(stage.before)
        stages.append(stage)
    endings = stages[-1].endings
    most = max(map(tallies.found.__getitem__, endings))
    best = ((tally, v) for tally in endings if tallies.found[tally] == most for v in endings[tally])
    for ending in islice(best, _TIES):  # the run keeps the one that finds soonest
        run.prove(run.offer(tidy(layout, _routes(stages, ending))))
        run.check()
    run.details["states"] = _MOST_STATES - room


def _routes(stages: list[_Stage], ending: State) -> list[list[int]]:
    tally, route = stages[-1].route(ending)
    routes = [route]
    for stage in reversed(stages[:-1]):
        tally, route = stage.route((tally, stage.endings[tally][0]))
        routes.append(route)
    return routes[::-1]
