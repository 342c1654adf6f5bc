"""Optima by enumeration, from the definitions and with none of the package's own weights or distances."""

import math
from fractions import Fraction
from itertools import pairwise, permutations, product

import snowbound as sb


def distance_table(network):
    """Exact distances by vertex name: a matrix as given, and a graph by Floyd–Warshall."""
    names = network.vertices
    if network.matrix is not None:
        return {
            (u, v): int(network.matrix[i, j]) * network.unit
            for (i, u), (j, v) in product(enumerate(names), repeat=2)
        }
    table = {(u, v): 0 if u == v else math.inf for u, v in product(names, repeat=2)}
    for edge in network.edges:
        for ends in [(edge.u, edge.v)] if edge.one_way else [(edge.u, edge.v), (edge.v, edge.u)]:
            table[ends] = min(table[ends], edge.length)
    for via, u, v in product(names, repeat=3):
        table[u, v] = min(table[u, v], table[u, via] + table[via, v])
    return table


def target_sets(problem):
    """Each possible set of targets with its probability. A repairman's customers count one each."""
    names = problem.network.vertices
    if isinstance(problem, sb.Repairman):
        return [(1, {v}) for v in names]
    if isinstance(problem, sb.GraphSearch):
        return [(p, {v}) for v, p in problem.probabilities.items() if p]
    if problem.scenarios is not None:
        return [(p, {names[i] for i in targets}) for p, targets in problem.scenarios if p]
    outcomes = [(Fraction(1), set())]
    for v, p in problem.probabilities.items():
        outcomes = [
            (q * r, found | more) for q, found in outcomes for r, more in ((p, {v}), (1 - p, set())) if r
        ]
    return outcomes


def best_ordering(problem):
    table, outcomes = distance_table(problem.network), target_sets(problem)
    paid = getattr(problem, "on_failure", "free") == "paid"
    best = math.inf
    for rest in permutations(v for v in problem.network.vertices if v != problem.start):
        arrival = {problem.start: 0}
        for u, v in pairwise((problem.start, *rest)):
            arrival[v] = arrival[u] + table[u, v]
        found = [(p, min(arrival[v] for v in targets)) for p, targets in outcomes if targets]
        cost = sum(p * time for p, time in found)
        if paid and found:
            cost += sum(p * max(time for _, time in found) for p, targets in outcomes if not targets)
        if problem.return_to_start and rest:
            cost += arrival[rest[-1]] + table[rest[-1], problem.start]
        best = min(best, cost)
    return best


def tour_outcomes(problem):
    """(length, loss) of every tour."""
    table, names = distance_table(problem.network), problem.network.vertices
    others = [v for v in names if v != problem.start]
    for count in range(len(others) + 1):
        for stops in permutations(others, count):
            length = sum(table[ends] for ends in pairwise((problem.start, *stops, problem.start)))
            if isinstance(problem, sb.ProbabilityQuotaTour):
                yield length, math.prod(1 - problem.probabilities.get(v, 0) for v in (problem.start, *stops))
            else:
                function = problem.penalty if isinstance(problem, sb.PrizeCollectingTour) else problem.missed
                yield length, function(set(others) - set(stops))


def best_tour(problem):
    """None if no tour meets the quota."""
    if problem.max_length is not None:
        return min(loss for length, loss in tour_outcomes(problem) if length <= problem.max_length)
    if problem.max_loss is not None:
        return min(
            (length for length, loss in tour_outcomes(problem) if loss <= problem.max_loss), default=None
        )
    return min(length + loss for length, loss in tour_outcomes(problem))
