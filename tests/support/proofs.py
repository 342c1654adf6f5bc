"""Certificates without a method, and optima to hold them against."""

import math
from fractions import Fraction
from functools import cache
from itertools import product

import brute_force

from snowbound.runner.certification import certify
from snowbound.runner.result import Result


def proof_of(problem):
    return certify(Result(problem, "none", "unknown")).certificate


def optimum(problem):
    """None if there is no solution."""
    solvers = {"orderings": brute_force.best_ordering, "tours": brute_force.best_tour, "ctp": _best_policy}
    return solvers[problem.family](problem)


def _best_policy(problem):
    """Expectimax over the list of all weathers, by the set of vertices visited."""
    network = problem.network
    if problem.scenarios is None:
        sides = [[(p, ()), (1 - p, (edge,))] for edge, p in enumerate(problem.weather.p_open)]
        weathers = [(math.prod(p for p, _ in w), sum((e for _, e in w), ())) for w in product(*sides)]
    else:
        weathers = problem.scenarios
    weathers = [
        (p, set(blocked), problem.has_route(sum(1 << e for e in blocked))) for p, blocked in weathers if p
    ]

    def arrive(at, visited, possible):
        if at == problem.destination:
            return Fraction(0)
        sights = {}
        for w in possible:
            sights.setdefault(frozenset(weathers[w][1] & set(network.incident[at])), []).append(w)
        return sum(onward(at, visited | {at}, tuple(alike)) for alike in sights.values())

    @cache
    def onward(at, visited, possible):
        if not any(weathers[w][2] for w in possible):
            return 0
        rate = sum(weathers[w][0] for w in possible if weathers[w][2] or problem.on_failure == "paid")
        distance = {at: 0}
        for _, (edge, ends) in product(visited, enumerate(network.ends)):
            for u, v in (ends, ends[::-1]):
                if u in visited and u in distance and edge not in weathers[possible[0]][1]:
                    distance[v] = min(distance.get(v, math.inf), distance[u] + network.lengths[edge])
        return min(rate * d + arrive(v, visited, possible) for v, d in distance.items() if v not in visited)

    return arrive(problem.origin, frozenset(), range(len(weathers)))
