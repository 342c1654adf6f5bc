"""The patterns that people fly over a map: a spiral from the start, and a lawnmower over a box."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Walk
from snowbound.problems.raster import Raster
from snowbound.problems.team import TeamSearch
from snowbound.solvers.kernel import Ints
from snowbound.solvers.run import Run
from snowbound.solvers.team.bounds import most_found
from snowbound.solvers.team.ground import Ground

_ASPECTS = (1, 2, 4)
"""The shapes of box that are tried, as length over width. Long lanes need few turns."""


class Terrain:
    """A map's graph, in which every edge is one step."""

    def __init__(self, problem: TeamSearch) -> None:
        network = problem.network
        if problem.raster is None:
            raise NotApplicable("it needs a probability map, and this instance is a graph")
        if not is_lattice(problem):
            raise NotApplicable("the edges are no longer those of the map")
        self.problem, self.raster = problem, problem.raster
        self.sites = Raster.sites(network.vertices)
        self.neighbours = [list(each) for each in network.successors]
        step = network.lengths[0] if len(network.units) else math.inf
        self.budgets = [int(member.max_length // step) for member in problem.crew]
        self.worth = np.zeros(len(network))
        self.worth[list(problem.worth)] = list(map(float, problem.worth.values()))
        self._steps_to: dict[int, dict[int, int]] = {}

    def _flood(self, source: int) -> Iterator[tuple[int, int]]:
        """Each vertex in reach, nearest first, and the one before it."""
        seen, queue = {source}, deque([source])
        while queue:
            here = queue.popleft()
            for there in self.neighbours[here]:
                if there not in seen:
                    seen.add(there)
                    queue.append(there)
                    yield there, here

    def steps_to(self, goal: int) -> dict[int, int]:
        """From each vertex that can reach it."""
        if goal not in self._steps_to:
            steps = {goal: 0}
            for vertex, before in self._flood(goal):
                steps[vertex] = steps[before] + 1
            self._steps_to[goal] = steps
        return self._steps_to[goal]

    def way(self, here: int, goal: int) -> list[int]:
        """A shortest one, without `here`. There must be one."""
        onward: dict[int, int] = {}
        for vertex, before in self._flood(goal) if here != goal else ():
            onward[vertex] = before
            if vertex == here:
                break
        way = []
        while here != goal:
            way.append(here := onward[here])
        return way

    def named(self, walks: Sequence[Sequence[int]]) -> list[Walk]:
        return [self.problem.network.names(walk) for walk in walks]


def is_lattice(problem: TeamSearch) -> bool:
    """Whether it has a map, and two-way edges of one positive length, as a map's are."""
    network = problem.network
    lengths = np.union1d(network.units, network.reverse_units)
    is_plain = network.matrix is None and not any(network.one_way)
    return problem.raster is not None and is_plain and len(lengths) <= 1 and 0 not in lengths


def spiral(problem: TeamSearch, run: Run) -> None:
    _offer(spiral_walks, problem, run)


def lawnmower(problem: TeamSearch, run: Run) -> None:
    _offer(lawnmower_walks, problem, run)


def _offer(pattern: Callable[[Terrain], list[list[int]]], problem: TeamSearch, run: Run) -> None:
    terrain = Terrain(problem)
    run.offer(terrain.named(pattern(terrain)))
    run.prove(problem.total - most_found(Ground(problem)))


def spiral_walks(terrain: Terrain) -> list[list[int]]:
    """Ring after ring, anticlockwise. Searchers who start elsewhere circle their own starts."""
    orders = {}
    for start in {member.start for member in terrain.problem.crew}:
        east, north = (terrain.sites - terrain.sites[start]).T
        # A ring ends due east, from where the next is one step ahead.
        orders[start] = np.lexsort(
            ((np.arctan2(north, east) - 1e-9) % math.tau, _rings(east, north))
        ).tolist()
    return _fly(terrain, orders)


def _rings(east: Ints, north: Ints) -> Ints:
    return np.asarray(np.maximum(np.abs(north), (np.abs(east) + np.abs(north) + 1) // 2))


def pinwheel_walks(terrain: Terrain) -> list[list[int]]:
    """A spiral with an arm for each searcher, so that nobody crosses searched ground on the way out."""
    crew = terrain.problem.crew
    east, north = (terrain.sites - terrain.sites[crew[0].start]).T
    rings, angles = _rings(east, north).tolist(), np.arctan2(north, east).tolist()
    walks = [[member.start] for member in crew]
    seen, flying = {member.start for member in crew}, list(range(len(crew)))
    homes = [{} if member.end is None else terrain.steps_to(member.end) for member in crew]
    while flying:
        for searcher in list(flying):
            walk, spare = walks[searcher], terrain.budgets[searcher] - len(walks[searcher])
            turns = {
                v: (angles[v] - angles[walk[-1]] + math.pi) % math.tau - math.pi
                for v in terrain.neighbours[walk[-1]]
                if v not in seen and homes[searcher].get(v, 0) <= spare
            }
            if turns:
                walk.append(min((turn < -1e-9, rings[v], -turn, v) for v, turn in turns.items())[-1])
                seen.add(walk[-1])
            else:
                flying.remove(searcher)
    ends = (member.end for member in crew)
    return [w if end is None else w + terrain.way(w[-1], end) for w, end in zip(walks, ends, strict=True)]


def lawnmower_walks(terrain: Terrain) -> list[list[int]]:
    """East-west lanes over the best box, from its nearest corner, and on beyond it while the budgets last."""
    east, north = terrain.sites.T
    west_side, east_side, south_side, north_side = _best_box(terrain)
    start_east, start_north = terrain.sites[terrain.problem.crew[0].start]
    lane = north - south_side if 2 * start_north <= south_side + north_side else north_side - north
    ahead = np.where((lane % 2 == 0) == (2 * start_east <= west_side + east_side), east, -east)
    order = np.lexsort((ahead, np.abs(lane), lane < 0, (east < west_side) | (east > east_side))).tolist()
    return _fly(terrain, {member.start: order for member in terrain.problem.crew})


def _best_box(terrain: Terrain) -> tuple[int, int, int, int]:
    """Of those that the budgets can cover, the one with the most probability, allowing for the way there."""
    low, crew = terrain.sites.min(axis=0), terrain.problem.crew
    width, height = terrain.sites.max(axis=0) - low + 1
    reach = list(terrain.steps_to(crew[0].start))
    sums = np.zeros((width + 1, height + 1))
    sums[*(terrain.sites[reach] - low + 1).T] = terrain.worth[reach]
    sums = sums.cumsum(axis=0).cumsum(axis=1)
    area, legs = min(sum(terrain.budgets), len(reach)) + 1, sum(1 + (each.end is not None) for each in crew)
    x, y = terrain.sites[crew[0].start] - low
    boxes = []
    for aspect in _ASPECTS:
        lanes = min(height, max(1, round(math.sqrt(area / aspect)), math.ceil(2 * area / (width + 1))))
        span = min(width, max(2, 2 * math.ceil(area / lanes)))
        held = sums[span:, lanes:] - sums[:-span, lanes:] - sums[span:, :-lanes] + sums[:-span, :-lanes]
        west, south = np.indices(held.shape)
        across = np.minimum(abs(west - x), abs(west + span - 1 - x))
        up = np.minimum(abs(south - y), abs(south + lanes - 1 - y))
        score = held * (1 - legs * np.maximum(up, (across + up) / 2) / area)
        i, j = np.unravel_index(score.argmax(), score.shape) + low
        boxes.append((score.max(), (int(i), int(i + span - 1), int(j), int(j + lanes - 1))))
    return max(boxes)[1]


def _fly(terrain: Terrain, orders: dict[int, list[int]]) -> list[list[int]]:
    """Each searcher takes up its start's order where the others left off, and goes round closed ground."""
    crew = terrain.problem.crew
    seen, walks = {member.start for member in crew}, []
    left = set(terrain.problem.worth) - seen
    for (start, end, _), budget in zip(crew, terrain.budgets, strict=True):
        walk, reach = [start], terrain.steps_to(start)
        home = {} if end is None else terrain.steps_to(end)
        wanted = left & reach.keys()
        for target in orders[start]:
            if not wanted:
                break
            if target in seen or target not in reach:
                continue
            way = terrain.way(walk[-1], target)
            fits = [v for k, v in enumerate(way, len(walk)) if k + home.get(v, 0) <= budget]
            walk += fits
            seen.update(fits)
            wanted.difference_update(fits)
            if len(fits) < len(way):
                break
        walks.append(walk if end is None else walk + terrain.way(walk[-1], end))
        left.difference_update(walk)
    return walks
