"""Small teams: the cases with known optima, random ones, and a brute force that shares no code with ours."""

import csv
import math
import random
from fractions import Fraction

from cases import FOLDER

import snowbound as sb

with open(FOLDER / "team" / "optima.csv") as table:
    OPTIMA = {f"team/{row['case']}": Fraction(row["exact"]) for row in csv.DictReader(table)}
"""The names are those that `cases.load` takes."""


def _steps(network):
    if network.matrix is not None:
        rows = enumerate(network.matrix.tolist())
        return [(u, v, units * network.unit) for u, row in rows for v, units in enumerate(row) if u != v]
    steps = []
    for edge in network.edges:
        u, v = network.index(edge.u), network.index(edge.v)
        back = edge.length if edge.reverse_length is None else edge.reverse_length
        steps += [(u, v, edge.length)] + [(v, u, back)] * (not edge.one_way)
    return [step for step in steps if step[0] != step[1]]


def team_optimum(problem):
    """The least value over all plans, or None if there is none. Every count of looks is tried."""
    sites, steps = list(problem.worth), _steps(problem.network)
    misses = [1 - problem.detection_at(site) for site in sites]
    caps = [1 if miss in (0, 1) else math.inf for miss in misses]

    def after_look(looks, vertex):
        return tuple(min(cap, k + (site == vertex)) for site, k, cap in zip(sites, looks, caps, strict=True))

    together = {(0,) * len(sites)}
    for start, end, budget in problem.crew:
        shortest = {(start, after_look(looks, start)): 0 for looks in together}
        waiting = set(shortest)
        while waiting:
            state = waiting.pop()
            for tail, head, length in steps:
                if tail == state[0] and (walked := shortest[state] + length) <= budget:
                    following = head, after_look(state[1], head)
                    if walked < shortest.get(following, math.inf):
                        shortest[following] = walked
                        waiting.add(following)
        together = {looks for vertex, looks in shortest if end in (None, vertex)}
    values = (
        sum(problem.worth[site] * miss**k for site, miss, k in zip(sites, misses, looks, strict=True))
        for looks in together
    )
    return min(values, default=None)


def random_team(seed):
    """A tiny instance. Seeds give matrices, one-way and parallel edges, loops, ties, zeros and no plan."""
    rng = random.Random(seed)
    size = rng.randint(1, 5)
    vertices = range(size)
    table = {vertex: rng.choice([0, "0.3", "0.5", 1]) for vertex in vertices}
    detection = rng.choice([1, 1, "0.5", table])
    lengths = [0, 1, 2, 2, "2.5", 5] if detection == 1 else [2, 2, "2.5", 3, 7]
    if rng.random() < 0.3:
        network = sb.Network.from_matrix([[rng.choice(lengths) for _ in vertices] for _ in vertices])
    else:
        pairs = [(rng.randrange(v), v) for v in vertices[1:] if rng.random() < 0.9]
        pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 3))]
        edges = [sb.Edge(u, v, rng.choice(lengths), one_way=rng.random() < 0.15) for u, v in pairs]
        network = sb.Network.from_edges(edges, vertices=vertices)
    searchers = [
        sb.Searcher(
            rng.choice([0, 3, 4, 5, "6.5", 8]),
            rng.choice([None, None, rng.randrange(size)]),
            rng.choice([None, None, 0, rng.randrange(size)]),
        )
        for _ in range(rng.randint(1, 2))
    ]
    searchers += searchers[:1] * (rng.random() < 0.3)
    scores = {vertex: rng.choice([0, 1, 1, 2, 7]) for vertex in vertices}
    if rng.random() < 0.3:
        return sb.TeamSearch(network, 0, weights=scores, searchers=searchers, detection=detection)
    total = sum(scores.values()) + rng.randint(0, 1) or 1
    chances = {vertex: Fraction(score, total) for vertex, score in scores.items()}
    return sb.TeamSearch(network, 0, chances, searchers=searchers, detection=detection)
