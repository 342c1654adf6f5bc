import csv
from fractions import Fraction

import cases
import networkx as nx
import pytest
import strategies
import travelers
from hypothesis import given

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.problems.traveler.states import StateSpace
from snowbound.solvers.ctp.exact import search as search_module
from snowbound.solvers.ctp.exact.belief_search import deepen, solve_state
from snowbound.solvers.ctp.exact.compiled_search import CompiledSearch
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run


@pytest.mark.parametrize("name", cases.of_family("ctp"))
@pytest.mark.parametrize("method", ["auto", "search"])
def test_cases(name, method):
    result = sb.solve(cases.load(name), method)
    assert (result.status, result.exact_value) == ("optimal", cases.OPTIMA[name])


@given(strategies.travelers())
def test_search_matches_brute_force(problem):
    result = sb.solve(problem, "search")
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))
    assert result.p_success == pytest.approx(float(travelers.p_success(problem)))


@pytest.mark.parametrize("seed", range(40))
def test_the_compiled_search_matches_the_exact_one(seed):
    rule, sure = ["free", "paid"][seed % 2], [0, 0.2, 0.5][seed % 3]
    problem = travelers.random_roads(seed, 5 + seed % 4, 10 + int(8 * sure), rule, sure)
    space, run = StateSpace(problem), Run(problem, Options())
    expected = space.value(sum(solve_state(space, state) for state in space.outcomes(space.root)))
    compiled = CompiledSearch(problem, space.diagram)
    compiled.search(run)
    assert run.offer(compiled.policy(run)) == expected
    assert expected * (1 - Fraction(1, 10**9)) <= run.bound <= expected


@pytest.mark.parametrize("seed", range(12))
def test_the_compiled_search_agrees_however_far_it_reaches_at_first(seed, monkeypatch):
    problem = travelers.random_roads(seed, 8, 16, ["free", "paid"][seed % 2], 0.1)
    diagram, values = StateSpace(problem).diagram, set()
    for least in (0, 10**6):
        monkeypatch.setattr("snowbound.solvers.ctp.exact.compiled_search._LEAST_REACH", least)
        compiled, run = CompiledSearch(problem, diagram), Run(problem, Options())
        compiled.search(run)
        values.add(value := run.offer(compiled.policy(run)))
        assert value * (1 - Fraction(1, 10**9)) <= run.bound <= value
    assert len(values) == 1


@pytest.mark.parametrize("name", ["ctp-paid-1", "gap-tree-120", "storms-64x20"])
def test_every_bound_on_the_way_is_valid(name):
    space, bounds = StateSpace(cases.load(name)), []
    while not space.root.solved:
        deepen(space, space.root)
        bounds.append(space.value(space.root.lower))
    assert bounds == sorted(bounds)
    assert bounds[-1] == cases.OPTIMA[name]


def test_out_of_memory_it_still_gives_a_policy_and_a_bound(monkeypatch):
    monkeypatch.setattr("snowbound.problems.traveler.states._BYTES", 60_000)
    result = sb.solve(cases.load("storms-64x20"), "search")
    assert result.status == "feasible"
    assert 0 < result.bound < cases.OPTIMA["storms-64x20"] <= result.exact_value


def test_lengths_with_more_digits_than_a_double_are_proved_exactly(monkeypatch):
    monkeypatch.setattr(search_module, "_BEFORE_COMPILING", 1)
    small = travelers.random_roads(1, 5, 8)
    edges = [edge._replace(length=10**18 + edge.length) for edge in small.network.edges]
    problem = sb.CanadianTraveler(sb.Network.from_edges(edges), 0, 4, p_open="0.5")
    result = sb.solve(problem, "search")
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))


def test_a_gain_below_the_tolerance_is_still_taken():
    roads = sb.Network.from_edges([("s", "a", 1), ("a", "t", 1), ("s", "t", "2.000000000001")])
    problem = sb.CanadianTraveler(roads, "s", "t", p_open={"e1": "0.9999999999991"}, on_failure="paid")
    assert sb.solve(problem, "search").exact_value == Fraction("2.000000000001") == travelers.optimum(problem)


def test_a_policy_deeper_than_the_stack():
    result = sb.solve(sb.CanadianTraveler(nx.path_graph(600), 0, 599, p_open="0.5", on_failure="paid"))
    assert (result.status, result.exact_value) == ("optimal", 1 - Fraction(1, 2) ** 599)


def test_a_wide_graph_gets_a_simulated_policy_and_a_bound():
    result = sb.solve(generate("ctp", 150), "search", runs=10)
    assert (result.status, result.exact_value) == ("feasible", None)
    assert 0 < result.bound < result.value


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_published_roadmaps(benchmarks, rule):
    with open(benchmarks / "roadmap_optima.csv") as table:
        # benchmarks/ctp.py goes through the larger ones.
        for row in csv.DictReader(table):
            if not row["file"].endswith(("_5.graph", "_6.graph", "test00_8.graph", "test01_10.graph")):
                continue
            result = sb.solve(sb.load(benchmarks / row["file"], on_failure=rule), "search")
            assert result.status == "optimal"
            assert result.p_success == pytest.approx(float(row["p_success"]), abs=1e-6)
            if rule == "free":
                assert result.conditional_value == pytest.approx(float(row["conditional_value"]), abs=1e-6)
            else:
                assert result.value == pytest.approx(float(row["value_when_failure_is_paid"]), abs=1e-6)


def test_a_large_search_does_not_resume_once_the_gap_is_closed(monkeypatch):
    monkeypatch.setattr(search_module, "_SMALL", 20)
    problem = generate("ctp", 9, seed=1)
    optimum = sb.solve(problem, "search")
    run, space = Run(problem, Options()), StateSpace(problem, lambda: None)
    run.prove(run.offer(optimum.policy))
    search_module._search_exactly(space, run)
    assert not space.root.solved
    assert space.size < 40
