"""A user's solution in any of its forms, as one that the problem has checked."""

import inspect
import logging
import os
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

from snowbound.formats.documents.json_values import as_record
from snowbound.formats.documents.policies import SavedPlanner, read_policy
from snowbound.formats.files import naming
from snowbound.formats.solutions import Listed, Plan, PolicyFile, from_record, read_solution
from snowbound.formats.solver_values import SolverValues
from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable, suggestion
from snowbound.problems.itinerary import Itinerary, repeats, without_return
from snowbound.problems.network import Vertex, Walk
from snowbound.problems.problem import Problem, WalkProblem
from snowbound.problems.team import TeamSearch, Walks, as_walks
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.runner.exported import spelled_by
from snowbound.runner.result import Result

SolutionLike: TypeAlias = (
    Iterable[Vertex] | Walks | Mapping[str, object] | Policy | Planner | Result | str | os.PathLike[str]
)
Checked: TypeAlias = Walk | Itinerary | Policy | Planner


def checked_solution(
    problem: Problem, given: object, literal: bool = False, encoding: str | None = None
) -> Checked:
    """Raises `InvalidSolution` if it breaks a rule, and `InputError` if it cannot be read.

    With `literal`, stops earn nothing for what they pass, though the problem has no constraints.
    """
    found = _unpacked(problem, given, encoding)
    if isinstance(found, SolverValues):
        found = spelled_by(found, problem)
    if isinstance(problem, TeamSearch):
        found = _walks(problem, found)
    elif isinstance(found, Plan):
        raise InputError(f"these are the walks of a team, and the instance is {problem.kind}; give one walk")
    elif isinstance(problem, CanadianTraveler):
        if isinstance(found, PolicyFile):
            found = saved_policy(problem, found.path)
        if isinstance(found, Planner):
            if found.problem is not problem:
                raise InputError("a planner has its own instance; give that one, as planner.problem")
            return found
        if not isinstance(found, Go | Check | Stop):
            raise InputError("a solution of ctp is a policy, and this is a walk; save one with --policy")
    elif isinstance(found, PolicyFile | Planner | Go | Check | Stop) or not isinstance(problem, WalkProblem):
        raise InputError(f"a solution of {problem.kind} is a walk or its stops, and this is a policy")
    elif isinstance(found, Listed):
        found = _route(problem, found, literal)
    solution: Checked = found
    problem.evaluate(found)
    return solution


def _unpacked(problem: Problem, given: Any, encoding: str | None) -> Any:
    if isinstance(given, str | os.PathLike):
        return read_solution(Path(given), problem, encoding)
    if isinstance(given, Result):
        if given.walks is not None:
            return Plan(given.walks)
        if given.policy is None and given.walk is None:
            raise InputError(f"the result of {given.method} holds no solution ({given.status})")
        return given.policy or Listed(given.stops, given.walk, is_literal=given.restricted)
    if isinstance(given, Itinerary | Planner | Go | Check | Stop):
        return given
    if isinstance(given, Mapping):
        return Plan(as_walks(given["walks"])) if given.get("walks") else from_record(given, _vertices)
    return Listed(either=_vertices(given, "solution"))


def _vertices(given: object, where: str) -> Walk:
    if not isinstance(given, Iterable) or isinstance(given, str | bytes | Set):
        raise InputError(f"{where}: {given!r:.40} is not one; give a list of vertices, a result or a file")
    return tuple(given)


def _walks(problem: TeamSearch, found: object) -> tuple[Walk, ...]:
    """A lone searcher's walk needs no list around it."""
    if isinstance(found, PolicyFile | Planner | Go | Check | Stop):
        raise InputError("a solution of team-search is a walk for each searcher, and this is a policy")
    if isinstance(found, Itinerary):
        return (found.walk,)
    if not isinstance(found, Listed):
        return as_walks(found.walks if isinstance(found, Plan) else found)
    listed = found.walk or found.either or found.stops or ()
    first = listed[0] if listed else ""
    is_name = isinstance(first, str) or (isinstance(first, tuple) and first in problem.network.vertices)
    return as_walks(listed) if isinstance(first, Iterable) and not is_name else (listed,)


def _route(problem: WalkProblem, listed: Listed, literal: bool) -> Walk | Itinerary:
    literal = literal or listed.is_literal
    by_stops = listed.stops is not None and (literal or bool(problem.constraints) or listed.walk is None)
    names = listed.stops if by_stops else listed.either if listed.walk is None else listed.walk
    vertices = problem.indices(names or ())
    is_unsaid = listed.walk is None and not by_stops
    if repeats(vertices) or not (by_stops or is_unsaid):
        walk = _filled_in(problem, vertices)
        if not problem.constraints:
            return walk
        return problem.itinerary(walk if repeats(vertices) else Itinerary(walk, tuple(range(len(walk)))))
    stops = Itinerary.joining(problem.network, without_return(vertices), problem.is_closed)
    if problem.constraints:
        return stops
    if literal:
        with suppress(InvalidSolution):  # they may rely on passing a vertex after all
            problem.evaluate(stops)
            return stops
    if is_unsaid and _is_edge_by_edge(problem, vertices):
        walk = _filled_in(problem, vertices)
        if problem.length(walk) > problem.length(stops.walk):
            logging.getLogger(__name__).warning(
                "the vertices are read as a walk, edge by edge, though shorter paths join some of them; "
                'to take those, give them as {"stops": […]}'
            )
        return walk
    return stops.walk


def _is_edge_by_edge(problem: WalkProblem, vertices: Sequence[int]) -> bool:
    walk = vertices if problem.is_closed else without_return(vertices)
    is_whole = not problem.is_closed or walk[-1] == problem.origin
    return is_whole and all(v in problem.network.successors[u] for u, v in pairwise(walk))


def _filled_in(problem: WalkProblem, vertices: Sequence[int]) -> Walk:
    """A walk with its way home, and with a shortest path wherever no edge leads to the next vertex."""
    network, walk = problem.network, list(vertices[:1])

    def go_to(vertex: int) -> None:
        walk.extend(network.indices(Itinerary.joining(network, [walk[-1], vertex], False).walk[1:], "walk"))

    for vertex in (vertices if problem.is_closed else without_return(vertices))[1:]:
        if vertex in network.successors[walk[-1]]:
            walk.append(vertex)
        else:
            go_to(vertex)
    if problem.is_closed:
        go_to(problem.origin)
    return network.names(walk)


def saved_policy(problem: CanadianTraveler, path: Path) -> Policy | Planner:
    """A tree is yet to be checked against the rules."""
    saved = read_policy(problem, path)
    if not isinstance(saved, SavedPlanner):
        return saved
    from snowbound.solvers.ctp.planners.catalogue import PLANNERS

    with naming(path):
        if saved.name not in PLANNERS:
            raise InputError(f"planner: {saved.name!r:.40} is unknown; {suggestion(saved.name, PLANNERS)}")
        kind = PLANNERS[saved.name]
        as_record(saved.settings, "settings", (), list(inspect.signature(kind).parameters)[1:])
        try:
            return kind(problem, **saved.settings)
        except NotApplicable as refusal:
            raise InputError(f"planner: {refusal}") from None
