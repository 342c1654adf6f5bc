"""A two-way road that is longer one way than the other."""

import json
import pickle

import pytest

import snowbound as sb
from snowbound.certificates.content import fingerprint

HILL = [sb.Edge("foot", "top", 5, reverse_length="3/2"), sb.Edge("foot", "inn", 4)]


def test_each_way_has_its_own_length():
    network = sb.Network.from_edges(HILL)
    assert not network.is_symmetric
    assert [units * network.unit for units in network.step_units([0, 1, 0, 2, 0])] == [5, 1.5, 4, 4]
    assert sb.Network.from_edges(network.edges).edges == network.edges
    assert sb.Network.from_edges([sb.Edge("a", "b", 2, reverse_length=2)]).is_symmetric
    assert sb.solve(sb.Repairman(network, "foot")).value == 5 + 10.5


def test_it_is_saved_as_format_2(tmp_path):
    problem = sb.Repairman(sb.Network.from_edges(HILL), "foot")
    sb.save(problem, tmp_path / "hill.json")
    assert json.loads((tmp_path / "hill.json").read_text())["format"] == 2
    assert sb.load(tmp_path / "hill.json").network.edges == problem.network.edges


def test_the_fingerprint_knows_which_way_is_longer():
    def of(edge):
        return fingerprint(sb.Repairman(sb.Network.from_edges([edge]), "a"))

    uphill = of(sb.Edge("a", "b", 5, reverse_length=1))
    assert uphill == of(sb.Edge("b", "a", 1, reverse_length=5))
    assert uphill not in (of(sb.Edge("a", "b", 1, reverse_length=5)), of(sb.Edge("a", "b", 5)))


def test_a_one_way_edge_has_no_reverse_length():
    with pytest.raises(sb.InputError, match="no way back"):
        sb.Network.from_edges([sb.Edge("a", "b", 1, one_way=True, reverse_length=2)])


def test_an_edge_still_unpacks_into_five_fields():
    u, v, length, name, one_way = hill = HILL[0]
    assert (u, v, length, name, one_way) == ("foot", "top", 5, None, False)
    assert hill != sb.Edge("foot", "top", 5) == ("foot", "top", 5, None, False)
    assert pickle.loads(pickle.dumps(hill)) == hill == hill._replace(length=5)
    assert repr(hill).endswith("one_way=False, reverse_length='3/2')")
