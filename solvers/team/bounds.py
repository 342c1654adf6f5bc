"""An upper bound on what can be found, from nested fractional knapsacks of looks.

A look costs at least the shortest arc into its vertex. The looks at a set of vertices can use only the length
that is left once the searchers have come to that set, and kept enough to go on to their ends. The sets here
are nested, each lying beyond some distance, so the best looks are found greedily from the outside in.
"""

from fractions import Fraction

import numpy as np

from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.team.ground import Ground

_RINGS = 32
_LISTED_LOOKS, _LOOKS_AT_A_VERTEX = 500_000, 200


def most_found(ground: Ground) -> Fraction:
    """No plan finds more."""
    at_the_start = ground.counts([ground.starts])
    remoteness = np.min(
        [out.distance + home.distance for out, home in zip(ground.outward, ground.homeward, strict=True)], 0
    )
    sites = ground.sites[np.argsort(-remoteness[ground.sites], kind="stable")]
    depth = max(1, min(_LOOKS_AT_A_VERTEX, _LISTED_LOOKS // max(1, len(sites))))
    beyond = np.zeros(ground.size, dtype=bool)
    gains, costs = np.zeros(0), np.zeros(0)
    for ring in np.array_split(sites, max(1, min(_RINGS, len(sites)))):
        beyond[ring] = True
        more_gains, more_costs = _looks_at(ground, ring, at_the_start[ring], depth)
        room = sum(_room(ground, k, reach[beyond[reach]]) for k, reach in enumerate(ground.in_reach))
        gains, costs = _best_within(np.append(gains, more_gains), np.append(costs, more_costs), room)
    found = gains.sum() + sum(
        ground.looks.first[start] * (ground.looks.miss[start] ** np.arange(at_the_start[start])).sum()
        for start in set(ground.starts.tolist())
    )
    error = 1e-12 + 1e-15 * len(sites) * (depth + 1)  # above that of the sums of positive doubles
    return min(Fraction(float(found) * (1 + error)), Fraction(1)) * ground.problem.total


def _looks_at(ground: Ground, vertices: Ints, made: Ints, depth: int) -> tuple[Floats, Floats]:
    """The gain and cost of the next `depth` looks at each, and of all later ones at the first one's rate."""
    detection = ground.detection[vertices, None]
    turns = made[:, None] + np.arange(depth + 1)
    gains = ground.worth[vertices, None] * ground.looks.miss[vertices, None] ** turns
    costs = np.maximum(ground.arrival[vertices, None] - ground.rounding, 0) * np.ones(depth + 1)
    gains[:, :-1] *= detection
    costs[:, -1:] /= detection
    return gains[gains > 0], costs[gains > 0]


def _room(ground: Ground, searcher: int, vertices: Ints) -> float:
    """The most length that a searcher can spend on arriving at these vertices."""
    if not len(vertices):
        return 0.0
    approach = max(0, (ground.outward[searcher].distance[vertices] - ground.arrival[vertices]).min())
    departure = ground.homeward[searcher].distance[vertices].min()
    doubt = (2 * ground.size + 1) * ground.rounding
    return float(max(0, ground.budgets[searcher] + doubt - approach - departure))


def _best_within(gains: Floats, costs: Floats, room: float) -> tuple[Floats, Floats]:
    """The fractional knapsack: what it takes of each look that it takes at all."""
    with np.errstate(over="ignore"):
        order = np.argsort(costs / gains, kind="stable")
    gains, costs = gains[order], costs[order]
    spent = np.append(0.0, np.cumsum(costs))
    whole = int(np.searchsorted(spent, room, side="right")) - 1
    if whole < len(costs):
        part = (room - spent[whole]) / costs[whole]
        gains[whole] *= part
        costs[whole] *= part
        whole += bool(gains[whole])
    return gains[:whole], costs[:whole]
