"""Tours on one-way streets and asymmetric matrices."""

import random
from itertools import pairwise

import numpy as np
import pytest
from differential import constrained, instances, paths

import snowbound as sb
from snowbound.problems.errors import InputError
from snowbound.solvers.tours import moves

VARIANTS = [variant for variant in instances.VARIANTS if "tsp" in variant or "orienteering" in variant]


def one_way(*streets):
    return sb.Network.from_edges([sb.Edge(u, v, length, one_way=True) for u, v, length in streets])


# Nothing leads back from the trap, and nothing leads to the spring.
RING = one_way(("s", "a", 1), ("a", "b", 1), ("b", "s", 5), ("a", "trap", 1), ("spring", "s", 1))
PRIZES = {"a": 4, "b": 4, "trap": 10, "spring": 20}


@pytest.mark.parametrize("seed", range(4 * len(VARIANTS)))
def test_against_enumeration(seed):
    rng = random.Random(seed)
    shape = rng.choice(["asymmetric", "streets", "streets"])
    problem = instances.instance(rng, VARIANTS[seed % len(VARIANTS)], rng.randint(2, 6), shape=shape)
    if seed % 2:
        problem = problem.with_constraints(constrained.draw(rng, problem))
    best = constrained.optimum(problem)
    for method in ("dp", "cp-sat"):
        result = sb.solve(problem, method, **({"warm_start": False} if method == "cp-sat" else {}))
        assert (result.status, result.exact_value) == ("infeasible" if best is None else "optimal", best)
    for method in ("greedy", "local-search"):
        result = sb.solve(problem, method)
        assert not (result.reason or "").startswith("failed")
        if result.exact_value is None:
            assert best is None or problem.constraints
        else:
            assert (result.bound or 0) <= float(best) * (1 + 1e-9)
            assert best <= result.exact_value


@pytest.mark.parametrize("method", ["auto", "dp", "cp-sat", "local-search", "greedy"])
def test_sites_that_cannot_be_reached_or_left_are_missed(method):
    result = sb.solve(sb.PrizeCollectingTour(RING, "s", PRIZES), method)
    assert (result.value, result.walk) == (37, ("s", "a", "b", "s"))
    assert result.details["sites_out_of_reach"] == 2
    assert sb.solve(sb.QuotaTour(RING, "s", PRIZES, max_missed=29), method).status == "infeasible"
    required = sb.PrizeCollectingTour(RING, "s", PRIZES, constraints=[sb.Require("trap")])
    if method != "greedy":
        assert sb.solve(required, method).conflict == (sb.Require("trap"),)


def test_a_required_stop_may_lie_beyond_half_the_budget():
    problem = sb.QuotaTour(RING, "b", {"a": 1}, max_length=7, constraints=[sb.Require("a")])
    assert sb.solve(problem).value == 0


@pytest.mark.parametrize("method", ["mip", "search", "lp", "primal-dual", "fptas"])
def test_methods_that_assume_symmetry_decline(method):
    result = sb.solve(sb.PrizeCollectingTour(RING, "s", PRIZES), method)
    assert result.status == "skipped"
    assert "use auto, dp, cp-sat" in result.reason


def test_models_and_proofs():
    problem = sb.PrizeCollectingTour(RING, "s", PRIZES)
    with pytest.raises(InputError, match="both directions"):
        sb.formulate(problem, "mip")
    model = sb.formulate(problem, "cp-sat")
    model.model.add(model.visit["b"] == 0)
    assert sb.solve(model).value == 38
    judged = sb.certify(sb.solve(problem))
    assert not judged.certified
    assert "both directions" in judged.certificate_note
    assert [(row.quota, row.length) for row in sb.sensitivity(problem).rows] == [(0, 0), (8, 7)]


@pytest.mark.parametrize(("sites", "used"), [(9, "cp-sat"), (2, "local-search")])
def test_auto_beyond_the_table(sites, used):
    with paths.diverted(
        {"solvers.tours.auto._DP_SITES": 1, "solvers.tours.auto._CIRCUIT_SITES": sites}, False
    ):
        result = sb.solve(sb.PrizeCollectingTour(RING, "s", PRIZES))
    assert result.value == 37
    assert (result.status == "optimal") == (used == "cp-sat")


@pytest.mark.parametrize("seed", range(10))
def test_straightening_never_lengthens_a_directed_tour(seed):
    lengths = np.random.default_rng(seed).integers(0, 99, (12, 12)) * (1.0 - np.eye(12))
    rules = moves.Rules(np.zeros(12, bool), 0.0, True, lengths.T.copy())
    tour = moves.Tour.blank(12)
    tour.order[:12] = range(12)
    before = sum(lengths[step] for step in pairwise(tour.order))
    moves.straighten(moves.Task(moves.PENALTY, 0.0, lengths, np.zeros(12), rules), tour, 12, 1e-9)
    assert sorted(tour.order[1:]) == list(range(12))
    assert sum(lengths[step] for step in pairwise(tour.order)) < before
