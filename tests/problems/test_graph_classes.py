from itertools import combinations, product

import networkx as nx
import pytest
import strategies
from hypothesis import given

import snowbound as sb
from snowbound.problems.traveler.graph_classes import (
    graph_classes,
    is_cactus,
    is_series_parallel,
    is_tree_without_goal,
)


def traveler(pairs):
    return sb.CanadianTraveler(sb.Network.from_edges([(u, v, 1) for u, v in pairs.split()]), "s", "t")


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ("st", ["disjoint paths", "cactus", "series-parallel", "tree without the goal"]),
        ("sa at sb bt st", ["disjoint paths", "series-parallel", "tree without the goal"]),
        ("sa at ab", ["cactus", "series-parallel", "tree without the goal"]),
        ("sa sa at", ["cactus", "series-parallel"]),
        ("st sa aa", ["cactus", "series-parallel"]),
        ("st ab", ["series-parallel"]),
        ("sa sb ab at bt", ["series-parallel"]),
        ("sa sb ab at bt st", []),
    ],
)
def test_classes(pairs, expected):
    assert graph_classes(traveler(pairs)) == expected


def subdivided(network):
    return nx.Graph(pair for e, (u, v) in enumerate(network.ends) for pair in ((u, -1 - e), (-1 - e, v)))


@given(strategies.graphs(least=2, most=7, extra=4))
def test_a_cactus_has_only_edges_and_cycles_as_blocks(network):
    graph = subdivided(network)
    blocks = map(graph.subgraph, nx.biconnected_components(graph))
    assert is_cactus(network) == all(block.number_of_edges() <= len(block) for block in blocks)


@given(strategies.graphs(least=4, most=5, extra=14))
def test_series_parallel_means_no_k4_minor(network):
    graph = nx.Graph(network.ends)

    def is_minor(parts):
        joined = all(any(graph.has_edge(u, v) for u in a for v in b) for a, b in combinations(parts, 2))
        return joined and all(nx.is_connected(graph.subgraph(part)) for part in parts)

    splits = product(range(4), repeat=len(network))
    has_minor = any(is_minor([[v for v in graph if split[v] == k] for k in range(4)]) for split in splits)
    assert is_series_parallel(network) != has_minor


@given(strategies.graphs(least=2, most=6, extra=2))
def test_tree_without_goal(network):
    graph = nx.MultiGraph(network.ends)
    graph.remove_node(len(network) - 1)
    assert is_tree_without_goal(sb.CanadianTraveler(network, "v0", network.vertices[-1])) == nx.is_tree(graph)
