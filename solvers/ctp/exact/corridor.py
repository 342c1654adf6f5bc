"""A first lower bound under independent edges, for graphs of any width."""

import math
from fractions import Fraction

from snowbound.problems.network import Network
from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.reliability import exact_diagram
from snowbound.problems.traveler.roads import Roads
from snowbound.solvers.run import Run

_NODES = 60_000
_LEAST_CHANCE = 1e-280
"""Below this, doubles lose digits."""
_ROUNDING = Fraction(1, 10**10)


def prove_by_corridor(problem: CanadianTraveler, run: Run) -> None:
    """No weather beats the shortest route, and a route exists at least as often as one inside a corridor.

    The corridor begins as the likeliest route, and takes in the nearest edges while its diagram stays small.
    """
    weather = problem.weather.require(IndependentWeather, "the corridor bound")
    network, blocked = problem.network, problem.weather.prior.blocked
    best_route = problem.roads.to_goal(problem.origin, blocked) or ()
    shortest = problem.roads.length(best_route, problem.origin) * network.unit
    if problem.give_up is not None or any(network.one_way):  # every weather is paid for
        run.prove(shortest if problem.give_up is None else min(shortest, problem.give_up))
        return
    surprise = [
        round(1000 * (math.log(p.denominator) - math.log(p.numerator or 1))) + 1 for p in weather.p_open
    ]
    edges = [(u, v, cost) for (u, v), cost in zip(network.ends, surprise, strict=True)]
    likely = Roads(Network.from_edges(edges, vertices=range(len(network))), problem.destination)
    route = likely.to_goal(problem.origin, blocked) or ()
    closed = problem.uncertain & ~sum(1 << edge for edge in route)
    inside = {end for edge in route for end in network.ends[edge]}
    while diagram := exact_diagram(problem, _NODES, run.check, closed):
        if diagram.chance > _LEAST_CHANCE:
            run.prove(Fraction(diagram.chance) * (1 - _ROUNDING) * shortest)
        # The vertices most surely joined to the corridor come next, a third more at a time.
        ties: dict[int, Fraction] = {}
        for vertex in inside:
            for edge, far, _ in likely.around[vertex]:
                if far not in inside:
                    ties[far] = ties.get(far, Fraction(0)) + weather.p_open[edge]
        if not closed or not ties:
            return
        inside.update(sorted(ties, key=ties.__getitem__, reverse=True)[: 2 + len(inside) // 3])
        closed = sum(1 << edge for edge in bits(closed) if not inside.issuperset(network.ends[edge]))
