import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import networkx as nx
import pytest
import travelers

import snowbound as sb
from snowbound.problems.traveler.policy import nodes
from snowbound.solvers.ctp.planners.catalogue import PLANNERS


def test_whole_values_are_printed_exactly(cli, tmp_path):
    roads = tmp_path / "huge.csv"
    rows = "a,b,9000000000000000001", "b,c,9000000000000000003", "a,c,9000000000000000002", "c,d,1"
    roads.write_text("\n".join(["from,to,length", *rows]))
    lines = cli("solve", roads, "--start", "a").out.splitlines()
    assert {"value: 36000000000000000012", "bound: 36000000000000000012"} <= set(lines)
    for table in (tmp_path / "table.csv", tmp_path / "table.md"):
        printed = cli("compare", roads, "--start", "a", "--methods", "dp", "--table", table).out
        assert printed.count("36000000000000000012") == table.read_text().count("36000000000000000012") == 2


def test_stops_and_a_users_objective_are_shown():
    result = sb.solve(sb.Repairman(nx.path_graph("sab"), "s"))
    assert "stops" not in str(replace(result, stops=tuple("sb")))
    assert "stops" not in str(replace(result, stops=result.walk, restricted=True))
    changed = replace(
        result, walk=tuple("saba"), stops=tuple("sba"), restricted=True, objective=7.0, objective_bound=6.5
    )
    expected = {"stops: s → b → a", "your objective: 7", "bound on your objective: 6.5"}
    assert expected <= set(str(changed).splitlines())


def copied(result):
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), str(copy)) == (result.to_dict(), str(result))
    return copy


@pytest.mark.parametrize("method", PLANNERS)
def test_a_pickled_planner_travels_alike(method):
    problem = sb.CanadianTraveler(nx.cycle_graph(14), 0, 6, p_open="0.9")
    result = sb.solve(problem, method, runs=4, rollouts=8)
    copy = copied(result)
    for blocked in ({3}, {9}, {4, 10}):
        one, other = sb.follow(result), sb.follow(copy)
        assert travelers.journey(one, blocked) == travelers.journey(other, blocked)
        assert one.walked == other.walked


def test_a_deep_tree_keeps_its_shared_subtrees():
    result = sb.solve(sb.CanadianTraveler(nx.cycle_graph(800), 0, 400, p_open="0.99"))
    copy = copied(result)
    assert len(nodes(copy.policy)) == len(nodes(result.policy))
    assert copy.problem.evaluate(copy.policy) == result.exact_value


@pytest.mark.parametrize("kind", ["trp", "multi-gsp", "pc-tsp", "ctp"])
def test_duals_and_certificates_are_pickled(kind):
    problem = sb.generate(kind, 5, seed=1)
    relaxed = sb.solve(problem, "lp")
    assert relaxed.duals is not None
    assert copied(relaxed).duals == relaxed.duals
    certified = copied(sb.certify(sb.solve(problem)))
    assert certified.certified
    assert sb.verify(certified.problem, certified.certificate).bound == certified.exact_value


def test_a_result_comes_back_from_a_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = pool.submit(sb.solve, "snowstorm", "uct", runs=10).result()
    assert result.value == sb.solve("snowstorm", "uct", runs=10).value
    assert sb.follow(result).observe().u == result.problem.start
