"""The Canadian traveler by brute force, sharing no code with the methods."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import networkx as nx

import snowbound as sb


def weathers(problem):
    """(chance, blocked edges) of each possible weather."""
    if problem.scenarios is not None:
        return [(chance, blocked) for chance, blocked in problem.scenarios if chance]
    sides = [[(p, None)] * (p > 0) + [(1 - p, e)] * (p < 1) for e, p in enumerate(problem.weather.p_open)]
    return [
        (math.prod((p for p, _ in pick), start=Fraction(1)), frozenset(e for _, e in pick) - {None})
        for pick in product(*sides)
    ]


def arcs(network):
    """(edge, tail, head, length) of each way that an edge runs."""
    for e, (edge, (u, v)) in enumerate(zip(network.edges, network.ends, strict=True)):
        yield e, u, v, edge.length
        if not edge.one_way:
            yield e, v, u, edge.length if edge.reverse_length is None else edge.reverse_length


def shortest(problem, blocked):
    """The length of a shortest route, or None."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(len(problem.network)))
    graph.add_weighted_edges_from(arc for e, *arc in arcs(problem.network) if e not in blocked)
    return nx.single_source_dijkstra_path_length(graph, problem.origin).get(problem.destination)


def p_success(problem):
    return sum(chance for chance, blocked in weathers(problem) if shortest(problem, blocked) is not None)


def optimum(problem, cap=math.inf):
    """The least value over all walks edge by edge, or infinity if no policy keeps the cap."""
    network, listed, ways = problem.network, weathers(problem), list(arcs(problem.network))
    has_route = [shortest(problem, blocked) is not None for _, blocked in listed]

    @cache
    def arrive(at, possible, left, passed):
        parts = {}
        for k in possible:
            parts.setdefault(listed[k][1] & set(network.incident[at]), []).append(k)
        passed = (passed if len(parts) == 1 else frozenset()) | {at}
        return sum(leave(at, tuple(part), left, passed) for part in parts.values())

    def leave(at, possible, left, passed):
        if at == problem.destination or (problem.give_up is None and not any(has_route[k] for k in possible)):
            return 0
        weight = sum(listed[k][0] for k in possible if has_route[k] or problem.on_failure != "free")
        costs = [
            weight * length + arrive(far, possible, left - length, passed)
            for e, tail, far, length in ways
            if tail == at and e not in listed[possible[0]][1] and far not in passed and length <= left
        ]
        return min([*costs, math.inf if problem.give_up is None else weight * problem.give_up])

    return arrive(problem.origin, tuple(range(len(listed))), cap, frozenset())


def journey(follower, blocked):
    """Follow a policy through one weather. Returns the last word."""
    ids = {follower.problem.network.edge_ids[edge] for edge in blocked}
    while not isinstance(step := follower.observe([e for e in follower.edges if e.id in ids]), str):
        assert step.id not in ids
    return step


def random_roads(seed, vertices, edges, on_failure="free", sure=0.0):
    """A connected graph on 0, 1, …, with the last vertex as its goal."""
    rng = random.Random(seed)
    pairs = [(rng.randrange(max(0, v - 3), v), v) for v in range(1, vertices)]
    near = [(u, v) for u, v in combinations(range(vertices), 2) if v - u < 5]
    pairs += rng.choices(near, k=edges - len(pairs))
    network = sb.Network.from_edges([(u, v, rng.choice([0, 1, 2, 3, 5, 8, 13, 21])) for u, v in pairs])
    p_open = {e: 1 if rng.random() < sure else Fraction(rng.randint(1, 9), 10) for e in network.edge_ids}
    return sb.CanadianTraveler(network, 0, vertices - 1, p_open=p_open, on_failure=on_failure)
