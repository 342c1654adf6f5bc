"""Seeded random instances. The same arguments give the same instance."""

import math
import random
from itertools import combinations

from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.kinds.catalogue import KINDS
from snowbound.problems.kinds.sampling import SIDE, Sample
from snowbound.problems.network import Edge, Network
from snowbound.problems.problem import Problem

PROBLEMS = tuple(KINDS)
SHAPES = ("roads", "grid", "tree", "star", "plane")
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
    """A random instance on points in a square of side 1,000, with whole-number lengths.

    The vertices are "v0", "v1", …, and the start is "v0". The same arguments give the same instance.

    Parameters
    ----------
    problem
        The kind: "trp", "gsp", "multi-gsp", "pq-tsp", "quota-tsp", "pc-tsp", "ctp" or "team-search".
        Independent targets have chances of 0.01 to 0.2. In "ctp", the goal is the point farthest from the
        start, and an independent edge is open with a chance of 0.3 to 1. A team is two searchers, of which
        the second returns, and a look finds with a chance of 0.8.
    vertices
        How many there are: from 2 to 1,000,000, or to 3,000 for a "tree" or a "plane".
    shape
        "roads" (a Delaunay triangulation), "grid", "tree", "star", or "plane" (a metric distance matrix,
        which "ctp" cannot take).
    seed
        Chooses the instance.
    scenarios
        For "multi-gsp" and "ctp", draw this many scenarios in place of independent chances.
    on_failure
        For "multi-gsp" and "ctp", whether a realisation with no target or no route is "free" or "paid".

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.generate("ctp", 9, shape="grid", scenarios=4)
    <CanadianTraveler 'ctp-grid-9x4-0' on Network(9 vertices, 12 edges)>
    """
    for where, name, known in (("problem", problem, tuple(KINDS)), ("shape", shape, SHAPES)):
        if name not in known:
            raise InputError(f"{where}: {name!r} is unknown; {suggestion(name, known)}")
    most = _MAX_VERTICES.get(shape, 1_000_000)
    if not isinstance(vertices, int) or not 2 <= vertices <= most:
        raise InputError(f"vertices: {vertices!r} is not allowed; a {shape} takes 2 to {most:,}")
    takers = [kind.name for kind in KINDS.values() if kind.scenario_key]
    if scenarios is not None and (problem not in takers or not isinstance(scenarios, int) or scenarios < 1):
        raise InputError(f"scenarios: only {' and '.join(takers)} take them; give a whole number, at least 1")
    kind, rng = KINDS[problem], random.Random(seed)
    network = _network(shape, vertices, rng)
    name = f"{problem}-{shape}-{vertices}{f'x{scenarios}' if scenarios else ''}-{seed}"
    return kind.build(network, "v0", name=name, **kind.draw(Sample(network, rng, scenarios, on_failure)))


def _network(shape: str, size: int, rng: random.Random) -> Network:
    columns = math.ceil(math.sqrt(size))
    points = [(rng.uniform(0, SIDE), rng.uniform(0, SIDE)) for _ in range(size)]
    if shape == "grid":
        points = [
            ((i % columns * SIDE + x / 3) / columns, (i // columns * SIDE + y / 3) / columns)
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
