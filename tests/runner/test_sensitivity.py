"""Length against quota, against brute force over all orders of all subsets."""

import random
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import pytest

import snowbound as sb
from snowbound.runner import quota_curve


def instance(seed):
    """Manhattan distances on a small grid, so that lengths tie and some are zero."""
    rng = random.Random(seed)
    points = [(rng.randrange(4), rng.randrange(4)) for _ in range(1 + seed % 6)]
    matrix = [[abs(x - a) + abs(y - b) for a, b in points] for x, y in points]
    weights = {v: rng.randrange(4) for v in range(1, len(points))}
    if seed % 4 == 0:
        return sb.QuotaTour(matrix, 0, weights, max_length=1), matrix
    if seed % 4 == 1:
        return sb.PrizeCollectingTour(matrix, 0, lambda gone: min(5, sum(map(weights.get, gone)))), matrix
    chances = {v: Fraction(rng.choice([0, 1, 1, 3, 4, 10]), 10) for v in range(seed % 2, len(points))}
    return sb.ProbabilityQuotaTour(matrix, 0, chances, quota=0), matrix


def brute_force(problem, matrix, allowed=lambda order: True):
    others, steps = range(1, len(matrix)), []
    tours = sorted(
        (sum(matrix[u][v] for u, v in pairwise((0, *order, 0))), problem.loss(chosen))
        for size in range(len(matrix))
        for chosen in combinations(others, size)
        for order in permutations(chosen)
        if allowed(order)
    )
    for length, loss in tours:
        if not steps or loss < steps[-1][1]:
            steps.append((length, loss))
    return [(length, float(loss)) for length, loss in steps]


@pytest.mark.parametrize("tabled", [0, 17])
@pytest.mark.parametrize("seed", range(24))
def test_the_steps_are_those_of_brute_force(seed, tabled, monkeypatch):
    monkeypatch.setattr(quota_curve, "_TABLED_SITES", tabled)
    problem, matrix = instance(seed)
    table = sb.sensitivity(problem)
    assert table.complete
    assert [(row.length, row.missed) for row in table.rows] == brute_force(problem, matrix)
    for row in table.rows:
        assert (row.bound, row.proved, row.step_proved) == (row.length, True, True)
        assert problem.length([*row.stops, 0] if row.stops[1:] else [0]) == row.length
        assert row.quota + row.missed == pytest.approx(1 if problem.counts_visited else problem.loss(()))


@pytest.mark.parametrize("seed", [4, 10, 11])
def test_constraints_hold_in_every_row(seed):
    problem, matrix = instance(seed)
    rules = [sb.Require(1), sb.Forbid(0, 1), sb.Require(2), sb.Forbid(3, 0)]

    def allowed(order):
        return {1, 2} <= set(order) and order[0] != 1 and order[-1] != 3

    table = sb.sensitivity(problem.with_constraints(rules))
    assert table.complete
    assert all(allowed(row.stops[1:]) for row in table.rows)
    assert [(row.length, row.missed) for row in table.rows] == brute_force(problem, matrix, allowed)


def test_no_tour_keeps_the_constraints():
    rules = [sb.Require(1), sb.Forbid(0, 1)]
    table = sb.sensitivity(sb.QuotaTour([[0, 1], [1, 0]], 0, {1: 1}, max_missed=1, constraints=rules))
    assert (table.rows, table.complete) == ((), True)
    assert "infeasible" in str(table)


def test_an_unfinished_table_claims_only_what_holds(monkeypatch):
    truth, solve, calls = sb.sensitivity("trails").rows, quota_curve.run_method, []

    def interrupted_soon(problem, method, *rest):
        calls.append(problem)
        if len(calls) > 5:
            raise KeyboardInterrupt
        return solve(problem, "greedy" if len(calls) % 2 else method, *rest)

    monkeypatch.setattr(quota_curve, "_TABLED_SITES", 0)
    monkeypatch.setattr(quota_curve, "run_method", interrupted_soon)
    table = sb.sensitivity("trails")
    assert (table.complete, table.reason) == (False, "interrupted")
    assert not all(row.step_proved for row in table.rows)
    for before, row in pairwise(table.rows):
        assert row.bound <= min(each.length for each in truth if each.quota >= row.quota) <= row.length
        assert not row.step_proved or row.length == min(t.length for t in truth if t.quota > before.quota)
    assert "steps may be missing" in str(table)


def test_the_table_in_every_form(cli):
    table = sb.sensitivity("trails")
    records = cli("sensitivity", "trails", "--json").records
    assert [record["length"] for record in records] == list(table.to_frame()["length"])
    assert list(records[-1]) == list(table.to_frame().columns)
    assert "every step is proved" in cli("sensitivity", "trails").out
    assert "<table>" in table._repr_html_()
    refused = cli("sensitivity", "rounds")
    assert refused.status == 2
    assert "pq-tsp or quota-tsp" in refused.err
