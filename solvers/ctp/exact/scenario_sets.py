"""The Canadian traveler's cost to go from every vertex and every set of scenarios, in whole numbers.

It takes the same time however weak the bounds are, which suits instances that are built to be hard.
"""

import numpy as np
from numpy.typing import NDArray

from snowbound.certificates.certificate import State
from snowbound.certificates.game import Move
from snowbound.certificates.traveler import TravelerGame
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import ScenarioWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.certify.traveler_table import policy_of
from snowbound.solvers.run import Run

_MOST_ENTRIES = 40_000_000
_NO_WAY = 2**56


def _require_fit(problem: CanadianTraveler) -> ScenarioWeather:
    weather, network = problem.weather.require(ScenarioWeather, "it"), problem.network
    if len(network) << len(weather.chances) > _MOST_ENTRIES:
        raise NotApplicable(f"it needs vertices × 2^scenarios within {_MOST_ENTRIES:,}; use search")
    fee = (problem.give_up or 0) / network.unit
    longest = 1 + sum(map(max, network.units.tolist(), network.reverse_units.tolist())) + fee
    if 2 * len(weather.chances) * longest * weather.denominator * fee.denominator >= _NO_WAY:
        raise NotApplicable("its lengths and probabilities have too many digits for 64 bits; use search")
    return weather


def obstacle(problem: CanadianTraveler) -> str | None:
    try:
        _require_fit(problem)
    except NotApplicable as refusal:
        return str(refusal)
    return None


def solve(problem: CanadianTraveler, run: Run) -> None:
    weather = _require_fit(problem)
    network, game = problem.network, TravelerGame(problem, 0, run.check)
    shares = [int(chance * network.unit / game.unit) for chance in weather.chances]
    table = _costs_to_go(problem, weather, shares, run)

    def cost(move: Move) -> int:
        return move[1] + sum(int(table[after]) for after in move[2])

    def best_move(state: State) -> Move:
        return min(game.moves(state), key=cost)

    run.offer(policy_of(game, best_move))
    run.prove(cost(best_move(game.root)) * game.unit)


def _costs_to_go(
    problem: CanadianTraveler, weather: ScenarioWeather, shares: list[int], run: Run
) -> NDArray[np.int64]:
    """By vertex and bit set of scenarios, on arriving. All sets of one size are done at once."""
    network, every_set = problem.network, np.arange(1 << len(shares))
    with_route, without = np.zeros_like(every_set), np.zeros_like(every_set)
    for scenario, share in enumerate(shares):
        total = with_route if problem.has_route(weather.blocked_in[scenario]) else without
        total += share * (every_set >> scenario & 1)
    rates = with_route + without * (with_route > 0) * (problem.on_failure == "paid")
    if problem.give_up is not None:
        rates = with_route + without
    sights = [_alike(weather, sum(1 << edge for edge in edges)) for edges in network.incident]
    table = np.zeros((len(network), len(every_set)), dtype=np.int64)
    for size in range(1, len(shares) + 1):
        sets = every_set[(np.bitwise_count(every_set) == size) & (rates > 0)]
        costs = np.full((len(network), len(sets)), _NO_WAY)
        walks_on = np.zeros(costs.shape, dtype=bool)
        for vertex, parts in enumerate(sights):
            walks_on[vertex] = np.any([sets & part == sets for part in parts], axis=0)
            split = np.minimum(sum(table[vertex, sets & part] for part in parts), _NO_WAY)
            costs[vertex] = np.where(walks_on[vertex], _NO_WAY, split)
        if problem.give_up is not None:
            fee = problem.give_up / network.unit
            np.minimum(costs, rates[sets] // fee.denominator * fee.numerator, out=costs)
        costs[problem.destination] = 0
        rate, waiting = rates[sets], dict.fromkeys(range(len(network)))
        while waiting:  # Bellman–Ford, backwards
            run.check()
            del waiting[head := next(iter(waiting))]
            for edge, tail, length in problem.roads.into[head]:
                through = costs[head] + rate * length
                better = (through < costs[tail]) & walks_on[tail] & (sets & weather.blockers[edge] == 0)
                if better.any():
                    np.copyto(costs[tail], through, where=better)
                    waiting[tail] = None
        table[:, sets] = costs
    return table


def _alike(weather: ScenarioWeather, edges: int) -> list[int]:
    """The bit sets of scenarios that agree on these edges."""
    parts: dict[int, int] = {}
    for scenario, blocked in enumerate(weather.blocked_in):
        parts[blocked & edges] = parts.get(blocked & edges, 0) | 1 << scenario
    return list(parts.values())
