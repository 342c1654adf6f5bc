"""The greedy tour and its bound on a large graph, with no table of distances."""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import accumulate
from typing import cast

import numpy as np

from snowbound.formulations.tours.prize_kinds import prizes_of
from snowbound.formulations.tours.prizes import Prizes
from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.set_functions import Additive, Coverage, Probability
from snowbound.problems.tours import TourProblem
from snowbound.solvers.run import Run
from snowbound.solvers.sparse_walks import around_tree, below_long_sum, path_to_best, ways_in

_TURNS_TRIED = 12


def solve(problem: TourProblem, run: Run) -> None:
    """Go to the nearby site that gains most for its distance, and turn for home where that is best."""
    if not problem.quota_is_in_reach:
        run.infeasible = True
        return
    network = problem.network
    prizes = prizes_of(problem) if isinstance(problem.function, Additive | Probability) else None
    prizes = prizes if prizes and prizes.amounts is not None else None
    if prizes:
        run.prove(below_long_sum(_bound(problem, prizes)))
    home, onward = shortest_path_tree(network, problem.origin, inward=True)
    gains = _gains(problem, prizes)
    enough = float(prizes.need) * (1 + 1e-9) if prizes and problem.form == "quota" else math.inf
    walk = _outward(problem, run, dict(gains), home, enough)
    if problem.form == "quota":
        turn = _first_within_quota(problem, walk, _collected(walk, gains), enough)
    elif problem.form == "penalty":
        turn = _cheapest_turn(problem, walk, home, _collected(walk, gains) if prizes else None)
    else:
        turn = len(walk) - 1
    del walk[turn + 1 :]
    while walk[-1] != problem.origin:
        walk.append(onward[walk[-1]])
    run.offer_if_valid(network.names(walk))


def _gains(problem: TourProblem, prizes: Prizes | None) -> dict[int, float]:
    """A guide to each site's worth, which is exact where the worths add up."""
    function = problem.function
    gains: dict[int, float] = defaultdict(float)
    if prizes:
        gains.update(zip(problem.sites, prizes.floats.tolist(), strict=True))
    elif isinstance(function, Coverage):
        for group, weight in function.groups:
            for site in cast(frozenset[int], group):
                gains[site] += float(weight) / len(group)
    else:
        gains.update((site, float(function([site]))) for site in problem.sites)
    return {site: gains[site] for site in problem.sites[1:] if site not in problem.stranded}


def _outward(
    problem: TourProblem, run: Run, gains: dict[int, float], home: list[int], enough: float
) -> list[int]:
    """The greedy walk, from every vertex of which the way home is within the budget."""
    network, walk, most = problem.network, [problem.origin], max(gains.values(), default=0.0)
    left = math.inf if problem.max_length is None else problem.max_length // network.unit
    reserve = run.clock.remaining / 2

    def fits(vertex: int, units: int) -> bool:
        return home[vertex] >= 0 and units + home[vertex] <= left

    while gains and enough >= 0:
        if run.clock.remaining <= reserve:
            if problem.form != "quota":
                break
            if not any(network.one_way):
                return walk + around_tree(network, walk[-1], gains)
            run.check()
        path = path_to_best(network, walk[-1], gains, most, fits)
        if not path:
            break
        for vertex in path:
            left -= network.successors[walk[-1]][vertex]
            enough -= gains.pop(vertex, 0.0)
            walk.append(vertex)
    return walk


def _collected(walk: list[int], gains: dict[int, float]) -> list[float]:
    left = dict(gains)
    return list(accumulate(left.pop(vertex, 0.0) for vertex in walk))


def _first_within_quota(problem: TourProblem, walk: list[int], collected: list[float], enough: float) -> int:
    """Doubles narrow the choice where they can, since an exact loss may be dear."""
    cap = problem.max_loss or 0
    low = bisect_left(collected, enough * (1 - 2e-9)) if math.isfinite(enough) else 0
    last = len(walk) - 1
    return bisect_left(
        range(last), True, min(low, last), key=lambda turn: problem.loss(walk[: turn + 1]) <= cap
    )


def _cheapest_turn(
    problem: TourProblem, walk: list[int], home: list[int], collected: list[float] | None
) -> int:
    walked, unit = list(accumulate(problem.network.step_units(walk), initial=0)), float(problem.network.unit)

    def value(turn: int) -> float:
        loss = -collected[turn] if collected else float(problem.loss(walk[: turn + 1]))
        return (walked[turn] + home[walk[turn]]) * unit + loss

    spaced = sorted({round(turn) - 1 for turn in np.geomspace(1, len(walk), _TURNS_TRIED).tolist()})
    return min(range(len(walk)) if collected else spaced, key=value)


def _bound(problem: TourProblem, prizes: Prizes) -> float:
    """A knapsack, in which a site costs only its shortest way in."""
    amounts, costs = prizes.floats[1:], ways_in(problem)
    if problem.form == "penalty":
        return float(np.minimum(amounts, costs).sum())
    amounts, costs = amounts[amounts > 0], costs[amounts > 0]
    with np.errstate(over="ignore"):
        order = np.argsort(costs / amounts, kind="stable")
    amounts, costs = amounts[order], costs[order]
    if problem.max_length is None:
        return float(costs[np.cumsum(amounts) < float(prizes.need) * (1 - 1e-9)].sum())
    beyond = np.cumsum(costs) > float(problem.max_length) * (1 + 1e-9)
    return prizes.loss_at(float(amounts[beyond][1:].sum()) * (1 - 1e-9))
