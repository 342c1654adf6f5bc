"""The LP's duals and Goemans–Williamson's moats, checked from the definitions."""

from itertools import combinations

import brute_force
import cases
import numpy as np
import pytest
import strategies
from hypothesis import given

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.solvers.tours.submodular import minimise

SLACK = 1e-6


def assert_moats_fit(problem, moats, rate=1.0):
    table = brute_force.distance_table(problem.network)
    for u, v in combinations(problem.network.names(problem.sites), 2):
        crossed = sum(moat.width for moat in moats if (u in moat.vertices) != (v in moat.vertices))
        assert crossed <= rate * table[u, v] + SLACK
    for first, second in combinations((moat.vertices for moat in moats), 2):
        assert first <= second or second <= first or first.isdisjoint(second)
    for moat in moats:
        assert problem.start not in moat.vertices
        assert moat.width > 0
        assert moat.charges.keys() <= moat.vertices
        assert sum(moat.charges.values()) == pytest.approx(moat.width)


def charged(moats, vertices):
    return 2 * sum(charge for moat in moats for v, charge in moat.charges.items() if v in vertices)


@given(strategies.tours())
def test_the_lp_bounds_the_optimum_and_its_two_values_meet(problem):
    result, optimum = sb.solve(problem, "lp"), brute_force.best_tour(problem)
    if optimum is None:
        assert result.status == "infeasible"
        return
    duals = result.duals
    assert (result.status, result.reason, result.value) == ("unknown", None, None)
    assert result.bound <= optimum + 1e-9
    assert duals.dual_value == pytest.approx(duals.primal_value, abs=SLACK)
    assert duals.slackness_violation < SLACK
    assert duals.laminar
    if problem.network.is_metric:
        assert_moats_fit(problem, duals.moats, duals.quota_price if problem.form == "budget" else 1)
        assert all(abs(edge.reduced_cost) < SLACK for edge in duals.edges)


@pytest.mark.parametrize("kind", ["pc-tsp", "quota-tsp"])
def test_the_lp_value_follows_from_the_moats_and_the_quota_price_alone(kind):
    problem = generate(kind, 40, shape="plane", seed=1)
    duals = sb.solve(problem, "lp", time_limit=300).duals
    assert_moats_fit(problem, duals.moats)
    weights = (problem.penalty if kind == "pc-tsp" else problem.missed).weights
    price = 1 if kind == "pc-tsp" else duals.quota_price
    value = sum(min(charged(duals.moats, {v}), price * weight) for v, weight in weights.items())
    assert value - price * (problem.max_loss or 0) == pytest.approx(duals.primal_value)


@given(strategies.tours(kinds=["pc"]))
def test_goemans_williamson_moats_are_feasible_for_the_lp_dual(problem):
    result, optimum = sb.solve(problem, "primal-dual"), brute_force.best_tour(problem)
    moats, others = result.duals.moats, problem.network.vertices[1:]
    assert_moats_fit(problem, moats)
    for count in range(len(others) + 1):
        for missed in combinations(others, count):
            assert charged(moats, missed) <= problem.penalty(missed) + SLACK
    assert result.duals.dual_value == pytest.approx(charged(moats, others), abs=SLACK)
    assert result.duals.dual_value <= sb.solve(problem, "lp").bound + SLACK
    assert result.bound <= float(optimum) <= result.value
    if not problem.network.is_metric:
        assert result.guarantee is None
    elif isinstance(problem.penalty, sb.Additive | sb.Cardinality):
        assert result.guarantee <= 2
        assert result.details.get("lemma_2", {"holds": True})["holds"]
    assert result.exact_value <= (result.guarantee or np.inf) * optimum or not optimum


@pytest.mark.parametrize("seed", range(3))
def test_both_growths_agree_on_an_additive_penalty(seed):
    additive = generate("pc-tsp", 30, shape="plane", seed=seed)
    disguised = sb.PrizeCollectingTour(
        additive.network, "v0", sb.Coverage(([v], weight) for v, weight in additive.penalty.weights.items())
    )
    first, second = (sb.solve(problem, "primal-dual", time_limit=300) for problem in (additive, disguised))
    assert first.duals.dual_value == pytest.approx(second.duals.dual_value)


def test_growth_on_a_large_sparse_graph_keeps_lemma_2_and_packs_the_edges():
    problem = generate("pc-tsp", 400, seed=2)
    result = sb.solve(problem, "primal-dual", time_limit=300)
    assert result.guarantee == 2
    assert result.details["lemma_2"]["holds"]
    for u, v, length, *_ in problem.network.edges:
        assert (
            sum(m.width for m in result.duals.moats if (u in m.vertices) != (v in m.vertices))
            <= length + SLACK
        )


@pytest.mark.parametrize("name", [name for name in cases.OPTIMA if name.startswith("pc-tsp")])
def test_both_sides_of_lemma_2_are_reported(name):
    result = sb.solve(cases.load(name), "primal-dual")
    length = result.problem.length(result.walk)
    assert result.details["lemma_2"]["length_plus_twice_penalty"] == pytest.approx(2 * result.value - length)
    assert result.details["lemma_2"]["twice_dual"] == 2 * result.duals.dual_value


@pytest.mark.parametrize("seed", range(10))
def test_submodular_minimisation_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    weights, rewards = rng.random(8), rng.random(8) * 0.6

    def value(members):
        return np.sqrt(weights[list(members)].sum()) - rewards[list(members)].sum()

    found = minimise(lambda order: np.diff([value(order[:k]) for k in range(9)]), 8, 1e-12, lambda: None)
    least = min(value(members) for count in range(9) for members in combinations(range(8), count))
    assert value(found.members) == pytest.approx(least)
    assert found.floor == pytest.approx(least, abs=1e-7)
