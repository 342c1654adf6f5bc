import csv

import brute_force
import cases
import pytest
import strategies
from checks import assert_optimal
from hypothesis import given

import snowbound as sb
from snowbound.data.generators import generate

EXACT = ("auto", "dp", "search", "mip", "cp-sat")


@pytest.mark.parametrize("method", EXACT)
@given(problem=strategies.tours())
def test_exact_methods_match_brute_force(method, problem):
    assert_optimal(sb.solve(problem, method), brute_force.best_tour(problem))


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@given(problem=strategies.tours())
def test_whole_models_match_brute_force_with_no_incumbent(method, problem):
    assert_optimal(sb.solve(sb.formulate(problem, method)), brute_force.best_tour(problem))


@pytest.mark.parametrize("method", ["search", "mip", "cp-sat"])
@given(problem=strategies.tours())
def test_elimination_keeps_the_optimum_under_a_poor_incumbent(method, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("snowbound.solvers.tours.models.improve", lambda *_, **__: None)
        assert_optimal(sb.solve(problem, method), brute_force.best_tour(problem))


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("name", cases.of_family("tours"))
def test_cases(name, method):
    assert_optimal(sb.solve(cases.load(name), method), cases.OPTIMA[name])


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
def test_a_quota_missed_by_a_hair_is_cut_off(method):
    formulation = sb.formulate(cases.load("quota-missed-by-a-hair"), method)
    assert_optimal(sb.solve(formulation), 24)


@pytest.mark.parametrize("method", ["search", "mip", "cp-sat"])
def test_a_budget_exceeded_by_a_hair_is_cut_off(method):
    star = sb.Network.from_edges([("s", "a", 1), ("s", "b", "1.0000000000001"), ("s", "c", "0.5")])
    problem = sb.QuotaTour(star, "s", {"a": 5, "b": 6, "c": 1}, max_length=4)
    assert_optimal(sb.solve(problem, method, unreduced=True), 5)


@pytest.mark.parametrize("kind", ["pq-tsp", "quota-tsp", "pc-tsp"])
def test_compiled_local_search_and_search_match_dp(kind, monkeypatch):
    problem = generate(kind, 18, shape="plane", seed=3)
    optimum = sb.solve(problem, "dp").exact_value
    assert sb.solve(problem, "local-search", time_limit=300).exact_value == optimum
    monkeypatch.setattr("snowbound.solvers.tours.models.improve", lambda *_, **__: None)
    assert_optimal(sb.solve(problem, "search", time_limit=300), optimum)


@pytest.mark.parametrize("method", ["greedy", "local-search"])
@given(problem=strategies.tours())
def test_heuristics_find_a_tour_whenever_there_is_one(method, problem):
    result, optimum = sb.solve(problem, method), brute_force.best_tour(problem)
    assert result.reason is None
    assert result.status == "infeasible" if optimum is None else result.exact_value >= optimum


@pytest.mark.parametrize(
    ("name", "method"), [("att48-gen2", "mip"), ("eil51-gen1", "mip"), ("berlin52-gen2", "auto")]
)
def test_published_orienteering_scores(benchmarks, name, method):
    with open(benchmarks / "orienteering.csv") as table:
        row = next(row for row in csv.DictReader(table) if name in row["file"])
    problem = sb.load(benchmarks / row["file"])
    total = problem.missed(problem.network.vertices)
    assert_optimal(sb.solve(problem, method, time_limit=300), total - int(row["score"]))


def test_a_callable_without_diminishing_returns_is_left_to_dp():
    star = sb.Network.from_edges([("s", leaf, 2) for leaf in "abc"])
    problem = sb.PrizeCollectingTour(star, "s", lambda missed: 2 * len(missed) ** 2)
    comparison = sb.compare(problem, ["mip", "cp-sat", "lp", "primal-dual", "dp"])
    assert [result.status for result in comparison] == ["skipped"] * 4 + ["optimal"]
    assert comparison["dp"].exact_value == 10
    assert "no polymatroid" in comparison["mip"].reason


def test_a_callable_that_falls_is_bad_input():
    star = sb.Network.from_edges([("s", leaf, 2) for leaf in "ab"])
    with pytest.raises(sb.InputError, match="must never fall"):
        sb.solve(sb.PrizeCollectingTour(star, "s", lambda missed: 9 * (len(missed) % 2) + len(missed)), "dp")
