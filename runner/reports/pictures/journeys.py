"""The journeys that a policy makes: all of them if they are few enough, and otherwise a sample."""

import math
import random
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner, Read, Situation
from snowbound.problems.traveler.policy import Policy
from snowbound.runner.reports.branches import Branch, children, unfold
from snowbound.runner.reports.streets import units_from

_MOST_BRANCHES = 10_000
_MOST_DRAWN = 1000


class Journey(NamedTuple):
    """`checks` are the vertices where a tree branched. `backward` edges were entered at their heads."""

    edges: frozenset[int]
    checks: frozenset[int]
    length: Fraction
    arrived: bool
    chance: Fraction = Fraction(1)
    backward: frozenset[int] = frozenset()
    end: int | None = None


def journeys(
    problem: CanadianTraveler, policy: Policy | Planner, seconds: float
) -> tuple[list[Journey], bool]:
    """Also says whether they were drawn: as many as the time allows, and at least one.

    A tree that shares its subtrees may have far too many leaves to list, and a planner has none.
    """
    if not isinstance(policy, Planner):
        root = unfold(problem, policy, _MOST_BRANCHES)
        if not any(path[-1].is_cut for path in _paths(root)):
            return [_along(problem, path) for path in _paths(root)], False
    deadline = time.monotonic() + seconds
    drawn: list[Journey] = []
    while not drawn or (len(drawn) < _MOST_DRAWN and time.monotonic() < deadline):
        # One draw an edge, so that all policies meet the same independent weathers.
        rng = random.Random(len(drawn))
        draws = [rng.random() for _ in problem.network.ends]
        drawn.append(
            _by_planner(policy, draws) if isinstance(policy, Planner) else _by_tree(problem, root, draws)
        )
    return [each._replace(chance=Fraction(1, len(drawn))) for each in drawn], True


def _paths(root: Branch) -> Iterator[list[Branch]]:
    stack = [[root]]
    while stack:
        path = stack.pop()
        stack += [[*path, child] for child in path[-1].children]
        if not path[-1].children:
            yield path


def _along(problem: CanadianTraveler, path: Sequence[Branch]) -> Journey:
    *before, last = path
    made = _journey(problem, [edge for branch in path for edge in branch.edges])
    return made._replace(checks=frozenset(branch.route[-1] for branch in before), chance=last.belief.chance)


def _journey(problem: CanadianTraveler, edges: Sequence[int]) -> Journey:
    network, at, units = problem.network, problem.origin, 0
    is_backward: dict[int, bool] = {}
    for edge in edges:
        is_backward.setdefault(edge, at != network.ends[edge][0])
        units += units_from(network, edge, at)
        at = network.other_end(edge, at)
    backward = frozenset(edge for edge in edges if is_backward[edge])
    return Journey(
        frozenset(edges),
        frozenset(),
        units * network.unit,
        at == problem.destination,
        backward=backward,
        end=at,
    )


def _by_tree(problem: CanadianTraveler, root: Branch, draws: Sequence[float]) -> Journey:
    path = [root]
    while (last := path[-1]).check is not None:
        if_open, if_blocked = last.children or children(problem, last)
        draw = draws[problem.network.edge_index(last.check.edge)]
        path.append(if_open if draw < if_open.belief.chance / last.belief.chance else if_blocked)
    return _along(problem, path)


def _by_planner(planner: Planner, draws: Sequence[float]) -> Journey:
    """Each edge's state is settled when it is read, given all that was read before."""
    problem = planner.problem
    now: Situation | None = planner.outset()
    edges: list[int] = []
    while now is not None and now.at != problem.destination:
        action = planner.act(now)
        if isinstance(action, Read):
            if_open = planner.after_reading(now, action, True)
            is_open = if_open is not None and draws[action.edge] < if_open.belief.chance / now.belief.chance
            now = if_open if is_open else planner.after_reading(now, action, False)
        elif action is None:
            now = None
        else:
            edges += action.edges
            now = planner.after_travel(now, action)
    return _journey(problem, edges)


def wilson(share: float, count: int) -> tuple[float, float]:
    """The middle and radius of Wilson's interval at one standard error. It has a width even at 0 or 1."""
    middle = (share * count + 0.5) / (count + 1)
    return middle, math.sqrt(count * max(0.0, share * (1 - share)) + 0.25) / (count + 1)


def traffic(made: Iterable[Journey]) -> tuple[dict[int, float], dict[int, float]]:
    """The chance of walking each edge, and of a check at each vertex."""
    walked: dict[int, float] = defaultdict(float)
    checked: dict[int, float] = defaultdict(float)
    for journey in made:
        chance = float(journey.chance)
        for totals, places in ((walked, journey.edges), (checked, journey.checks)):
            for place in places:
                totals[place] += chance
    return walked, checked
