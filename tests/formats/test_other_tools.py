"""Files as other programs save them, each with the value that it must give."""

import io
import json
import pickle
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pytest

import snowbound as sb
from snowbound.formats import limits
from snowbound.problems.errors import InputError, InvalidSolution

FILES = Path(__file__).parent / "files"
SQUARE = [[0, 4, 7, 6], [4, 0, 3, 10], [7, 3, 0, 7.5], [6, 10, 7.5, 0]]
LABELLED = [["", *"abcd"], *([name, *row] for name, row in zip("abcd", SQUARE, strict=True))]


def optimum(problem):
    """The least value of any walk of up to six steps, found without a solver."""
    network, values = problem.network, []
    walks = [(problem.origin,)]
    for _ in range(7):
        for walk in walks:
            try:
                values.append(problem.evaluate(network.names(walk)))
            except InvalidSolution:
                continue
        onward = network.successors if network.matrix is None else [range(len(network))] * len(network)
        walks = [(*walk, v) for walk in walks for v in onward[walk[-1]] if v != walk[-1]]
    return min(values)


def arcs(problem):
    network = problem.network
    return {
        f"{network.vertices[u]}{network.vertices[v]}": units * network.unit
        for u, heads in enumerate(network.successors)
        for v, units in heads.items()
    }


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "options", "value", "warning"),
    [
        ("directed-column.csv", {"start": "a"}, 30, None),
        ("gmns.csv", {"start": 1}, 30, None),
        ("reverse-cost.csv", {"start": 1}, 30, None),
        ("osmnx-undirected.csv", {"start": 1}, 30, None),
        ("hash-header.txt", {"start": 1}, 5, None),
        ("float-ids.csv", {"start": 1}, 11, "whole numbers"),
        ("unit-square.tsp", {}, 0, "--rounding none"),
        ("geo-decimal.tsp", {}, 73, "GEOM"),
        ("matrix.csv", {"start": "a"}, 25.5, None),
        ("matrix-null.json", {}, 151, "no connection"),
        ("matrix-inf.atsp", {}, 8, "no connection"),
        ("pairs-inf.csv", {"start": "a"}, 23, "no connection"),
        ("matrix-no-names.json", {}, 6, None),
        ("headerless.txt", {"start": "a"}, 25.5, "no header"),
        ("net.csv", {"start": "a", "probabilities": FILES / "series.csv"}, 2.5, "one target"),
        ("igraph.graphml", {"start": "a"}, 25.5, "called by their 'name'"),
        ("igraph.graphml", {"start": "n0"}, 25.5, None),
        ("prize.vrp", {"problem": "pc-tsp"}, 15, None),
        ("windows.vrp", {}, 16, "TIME_WINDOW_SECTION is left out"),
        ("geom.tsp", {}, 111324, None),  # a degree of a circle of radius 6,378,388 m, rounded up
        ("exact-2d.tsp", {}, 0.5, None),
    ],
)
def test_values(name, options, value, warning, caplog):
    assert optimum(sb.load(FILES / name, **options)) == value
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("heading", "forward", "backward", "both"),
    [
        ("oneway", "yes", "-1", "no"),
        ("oneway", "F", "T", "B"),
        ("ONEWAY", "FT", "TF", ""),
        ("is_directed", "1.0", "-1.0", "0.0"),
        ("direction", "1", "-1", "0"),
        ("dir_flag", "1", "-1", "0"),
        ("DIR_TRAVEL", "F", "T", "B"),
        ("Direction", "Forward", "Backward", "Two-way"),
    ],
)
def test_words_for_direction(read, heading, forward, backward, both):
    problem = read(f"u,v,length,{heading}\na,b,1,{forward}\nc,b,2,{backward}\nc,a,3,{both}\n", start="a")
    assert arcs(problem) == {"ab": 1, "bc": 2, "ca": 3, "ac": 3}


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Type,Weight\na,b,Directed,1\nb,c,Undirected,2\n",
        "u,v,length,bidirectional\na,b,1,false\nb,c,2,true\n",
        "source,target,cost,reverse_cost\nb,a,-1,1\nb,c,2,2\na,c,-1,-1\n",
        "source,target,length,cost,reverse_cost,one_way\na,b,1,0.3,-0.3,1\nb,c,2,0.5,0.5,2\n",
        "u,v,length,oneway\na,b,1,FT\nb,c,2,\na,c,5,N\n",
        "u,v,length\na,b,1\nb,a,NA\nb,c,2\nc,b,2\n",
    ],
)
def test_other_ways_to_say_one_way(read, content, caplog):
    assert arcs(read(content, start="a")) == {"ab": 1, "bc": 2, "cb": 2}
    assert "left out" not in caplog.text


def test_each_direction_has_its_own_cost(read):
    content = "id,source,target,cost,reverse_cost,cost_s,reverse_cost_s\n1,a,b,1,2,30,40\n"
    assert arcs(read(content, start="a", columns="length=cost")) == {"ab": 1, "ba": 2}
    assert arcs(read(content, start="a", columns="length=cost_s")) == {"ab": 30, "ba": 40}


@pytest.mark.parametrize(("heading", "cell"), [("direction", "NW"), ("flow_dir", "1"), ("cost_ba", "4")])
def test_a_direction_that_is_not_understood(read, caplog, heading, cell):
    assert arcs(read(f"u,v,length,{heading}\na,b,1,{cell}\n", start="a")) == {"ab": 1, "ba": 1}
    assert f"{heading!r} seems to be about direction" in caplog.text


def test_an_undirected_graph_from_osmnx(read):
    graph = nx.MultiGraph()
    for u, v, length, one_way in [("1", "2", 10, False), ("2", "3", 10, False), ("3", "1", 1, True)]:
        graph.add_edge(u, v, length=length, osmid=u, oneway=one_way, **{"from": u, "to": v})
    content = "\n".join(nx.generate_graphml(graph))
    assert optimum(read(content, start=1)) == 30
    assert read(content, start=1, goal=3).network.is_symmetric


def test_float_noise_does_not_split_a_road(read):
    problem = sb.load(FILES / "travel-time.csv", start="a", goal="b", two_way=True)
    assert problem.network.lengths == (Fraction("4.8612"),)
    assert problem.weather.p_open == (Fraction(7, 10),)
    huge = f"u,v,length,oneway\na,b,{10**18},yes\nb,a,{10**18 + 1},yes\n"
    assert arcs(read(huge, start="a")) == {"ab": 10**18, "ba": 10**18 + 1}


@pytest.mark.parametrize("separator", [" ", "\t", ","])
@pytest.mark.parametrize("header", [[], ["from", "to", "length"]])
def test_savetxt(read, separator, header):
    stream = io.StringIO()
    np.savetxt(stream, [[1, 2, 3], [2, 3, 1], [3, 1, 2]], delimiter=separator, header=separator.join(header))
    problem = read(stream.getvalue(), start=1)
    assert (problem.network.vertices, optimum(problem)) == (("1", "2", "3"), 5)


def test_write_edgelist(read):
    graph = nx.Graph([("a", "b", {"weight": 4, "name": "Mill Lane, east"}), ("b", "c", {"weight": 0.5})])
    assert optimum(read("\n".join(nx.generate_edgelist(graph)), start="a")) == 8.5


def test_names_that_look_like_numbers_are_kept(read):
    assert read("u,v,length\n1.0,1.1,1\n1.1,2,1\n", start="1.0").network.vertices == ("1.0", "1.1", "2")
    assert read("u,v,length\n1.0,2.0,1\n", start=1).network.vertices == ("1.0", "2.0")
    problem = read(workbook([["u", "v", "length"], [1.125, "b", 1.125]]), start="b")
    assert (problem.network.vertices, optimum(problem)) == (("1.125", "b"), 1.125)


@pytest.mark.parametrize("saved", [workbook, lines])
def test_spreadsheet_errors(refusal, saved):
    rows = [["u", "v", "length"], ["a", "b", 1], ["#N/A", "b", 2]]
    assert "3, u: the cell is the spreadsheet error #N/A" in refusal(saved(rows), start="a")


def test_lookalikes_in_any_format(read, caplog):
    sb.load(FILES / "json-lookalike.json")
    assert "'b ' and 'b' are read as two vertices" in caplog.text
    read(",a,A\na,0,1\nA,1,0\n", start="a")
    assert "'a' and 'A' are read as two vertices" in caplog.text


OSRM = {"code": "Ok", "durations": SQUARE, "sources": [{"name": n, "location": [8, 46]} for n in "abcd"]}
MATRICES = {
    "xlsx": (workbook(LABELLED), "a"),
    "xlsx with a title and a margin": (workbook([["Minutes"], *(["", *row] for row in LABELLED)]), "a"),
    "a corner": (lines([["from/to", *"abcd"], *LABELLED[1:]]), "a"),
    "R": (lines(["abcd", *LABELLED[1:]], " "), "a"),
    "decimal commas": (lines(LABELLED, ";").replace(".", ","), "a"),
    "columns in another order": (lines([row[0], *row[:0:-1]] for row in LABELLED), "a"),
    "top labels": (lines(["abcd", *SQUARE]), "a"),
    "side labels": (lines(LABELLED[1:], "\t"), "a"),
    "numbered labels": (lines([["", 0, 1, 2, 3], *([k, *row] for k, row in enumerate(SQUARE))]), "0"),
    "no labels": (lines(SQUARE), None),
    "no labels, with spaces": (lines(SQUARE, " "), None),
    "lower triangle": (lines([LABELLED[0], *(LABELLED[k][: k + 1] for k in range(1, 5))]), "a"),
    "exponents": (lines([f"{entry:E}".replace(".000000", "") for entry in row] for row in SQUARE), None),
    "array": (json.dumps(SQUARE), None),
    "split frame": (json.dumps({"columns": [*"abcd"], "index": [*"abcd"], "data": SQUARE}), "a"),
    "OSRM by name": (json.dumps(OSRM), "a"),
    "OSRM by number": (json.dumps(OSRM), "0"),
}


@pytest.mark.parametrize("form", MATRICES)
def test_matrices(read, form):
    content, start = MATRICES[form]
    network = read(content, start=start).network
    assert network.vertices == tuple("abcd" if start == "a" else "0123")
    assert network.as_floats(network.matrix).tolist() == SQUARE


def test_a_matrix_runs_from_row_to_column(read):
    assert read(",a,b\na,0,1\nb,2,0\n", start="b").evaluate(["b", "a"]) == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lines(LABELLED[:-1]), "4 columns and 3 rows"),
        (lines(LABELLED).replace("\nd,", "\ne,"), "a row 'e' and no such column"),
        (lines(LABELLED).replace("10", "ten", 1), "line 3, entry 4: 'ten'"),
        (lines(LABELLED)[:-9], "cut short"),
        (lines([*LABELLED, ["Total", 17, 17, 17.5, 23.5]]), "a row 'Total' and no such column"),
        ("name,x,y\na,1,8\nb,4,8\nTotal,5,16\n", "line 4: 'Total' seems to be a row of totals"),
        ("name,lat,lon\na,146,8\nb,46,8\n", "line 2: latitude 146"),
        ("name,x,y\na,1,8\na,4,8\n", "line 3: a second point"),
        ("a 3 4\nb 5 6\n", "it needs a header"),
    ],
)
def test_bad_matrices_and_points(refusal, content, words):
    assert words in refusal(content, start="a")


@pytest.mark.parametrize("gap", [None, float("inf"), float("nan")])
@pytest.mark.parametrize("kind", [list, lambda rows: np.array(rows, dtype=float)])
def test_gaps_from_python(gap, kind, tmp_path):
    problem = sb.Repairman(kind([[0, 1, 2, gap], [1, 0, gap, gap], [2, gap, 0, 4], [gap, gap, 3, 0]]), 0)
    assert arcs(problem) == {"01": 1, "10": 1, "02": 2, "20": 2, "23": 4, "32": 3}
    result = sb.certify(sb.solve(problem, "dp"))
    assert result.value == optimum(problem) == 13
    sb.save(problem, tmp_path / "gaps.json")
    assert sb.verify(tmp_path / "gaps.json", result.certificate).proved == "optimal"


def test_points(read, caplog):
    problem = sb.load(FILES / "points.csv", start="camp")
    assert problem.kind == "gsp"
    assert "great-circle distances in metres" in caplog.text
    places = {"camp": (46.5, 8), "hut": (46.52, 8.03), "lake": (46.48, 8.05)}
    for u, v in permutations(places, 2):
        (a, b), (c, d) = np.radians([places[u], places[v]])
        haversine = np.sin((a - c) / 2) ** 2 + np.cos(a) * np.cos(c) * np.sin((b - d) / 2) ** 2
        units = problem.network.matrix[problem.network.index(u), problem.network.index(v)]
        metres = 2 * 6371008.8 * np.arcsin(np.sqrt(haversine))
        assert float(int(units) * problem.network.unit) == pytest.approx(metres, abs=0.002)
    assert optimum(read("x,y\n0,0\n0.3,0.4\n")) == 0.5
    assert optimum(read(",x,y\np,0,0\nq,3,4\n", start="q")) == 5
    assert optimum(read('[{"id": "p", "x": 0, "y": 0}, {"id": "q", "x": 3, "y": 4}]', start="p")) == 5


def test_probabilities_in_single_precision(read):
    weights = np.random.default_rng(0).random(50).astype(np.float32)
    chances = dict(enumerate(weights / weights.sum()))
    assert sum(sb.GraphSearch(nx.path_graph(50), 0, chances).probabilities.values()) == 1
    assert read("u,v,length\na,b,1\n", start="a", probabilities={"a": 0.5, "b": 0.50000001}).kind == "gsp"


def test_weights_are_normalised_on_request(save, read, refusal):
    roads, weights = "u,v,length\na,b,1\na,c,2\n", save("weights.csv", "Survey\n,probability\nb,3\nc,1\n")
    assert "--normalise" in refusal(roads, start="a", probabilities=weights)
    assert "--normalise" in refusal(roads, start="a", problem="gsp", probabilities=0.3)
    assert optimum(read(roads, start="a", probabilities=weights, normalise=True)) == 1.75
    storms = save("storms.csv", "probability,blocked\n3,\n1,a-b\n")
    problem = read(roads, start="a", goal="b", scenarios=storms, normalise=True)
    assert [scenario.probability for scenario in problem.scenarios] == [0.75, 0.25]


def test_chances_on_edges_are_not_dropped_in_silence(read, caplog):
    graph = nx.Graph([("a", "b", {"length": 1, "p_open": 0.5})])
    sb.CanadianTraveler(graph, "a", "b")
    assert not caplog.text
    sb.GraphSearch(graph, "a", {"b": 1})
    assert "p_open or p_blocked, which gsp leaves out" in caplog.text
    read("u,v,length,p_open\na,b,1,0.5\n", start="a", problem="trp")
    assert "which trp leaves out" in caplog.text


def test_the_hint_for_thousands():
    with pytest.raises(InputError, match="for thousands write 1200, or"):
        sb.load(FILES / "thousands.csv", start="a")


def test_too_many_vertices_are_refused_before_any_row_is_read(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 10)
    content = "u,v,length\n" + lines((k, k + 1, "unread") for k in range(10))
    assert "more than 10 vertices" in refusal(content, start=0)
    assert "'unread'" in refusal(content.replace("9,10", "9,0"), start=0)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("\n".join(nx.generate_gml(nx.path_graph(2))), "GML"),
        ("\n".join(nx.generate_pajek(nx.path_graph(2))), "Pajek"),
        ("\n".join(nx.generate_gexf(nx.path_graph(2))), "GEXF"),
        (pickle.dumps(nx.path_graph(2)), "pickle"),
        ("digraph G {\n a -> b\n}\n", "DOT"),
        ("c roads\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5\n", "Matrix Market"),
        ('<?xml version="1.0"?>\n<osm version="0.6"></osm>', "OpenStreetMap"),
        (b"PAR1\x15\x04\x15\x00\x15", "Parquet"),
        (b"\x93NUMPY\x01\x00", ".npy"),
    ],
)
def test_a_known_format_is_named(refusal, content, name):
    assert name in refusal(content, start=1)
