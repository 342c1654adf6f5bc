import random
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import networkx as nx
import pytest

import snowbound as sb
from snowbound.problems.orderings import CustomOrdering
from snowbound.solvers.orderings import METHODS

STAR = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2), ("s", "c", 3)])


def halving(visited):
    return 0.5 ** len(visited)


@pytest.mark.parametrize("seed", range(40))
def test_dp_matches_brute_force(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 6)
    roads = nx.cycle_graph(size, nx.DiGraph if seed % 2 else nx.Graph)
    roads.add_edges_from(rng.sample(range(size), 2) for _ in range(3))
    nx.set_edge_attributes(roads, {edge: rng.randint(0, 5) for edge in roads.edges}, "length")
    wanted = rng.sample(range(size), rng.randint(1, size))
    values = {
        frozenset(group): Fraction(rng.randint(0, 30), rng.choice([3, 7]))
        for count in range(size + 1)
        for group in combinations(wanted, count)
    }

    def weight(visited):
        return min(value for group, value in values.items() if group <= visited)

    d = dict(nx.all_pairs_dijkstra_path_length(roads, weight="length"))
    optimum = min(
        sum(weight({0, *order[:k]}) * d[u][v] for k, (u, v) in enumerate(pairwise([0, *order])))
        for order in permutations(set(wanted) - {0})
    )
    problem = CustomOrdering(roads, 0, weight, vertices=wanted)
    for method in ("dp", "auto"):
        result = sb.solve(problem, method)
        assert (result.status, result.exact_value) == ("optimal", optimum)
    assert sb.solve(problem, "greedy").exact_value >= optimum


@pytest.mark.parametrize("method", [m.name for m in METHODS if m.name not in ("auto", "dp", "greedy")])
def test_other_methods_decline(method):
    (result,) = sb.compare(CustomOrdering(STAR, "s", halving), [method])
    assert (result.status, result.bound) == ("skipped", None)
    assert "use dp" in result.reason


def test_no_model_and_no_certificate():
    problem = CustomOrdering(STAR, "s", halving)
    for model in ("mip", "cp-sat"):
        with pytest.raises(sb.InputError, match="use dp"):
            sb.formulate(problem, model)
    assert sb.certify(sb.solve(problem)).certificate is None


def test_dp_proves_nothing_of_a_weight_that_rises_by_a_hair():
    problem = CustomOrdering(STAR, "s", lambda visited: 1 + Fraction(len(visited), 10**20))
    (result,) = sb.compare(problem, ["dp"])
    assert (result.status, result.bound) == ("feasible", None)
    assert "never rise" in result.reason


def test_auto_is_greedy_beyond_the_table():
    line = sb.Network.from_edges((v, v + 1, 1) for v in range(30))
    result = sb.solve(CustomOrdering(line, 0, halving))
    assert (result.status, result.walk) == ("feasible", tuple(range(31)))


def test_bad_weights():
    with pytest.raises(sb.InputError, match="not a function"):
        CustomOrdering(STAR, "s", {"a": 1})
    with pytest.raises(sb.InputError, match="weight of a set"):
        CustomOrdering(STAR, "s", lambda visited: -1).evaluate("sasbsc")
