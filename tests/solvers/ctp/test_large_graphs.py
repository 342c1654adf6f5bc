import math
import random
from itertools import islice

import networkx as nx
import numpy as np
import pytest

import snowbound as sb
from snowbound.problems.traveler.planning import unfold
from snowbound.solvers.ctp.planners import atlas
from snowbound.solvers.ctp.planners.appraisal import Simulation
from snowbound.solvers.ctp.planners.connectivity import as_flags
from snowbound.solvers.ctp.planners.lookahead import Hindsight, Rollout
from snowbound.solvers.ctp.planners.optimistic import Optimistic
from snowbound.solvers.ctp.planners.repair_kernels import is_open_in
from snowbound.solvers.ctp.planners.weathers import trials


def town(seed, side=14, give_up=None, chances=(0, 0.6, 0.8, 0.9, 0.9, 0.9, 0.95, 1, 1), **rule):
    """A grid with ties, zero lengths, loops, parallel edges and dead ends; with `give_up`, one-way edges."""
    rng = random.Random(seed)
    pairs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges)
    pairs += [*rng.sample(pairs, 2), (1, 1), (1, "lane"), ("lane", "end")]
    edges = [sb.Edge(0, side * side - 1, 9 * side)]
    for pair in pairs:
        one_way = give_up is not None and rng.random() < 0.25
        back = rng.randrange(6) if give_up is not None and not one_way else None
        edges.append(sb.Edge(*rng.sample(pair, 2), rng.randrange(6), None, one_way, back))
    p_open = {f"e{edge}": rng.choice(chances) for edge in range(len(edges))} | {"e0": 0.3}
    network = sb.Network.from_edges(edges)
    return sb.CanadianTraveler(network, 0, side * side - 1, p_open=p_open, give_up=give_up, **rule)


def followed(planner, blocked):
    follower, index = sb.follow(planner), planner.problem.network.edge_index
    steps = []
    while isinstance(
        step := follower.observe([e for e in follower.edges if blocked >> index(e.id) & 1]), sb.Edge
    ):
        assert not blocked >> index(step.id) & 1
        steps.append(step)
    return steps, step, follower.walked


def open_graph(problem, blocked):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(problem.network.vertices)
    for position, edge in enumerate(problem.network.edges):
        if not blocked >> position & 1:
            graph.add_edge(edge.u, edge.v, edge.id, weight=edge.length)
            if not edge.one_way:
                back = edge.length if edge.reverse_length is None else edge.reverse_length
                graph.add_edge(edge.v, edge.u, edge.id, weight=back)
    return graph


@pytest.mark.parametrize("kind", [Optimistic, Hindsight, Rollout])
@pytest.mark.parametrize("give_up", [None, 70, 500])
def test_a_follower_repeats_the_compiled_journey(kind, give_up):
    problem = town(give_up or 0, give_up=give_up)
    planner, rng = kind(problem), np.random.default_rng(0)
    assert planner.is_compiled
    for _ in range(8):
        flags = rng.random(len(problem.network.units)) >= np.array(problem.weather.p_open, dtype=float)
        blocked = sum(1 << int(edge) for edge in np.flatnonzero(flags))
        steps, ending, walked = followed(planner, blocked)
        assert planner.journey(flags)[:2] == (walked, ending == "arrived")
        graph = open_graph(problem, blocked)
        assert walked == sum(graph[step.u][step.v][step.id]["weight"] for step in steps)
        least = nx.single_source_dijkstra_path_length(graph, problem.start).get(problem.goal, math.inf)
        assert planner.atlas.shortest(flags) == min(least, give_up or math.inf)
        if give_up is None:
            assert ending == ("arrived" if least < math.inf else "no route")
        else:
            assert ending in ("arrived", "give up")


def test_a_repaired_route_is_a_shortest_one():
    problem, rng = town(3, give_up=500), random.Random(0)
    prior, roads = problem.weather.prior, problem.roads
    for trial in islice(trials(problem, 0, lambda: None), 60):
        at = problem.network.index(rng.randrange(190))
        route = atlas.atlas_of(problem).route(at, prior._replace(blocked=trial.passable))
        expected = roads.to_goal(at, trial.passable)
        assert (route is None) == (expected is None)
        if route is not None:
            assert roads.length(route, at) == roads.length(expected, at)
            assert not as_flags(trial.passable, len(roads.units))[list(route)].any()


@pytest.mark.parametrize("rule", [{"give_up": 20}, {"on_failure": "paid"}, {"on_failure": "free"}])
def test_a_compiled_simulation_agrees_with_the_exact_value(rule, monkeypatch):
    for name, value in (("_LARGE_EDGES", 0), ("_LARGE_CYCLES", 0), ("LISTED", 0)):
        monkeypatch.setattr(atlas, name, value)
    planner = Optimistic(problem := town(1, side=3, chances=(0.5, 0.8), **rule))
    assert planner.is_compiled
    exact, simulated = problem.assess(unfold(planner, 10**5)), sb.evaluate(problem, planner, runs=1500)
    assert abs(simulated.value - exact.value) < 4 * simulated.std_error
    assert simulated.p_success == pytest.approx(float(exact.p_success), abs=0.05)


def test_threads_change_nothing():
    one, three = (Simulation(Rollout(town(2), rollouts=24), 0, threads) for threads in (1, 3))
    one.extend_to(70)
    three.extend_to(70)
    assert one.rows == three.rows


def test_hashed_weathers_are_fair_and_independent():
    keys = atlas.weather_keys(np.random.default_rng(0), 20_000)
    is_open = np.array([is_open_in(keys, edge, 0.9) for edge in range(40)])
    assert np.abs(is_open.mean(axis=1) - 0.9).max() < 0.01
    assert np.abs(np.corrcoef(is_open) - np.eye(40)).max() < 0.035


@pytest.mark.parametrize("method", ["optimistic", "hindsight", "rollout"])
@pytest.mark.parametrize("seed", range(4))
def test_small_one_way_instances_give_valid_trees(method, seed):
    problem = town(seed, side=3, give_up=4 + 6 * seed, chances=(0, 0.6, 0.8, 1, 1))
    result = sb.solve(problem, method)
    assert result.exact_value == problem.evaluate(result.policy) >= sb.solve(problem, "search").exact_value


def test_no_journey_goes_against_a_street_of_piedmont(benchmarks):
    path = benchmarks / "osm" / "piedmont.graphml"
    problem = sb.load(path, problem="ctp", start=53017091, goal=53021742, p_blocked=0.1, give_up=20_000)
    streets = nx.read_graphml(path)
    for planner in (Optimistic(problem), Rollout(problem)):
        for trial in islice(trials(problem, 0, lambda: None), 10):
            steps, _, walked = followed(planner, trial.passable)
            assert all(streets.has_edge(str(step.u), str(step.v)) for step in steps)
            assert planner.journey(as_flags(trial.passable, len(problem.roads.units)))[0] == pytest.approx(
                walked
            )
