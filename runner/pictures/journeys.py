"""Sampled journeys, which stand in for the tree that an online planner does not have."""

import random
import time
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.planning import Planner, Read, Situation

_MOST = 1000


class Journey(NamedTuple):
    edges: frozenset[int]
    length: Fraction
    arrived: bool


def simulate(planner: Planner, seconds: float) -> list[Journey]:
    """As many journeys as the time allows, and at least one. Weathers without a route are among them."""
    deadline = time.monotonic() + seconds
    journeys: list[Journey] = []
    while not journeys or (len(journeys) < _MOST and time.monotonic() < deadline):
        journeys.append(_travel(planner, random.Random(len(journeys))))
    return journeys


def _travel(planner: Planner, rng: random.Random) -> Journey:
    """Each edge's state is drawn when it is read, given all that was read before."""
    problem = planner.problem
    # One draw an edge, so that all planners meet the same independent weathers.
    draws = [rng.random() for _ in problem.network.ends]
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
    length = sum(int(problem.network.units[edge]) for edge in edges) * problem.network.unit
    return Journey(frozenset(edges), length, now is not None)


def simulated_traffic(journeys: Sequence[Journey]) -> dict[int, float]:
    """The share of the journeys that walk each edge."""
    counts = Counter(edge for journey in journeys for edge in journey.edges)
    return {edge: count / len(journeys) for edge, count in counts.items()}
