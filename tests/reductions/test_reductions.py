from fractions import Fraction
from itertools import combinations, permutations

import brute_force
import networkx as nx
import pytest
import strategies
from hypothesis import assume, example, given
from hypothesis import strategies as st
from proofs import optimum, proof_of

import snowbound as sb
from snowbound.certificates.checker import solution_of
from snowbound.certificates.content import in_order
from snowbound.problems.traveler.graph_classes import is_cactus, is_disjoint_paths, is_series_parallel
from snowbound.problems.traveler.policy import Check, Go, Stop
from snowbound.reductions.sources import ExactCover, KTour, MinSumVertexCover, Partition
from snowbound.runner.reducing import answer, reduce

TREES = strategies.graphs(extra=0, most=5)


def subsets(count):
    return (chosen for size in range(count + 1) for chosen in combinations(range(count), size))


def best_solution(problem):
    solution = solution_of(problem, proof_of(problem))
    if problem.family != "ctp":
        return solution
    ids = [problem.network.edge_ids[edge] for edge in in_order(problem)[1]]

    def renamed(node):
        if isinstance(node, Go):
            return Go(tuple(ids[int(edge)] for edge in node.edges), renamed(node.then))
        if isinstance(node, Check):
            return Check(ids[int(node.edge)], renamed(node.if_open), renamed(node.if_blocked))
        return Stop()

    return renamed(solution)


def assert_preserved(reduction, best):
    """The optima are related as stated, and optimal solutions map to optimal solutions."""
    source, target = reduction.source, reduction.target
    solution = best_solution(target)
    assert reduction.answer(target.evaluate(solution)) == best
    back = reduction.backward(solution)
    assert source.evaluate(back) == best
    assert target.evaluate(reduction.forward(back)) == target.evaluate(solution)


def graph_of(problem):
    graph = nx.MultiGraph(list(problem.network.ends))
    graph.add_nodes_from(range(len(problem.network)))
    return graph


def is_star(problem):
    return nx.is_tree(graph_of(problem)) and all(problem.origin in ends for ends in problem.network.ends)


@pytest.mark.parametrize("to", ["gsp", "gsp,multi-gsp", "multi-gsp"])
@given(problem=strategies.orderings(kinds=["trp"]))
def test_the_repairman_is_a_search(to, problem):
    assume(not problem.return_to_start)
    assert_preserved(reduce(problem, to), optimum(problem))


@given(TREES)
def test_a_repairman_on_a_tree_is_a_traveler_on_a_series_parallel_graph(tree):
    assume(len(tree) > 1)
    problem = sb.Repairman(tree, "v0")
    assert nx.is_tree(graph_of(reduce(problem, "multi-gsp").target))
    reduction = reduce(problem, "ctp")
    assert is_series_parallel(reduction.target.network)
    assert reduction.target.scenarios is None
    assert_preserved(reduction, optimum(problem))


@pytest.mark.parametrize("kind", ["gsp", "independent", "scenarios"])
@given(data=st.data())
def test_a_search_is_a_traveler(kind, data):
    grounds = strategies.graphs(most=5) | strategies.matrices(most=4).map(sb.Network.closure)
    problem = data.draw(strategies.orderings(grounds, [kind]))
    assume(getattr(problem, "p_success", 1))
    assert_preserved(reduce(problem, "ctp"), optimum(problem))


@given(strategies.orderings(strategies.graphs(), ["independent", "scenarios"]), st.randoms())
def test_every_walk_costs_as_much_as_its_policy(problem, rng):
    assume(problem.p_success)
    walk = [problem.origin]
    while len(set(walk)) < len(problem.network) and len(walk) < 200:
        walk.append(rng.choice(list(problem.network.successors[walk[-1]])))
    assume(len(walk) < 200)
    walk, reduction = problem.network.names(walk), reduce(problem)
    policy = reduction.forward(walk)
    assert (
        reduction.target.evaluate(policy)
        == problem.evaluate(walk)
        == problem.evaluate(reduction.backward(policy))
    )


@given(st.lists(st.integers(0, 30), max_size=7))
@example([1, 2, 2])
@example([3, 1, 1, 2, 2, 1])
@example([10**15 + 1, 10**15, 1])
@example([10**15 + 3, 10**15, 1])
def test_partition_is_a_quota_tour_on_a_star(numbers):
    source = Partition(numbers)
    halves = [
        chosen for chosen in subsets(len(numbers)) if 2 * sum(numbers[i] for i in chosen) == sum(numbers)
    ]
    for to in ("pq-tsp", "quota-tsp", "additive-quota"):
        reduction = reduce(source, to)
        assert is_star(reduction.target)
        tour = best_solution(reduction.target)
        assert reduction.answer(reduction.target.evaluate(tour)) == bool(halves)
        assert reduction.backward(tour) in (halves or [None])
        assert all(reduction.answer(reduction.target.evaluate(reduction.forward(half))) for half in halves)


@pytest.mark.parametrize("to", ["quota-tsp", "additive-quota"])
@given(problem=strategies.tours(kinds=["pq", "pq-budget"]))
def test_a_probability_quota_is_a_quota_tour(to, problem):
    if (best := optimum(problem)) is None:
        with pytest.raises(sb.InputError, match="no tour meets it"):
            reduce(problem, to)
        return
    reduction = reduce(problem, to)
    assert isinstance(reduction.target.missed, sb.Additive) == (to == "additive-quota")
    assert_preserved(reduction, best)


@given(strategies.SYMMETRIC_GROUND, st.data())
def test_k_tsp_is_a_quota_tour(network, data):
    k = data.draw(st.integers(1, len(network)))
    table = brute_force.distance_table(network)
    orders = (
        rest for size in range(k - 1, len(network)) for rest in permutations(network.vertices[1:], size)
    )
    best = min(sum(table[ends] for ends in zip(("v0", *rest), (*rest, "v0"), strict=True)) for rest in orders)
    assert_preserved(reduce(KTour(network, "v0", k)), best)


@given(st.lists(st.sampled_from(list(combinations("stabc", 2))), min_size=1, max_size=7))
def test_min_sum_vertex_cover_is_a_search_on_a_star_and_a_traveler_on_disjoint_paths(edges):
    source = MinSumVertexCover(edges)
    orders = permutations(source.vertices)
    best = min(sum(1 + min(order.index(u), order.index(v)) for u, v in edges) for order in orders)
    search, traveler = reduce(source), reduce(source, "ctp")
    assert is_star(search.target)
    assert {len(targets) for _, targets in search.target.scenarios} == {2}
    assert is_disjoint_paths(traveler.target)
    assert_preserved(search, best)
    assert_preserved(traveler, best)


@pytest.mark.parametrize(
    "sets",
    [
        ["adg", "abc", "def", "bej", "ghi", "jkl"],
        ["abc", "cde", "fgh", "ijk", "afl"],
        ["abd", "abc", "def"],
        ["abc", "cde", "aef"],
    ],
)
def test_exact_cover_is_a_traveler_on_a_cactus_with_sixteen_scenarios(sets):
    source = ExactCover(sets)
    covers = [c for c in subsets(len(sets)) if sorted("".join(sets[i] for i in c)) == sorted(source.elements)]
    reduction = reduce(source)
    assert is_cactus(reduction.target.network)
    assert len(reduction.target.scenarios) == 16
    result = sb.solve(reduction.target)
    assert result.status == "optimal"
    assert reduction.answer(result.exact_value) == bool(covers)
    assert answer(reduction, result)[:2] == (("yes", covers[0]) if covers else ("no", None))
    for cover in covers:
        assert (
            reduction.target.evaluate(reduction.forward(cover))
            == result.exact_value
            == 4 * 152 + Fraction(150, 16)
        )


def test_a_larger_cover_is_padded_to_sixty_four_scenarios():
    reduction = reduce(ExactCover([range(first, first + 3) for first in range(0, 15, 3)]))
    policy = reduction.forward(range(5))
    value = reduction.target.evaluate(policy)
    assert len(reduction.target.scenarios) == 64
    assert reduction.answer(value)
    assert not reduction.answer(value + Fraction(1, 64))
    assert reduction.backward(policy) == (0, 1, 2, 3, 4)


LINE = sb.Network.from_edges([("s", "a", 1)])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: reduce(sb.Repairman(LINE, "s", return_to_start=True)), "leave out return_to_start"),
        (lambda: reduce(sb.Repairman([[0, 1, 9], [1, 0, 1], [9, 1, 0]], 0), "ctp"), "--closure"),
        (lambda: reduce(sb.MultiTargetSearch(LINE, "s", {})), "never a target"),
        (lambda: reduce(sb.Repairman(LINE, "s"), "pq-tsp"), "no reduction leads from trp"),
        (lambda: reduce(sb.CanadianTraveler(LINE, "s", "a")), "no reduction begins at ctp"),
        (lambda: reduce(Partition([1, 3])).forward([0]), "half of the sum"),
        (lambda: Partition([1.5]), "not a whole number"),
        (lambda: ExactCover(["aab"]), "three different"),
        (lambda: ExactCover(["abc", "bcd"]), "there are 4"),
        (lambda: MinSumVertexCover(["aa"]), "two different"),
        (lambda: KTour(LINE, "s", 3), "from 1 to 2"),
    ],
)
def test_what_cannot_be_reduced_is_refused(attempt, message):
    with pytest.raises(sb.InputError, match=message):
        attempt()
