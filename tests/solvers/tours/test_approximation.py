"""bound ≤ optimum ≤ value ≤ guarantee × optimum."""

import math
from itertools import combinations

import brute_force
import numpy as np
import pytest
import strategies
from hypothesis import given

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.clock import Clock
from snowbound.solvers.tours.lagrangian import QuotaTours

ADDITIVE = ["additive", "cardinality", "probability"]
TREES = strategies.graphs(extra=0)


def assert_sandwich(result, optimum):
    assert result.reason is None
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert (result.bound or 0) <= float(optimum) <= result.value
    if result.guarantee is not None:
        assert result.problem.network.is_metric
        assert result.value <= result.guarantee * optimum + 1e-9


@given(strategies.tours())
def test_primal_dual_on_anything(problem):
    assert_sandwich(sb.solve(problem, "primal-dual"), brute_force.best_tour(problem))


@pytest.mark.parametrize(("epsilon", "factor"), [(0.1, 4.1), (3, 5)])
@given(problem=strategies.tours(strategies.graphs(), ["quota", "pq"], ADDITIVE))
def test_additive_quotas_get_their_factor(problem, epsilon, factor):
    result = sb.solve(problem, "primal-dual", epsilon=epsilon)
    assert_sandwich(result, brute_force.best_tour(problem))
    assert result.status == "infeasible" or result.guarantee in (1, factor)


@given(strategies.tours(strategies.graphs(least=3), ["quota"], ["coverage", "callable"]))
def test_a_general_polymatroid_gets_no_factor(problem):
    result = sb.solve(problem, "primal-dual")
    assert result.guarantee is None or result.value == 0


@pytest.mark.parametrize(("method", "networks"), [("primal-dual", strategies.graphs()), ("fptas", TREES)])
def test_a_stretched_budget_loses_no_more_than_the_optimum(method, networks):
    @given(strategies.tours(networks, ["orienteering", "pq-budget"], ADDITIVE))
    def check(problem):
        result, optimum = sb.solve(problem, method), brute_force.best_tour(problem)
        assert_sandwich(result, optimum)
        if result.status != "optimal":
            stretched = result.details["stretched"]
            assert stretched["loss"] <= optimum + 1e-12
            assert (
                stretched["length"]
                == problem.length(stretched["walk"])
                <= stretched["factor"] * problem.max_length
            )

    check()


def test_guessing_closes_a_gap_that_the_dual_bound_leaves():
    # The quota needs one prize, and the LP buys a hundredth of each at the far end of a long road.
    edges = [("s", "hub", 100), *(("hub", f"leaf{i}", 0) for i in range(12))]
    missed = {f"leaf{i}": 1 for i in range(12)}
    result = sb.solve(sb.QuotaTour(sb.Network.from_edges(edges), "s", missed, max_missed=11), "primal-dual")
    assert result.details["guesses"] > 0
    assert result.duals.dual_value * 4.5 < result.value == 200
    assert result.guarantee == 4.5


@pytest.mark.parametrize("seed", range(3))
def test_guessing_to_the_end_gives_valid_bounds(seed):
    problem = generate("quota-tsp", 7, shape="plane", seed=seed)
    layout = Layout(problem)
    bound = QuotaTours(layout.distances, layout.prizes.floats, Clock()).shortest(
        float(layout.prizes.need), 1.0
    )
    assert 0 < bound <= brute_force.best_tour(problem)


@given(strategies.tours(TREES, functions=["additive", "cardinality"]))
def test_fptas_is_exact_while_its_lists_are_short(problem):
    result, optimum = sb.solve(problem, "fptas"), brute_force.best_tour(problem)
    assert_sandwich(result, optimum)
    assert result.exact_value == optimum


@given(strategies.tours(TREES, ["pq"]))
def test_the_curve_is_the_whole_trade_off(problem):
    curve = sb.solve(problem, "fptas").details["curve"]
    outcomes = [(length, 1 - loss) for length, loss in brute_force.tour_outcomes(problem)]
    for length, _ in outcomes:
        best = max(chance for other, chance in outcomes if other <= length)
        assert max(chance for other, chance in curve if other <= length) == pytest.approx(best)


@pytest.mark.parametrize("epsilon", [0.05, 2])
def test_thinned_lists_stay_within_epsilon(epsilon):
    rng = np.random.default_rng(0)
    lengths = dict(enumerate(rng.integers(10**5, 10**7, 15).tolist(), start=1))
    star = sb.Network.from_edges([(0, leaf, length) for leaf, length in lengths.items()])
    problem = sb.QuotaTour(star, 0, lengths, max_missed=sum(lengths.values()) // 3)
    need = sum(lengths.values()) - problem.max_missed
    sums = (sum(chosen) for count in range(16) for chosen in combinations(lengths.values(), count))
    result = sb.solve(problem, "fptas", epsilon=epsilon)
    assert_sandwich(result, 2 * min(total for total in sums if total >= need))
    assert result.guarantee == 1 + epsilon
    assert len(result.details["curve"]) < math.pow(2, 15) / 2


def test_fptas_needs_a_tree():
    assert sb.solve(generate("pq-tsp", 6), "fptas").reason == "the graph is not a tree"
