"""Greedy, local search and their bound, against enumeration."""

import random
from fractions import Fraction
from itertools import product

import pytest

import snowbound as sb
from snowbound.problems.team import Searcher, TeamSearch
from snowbound.solvers.kernel import Kernel
from snowbound.solvers.team import dp, local_search, stops


def drawn(seed):
    """One-way, parallel and free edges, matrices that break the triangle inequality, and awkward units."""
    rng = random.Random(seed)
    size, sure = rng.randint(1, 5), rng.random() < 0.5
    speck = rng.choice([0, 0, Fraction(1, 10**25)])

    def length():
        whole = rng.randint(0 if sure else 1, 4)
        return whole + speck * rng.randint(0, 1) * bool(whole)

    if rng.random() < 0.3:
        network = sb.Network.from_matrix([[length() for _ in range(size)] for _ in range(size)])
    else:
        one_way = rng.choice([0, 0.4])
        edges = [
            sb.Edge(rng.randrange(size), rng.randrange(size), length(), one_way=rng.random() < one_way)
            for _ in range(2 * size)
        ]
        network = sb.Network.from_edges(edges, vertices=range(size))
    team = [
        Searcher(rng.randint(0, 7) + speck, rng.randrange(size), rng.choice([None, rng.randrange(size)]))
        for _ in range(rng.randint(1, 2))
    ]
    detection = {v: rng.choice([0, 1, 1, 1] if sure else [0, 0.1, 0.5, 0.5, 1]) for v in range(size)}
    weights = {v: rng.randint(0, 5) for v in range(size)}
    return TeamSearch(network, 0, weights=weights, searchers=team, detection=detection)


def least_missed(problem):
    network, cap = problem.network, 1 if problem.looks_are_sure else 99
    size = len(network)
    steps = (
        network.successors
        if network.matrix is None
        else [dict(enumerate(r)) for r in network.matrix.tolist()]
    )
    choices = []
    for start, end, budget in problem.crew:
        states = [(start, 0, tuple(int(v == start) for v in range(size)))]
        seen = set(states)
        for here, walked, looks in states:
            for there, units in steps[here].items():
                more = tuple(min(cap, count + (v == there)) for v, count in enumerate(looks))
                state = (there, walked + units, more)
                if there != here and state[1] * network.unit <= budget and state not in seen:
                    seen.add(state)
                    states.append(state)
        choices.append({looks for here, _, looks in states if end in (None, here)})
    totals = {tuple(map(sum, zip(*plan, strict=True))) for plan in product(*choices)}
    return min(
        sum(p * (1 - problem.detection_at(v)) ** looks[v] for v, p in problem.worth.items())
        for looks in totals
    )


@pytest.mark.parametrize(("compiled", "few"), [(False, True), (True, True), (True, False), (False, False)])
def test_plans_are_valid_and_mostly_best_and_the_bound_holds(compiled, few, monkeypatch):
    choose = Kernel.choose
    monkeypatch.setattr(Kernel, "choose", lambda kernel, _: choose(kernel, compiled))
    monkeypatch.setattr(sb.Run, "offer_if_valid", sb.Run.offer)  # so that a broken plan fails the test
    if not few:
        monkeypatch.setattr(stops, "_MOST_SCANNED_ARCS", -1)
    best = []
    for problem in filter(lambda each: each.is_feasible, map(drawn, range(100 if compiled else 40))):
        run = sb.Run(problem, sb.Options())
        local_search.solve(problem, run)
        optimum = least_missed(problem)
        assert run.bound <= optimum <= run.value
        best.append(run.value == optimum)
    assert sum(best) >= 0.9 * len(best) > 20


def test_of_two_ways_to_find_all_the_sooner_is_chosen():
    roads = sb.Network.from_edges([("base", "near", 1), ("base", "far", 2)])
    problem = TeamSearch(roads, "base", {"near": 0.1, "far": 0.9}, searchers=[Searcher(20)])
    assert sb.solve(problem, "local-search").walks == (("base", "far", "base", "near"),)


def test_the_bound_knows_that_the_way_out_is_barren():
    roads = sb.Network.from_edges([(v, v + 1, 1) for v in range(30)])
    problem = TeamSearch(roads, 0, weights=dict.fromkeys(range(11, 31), 1), searchers=[Searcher(15)])
    assert sb.solve(problem, "greedy").status == "optimal"
    fork = sb.Network.from_edges([(0, "hub", 10), *(("hub", leaf, 1) for leaf in range(1, 9))])
    problem = TeamSearch(fork, 0, weights=dict.fromkeys(range(1, 9), 1), searchers=[Searcher(13)])
    assert sb.solve(problem, "greedy").bound == 8 - 3


def test_auto_proves_what_is_beyond_dp(monkeypatch):
    problem = sb.generate("team-search", 5, shape="plane")
    optimum = sb.solve(problem, "dp").exact_value
    monkeypatch.setattr(dp, "fits", lambda _: False)
    result = sb.solve(problem)
    assert (result.status, result.exact_value) == ("optimal", optimum)
