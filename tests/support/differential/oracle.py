"""Exact optima by a plain dynamic program, from the definitions and with none of the package's methods."""

import math
from fractions import Fraction
from functools import cache

import travelers
from brute_force import distance_table
from teams import team_optimum

import snowbound as sb

MOST_VERTICES = 12


def optimum(problem):
    """None if there is no solution."""
    if problem.family == "ctp":
        return travelers.optimum(problem)
    if problem.family == "team":
        return team_optimum(problem)
    return _ordering(problem) if problem.family == "orderings" else _tour(problem)


def weight(problem, visited):
    """What a unit of length costs an ordering once these vertices have been visited."""
    if isinstance(problem, sb.Repairman):
        return len(problem.network) - len(visited) + problem.return_to_start
    if isinstance(problem, sb.GraphSearch):
        return sum(p for v, p in problem.probabilities.items() if v not in visited)
    if problem.scenarios is None:
        none_at_all = math.prod(1 - p for p in problem.probabilities.values())
        ahead = math.prod(1 - p for v, p in problem.probabilities.items() if v in visited) - none_at_all
    else:
        met = {problem.network.index(v) for v in visited}
        none_at_all = sum(p for p, targets in problem.scenarios if not targets)
        ahead = sum(p for p, targets in problem.scenarios if targets and not targets & met)
    return ahead + none_at_all if ahead and problem.on_failure == "paid" else ahead


def loss(problem, visited):
    if isinstance(problem, sb.ProbabilityQuotaTour):
        return math.prod(1 - problem.probabilities.get(v, 0) for v in visited)
    function = problem.penalty if isinstance(problem, sb.PrizeCollectingTour) else problem.missed
    return function(frozenset(problem.network.vertices) - visited)


def tour_value(problem, length, lost):
    """None if the tour breaks its limit."""
    if problem.max_length is not None:
        return lost if length <= problem.max_length else None
    if problem.max_loss is not None:
        return length if lost <= problem.max_loss else None
    return length + lost


def _cheapest_paths(problem, rate):
    """For each visited set and last vertex, the least cost; whole units keep the loop fast."""
    unit, vertices = problem.network.unit, problem.network.vertices
    table = {
        ends: d if d == math.inf else int(d / unit) for ends, d in distance_table(problem.network).items()
    }
    layer = {(frozenset([problem.start]), problem.start): 0}
    while layer:
        following = {}
        for (visited, at), cost in layer.items():
            yield visited, cost * unit, table[at, problem.start] * unit
            for site in vertices:
                if site not in visited and table[at, site] != math.inf:
                    state, spent = (visited | {site}, site), cost + rate(visited) * table[at, site]
                    if spent < following.get(state, math.inf):
                        following[state] = spent
        layer = following


def _ordering(problem):
    rate, everywhere = cache(lambda visited: weight(problem, visited)), len(problem.network)
    paths = _cheapest_paths(problem, rate)
    if problem.return_to_start:
        return Fraction(min(cost + home for visited, cost, home in paths if len(visited) == everywhere))
    return Fraction(min(cost for visited, cost, _ in paths if not rate(visited)))


def _tour(problem):
    shortest = {}
    for visited, cost, home in _cheapest_paths(problem, lambda _: 1):
        shortest[visited] = min(shortest.get(visited, math.inf), cost + home)
    values = (
        tour_value(problem, length, loss(problem, visited))
        for visited, length in shortest.items()
        if length < math.inf
    )
    return min((value for value in values if value is not None), default=None)
