import json
from fractions import Fraction
from pathlib import Path

import pytest

import snowbound
from snowbound.formats.documents.instance_json import instance_to_dict, write_instance
from snowbound.formats.loading import read_instance

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.json"))
EDGE = {"u": "s", "v": "t", "length": 1}


def document(**changes):
    data = {"format": 1, "problem": "trp", "start": "s", "edges": [EDGE]} | changes
    return json.dumps({key: value for key, value in data.items() if value is not None})


def covers(written, original):
    """Whether all that a file said is said again, in any spelling of its numbers."""
    if isinstance(original, dict):
        defaults = {"p_open": 1}
        return all(covers((defaults | written)[key], value) for key, value in original.items())
    if isinstance(original, list) and all(isinstance(name, str) for name in original):
        return set(written) == set(original)
    if isinstance(original, list):
        return len(written) == len(original) and all(map(covers, written, original))
    return written == original or Fraction(str(written)) == Fraction(str(original))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_writing_loses_nothing(path, tmp_path):
    write_instance(read_instance(path), tmp_path / "copy.json")
    written = json.loads((tmp_path / "copy.json").read_text(encoding="utf-8"))
    assert covers(written, json.loads(path.read_text(encoding="utf-8")))
    assert instance_to_dict(read_instance(tmp_path / "copy.json")) == written


def test_matrices_one_way_edges_and_lone_vertices_survive(read):
    third = Fraction(1, 3)
    matrix = snowbound.Repairman([[0, third], [10**30, 0]], 0, return_to_start=True)
    assert read(json.dumps(instance_to_dict(matrix))).evaluate(["0", "1", "0"]) == 2 * third + 10**30
    edges = [snowbound.Edge("a", "b", 2, "up", True), snowbound.Edge("b", "a", 2, None, True)]
    network = snowbound.Network.from_edges(edges, vertices=["z"], positions={"a": (0.1, 2)})
    copy = read(json.dumps(instance_to_dict(snowbound.GraphSearch(network, "a", {"b": 1})))).network
    assert (copy.vertices, copy.edges, copy.positions) == (network.vertices, network.edges, network.positions)


def test_numbers_are_the_decimals_that_they_spell(read):
    text = document().replace('"length": 1', '"length": 0.10000000000000000001')
    assert read(text).evaluate(["s", "t"]) == Fraction(10**19 + 1, 10**20)


def test_a_callable_cannot_be_saved():
    with pytest.raises(snowbound.InputError, match="callable"):
        instance_to_dict(snowbound.PrizeCollectingTour([[0, 1], [1, 0]], 0, len))


def test_joining_two_directions_keeps_what_scenarios_name(read):
    edges = [EDGE | {"one_way": True}, {"u": "t", "v": "s", "length": 1, "one_way": True}, EDGE]
    scenarios = [{"probability": 0.5, "blocked": [name]} for name in ("e1", "e2")]
    problem = read(document(problem="ctp", goal="t", edges=edges, scenarios=scenarios))
    assert problem.network.edge_ids == ("e0", "e2")
    assert [scenario.members for scenario in problem.scenarios] == [{0}, {1}]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(strat="s"), "unknown key 'strat'; did you mean 'start'?"),
        (document(edges=[{"u": "s", "v": "t", "lenght": 1}]), "edges[0]: unknown key 'lenght'; did you mean"),
        (document(edges=[EDGE | {"length": -1}]), "edges[0] ('s' to 't'), length: -1 is negative"),
        (document(edges=[EDGE | {"length": True}]), "is not a number"),
        (document(edges=[EDGE | {"length": float("nan")}]), "not a finite number"),
        (document(edges=[EDGE | {"u": "\ud800"}]), "half of a Unicode character"),
        (document(edges=[EDGE | {"p_open": 0.5}]), "only ctp has 'p_open'"),
        (document(problem="ctp", goal="t", edges=[EDGE | {"p_open": 1.5}]), "1.5 is not a probability"),
        (document(problem="ctp", goal="t", edges=[EDGE | {"p_open": 0}]), "can never be reached"),
        (document(problem="multi-gsp", scenarios=[{"probability": 0.5, "targets": []}]), "sum to 0.5"),
        (document(problem="gsp", probabilities={"x": 1}), "unknown vertex 'x'"),
        (document(problem="pc-tsp", penalty={"kind": "additive", "weights": {"t": -1}}), "penalty.weights"),
        (document(problem="pc-tsp", penalty={"kind": "aditive"}), "did you mean 'additive'"),
        (document(quota=1), "trp has no such key"),
        (document(format=3), "reads formats 1 to 2, not 3"),
        (document(start=None), "needs 'start'"),
        (document(return_to_start="no"), "neither true nor false"),
        (document(vertices=["s"]), "'t' is not in 'vertices'"),
        (document(edges=None, vertices=["s", "t"], distances=[[0, 1], [1]]), "distances[1]: 1 entries"),
        (document(edges=None, vertices=["s", "t"], distances=[[0, 1], [True, 0]]), "distances[1][0]"),
        (document()[:-20], "cut short"),
        (document()[:-1] + ",}", "no comma before a closing bracket"),
        (document()[:-1] + ', "start": "t"}', "'start' appears twice"),
        ("[" * 100_000, "nested more than 500 deep"),
        ('{"a": ' + "9" * 5000 + "}", "more than 1000 digits"),
        ('{"a": 1e99999999999999999999}', "outside 1e-300 to 1e100"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_files(refusal, text, cause):
    assert cause in refusal(text, "in.json")
