import pickle
from fractions import Fraction

import cases
import networkx as nx
import numpy as np
import pytest

import snowbound as sb
from snowbound.problems.distances import Distances
from snowbound.problems.numbers import exact, spell

PATH = sb.Network.from_edges([("s", "a", 1), ("a", "b", 2)])
APART = sb.Network.from_edges([("s", "a", 1), ("b", "c", 2)])
FORK = nx.DiGraph([("s", "a"), ("s", "b")])


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (0.1, "1/10"),
        ("1/3", "1/3"),
        ("1e-12", "1/1000000000000"),
        (np.float32(0.3), "3/10"),
        (np.int8(7), "7"),
    ],
)
def test_a_number_is_what_it_spells(given, meant):
    assert exact(given, "here") == Fraction(meant)


@pytest.mark.parametrize(
    "given", [True, None, "nan", float("inf"), "1/0", "1_0", "1e999999999", "9" * 5000, [1], ""]
)
def test_what_is_no_number_is_refused(given):
    with pytest.raises(sb.InputError, match=r"^here: "):
        exact(given, "here")


def test_very_long_values_can_be_spelled():
    assert spell(Fraction(1, 10**5000)) == "1/1" + "0" * 5000


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sb.Network.from_edges([("s", "a", -1)]), r"edges\[0\].*-1 is negative"),
        (lambda: sb.Network.from_edges([("s", "a")]), r"edges\[0\].*\(u, v, length\)"),
        (lambda: sb.Network.from_edges([(1, "1", 1)]), "two are called '1'"),
        (lambda: sb.Repairman([[0, 1], [1]], 0), "not a square matrix"),
        (lambda: sb.Repairman(np.array([[0, -1], [1, 0]]), 0), r"distances\[0\]\[1\]: -1 is negative"),
        (lambda: sb.Repairman(PATH, "ss"), "start: unknown vertex 'ss'; did you mean 's'"),
        (lambda: sb.Repairman(APART, "s"), "'b' can never be reached"),
        (lambda: sb.Repairman(FORK, "s"), "one-way edges let no walk visit both"),
        (lambda: sb.Repairman(nx.Graph([(0, 1, {"km": 3})]), 0), "it has no 'length'"),
        (lambda: sb.GraphSearch(PATH, "s", {"a": 0.5, "b": 0.4}), "sum to 0.9, not 1"),
        (
            lambda: sb.MultiTargetSearch(PATH, "s", {"a": 1.5}),
            r"probabilities\['a'\]: 1.5 is not a probability",
        ),
        (lambda: sb.MultiTargetSearch(PATH, "s", {"z": 0.5}), "probabilities: unknown vertex 'z'"),
        (lambda: sb.MultiTargetSearch(PATH, "s"), "either 'probabilities' or 'scenarios'"),
        (lambda: sb.MultiTargetSearch(PATH, "s", scenarios=[(1, "ab")]), "is not a scenario"),
        (lambda: sb.MultiTargetSearch(PATH, "s", {}, on_failure="dear"), "use 'free' or 'paid'"),
        (lambda: sb.ProbabilityQuotaTour(PATH, "s", {}), "either 'quota' or 'max_length'"),
        (lambda: sb.PrizeCollectingTour(PATH, "s", lambda _: 1), "on the empty set"),
        (lambda: sb.CanadianTraveler(APART, "s", "c"), "goal: 'c' can never be reached"),
        (
            lambda: sb.CanadianTraveler(PATH, "s", "b", scenarios=[(0.5, ["e0"]), (0.5, ["e1"])]),
            "never be reached",
        ),
        (lambda: sb.CanadianTraveler(PATH, "s", "b", scenarios=[(0.5, [])]), "sum to 0.5"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(build, message):
    with pytest.raises(sb.InputError, match=message):
        build()


def test_problems_are_immutable_and_can_be_pickled():
    problem = cases.load("multi-gsp-2")
    with pytest.raises(AttributeError, match="immutable"):
        problem.start = "v1"
    with pytest.raises(TypeError):
        problem.probabilities["v1"] = 1
    with pytest.raises(ValueError, match="read-only"):
        problem.network.units[0] = 0
    assert sb.solve(pickle.loads(pickle.dumps(problem))).exact_value == cases.OPTIMA["multi-gsp-2"]


def test_doubles_that_sum_to_one_are_accepted():
    assert sb.GraphSearch(PATH, "s", dict.fromkeys("sab", 1 / 3)).probabilities["a"] == Fraction(1, 3)


@pytest.mark.parametrize("method", ["dp", "mip", "cp-sat"])
def test_networkx_labels_come_back_as_they_are(method):
    result = sb.solve(sb.Repairman(nx.grid_2d_graph(2, 2), (0, 0)), method)
    assert (result.exact_value, result.walk[0], result.walk[2]) == (6, (0, 0), (1, 1))


def test_a_walk_gets_credit_for_what_it_passes():
    assert sb.Repairman(PATH, "s").evaluate("sab") == 1 + 3
    assert sb.Repairman(PATH, "s", return_to_start=True).evaluate("sabas") == 1 + 3 + 6


def test_the_two_failure_rules():
    free, paid = (
        sb.MultiTargetSearch(PATH, "s", {"a": 0.5, "b": 0.5}, on_failure=rule) for rule in ("free", "paid")
    )
    assert (free.evaluate("sab"), paid.evaluate("sab")) == (Fraction(5, 4), 2)
    assert free.conditional_value("sab") == paid.conditional_value("sab") == Fraction(5, 3)


def test_a_matrix_is_used_as_given_unless_closed():
    matrix = sb.Network.from_matrix([[0, 1, 1], [1, 0, 9], [1, 9, 0]])
    assert not matrix.is_metric
    assert [sb.solve(sb.Repairman(network, 0)).value for network in (matrix, matrix.closure())] == [11, 4]
    with pytest.raises(sb.InvalidSolution, match="visited twice"):
        sb.Repairman(matrix, 0).evaluate([0, 1, 0, 2])


@pytest.mark.parametrize(
    ("problem", "walk", "message"),
    [
        (sb.Repairman(PATH, "s"), "ab", "begin at the start"),
        (sb.Repairman(PATH, "s"), "sa", "go on to 'b'"),
        (sb.Repairman(PATH, "s"), "sba", "no edge leads from 's' to 'b'"),
        (sb.Repairman(PATH, "s", return_to_start=True), "sab", "end back at the start"),
        (sb.PrizeCollectingTour(PATH, "s", {}), "sa", "end back at the start"),
        (sb.QuotaTour(PATH, "s", sb.Cardinality(), max_missed=0), "sas", "short of the quota"),
        (sb.QuotaTour(PATH, "s", sb.Cardinality(), max_length=5), "sabas", "exceeds max_length"),
    ],
)
def test_walks_that_break_the_rules(problem, walk, message):
    with pytest.raises(sb.InvalidSolution, match=message):
        problem.evaluate(walk)


def test_distances_by_scipy_match_networkx_with_zero_lengths():
    graph = nx.gnm_random_graph(600, 1500, seed=1, directed=True)
    nx.set_edge_attributes(graph, {edge: sum(edge) % 5 for edge in graph.edges}, "length")
    network = sb.Network.from_edges(
        [sb.Edge(u, v, length, one_way=True) for u, v, length in graph.edges(data="length")], vertices=graph
    )
    distances = Distances(network, range(250))
    for source in range(0, 250, 50):
        known = nx.single_source_dijkstra_path_length(graph, source, weight="length")
        assert distances.floats[source].tolist() == [known.get(target, np.inf) for target in range(250)]
        last = max(target for target in known if target < 250)
        assert sum(network.step_units(distances.passed([source, last]))) == known[last]
