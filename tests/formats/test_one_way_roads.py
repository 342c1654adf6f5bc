"""Directed files and graphs, read as a traveler's roads."""

from fractions import Fraction

import networkx as nx
import pytest

import snowbound as sb

ENDS = {"start": "a", "goal": "b", "give_up": 99}


def roads(problem):
    return [
        (e.u + e.v, e.length, "one-way" if e.one_way else e.reverse_length) for e in problem.network.edges
    ]


def links(*rows):
    return "u,v,length\n" + "".join(f"{u},{v},{length}\n" for (u, v), length in rows)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("ab", 5), ("bc", 1), ("ba", 3)], [("ab", 5, 3), ("bc", 1, "one-way")]),
        ([("ab", 5), ("ab", 50), ("ba", 51), ("ba", 4)], [("ab", 5, 4), ("ab", 50, 51)]),
        ([("ab", 5), ("ab", 50), ("ba", 51)], [("ab", 5, "one-way"), ("ab", 50, 51)]),
        ([("ab", 5), ("ab", 7), ("ba", 7), ("ba", 9)], [("ab", 5, 9), ("ab", 7, None)]),
        ([("ab", 0), ("ba", 2), ("aa", 1), ("aa", 2)], [("ab", 0, 2), ("aa", 1, None), ("aa", 2, None)]),
    ],
)
def test_opposite_links_are_one_road(read, rows, expected):
    assert roads(read(links(*rows), directed=True, **ENDS)) == expected


def test_the_directions_of_one_row_stay_together(read):
    text = "source,target,cost,reverse_cost\na,b,5,7\na,b,7,6\nb,c,1,-1\n"
    assert roads(read(text, **ENDS)) == [("ab", 5, 7), ("ab", 7, 6), ("bc", 1, "one-way")]


def test_a_road_has_one_state(read, refusal, save):
    text = links(("ab", 5), ("ba", 3))
    closures = save("closures.csv", "u,v,p_blocked\nb,a,0.25\n")
    assert read(text, directed=True, p_blocked=closures, **ENDS).weather.p_open == (Fraction(3, 4),)
    differing = "u,v,length,p_open\na,b,5,0.5\nb,a,3,0.6\n"
    assert "a road has one state" in refusal(differing, directed=True, **ENDS)


def test_two_way_keeps_uneven_links_apart(read):
    problem = read(links(("ab", 5), ("ba", 3)), directed=True, two_way=True, start="a", goal="b")
    assert roads(problem) == [("ab", 5, None), ("ba", 3, None)]


def test_the_error_offers_both_flags(refusal):
    message = refusal(links(("ab", 5), ("ac", 1)), directed=True, start="a", goal="b")
    assert "--give-up" in message
    assert "--two-way" in message


def test_a_graph_in_memory():
    graph = nx.DiGraph([("a", "b", {"length": 5}), ("b", "a", {"length": 3}), ("b", "c", {"length": 1})])
    assert roads(sb.load(graph, p_blocked=0.5, **ENDS)) == [("ab", 5, 3), ("bc", 1, "one-way")]


@pytest.mark.parametrize("give_up", [None, 9])
def test_a_saved_instance_keeps_the_states_of_its_edges(tmp_path, give_up):
    edges = [sb.Edge("a", "b", 1, "up", True), sb.Edge("b", "a", 1, "down", True), sb.Edge("a", "b", 5)]
    problem = sb.CanadianTraveler(sb.Network.from_edges(edges), "a", "b", p_open={"up": 0.5}, give_up=give_up)
    sb.save(problem, tmp_path / "saved.json")
    assert sb.load(tmp_path / "saved.json").network.edges == problem.network.edges
