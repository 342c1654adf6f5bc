"""Infeasibility at any size, from a few of the stops that every solution must make.

Strike all other stops from a solution. What is left keeps the precedences and the deadlines among these
few, and the budget of a tour; and each leg is at least as long as the least way between its ends. So if no
order of the few does, there is no solution. Arriving earlier never hurts, so of the orders that reach a
stop with the same stops left, only the shortest is followed.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import fields, listed, text, whole
from snowbound.certificates.stop_rules import StopRules
from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.problem import WalkProblem
from snowbound.problems.tours import TourProblem

MOST_STATES = 500_000


def replay(problem: WalkProblem, record: Record, bound: Fraction | None, allowance: Allowance) -> int:
    """With `detours` at 0, forbidden steps count as allowed, which is quicker and only admits more."""
    names, detours = fields(record, "stops", "detours")
    network = problem.network
    required = {str(network.vertices[problem.sites[site]]): site for site in problem.rules.required}
    wanted = set(map(text, listed(names)))
    if not problem.constraints or not wanted <= required.keys():
        raise Rejected("record: it lists a stop that a solution need not make")
    few = [0, *(required[name] for name in sorted(wanted))]
    rules = StopRules(problem, [problem.sites[site] for site in few], network.unit)
    forbidden = problem.rules.forbidden if whole(detours, 0, 1) else frozenset()
    legs = cache(lambda at: _legs(problem, few, few[at], forbidden, allowance))
    earliest, count = {} if rules.start_is_late else {(0, (1 << len(few)) - 2): 0}, 0
    for _ in few[1:]:
        earliest = _one_stop_on(earliest, rules, legs, allowance)
        count += len(earliest)
        if count > MOST_STATES:
            raise Rejected(f"record: its stops make more than {MOST_STATES:,} states, which is the limit")
    budget = problem.max_length if isinstance(problem, TourProblem) else None
    for (at, _), walked in earliest.items():
        home = legs(at).get(0) if at and problem.is_closed else 0
        if home is not None and (budget is None or (walked + home) * network.unit <= budget):
            raise Rejected("record: its stops can be put in an order that keeps their constraints")
    return count + 1


def _one_stop_on(
    earliest: dict[tuple[int, int], int],
    rules: StopRules,
    legs: Callable[[int], dict[int, int]],
    allowance: Allowance,
) -> dict[tuple[int, int], int]:
    """For each stop and set of stops left, the least length walked."""
    later: dict[tuple[int, int], int] = {}
    for (at, left), walked in earliest.items():
        allowance.spend(100 * left.bit_count())
        for stop in rules.ready(left):
            if stop in legs(at) and rules.in_time(stop, arrival := walked + legs(at)[stop]):
                state = (stop, left ^ 1 << stop)
                later[state] = min(arrival, later.get(state, arrival))
        if len(later) > MOST_STATES:
            break  # the caller rejects it
    return later


def _legs(
    problem: WalkProblem,
    few: list[int],
    source: int,
    forbidden: frozenset[tuple[int, int]],
    allowance: Allowance,
) -> dict[int, int]:
    """The least length to each of the few, by allowed steps through other stops: Dijkstra's algorithm."""
    network, sites, position = problem.network, problem.sites, {site: k for k, site in enumerate(few)}
    no_detour_helps = network.matrix is None and all(u != source for u, _ in forbidden)
    waiting, settled = {source: 0}, dict[int, int]()
    while waiting and not position.keys() <= settled.keys():
        at = min(waiting, key=waiting.__getitem__)
        settled[at] = waiting.pop(at)
        if at != source and at in position:
            continue
        allowance.spend(100 * len(network))
        if network.matrix is None:
            units = shortest_path_tree(network, sites[at])[0]
        else:
            units = network.matrix[sites[at]].tolist()
        for site, vertex in enumerate(sites):
            if site not in settled and units[vertex] >= 0 and (at, site) not in forbidden:
                length = settled[at] + units[vertex]
                waiting[site] = min(length, waiting.get(site, length))
        if no_detour_helps:
            settled |= waiting
            break
    return {k: settled[site] for site, k in position.items() if site in settled}
