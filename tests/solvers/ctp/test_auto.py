import csv
import random
from fractions import Fraction

import networkx as nx
import pytest
import strategies
import travelers
from hypothesis import given

import snowbound as sb
from snowbound.problems.traveler import policy, shared_subtrees
from snowbound.problems.traveler.planning import unfold
from snowbound.problems.traveler.reliability import exact_diagram
from snowbound.solvers.ctp import auto
from snowbound.solvers.ctp.exact import compiled_search, search, sole_route
from snowbound.solvers.ctp.planners import lookahead
from snowbound.solvers.ctp.planners.backtrack import Backtrack, backtrack_family
from snowbound.solvers.ctp.planners.optimistic import Optimistic
from snowbound.solvers.registry import METHODS
from snowbound.solvers.run import Run


@pytest.mark.parametrize("name", ["test01_5", "test03_7", "test00_8"])
def test_auto_proves_roadmaps(benchmarks, name):
    with open(benchmarks / "roadmap_optima.csv") as table:
        (row,) = (row for row in csv.DictReader(table) if row["file"] == f"roadmaps/{name}.graph")
    free, paid = (sb.solve(sb.load(benchmarks / row["file"], on_failure=rule)) for rule in ("free", "paid"))
    assert free.status == paid.status == "optimal"
    assert free.conditional_value == pytest.approx(float(row["conditional_value"]), abs=1e-6)
    assert paid.value == pytest.approx(float(row["value_when_failure_is_paid"]), abs=1e-6)


def test_roadmaps_whose_search_ends_at_its_limit(benchmarks):
    first = sb.solve(benchmarks / "roadmaps/test06_8.graph")
    assert (first.status, first.conditional_value) == ("optimal", pytest.approx(65.502292, abs=1e-6))
    problem = sb.load(benchmarks / "roadmaps/test08_8.graph", on_failure="paid")
    second, model = sb.solve(problem), sb.solve(problem, "decision-tree")
    assert (second.status, second.exact_value) == ("optimal", model.exact_value)


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_a_search_that_ends_just_within_its_limit_is_read_off(rule, monkeypatch):
    problem = travelers.random_roads(3, 5, 7, rule)
    optimum = travelers.optimum(problem)
    for limit in range(1, 150, 7):
        monkeypatch.setattr(search, "_BEFORE_COMPILING", 5 * limit)
        monkeypatch.setattr(search, "_SMALL", limit)
        result = sb.solve(problem, "search")
        assert (result.status, result.exact_value) == ("optimal", optimum)


def test_the_search_resumes_when_the_planner_leaves_time(monkeypatch):
    problem = travelers.random_roads(1, 7, 11, "paid")
    optimum, advance, turns = sb.solve(problem, "search").exact_value, search.Search.advance, []

    def short_at_first(self, seconds):
        turns.append(seconds)
        advance(self, 0 if len(turns) == 1 else seconds)

    monkeypatch.setattr(search.Search, "advance", short_at_first)
    monkeypatch.setattr(auto, "add_sampled_bound", lambda *_: None)
    result = sb.solve(problem)
    assert (result.status, result.exact_value, result.reason, len(turns)) == ("optimal", optimum, None, 2)


def test_auto_says_why_it_stops_early(monkeypatch):
    monkeypatch.setattr(search, "_BEFORE_COMPILING", 1)
    monkeypatch.setattr(compiled_search, "_NODES", 8)
    result = sb.solve(travelers.random_roads(1, 7, 11, "paid"))
    assert (result.status, result.reason) == ("feasible", "the search needs more memory")


@pytest.mark.parametrize("seed", range(3))
def test_auto_keeps_optimistic_against_a_lucky_planner(seed, monkeypatch):
    """Backtrack is worse, though on a few weathers its mean may well be lower."""

    def briefly(_, problem, run):
        lookahead.appraise(Backtrack(problem), run, steps=0, runs=3)

    monkeypatch.setattr("snowbound.problems.traveler.states._DIAGRAM_NODES", 1)
    monkeypatch.setattr(auto, "appraise_lookahead", briefly)
    grid = sb.CanadianTraveler(nx.grid_2d_graph(6, 6), (0, 0), (5, 5), p_open="0.85")
    result = sb.solve(grid, seed=seed, runs=10)
    assert (result.method, result.policy.name) == ("optimistic", "optimistic")
    assert result.reason.startswith("the graph is too wide")


def test_auto_takes_a_planner_that_is_clearly_better(monkeypatch):
    graph = nx.Graph()
    graph.add_edge("s", "t", length=12)
    graph.add_edge("s", "a", length=10)
    graph.add_edge("a", "t", length=1, p_open="0.1")
    monkeypatch.setattr(search.Search, "advance", lambda *_: None)
    result = sb.solve(sb.CanadianTraveler(graph, "s", "t", on_failure="paid"), runs=30)
    assert (result.method, result.value) == ("uct", 12)


@pytest.mark.parametrize("method", [method.name for method in METHODS["ctp"] if method.exact])
def test_exact_methods_start_from_the_greedy_answer(method, monkeypatch):
    problem, offer, offered = backtrack_family(2), Run.offer, []
    monkeypatch.setattr(Run, "offer", lambda *given: offered.append(offer(*given)) or offered[-1])
    result = sb.solve(problem, method, warm_start=False)
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))
    assert set(offered) <= {problem.evaluate(unfold(Optimistic(problem), 1000)), result.exact_value}


@given(strategies.travelers())
def test_vital_edges_and_sole_routes_match_brute_force(problem):
    blocked = {edge for edge in range(len(problem.network.ends)) if problem.weather.prior.blocked >> edge & 1}
    for edge in range(len(problem.network.ends)):
        assert bool(problem.vital >> edge & 1) == (travelers.shortest(problem, blocked | {edge}) is None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sole_route, "_LONG_ROUTE", 0)
        patch.setattr(policy, "_LONGEST_JOINED", 1)
        patch.setattr(shared_subtrees, "_HEAVY_BITS", 0)
        patch.setattr(shared_subtrees, "_FEW_NODES", 0)
        result = sb.solve(problem, "search")
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))


def test_a_path_of_ten_thousand_vertices():
    result = sb.solve(sb.CanadianTraveler(nx.path_graph(10_000), 0, 9_999))
    assert (result.status, result.exact_value) == ("optimal", 9_999)


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_a_long_uncertain_road_with_dead_ends(rule):
    comb, p = nx.path_graph(2001), Fraction(9, 10)
    comb.add_edges_from((vertex, -1 - vertex) for vertex in range(2000))
    result = sb.solve(sb.CanadianTraveler(comb, 0, 2000, p_open=p, on_failure=rule))
    expected = 2000 * p**2000 if rule == "free" else p * (1 - p**2000) / (1 - p)
    assert (result.status, result.exact_value) == ("optimal", expected)


def test_a_long_ring_has_a_policy_of_linear_size():
    result = sb.solve(sb.CanadianTraveler(nx.cycle_graph(1200), 0, 600, p_open="0.999"))
    assert result.status == "optimal"
    assert sum(len(getattr(node, "edges", "")) for node in policy.nodes(result.policy)) < 250 * 1200


def test_weathers_are_fair_where_the_chance_of_a_route_underflows():
    chain = nx.MultiGraph([(vertex, vertex + 1) for vertex in range(400)] * 2)
    diagram = exact_diagram(sb.CanadianTraveler(chain, 0, 400, p_open="0.01"), 100_000)
    assert diagram.chance == 0
    assert diagram.exact_chance() == Fraction(199, 10_000) ** 400
    # Given a route, nearly always just one edge of each pair is open.
    assert 390 <= diagram.draw(0, random.Random(0)).bit_count() <= 400


def test_the_most_uncertain_edges_that_the_compiled_search_takes(monkeypatch):
    """62 edges with 124 ends of their own fill its words and its bytes."""
    monkeypatch.setattr(search, "_BEFORE_COMPILING", 1)
    for count in (62, 63):
        graph = nx.Graph([("s", "t", {"length": 4})])
        for road in range(count):
            graph.add_edge("s", f"a{road}", length=1 if road == count - 1 else 3)
            graph.add_edge(f"a{road}", f"b{road}", length=0, p_open="0.75")
            graph.add_edge(f"b{road}", "t", length=0)
        problem = sb.CanadianTraveler(graph, "s", "t")
        assert compiled_search.fits(problem) == (count == 62)
        result = sb.solve(problem, "search")
        assert (result.status, result.exact_value) == ("optimal", Fraction(3, 4) + Fraction(6, 4))
