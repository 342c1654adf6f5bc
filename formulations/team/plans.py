"""From the number of times that each arc is used to a plan, and to one that finds sooner."""

from collections import Counter
from collections.abc import Mapping, Sequence

from snowbound.formulations.team.layout import Arc, Layout
from snowbound.problems.errors import InvalidSolution
from snowbound.problems.network import Walk


def trail(start: int, uses: Mapping[Arc, int]) -> list[int]:
    """An Euler trail from `start` over the arcs that are joined to it, by Hierholzer's algorithm."""
    unused: dict[int, list[int]] = {}
    for (u, v), count in uses.items():
        unused.setdefault(u, []).extend([v] * count)
    stack, backwards = [start], []
    while stack:
        if unused.get(stack[-1]):
            stack.append(unused[stack[-1]].pop())
        else:
            backwards.append(stack.pop())
    return backwards[::-1]


def tidy(layout: Layout, routes: Sequence[Sequence[int]]) -> tuple[Walk, ...]:
    """The plan, with no idle tail before a free end, and each round trip in its better direction."""
    problem, network = layout.problem, layout.problem.network
    walks = [network.indices(walk, "walk") for walk in layout.walks(routes)]
    looks = Counter(v for walk in walks for v in walk)
    for walk, reach in zip(walks, layout.reaches, strict=True):
        while reach.end is None and len(walk) > 1:
            detection = layout.detection.get(walk[-1])
            if detection and (detection < 1 or looks[walk[-1]] == 1):
                break
            looks[walk.pop()] -= 1
    plan = tuple(map(network.names, walks))
    for k, walk in enumerate(walks):
        if len(walk) > 3 and walk[0] == walk[-1]:
            turned = (*plan[:k], plan[k][::-1], *plan[k + 1 :])
            try:
                problem.evaluate(turned)
            except InvalidSolution:  # a one-way edge, or a longer way back
                continue
            plan = min(plan, turned, key=problem.delay)
    return plan
