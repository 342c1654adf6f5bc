"""Constraints are part of the instance, and the evaluator enforces them."""

import json
import pickle
import random
from itertools import islice

import cases
import pytest
from brute_force import distance_table
from differential import constrained, trials

import snowbound as sb
from snowbound.problems.distances import Distances
from snowbound.problems.itinerary import Itinerary

LINE = sb.Network.from_edges([("s", "a", 1), ("a", "b", 1), ("b", "c", 1)])


@pytest.mark.parametrize("name", cases.CONSTRAINED)
def test_stops_mean_what_the_known_optima_assume(name, tmp_path):
    problem = cases.load(name)
    distances, size = Distances(problem.network, problem.sites), len(problem.sites)
    table = distance_table(problem.network)
    allowed = [
        stops
        for stops in constrained.orders(problem, table)
        if problem.rules.allows([problem.sites.index(problem.network.index(v)) for v in stops], distances)
    ]
    best = min(allowed, key=lambda stops: constrained.value_of(problem, stops, table))
    assert len(best) == size
    assert problem.evaluate(best) == cases.CONSTRAINED[name]
    sb.save(problem, tmp_path / "copy.json")
    assert sb.load(tmp_path / "copy.json").constraints == problem.constraints


@pytest.mark.parametrize("seed", range(62))
def test_the_evaluator_and_the_rules_match_the_definitions(seed):
    problem = trials.draw_constrained(seed).problem
    table, distances = distance_table(problem.network), Distances(problem.network, problem.sites)
    orders = list(islice(constrained.orders(problem, table), 400))
    for stops in random.Random(seed).sample(orders, min(len(orders), 12)) if problem.constraints else ():
        expected = constrained.value_of(problem, stops, table)
        if expected is None:
            with pytest.raises(sb.InvalidSolution):
                problem.evaluate(stops)
        else:
            assert problem.evaluate(stops) == expected
        if problem.family == "orderings":
            found = problem.walk_through(distances, [problem.sites.index(v) for v in stops])
            assert (found and problem.evaluate(found)) == expected


@pytest.mark.parametrize(
    ("constraint", "stops", "fault"),
    [
        (sb.Precedence("b", "a"), "sabc", "precedence 'b' before 'a': 'a' comes first"),
        (sb.Deadline("a", 2.5), "sbac", "deadline 'a' by 2.5: it is reached at 3"),
        (sb.Forbid("c", "s"), "sabc", "forbidden step from 'c' to 's'"),
        (sb.Forbid("a", "c"), "sbc", "'a' is not among them"),
        (sb.Precedence("b", "a"), "sabcbas", "list the stops instead"),
    ],
)
def test_a_broken_constraint_is_named(constraint, stops, fault):
    with pytest.raises(sb.InvalidSolution, match=fault):
        sb.Repairman(LINE, "s", return_to_start=True, constraints=[constraint]).evaluate(list(stops))


def test_a_worthless_vertex_is_a_way_round_a_forbidden_step_only_if_it_is_named():
    problem = sb.GraphSearch(LINE, "s", {"b": 1}, constraints=[sb.Forbid("s", "b")])
    with pytest.raises(sb.InvalidSolution, match="forbidden step"):
        problem.evaluate(["s", "a", "b"])
    assert (
        problem.with_constraints([*problem.constraints, sb.Deadline("a", 9)]).evaluate(["s", "a", "b"]) == 2
    )


@pytest.mark.parametrize(
    ("constraints", "fault"),
    [
        ([sb.Require("a")], "require does not apply to trp"),
        ([sb.Precedence("a", "x")], r"constraints\[0\]: unknown vertex 'x'"),
        ([sb.Forbid("a", "a")], "names one vertex twice"),
        ([("a", "b")], "is not a constraint"),
        (sb.Forbid("a", "b"), "is not a list"),
        ([{"kind": "deadline", "vertex": "a", "length": -1}], "negative"),
        ([{"kind": "deadline", "vertex": "a"}], "takes the keys 'vertex' and 'length'"),
    ],
)
def test_bad_constraints(constraints, fault):
    with pytest.raises(sb.InputError, match=fault):
        sb.Repairman(LINE, "s", constraints=constraints)


def test_a_copy_has_exactly_its_own_constraints(tmp_path):
    problem = sb.PrizeCollectingTour(LINE, "s", {"a": 5}, constraints=[sb.Require("c")])
    assert (problem.sites, problem.rules.required) == ((0, 1, 3), {2})
    free = problem.with_constraints([])
    assert (free.sites, free.constraints, free.is_feasible) == ((0, 1), (), True)
    assert pickle.loads(pickle.dumps(problem)).constraints == (sb.Require("c"),)
    for each, number in ((problem, 2), (free, 1)):
        sb.save(each, tmp_path / "tour.json")
        assert json.loads((tmp_path / "tour.json").read_text())["format"] == number


def test_nothing_takes_a_constrained_instance_for_a_free_one():
    free = sb.Repairman(LINE, "s")
    problem = free.with_constraints([sb.Precedence("b", "a")])
    assert "cannot honour constraints" in sb.solve(problem, "concatenation").reason
    mine = sb.solve(problem, lambda problem, run: run.offer(["s", "b", "a", "c"]))
    assert (mine.value, mine.restricted, sb.certify(mine).certificate.walk[0]) == (10, False, "s")
    assert not sb.verify(problem, sb.certify(sb.solve(free)).certificate)
    with pytest.raises(sb.InputError, match="no reduction carries them"):
        sb.reduce(problem)


def test_an_accent_may_be_spelled_either_way():
    roads = sb.Network.from_edges([("s", "Z\u00fcrich", 1)])
    problem = sb.Repairman(roads, "s", constraints=[sb.Deadline("Zu\u0308rich", 1)])
    assert problem.constraints == (sb.Deadline("Z\u00fcrich", 1),)


def test_passing_a_vertex_of_a_matrix_is_no_way_round_a_forbidden_step():
    matrix = sb.Network.from_matrix([[0, 1, 100], [1, 0, 1], [100, 1, 0]])
    rules = [sb.Forbid(0, 1), sb.Forbid(1, 0)]
    problem = sb.PrizeCollectingTour(matrix, 0, sb.Additive({2: 1000}), constraints=rules)
    assert sb.solve(problem).value == 200
    with pytest.raises(sb.InvalidSolution, match="directly"):
        problem.evaluate(Itinerary((0, 1, 2, 0), (0, 2)))
