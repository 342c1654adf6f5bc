"""Constraints that plainly conflict, which can be shown at any size and with no search."""

from collections import defaultdict, deque
from collections.abc import Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

import numpy as np

from snowbound.problems.constraints import Constraint, Deadline, Precedence, Require
from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.network import Network, Vertex
from snowbound.problems.problem import Problem
from snowbound.problems.tours import TourProblem


def evident_conflict(problem: Problem) -> tuple[Constraint, ...] | None:
    """Empty if the instance is infeasible without any of them; None if nothing is evident."""
    if isinstance(problem, TourProblem) and not problem.quota_is_in_reach:
        return ()
    precedences = [each for each in problem.constraints if isinstance(each, Precedence)]
    for precedence in precedences:
        if precedence.after == problem.start:
            return (precedence,)
    return _out_of_reach(problem) or _cycle(precedences)


def _out_of_reach(problem: Problem) -> tuple[Constraint] | None:
    """A deadline below the shortest distance, or a required stop too far off for a tour to return."""
    budget = problem.max_length if isinstance(problem, TourProblem) else None
    stranded = problem.stranded if isinstance(problem, TourProblem) else ()
    network = problem.network
    limits: dict[Deadline | Require, Fraction] = {}
    for each in problem.constraints:
        if isinstance(each, Deadline):
            limits[each] = Fraction(each.length)
        elif isinstance(each, Require) and network.index(each.vertex) in stranded:
            return (each,)
        elif isinstance(each, Require) and budget is not None:
            limits[each] = budget / 2 if network.is_symmetric else budget
    units = _shortest_from(network, problem.origin) if limits else []
    late = (
        each for each, limit in limits.items() if units[network.index(each.vertex)] * network.unit > limit
    )
    return next(((each,) for each in late), None)


def _shortest_from(network: Network, source: int) -> list[int]:
    """On a matrix too, since stops on the way may make a shorter route than the entry itself."""
    if network.matrix is None:
        return shortest_path_tree(network, source)[0]
    units, unsettled = network.matrix[source].copy(), np.arange(len(network))
    while len(unsettled):
        nearest = unsettled[units[unsettled].argmin()]
        units = np.minimum(units, units[nearest] + network.matrix[nearest])
        unsettled = unsettled[unsettled != nearest]
    return list(map(int, units))


def _cycle(precedences: Sequence[Precedence]) -> tuple[Precedence, ...] | None:
    """The shortest cycle through the first vertex that is found to lie on one."""
    later: defaultdict[Vertex, list[Vertex]] = defaultdict(list)
    for each in precedences:
        later[each.before].append(each.after)
    try:
        TopologicalSorter(later).prepare()
    except CycleError as error:
        first = error.args[1][0]
    else:
        return None
    reached_from, queue = dict[Vertex, Vertex](), deque([first])
    while first not in reached_from:
        vertex = queue.popleft()
        fresh = [after for after in later[vertex] if after not in reached_from]
        reached_from |= dict.fromkeys(fresh, vertex)
        queue += fresh
    cycle = [Precedence(reached_from[first], first)]
    while (vertex := cycle[-1].before) != first:
        cycle.append(Precedence(reached_from[vertex], vertex))
    return tuple(reversed(cycle))
