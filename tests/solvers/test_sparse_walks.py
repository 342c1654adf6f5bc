"""Greedy answers and bounds with no table of distances, against the dynamic programs."""

import math
import random
from fractions import Fraction

import pytest

import snowbound as sb
from snowbound.problems import long_numbers
from snowbound.problems.numbers import spell
from snowbound.problems.weights import Weight
from snowbound.solvers.clock import Clock
from snowbound.solvers.orderings import sparse as orderings
from snowbound.solvers.tours import sparse as tours


def instances(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 7)
    pairs = [(rng.randrange(v), v) for v in range(1, size)] + [rng.sample(range(size), 2) for _ in range(3)]
    roads = sb.Network.from_edges(
        sb.Edge(u, v, rng.randint(0, 5), one_way=seed % 2 == 1 and rng.random() < 0.4) for u, v in pairs
    )
    chances = {v: rng.choice([0, 0.1, 0.25, 0.5, 0.5, 1]) for v in range(size)}
    prizes = {v: rng.randint(0, 9) for v in range(size)}
    groups = [rng.sample(range(size), 2) for _ in range(3)]
    rule = rng.choice(["free", "paid"])
    for make in (
        lambda: sb.Repairman(roads, 0, return_to_start=rule == "paid"),
        lambda: sb.GraphSearch(roads, 0, {size - 1: 0.75, 0: 0.25}),
        lambda: sb.MultiTargetSearch(roads, 0, chances, on_failure=rule),
        lambda: sb.MultiTargetSearch(roads, 0, scenarios=[(0.25, g) for g in [*groups, []]], on_failure=rule),
        lambda: sb.PrizeCollectingTour(roads, 0, prizes),
        lambda: sb.PrizeCollectingTour(roads, 0, sb.Probability(chances, 20)),
        lambda: sb.QuotaTour(roads, 0, prizes, max_missed=6),
        lambda: sb.QuotaTour(roads, 0, prizes, max_length=7),
        lambda: sb.QuotaTour(roads, 0, sb.Coverage((g, 2) for g in groups), max_missed=2),
        lambda: sb.ProbabilityQuotaTour(roads, 0, chances, quota=0.75),
        lambda: sb.ProbabilityQuotaTour(roads, 0, chances, max_length=6),
    ):
        try:
            yield make()
        except sb.InputError:
            assert any(roads.one_way)


@pytest.mark.parametrize("seed", range(24))
def test_the_answer_and_the_bound_enclose_the_optimum(seed):
    for problem in instances(seed):
        best = sb.solve(problem, "dp").exact_value
        for seconds in (60, 0)[: 1 if any(problem.network.one_way) else 2]:
            run = sb.Run(problem, sb.Options(), Clock(seconds))
            (tours if problem.family == "tours" else orderings).solve(problem, run)
            assert run.infeasible if best is None else (run.bound or 0) <= best <= run.value


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_more_sites_than_a_table_holds(method):
    size = 6100
    ring = sb.Network.from_edges((v, (v + 1) % size, 1) for v in range(size))
    assert sb.solve(sb.Repairman(ring, 0), method).value == size * (size - 1) / 2
    assert sb.solve(sb.QuotaTour(ring, 0, sb.Cardinality(), max_length=size), method).value == 0


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_long_products_agree_with_the_plain_sum(rule, monkeypatch):
    monkeypatch.setattr(long_numbers, "LONG_BITS", 100)
    rng = random.Random(0)
    line = sb.Network.from_edges((v, v + 1, rng.randint(0, 3)) for v in range(200))
    chances = {v: Fraction(rng.randrange(20), 100) for v in range(201)}
    problem = sb.MultiTargetSearch(line, 0, chances, on_failure=rule)
    walk = [0, 1, 0, *range(1, 201), 199]
    for part in (walk, walk[:150]):
        steps = line.step_units(part)
        assert problem.weight.cost(part, steps) == Weight.cost(problem.weight, part, steps)
    assert problem.p_success == 1 - math.prod(1 - p for p in chances.values())
    assert spell(problem.p_success) == str(problem.p_success)
    free = sb.MultiTargetSearch(line, 0, chances)
    assert problem.conditional_value(walk) == free.evaluate(walk) / free.p_success
