"""The instance that is left when a traveler sees what the model thought impossible."""

from collections.abc import Mapping
from fractions import Fraction

from snowbound.problems.traveler.beliefs import Belief, IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.solvers.ctp.planners.lookahead import Lookahead, Rollout
from snowbound.solvers.ctp.planners.optimistic import Optimistic


def remaining(
    problem: CanadianTraveler, at: int, belief: Belief, surprises: Mapping[int, bool]
) -> CanadianTraveler | None:
    """The journey from `at`, given the belief and whether each surprise is open; None with no route."""
    network, weather = problem.network, problem.weather
    opened = sum(1 << edge for edge, is_open in surprises.items() if is_open)
    closed = sum(1 << edge for edge in surprises) & ~opened
    p_open = scenarios = None
    if isinstance(weather, IndependentWeather):
        cases = [belief.blocked & ~opened | closed]
        known = dict.fromkeys(bits(belief.open & ~weather.prior.open | opened), 1)
        known |= dict.fromkeys(bits(cases[0]), 0)
        p_open = {name: known.get(edge, weather.p_open[edge]) for edge, name in enumerate(network.edge_ids)}
    else:
        shares = [share for share, _ in weather.possible(belief)]
        cases, whole = [blocked & ~opened | closed for _, blocked in weather.possible(belief)], sum(shares)
        scenarios = [
            (Fraction(share, whole), [network.edge_ids[edge] for edge in bits(blocked)])
            for share, blocked in zip(shares, cases, strict=True)
        ]
    if all(problem.roads.to_goal(at, blocked) is None for blocked in cases):
        return None
    give_up = problem.give_up
    if give_up is None and any(network.one_way):
        # A closure may have made a trap of a one-way street. Ending there must cost more than any route.
        give_up = 1000 * (sum(network.lengths) + sum(network.reverse_lengths.values()) + network.unit)
    return CanadianTraveler(
        network,
        network.vertices[at],
        problem.goal,
        p_open=p_open,
        scenarios=scenarios,
        on_failure=problem.on_failure if give_up is None else None,
        give_up=give_up,
        name=problem.name,
    )


def successor(planner: Planner, problem: CanadianTraveler) -> Planner:
    """The same planner on a new instance. `rollout` takes over from a tree, or a rule that may not fit."""
    if isinstance(planner, Lookahead):
        return type(planner)(problem, planner.rollouts, planner.seed)
    return Optimistic(problem) if type(planner) is Optimistic else Rollout(problem)
