import csv

import brute_force
import cases
import pytest
import strategies
from checks import assert_optimal
from hypothesis import given
from hypothesis import strategies as st

import snowbound as sb
from snowbound.data.generators import generate

EXACT = ("auto", "dp", "search", "mip", "cp-sat")


@pytest.mark.parametrize("method", EXACT)
@given(problem=strategies.orderings())
def test_exact_methods_match_brute_force(method, problem):
    assert_optimal(sb.solve(problem, method), brute_force.best_ordering(problem))


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@given(problem=strategies.orderings())
def test_whole_models_match_brute_force_with_no_incumbent(method, problem):
    assert_optimal(sb.solve(sb.formulate(problem, method)), brute_force.best_ordering(problem))


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("name", cases.of_family("orderings"))
def test_cases(name, method):
    result = sb.solve(cases.load(name), method)
    if name in cases.AWKWARD and method not in ("auto", "dp") and result.status != "optimal":
        assert result.bound <= float(cases.OPTIMA[name]) <= result.value
    else:
        assert_optimal(result, cases.OPTIMA[name])


@pytest.mark.parametrize("method", ["search", "mip", "cp-sat"])
@given(problem=strategies.orderings())
def test_elimination_keeps_the_optimum_under_a_poor_incumbent(method, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("snowbound.solvers.orderings.local_search.LocalSearch.improve", lambda *_, **__: None)
        assert_optimal(sb.solve(problem, method), brute_force.best_ordering(problem))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("kind", "rule"), [("trp", "free"), ("gsp", "free"), ("multi-gsp", "free"), ("multi-gsp", "paid")]
)
def test_compiled_search_from_a_greedy_start_matches_dp(kind, rule, seed, monkeypatch):
    problem = generate(kind, 18, shape=("plane", "roads")[seed], seed=seed, on_failure=rule)
    optimum = sb.solve(problem, "dp").exact_value
    assert sb.solve(problem, "local-search", time_limit=300).exact_value == optimum
    monkeypatch.setattr("snowbound.solvers.orderings.local_search.LocalSearch.improve", lambda *_, **__: None)
    assert_optimal(sb.solve(problem, "search", time_limit=300), optimum)


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_compiled_local_search_with_scenarios_matches_search(rule):
    problem = generate("multi-gsp", 30, scenarios=12, on_failure=rule)
    assert len(problem.sites) > 17
    assert_optimal(sb.solve(problem, "search"), sb.solve(problem, "local-search").exact_value)


@pytest.mark.parametrize("method", ["greedy", "local-search", "lp"])
@given(problem=strategies.orderings())
def test_heuristics_and_bounds_lie_on_their_sides_of_the_optimum(method, problem):
    result, optimum = sb.solve(problem, method), brute_force.best_ordering(problem)
    assert result.answered
    assert (result.bound or 0) <= float(optimum) + 1e-9
    if method == "lp":
        assert result.duals.dual_value == pytest.approx(result.duals.primal_value, abs=1e-6)
        assert result.duals.slackness_violation < 1e-6
    else:
        assert result.exact_value >= optimum


@st.composite
def stars(draw):
    leaves = [f"v{i}" for i in range(1, draw(st.integers(2, 6)))]
    return sb.Network.from_edges([("v0", leaf, draw(strategies.lengths)) for leaf in leaves])


@given(strategies.orderings(stars()))
def test_star_rule(problem):
    result = sb.solve(problem, "star-rule")
    if result.status == "skipped":
        assert any(len(targets) > 1 for _, targets in problem.scenarios)
    else:
        assert_optimal(result, brute_force.best_ordering(problem))


def test_published_latencies(benchmarks):
    with open(benchmarks / "latency.csv") as table:
        rows = [row for row in csv.DictReader(table) if row["proven_optimal"] == "yes"]
    checked = 0
    for row in rows:
        if any(
            name in row["file"]
            for name in ("gr17", "gr24", "bays29", "dantzig42", "S10-", "S20-R1", "S50-R1")
        ):
            problem = sb.load(benchmarks / row["file"], return_to_start=row["return_to_start"] == "yes")
            assert_optimal(sb.solve(problem, time_limit=300), int(row["latency"]))
            checked += 1
    assert checked == 13


def test_dp_refuses_a_large_instance():
    result = sb.solve(generate("trp", 40), "dp")
    assert result.status == "skipped"
    assert "use search" in result.reason
