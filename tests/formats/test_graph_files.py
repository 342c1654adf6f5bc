import json
import random
from fractions import Fraction

import networkx as nx
import pytest

from snowbound.formats.loading import read_instance
from snowbound.formats.options import ReadOptions
from snowbound.problems.distances import shortest_path_tree

ENDS = {"start": "1", "goal": "3"}


def graphml(graph):
    return "\n".join(nx.generate_graphml(graph))


def node_link(graph, key="edges"):
    return json.dumps(nx.node_link_data(graph, edges=key))


def town():
    """As OSMnx has it: two roads from 1 to 2, a divided road from 2 to 3, and a loop at 3."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, (x, y) in {1: (10, 60), 2: (10.02, 60), 3: (10.02, 60.01)}.items():
        graph.add_node(node, x=str(x), y=str(y))
    for u, v, osmid, length, oneway in [
        (1, 2, "[7, 8]", "122.23500000000001", False),
        (1, 2, "9", "200", False),
        (2, 1, "9", "200", False),
        (2, 1, "[8, 7]", "122.235", False),
        (2, 3, "5", "50", True),
        (3, 2, "5", "50", True),
        (3, 3, "6", "30", False),
        (3, 3, "6", "30", False),
    ]:
        graph.add_edge(u, v, osmid=osmid, length=length, oneway=str(oneway), name=f"Street {length[0]}")
    return graph


@pytest.mark.parametrize("spelled", [graphml, node_link])
def test_the_two_directions_of_a_road_are_one_edge(read, refusal, spelled):
    assert "--two-way" in refusal(spelled(town()), p_open="0.5", **ENDS)
    network = read(spelled(town()), two_way=True, **ENDS).network
    assert network.edge_ids == ("1-2-0", "1-2-1", "2-3-0", "3-2-0", "3-3-0")
    assert network.lengths == (Fraction("122.235"), 200, 50, 50, 30)
    assert read(spelled(town()), start="1").network.one_way == (False, False, True, True, False)
    (x1, _), (x2, y2), (_, y3) = network.positions.values()
    assert x2 - x1 == pytest.approx(y3 - y2, rel=0.01)


@pytest.mark.parametrize(
    ("closures", "blocked"),
    [
        ("u;v;key;p_blocked\n2;1;1;0,25\n", [0]),
        ("u;v;osmid;p_blocked\n2;1;9;0,25\n", [1]),
        ("from;to;p_open\n3;2;75%\n", [3]),
        ("id;p_blocked\n2-1-0;0,25\n", [1]),
        ("osmid;p_blocked\n8;0,25\n5;0,25\n", [0, 2, 3]),
        ("Street;p_blocked\nStreet 2;0,25\n", [1]),
        ('{"3-3": 0.75}', [4]),
    ],
)
def test_ways_of_naming_a_road(read, save, closures, blocked):
    problem = read(graphml(town()), two_way=True, p_open=save("closures.csv", closures), **ENDS)
    assert problem.weather.p_open == tuple(0.75 if edge in blocked else 1 for edge in range(5))


@pytest.mark.parametrize(
    ("closures", "cause"),
    [
        (
            "u;v;p_open\n1;2;0,5\n",
            "line 2: 2 roads join '1' and '2'; name one in a column 'id', as '1-2-0' or",
        ),
        ("u;v;p_open\n1;3;0,5\n", "line 2: no road joins '1' and '3'"),
        ("u;v;p_open\n1;4;0,5\n", "line 2: unknown vertex '4'"),
        ("u;v;probability\n2;3;0,5\n", "is the column 'probability' the chance that a road is open"),
        (
            "id;p_open\n1-2-1;0,5\n2-1-0;0,4\n",
            "line 3: road '1–2 (1-2-1)' already has another value (line 2)",
        ),
        ("u;v;key;p_open\n2;3;0;0,5\n;;;0,5\n", "line 3: it names no road"),
    ],
)
def test_bad_closures(refusal, save, closures, cause):
    message = refusal(graphml(town()), two_way=True, p_open=save("closures.csv", closures), **ENDS)
    assert message.startswith("closures.csv: " + cause)


@pytest.mark.parametrize("spelled", [graphml, node_link, lambda graph: node_link(graph, "links")])
def test_attributes_of_a_plain_graph(read, spelled):
    graph = nx.Graph(
        [(1, 2, {"weight": 0.1, "time": 7, "p_blocked": 0.25}), (2, 3, {"weight": 2, "time": 8})]
    )
    problem = read(spelled(graph), **ENDS)
    assert (problem.network.lengths, problem.weather.p_open) == ((Fraction("0.1"), 2), (0.75, 1))
    assert read(spelled(graph), columns={"length": "time"}, **ENDS).network.lengths == (7, 8)
    graph.nodes[3]["probability"] = 1
    assert read(spelled(graph), start=1).evaluate("123") == Fraction("2.1")
    assert read(spelled(nx.grid_2d_graph(1, 2)), start=(0, 0)).evaluate(["(0, 0)", "(0, 1)"]) == 1


def test_graphml_defaults_and_mixed_directions(read):
    text = """<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key><graph>
        <edge source="1" target="2" directed="true"/><edge source="2" target="3"><data key="w">5</data></edge>
        </graph></graphml>"""
    assert read(text, start="1").network.successors == ({1: 4}, {2: 5}, {1: 5})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities are never expanded"),
        (graphml(town())[:-40], "cut short"),
        ("<osm/>", "not GraphML"),
        ("<graphml><key/></graphml>", "<key> has no id"),
        ("<graphml>" + "<a>" * 600, "more than 500 levels"),
        ('<graphml><graph><edge source="1"/></graph></graphml>', "<edge> has no target"),
        (graphml(nx.Graph([(1, 3, {"colour": "red"})])), "no column for length"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 3}]}', "links[0]: unknown node '3'"),
    ],
    ids=range(8),
)
def test_bad_graphs(refusal, text, cause):
    assert cause in refusal(text, **ENDS)


@pytest.fixture(scope="module")
def piedmont(benchmarks):
    path = benchmarks / "osm" / "piedmont.graphml"
    graph = nx.read_graphml(path, force_multigraph=True)
    for _, _, data in graph.edges(data=True):
        data["length"] = float(data["length"])
    return path, graph, sorted(max(nx.strongly_connected_components(graph), key=len))


def distances(problem):
    units = shortest_path_tree(problem.network, problem.origin)[0]
    pairs = zip(problem.network.vertices, units, strict=True)
    return {vertex: float(count * problem.network.unit) for vertex, count in pairs if count >= 0}


def test_piedmont_with_closures(piedmont, save):
    path, graph, core = piedmont
    both_ways = nx.compose(
        graph, nx.MultiDiGraph((v, u, ("back", k), d) for u, v, k, d in graph.edges(keys=True, data=True))
    )
    single = [
        (u, v)
        for u, v in graph.edges()
        if u < v and both_ways.number_of_edges(u, v) == 1 + graph.has_edge(v, u)
    ]
    closed = random.Random(1).sample([(u, v) for u, v in single if graph.has_edge(v, u)], 12)
    table = save("closures.csv", "u;v;p_blocked\n" + "".join(f"{v};{u};0,3\n" for u, v in closed))
    problem = read_instance(path, ReadOptions(start=core[0], goal=core[-1], two_way=True, p_open=table))
    one_way = sum(flag == "True" for _, _, flag in graph.edges(data="oneway"))
    assert len(problem.network.edges) == one_way + (graph.number_of_edges() - one_way) / 2
    chances = zip(problem.network.edges, problem.weather.p_open, strict=True)
    uncertain = {tuple(sorted(edge[:2])): chance for edge, chance in chances if chance != 1}
    assert uncertain == dict.fromkeys(closed, Fraction("0.7"))
    assert distances(problem) == pytest.approx(nx.shortest_path_length(both_ways, core[0], weight="length"))


def test_piedmont_with_sites_honours_one_way_streets(piedmont, save):
    path, graph, core = piedmont
    sites = random.Random(2).sample(core, 20)
    table = save("sites.csv", "osmid;probability\n" + "".join(f"{site};0,05\n" for site in sites))
    problem = read_instance(path, ReadOptions(problem="gsp", start=core[0], probabilities=table))
    assert problem.probabilities == dict.fromkeys(sites, Fraction(1, 20))
    assert not problem.network.is_symmetric
    assert distances(problem) == pytest.approx(nx.shortest_path_length(graph, core[0], weight="length"))
