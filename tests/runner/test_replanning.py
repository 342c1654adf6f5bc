import pytest

import snowbound as sb

ROADS = [sb.Edge("s", "a", 1, "sa"), sb.Edge("a", "t", 1, "at"), sb.Edge("a", "t", 5, "round")]


def instance(roads=ROADS, **model):
    return sb.CanadianTraveler(sb.Network.from_edges(roads), "s", "t", **model)


@pytest.mark.parametrize("model", [{"p_open": {"round": 0.5}}, {"scenarios": [(0.5, []), (0.5, ["round"])]}])
@pytest.mark.parametrize("runs", [None, 4])
@pytest.mark.parametrize("method", ["optimistic", "rollout"])
def test_an_impossible_closure(model, runs, method):
    result = sb.solve(instance(**model), method, runs=runs)
    strict, willing, stuck = sb.follow(result), sb.follow(result, replan=True), sb.follow(result, replan=True)
    assert strict.observe().id == willing.observe().id == stuck.observe().id == "sa"
    with pytest.raises(sb.InputError, match="replan=True"):
        strict.observe(["at"])
    assert (willing.observe(["at"]).id, willing.observe(), willing.walked) == ("round", "arrived", 6)
    assert stuck.observe(["at", "round"]) == "no route"


@pytest.mark.parametrize("model", [{"p_open": {"at": 0}}, {"scenarios": [(1, ["at"])]}])
def test_an_impossible_opening(model):
    follower = sb.follow(sb.solve(instance(**model)), replan=True)
    assert [follower.observe().id, follower.observe().id] == ["sa", "at"]


@pytest.mark.parametrize(("give_up", "ending"), [(None, "no route"), (50, "give up")])
def test_a_one_way_street_becomes_a_trap(give_up, ending):
    roads = [sb.Edge("s", "a", 1, "sa", one_way=True), ROADS[1], sb.Edge("s", "t", 9)]
    follower = sb.follow(sb.solve(instance(roads, give_up=give_up), "optimistic"), replan=True)
    follower.observe()
    assert [(edge.u, edge.v, edge.one_way) for edge in follower.edges] == [
        ("s", "a", True),
        ("a", "t", False),
    ]
    assert follower.observe(["at"]) == ending
