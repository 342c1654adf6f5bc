"""Random constraints, and the optimum under them by enumeration, from the definitions alone."""

import math
from fractions import Fraction
from itertools import accumulate, pairwise, permutations, product

from brute_force import distance_table

import snowbound as sb
from differential import oracle

MOST_VERTICES = 7


def draw(rng, problem):
    """Loose and tight ones, with deadlines that some order meets exactly."""
    table, vertices = distance_table(problem.network), problem.network.vertices
    others = [v for v in vertices if v != problem.start]
    order = [problem.start, *rng.sample(others, len(others))]
    arrival = dict(zip(order[1:], accumulate(table[leg] for leg in pairwise(order)), strict=True))
    constraints = []
    for _ in range(rng.choice([1, 2, 3, 4, 7])):
        kind, v = rng.choice(problem.constraint_kinds), rng.choice(others)
        if kind == "forbid":
            constraints.append(sb.Forbid(*rng.sample(vertices, 2)))
        elif kind == "require":
            constraints.append(sb.Require(v))
        elif kind == "precedence":
            constraints.append(sb.Precedence(*rng.sample(others if len(others) > 1 else vertices, 2)))
        else:
            met = arrival[v] if arrival[v] < math.inf else table[problem.start, v]
            length = rng.choice([met, met, met * Fraction(2, 3), table[problem.start, v]])
            constraints.append(sb.Deadline(v, length if length < math.inf else 0))
    return [each for each in constraints if all(table[problem.start, v] < math.inf for v in _named([each]))]


def _named(constraints):
    return {v for each in constraints for key, v in vars(each).items() if key != "length"}


def _worth_a_stop(problem):
    vertices = problem.network.vertices
    if problem.family == "tours":
        return set(problem.network.names(problem.function.support))
    if problem.kind == "trp":
        return set(vertices)
    if getattr(problem, "scenarios", None) is not None:
        return {vertices[v] for p, targets in problem.scenarios if p for v in targets}
    return {v for v, p in problem.probabilities.items() if p}


def _obeys(constraint, arrival, steps):
    stops = list(arrival)
    match constraint:
        case sb.Forbid(u, v):
            return (u, v) not in steps
        case sb.Require(vertex):
            return vertex in arrival
        case sb.Deadline(vertex, length):
            return arrival[vertex] <= length
    return stops.index(constraint.before) < stops.index(constraint.after)


def value_of(problem, stops, table):
    """None if the stops break a rule. An ordering's are taken to include all that they must."""
    closed = problem.family == "tours" or problem.return_to_start
    steps = list(pairwise([*stops, stops[0]] if closed else stops))
    legs = [table[step] for step in steps]
    arrival = dict(zip(stops, accumulate(legs, initial=0), strict=False))
    if math.inf in legs or not all(_obeys(each, arrival, steps) for each in problem.constraints):
        return None
    if problem.family == "tours":
        return oracle.tour_value(problem, sum(legs), oracle.loss(problem, frozenset(stops)))
    return sum(leg * oracle.weight(problem, set(stops[:k])) for k, leg in enumerate(legs, start=1))


def orders(problem, table):
    """A worthless vertex is a stop only if a constraint names it, or if a matrix has shortcuts."""
    vertices = problem.network.vertices
    wanted = (_worth_a_stop(problem) | _named(problem.constraints)) - {problem.start}
    has_shortcuts = any(table[u, v] > table[u, w] + table[w, v] for u, v, w in product(vertices, repeat=3))
    allowed = [v for v in vertices if v != problem.start and (has_shortcuts or v in wanted)]
    for count in range(len(allowed) + 1):
        for rest in permutations(allowed, count):
            if problem.family == "tours" or wanted.issubset(rest):
                yield (problem.start, *rest)


def optimum(problem):
    """None if there is no solution."""
    if not problem.constraints:
        return oracle.optimum(problem)
    table = distance_table(problem.network)
    values = (value_of(problem, stops, table) for stops in orders(problem, table))
    return min((value for value in values if value is not None), default=None)


def conflict_faults(result):
    problem, conflict = result.problem, result.conflict
    if conflict is None or not set(conflict) <= set(problem.constraints):
        yield f"names the conflict {conflict}"
    elif optimum(problem.with_constraints(conflict)) is not None:
        yield f"names constraints that can be met: {conflict}"
    elif result.conflict_is_minimal:
        for spare in conflict:
            if optimum(problem.with_constraints(set(conflict) - {spare})) is None:
                yield f"calls a conflict minimal that does not need {spare}"
