from fractions import Fraction
from itertools import islice, permutations

import cases
import networkx as nx
import pytest
import strategies
import travelers
from hypothesis import assume, given
from hypothesis import strategies as st

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.problems.traveler.non_adaptive import evaluate_order
from snowbound.problems.traveler.planning import unfold
from snowbound.problems.traveler.reliability import exact_diagram
from snowbound.solvers.ctp.planners import weathers
from snowbound.solvers.ctp.planners.backtrack import backtrack_family
from snowbound.solvers.ctp.planners.lookahead import Hindsight, Rollout


@given(strategies.travelers())
def test_every_planner_gives_a_valid_tree(problem):
    optimum = travelers.optimum(problem)
    results = {
        m: sb.solve(problem, m) for m in ("optimistic", "backtrack", "hindsight", "uct", "non-adaptive")
    }
    for result in results.values():
        assert result.reason is None
        assert (result.bound or 0) <= float(optimum)
        assert optimum <= result.exact_value
        assert result.guarantee is None or result.exact_value <= result.guarantee * optimum
    assert results["uct"].exact_value <= results["hindsight"].exact_value


@given(strategies.travelers())
def test_backtrack_keeps_its_ratio_in_each_weather(problem):
    from snowbound.runner.following import follow

    result = sb.solve(problem, "backtrack")
    for _, blocked in travelers.weathers(problem):
        if (shortest := travelers.shortest(problem, blocked)) is not None:
            travelers.journey(follower := follow(result), blocked)
            assert follower.walked <= (2 * len(blocked) + 1) * shortest


@pytest.mark.parametrize("k", range(5))
def test_no_policy_beats_backtrack_on_its_tight_family(k):
    result = sb.solve(backtrack_family(k), "backtrack")
    assert result.details["worst_ratio"] == result.guarantee == 2 * k + 1
    assert sb.solve(backtrack_family(k), max_walk=2 * k + 0.5).status == "infeasible"


@given(
    st.lists(
        st.lists(st.tuples(strategies.lengths, strategies.chances), min_size=1, max_size=3),
        min_size=1,
        max_size=3,
    ),
    strategies.rules,
)
def test_the_path_rule_is_optimal_when_failure_is_free(paths, rule):
    assume(any(all(chance for _, chance in path) for path in paths))
    graph = nx.MultiGraph()
    for i, path in enumerate(paths):
        stops = ["s", *(f"{i}.{j}" for j in range(1, len(path))), "t"]
        for j, (length, chance) in enumerate(path):
            graph.add_edge(stops[j], stops[j + 1], length=length, p_open=chance)
    problem = sb.CanadianTraveler(graph, "s", "t", on_failure=rule)
    result, optimum = sb.solve(problem, "disjoint-paths"), travelers.optimum(problem)
    assert result.bound <= float(optimum) <= result.value
    assert result.status == "optimal" or rule == "paid"


def test_the_path_rule_is_polynomial():
    graph = nx.Graph()
    for i in range(60):
        nx.add_path(graph, ["s", f"a{i}", f"b{i}", "t"], length=1 + i % 7, p_open=Fraction(1 + i % 3, 10))
    result = sb.solve(sb.CanadianTraveler(graph, "s", "t"))
    assert (result.method, result.status) == ("disjoint-paths", "optimal")
    assert sb.solve(cases.load("gap-tree-100"), "disjoint-paths").status == "skipped"


def test_orders_of_the_published_tree():
    problem = cases.load("gap-tree-100")
    for order, value in (("eabdc", "51.0175"), ("abdce", "47.234"), ("adbce", "46.723"), ("abdec", "45.938")):
        assert evaluate_order(problem, list(order)) == pytest.approx(Fraction(value), abs=1e-3)
    with pytest.raises(sb.InputError, match="twice"):
        evaluate_order(problem, ["a", "a"])


@given(strategies.travelers(strategies.graphs(least=3, most=5, extra=3)))
def test_the_best_order_beats_all_orders(problem):
    result = sb.solve(problem, "non-adaptive")
    assert result.details["order_is_best"]
    assert result.exact_value == evaluate_order(problem, result.details["order"])
    assert result.exact_value == min(
        evaluate_order(problem, o) for o in permutations(problem.network.vertices[1:-1])
    )


@pytest.mark.parametrize("name", ["ctp-1", "ctp-paid-1", "gap-tree-100", "storms-64x20"])
def test_simulation_agrees_with_the_exact_value(name):
    problem = cases.load(name)
    exact, simulated = sb.solve(problem, "optimistic"), sb.solve(problem, "optimistic", runs=1000)
    assert simulated.exact_value is None
    assert simulated.bound is None
    assert abs(simulated.value - exact.value) < 4 * simulated.std_error < 0.4 * exact.value
    clairvoyant = simulated.details["clairvoyant"]
    truth = sum(p * (travelers.shortest(problem, blocked) or 0) for p, blocked in travelers.weathers(problem))
    assert abs(clairvoyant["value"] - truth) < 4 * clairvoyant["std_error"]


def test_methods_share_their_weathers_and_repeat():
    problem = generate("ctp", 14)
    first, again, other = (sb.solve(problem, m, runs=20, rollouts=50) for m in ("uct", "uct", "hindsight"))
    assert (first.value, first.details) == (again.value, again.details)
    assert first.details["clairvoyant"] == other.details["clairvoyant"]
    assert (
        sb.solve(problem, "optimistic", runs=20, seed=1).details["clairvoyant"]
        != first.details["clairvoyant"]
    )


@pytest.mark.parametrize("p_open", ["0.03", "0.7"])
def test_sampling_without_an_exact_diagram(p_open, monkeypatch):
    monkeypatch.setattr(weathers, "_EXACT_NODES", 1)
    monkeypatch.setattr(weathers, "_THINNED_NODES", 3000)
    grid = sb.CanadianTraveler(nx.grid_2d_graph(5, 5), (0, 0), (4, 4), p_open=p_open)
    drawn = list(islice(weathers.trials(grid, 0, lambda: None), 200))
    assert all(grid.has_route(trial.passable) for trial in drawn)
    truth = exact_diagram(grid, 100_000).chance
    assert sum(trial.weight for trial in drawn) / 200 == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("method", ["optimistic", "hindsight", "uct"])
def test_planning_when_a_route_is_rare(method):
    grid = sb.CanadianTraveler(nx.grid_2d_graph(5, 5), (0, 0), (4, 4), p_open="0.01")
    result = sb.solve(grid, method, runs=20, rollouts=50)
    assert result.reason is None
    assert result.p_success == pytest.approx(70e-16, rel=0.02, abs=0)
    assert 8 <= result.conditional_value < 10


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_sampled_planners_come_near_the_optimum(rule):
    totals = dict.fromkeys(["search", Hindsight, Rollout], 0)
    for seed in range(4):
        problem = travelers.random_roads(seed, 7, 10, rule)
        totals["search"] += sb.solve(problem, "search").value
        for kind in (Hindsight, Rollout):
            planner = kind(problem, rollouts=500)
            planner.is_listed = False
            totals[kind] += problem.evaluate(unfold(planner, 100_000))
    assert totals[Rollout] < 1.01 * totals["search"]
    assert totals[Hindsight] < 1.1 * totals["search"]


def test_the_clairvoyants_conditional_value_leaves_out_giving_up():
    roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass")])
    problem = sb.CanadianTraveler(roads, "a", "b", p_open=0.5, give_up=100)
    result = sb.solve(problem, "optimistic", runs=50)
    assert result.details["clairvoyant"]["value"] == pytest.approx(result.value)
    assert result.details["clairvoyant"]["conditional_value"] == pytest.approx(3)
