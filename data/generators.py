"""Seeded random instances. The same arguments give the same instance."""

import math
import random
from fractions import Fraction
from itertools import combinations

from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour
from snowbound.problems.traveler.ctp import CanadianTraveler

PROBLEMS = ("trp", "gsp", "multi-gsp", "pq-tsp", "quota-tsp", "pc-tsp", "ctp")
SHAPES = ("roads", "grid", "tree", "star", "plane")
_SIDE = 1000
_MAX_VERTICES = {"plane": 3000, "tree": 3000}


def generate(
    problem: str,
    vertices: int,
    *,
    shape: str = "roads",
    seed: int = 0,
    scenarios: int | None = None,
    on_failure: str = "free",
) -> Problem:
    """A random instance on points in a square, with whole-number lengths and the start "v0".

    `shape` is "roads" (a Delaunay triangulation), "grid", "tree", "star" or "plane" (a metric matrix).
    Targets have chances of 0.01 to 0.2. `scenarios` turns multi-gsp and ctp to the scenario model.
    """
    for where, name, known in (("problem", problem, PROBLEMS), ("shape", shape, SHAPES)):
        if name not in known:
            raise InputError(f"{where}: {name!r} is unknown; {suggestion(name, known)}")
    most = _MAX_VERTICES.get(shape, 1_000_000)
    if not isinstance(vertices, int) or not 2 <= vertices <= most:
        raise InputError(f"vertices: {vertices!r} is not allowed; a {shape} takes 2 to {most:,}")
    if scenarios is not None and (
        problem not in ("multi-gsp", "ctp") or not isinstance(scenarios, int) or scenarios < 1
    ):
        raise InputError("scenarios: only multi-gsp and ctp take them; give a whole number, at least 1")
    rng = random.Random(seed)
    network = _network(shape, vertices, rng)
    name = f"{problem}-{shape}-{vertices}{f'x{scenarios}' if scenarios else ''}-{seed}"
    if problem == "ctp":
        return _traveler(network, rng, scenarios, on_failure, name)
    others = network.vertices[1:]
    chances = {vertex: Fraction(rng.randint(1, 20), 100) for vertex in others}
    if problem == "trp":
        return Repairman(network, "v0", name=name)
    if problem == "gsp":
        total = sum(chances.values())
        return GraphSearch(network, "v0", {vertex: p / total for vertex, p in chances.items()}, name=name)
    if problem == "multi-gsp" and scenarios:
        listed = [
            (p, rng.sample(others, min(len(others), rng.randint(1, 3)))) for p in _shares(scenarios, rng)
        ]
        return MultiTargetSearch(network, "v0", scenarios=listed, on_failure=on_failure, name=name)
    if problem == "multi-gsp":
        return MultiTargetSearch(network, "v0", chances, on_failure=on_failure, name=name)
    if problem == "pq-tsp":
        quota = 1 - math.prod(1 - chance for chance in list(chances.values())[:200:2])
        return ProbabilityQuotaTour(network, "v0", chances, quota=quota, name=name)
    # Prizes near the spacing of the points make it worth visiting some of them and not all.
    prizes = {vertex: rng.randint(1, math.ceil(1.6 * _SIDE / math.sqrt(vertices)) + 1) for vertex in others}
    if problem == "quota-tsp":
        return QuotaTour(network, "v0", prizes, max_missed=sum(prizes.values()) // 2, name=name)
    return PrizeCollectingTour(network, "v0", prizes, name=name)


def _shares(count: int, rng: random.Random) -> list[Fraction]:
    weights = [rng.randint(1, 9) for _ in range(count)]
    return [Fraction(weight, sum(weights)) for weight in weights]


def _network(shape: str, size: int, rng: random.Random) -> Network:
    columns = math.ceil(math.sqrt(size))
    points = [(rng.uniform(0, _SIDE), rng.uniform(0, _SIDE)) for _ in range(size)]
    if shape == "grid":
        points = [
            ((i % columns * _SIDE + x / 3) / columns, (i // columns * _SIDE + y / 3) / columns)
            for i, (x, y) in enumerate(points)
        ]
    points = [(round(x, 3), round(y, 3)) for x, y in points]
    names = [f"v{index}" for index in range(size)]
    positions = dict(zip(names, points, strict=True))

    def length(u: int, v: int) -> int:
        return math.ceil(math.dist(points[u], points[v]))  # rounding up keeps the triangle inequality

    if shape == "plane":
        matrix = [[length(u, v) for v in range(size)] for u in range(size)]
        return Network.from_matrix(matrix, vertices=names, positions=positions)
    if shape == "star":
        pairs = [(0, v) for v in range(1, size)]
    elif shape == "tree":
        pairs = [(min(range(v), key=lambda u: length(u, v)), v) for v in range(1, size)]
    elif shape == "grid":
        pairs = [(v - 1, v) for v in range(size) if v % columns] + [
            (v - columns, v) for v in range(columns, size)
        ]
    elif size < 4:
        pairs = list(combinations(range(size), 2))
    else:
        from scipy.spatial import Delaunay

        triangles = Delaunay(points, qhull_options="QJ").simplices.tolist()
        pairs = sorted({pair for corners in triangles for pair in combinations(sorted(corners), 2)})
    edges = [Edge(names[u], names[v], length(u, v)) for u, v in pairs]
    return Network.from_edges(edges, vertices=names, positions=positions)


def _traveler(
    network: Network, rng: random.Random, scenarios: int | None, on_failure: str, name: str
) -> Problem:
    """The goal is the farthest point. A scenario is a storm that blocks most edges near its centre."""
    places = network.positions
    goal = max(network.vertices[1:], key=lambda vertex: math.dist(places["v0"], places[vertex]))
    if not scenarios:
        p_open = {edge: Fraction(rng.randint(3, 10), 10) for edge in network.edge_ids}
        return CanadianTraveler(network, "v0", goal, p_open=p_open, on_failure=on_failure, name=name)
    storms: list[list[str | None]] = [[]]  # one fair weather makes sure that there can be a route
    for _ in range(scenarios - 1):
        centre = rng.uniform(0, _SIDE), rng.uniform(0, _SIDE)
        near = [edge for edge in network.edges if math.dist(centre, places[edge.u]) < _SIDE / 3]
        storms.append([edge.id for edge in near if rng.random() < 0.6])
    listed = zip(_shares(scenarios, rng), storms, strict=True)
    return CanadianTraveler(network, "v0", goal, scenarios=listed, on_failure=on_failure, name=name)
