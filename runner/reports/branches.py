"""A policy tree as the traveler lives it: stretches of walking between the checks that can go either way."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from itertools import count

from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.runner.reports.streets import units_from


@dataclass(eq=False)
class Branch:
    """What the traveler does on seeing `sight`, an edge and whether it is open, until the next doubt."""

    sight: tuple[int, bool] | None
    belief: Belief
    route: list[int]
    edges: list[int]
    walked: int
    """Units of length from the start to the end of `route`."""
    check: Check | None
    """The doubt at the end of `route`. None where the walk is over."""
    children: list[Branch] = field(default_factory=list)

    @property
    def chance(self) -> float:
        return float(self.belief.chance)

    @property
    def is_cut(self) -> bool:
        return self.check is not None and not self.children


def first_branch(problem: CanadianTraveler, policy: Policy) -> Branch:
    return _follow(problem, policy, None, problem.weather.prior, problem.origin, 0)


def unfold(problem: CanadianTraveler, policy: Policy, most: int) -> Branch:
    """At most `most` branches: again and again, the likeliest one left is followed to its end."""
    root = first_branch(problem, policy)
    order = count(1)
    frontier = [(-1.0, 0, root)]
    size = 1
    while frontier and size + 2 <= most:
        branch = heapq.heappop(frontier)[2]
        while branch.check is not None and size + 2 <= most:
            branch.children = children(problem, branch)
            size += 2
            branch, other = sorted(branch.children, key=lambda child: -child.chance)
            heapq.heappush(frontier, (-other.chance, next(order), other))
    return root


def children(problem: CanadianTraveler, branch: Branch) -> list[Branch]:
    """What follows if the edge in doubt is open, and if it is blocked."""
    assert branch.check is not None
    return [
        _follow(problem, node, sight, belief, branch.route[-1], branch.walked)
        for node, sight, belief in _outcomes(problem, branch.check, branch.belief)
    ]


def _outcomes(
    problem: CanadianTraveler, check: Check, belief: Belief
) -> list[tuple[Policy, tuple[int, bool], Belief]]:
    edge = problem.network.edge_index(check.edge)
    return [
        (node, (edge, is_open), after)
        for node, is_open in ((check.if_open, True), (check.if_blocked, False))
        if (after := problem.weather.observe(belief, edge, is_open)) is not None
    ]


def _follow(
    problem: CanadianTraveler,
    node: Policy,
    sight: tuple[int, bool] | None,
    belief: Belief,
    at: int,
    walked: int,
) -> Branch:
    network = problem.network
    branch = Branch(sight, belief, [at], [], walked, None)
    while branch.route[-1] != problem.destination and not isinstance(node, Stop):
        if isinstance(node, Go):
            for edge in map(network.edge_index, node.edges):
                if branch.route[-1] != problem.destination:
                    branch.route.append(network.other_end(edge, branch.route[-1]))
                    branch.edges.append(edge)
                    branch.walked += units_from(network, edge, branch.route[-2])
            node = node.then
        elif len(outcomes := _outcomes(problem, node, belief)) == 1:
            node = outcomes[0][0]
        else:
            branch.check = node
            break
    return branch


def failure_words(problem: CanadianTraveler) -> str:
    """How a journey ends that does not reach the goal."""
    return "no route" if problem.give_up is None else "give up"
