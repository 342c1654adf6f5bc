"""A graph in memory means what it would mean as GraphML."""

import copy
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from snowbound import InputError
from snowbound.formats.documents.instance_json import instance_to_dict
from snowbound.formats.loading import read_graph, read_instance
from snowbound.formats.options import ReadOptions

START, GOAL = (0, 0), (1, 2)
OPTIONS = [
    {"problem": "trp", "columns": "length=minutes"},
    {"goal": GOAL, "two_way": True},
    {"goal": GOAL, "two_way": True, "p_blocked": 0.25, "on_failure": "paid"},
    {"problem": "gsp", "probabilities": {GOAL: 3, (0, 1): 1}, "normalise": True},
    {"problem": "multi-gsp", "scenarios": [(0.5, [GOAL]), (0.5, [])]},
    {"problem": "pc-tsp", "two_way": True},
]


def town(kind):
    rng, graph = random.Random(1), kind()
    for u, v in nx.grid_2d_graph(2, 3).edges:
        road = {"length": np.float64(rng.randint(0, 9) / 4), "minutes": np.int64(rng.randint(1, 9))}
        graph.add_edge(u, v, **road, p_open=0.5)
        graph.add_edge(v, u, **road, p_open=0.5)
    graph.add_edge(START, GOAL, length=7.5, minutes=2)
    for vertex, data in graph.nodes(data=True):
        data.update(x=vertex[0], y=vertex[1], prize=rng.randint(0, 2))
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("options", OPTIONS)
def test_as_graphml(kind, options, tmp_path):
    graph, options = town(kind), ReadOptions(start=START, **options)
    before = copy.deepcopy(graph)
    problem = read_graph(graph, options)
    assert nx.utils.graphs_equal(graph, before)
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    assert instance_to_dict(problem) == instance_to_dict(read_instance(tmp_path / "graph.graphml", options))
    assert problem.network.vertices == tuple(graph)
    assert problem.start == START


def test_as_osmnx_holds_it():
    graph = nx.MultiDiGraph(crs="epsg:4326", name="Hill/town")
    for node in (1, 2, 3):
        graph.add_node(np.int64(node), x=8 + node / 100, y=46.0)
    for u, v, length in ((1, 2, 770.0000001), (2, 1, 770.0), (2, 3, 5), (3, 2, 5)):
        ways = [np.int64(u + v), np.int64(9)]
        graph.add_edge(u, v, length=length, osmid=ways, oneway=np.False_, geometry=object(), ref=None)
    problem = read_graph(graph, ReadOptions(start=1, goal="3", p_open={3: 0.5}))
    assert (problem.name, problem.goal, problem.network.lengths) == ("Hill/town", 3, (770, 5))
    assert list(problem.weather.p_open) == [Fraction(1, 2), 1]
    assert problem.network.positions[3] == pytest.approx((0.772, 0), abs=1e-3)


def test_bare_edges_positions_and_tables_beside(tmp_path):
    graph = nx.grid_2d_graph(2, 3)
    graph.nodes[GOAL]["pos"] = np.array([1.5, 2])
    (tmp_path / "s.csv").write_text('probability,targets\n1,"(0, 1);(1, 2)"\n')
    search = read_graph(graph, ReadOptions(start=START, scenarios=tmp_path / "s.csv"))
    assert search.evaluate([START, (0, 1)]) == 1
    assert dict(search.network.positions) == {GOAL: (1.5, 2)}
    trip = read_graph(graph, ReadOptions(start=START, goal=GOAL, p_blocked={(START, (1, 0)): 0.25}))
    assert trip.weather.p_open[trip.network.edge_index((START, (1, 0)))] == Fraction(3, 4)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.Graph([(1, "1")]), {}, "graph: two nodes are spelled '1'"),
        (nx.empty_graph(2), {}, "graph: the graph has no edges"),
        (nx.Graph([(1, 2, {"length": -1})]), {}, "graph: edge 1–2, length: -1 is negative"),
        (nx.path_graph(3), {"directed": True}, "this is a networkx graph"),
        (nx.DiGraph([(1, 2), (1, 3)]), {"goal": 2}, "one-way"),
    ],
)
def test_faults(graph, options, message):
    with pytest.raises(InputError, match=message):
        read_graph(graph, ReadOptions(start=1, **options))
