"""An infeasible instance names constraints that conflict."""

import json

import pytest

import snowbound as sb

STAR = sb.Network.from_edges([("s", leaf, 1) for leaf in "abcde"])
LOOSE = [sb.Forbid("c", "d"), sb.Deadline("e", 50), sb.Precedence("c", "e")]


@pytest.mark.parametrize(
    "conflict",
    [
        [sb.Precedence("v5", "v0")],
        [sb.Deadline("v7", 0)],
        [sb.Precedence("v1", "v2"), sb.Precedence("v2", "v3"), sb.Precedence("v3", "v1")],
    ],
)
def test_an_evident_conflict_needs_no_method(conflict):
    problem = sb.generate("trp", 300).with_constraints([sb.Precedence("v3", "v9"), *conflict])
    result = sb.solve(problem, lambda problem, run: 1 / 0)
    assert (result.status, set(result.conflict)) == ("infeasible", set(conflict))
    assert result.conflict_is_minimal


def test_a_deadline_that_only_a_detour_meets_is_no_conflict():
    problem = sb.Repairman([[0, 1, 9], [1, 0, 1], [9, 1, 0]], 0, constraints=[sb.Deadline(2, 2)])
    assert sb.solve(problem).value == 3


def test_the_rest_is_filtered_out(cli, tmp_path):
    conflict = [sb.Deadline("a", 2), sb.Precedence("b", "a")]
    sb.save(sb.Repairman(STAR, "s", constraints=[conflict[0], *LOOSE, conflict[1]]), tmp_path / "in.json")
    assert "these constraints conflict: 'a' by 2; 'b' before 'a'" in cli("solve", tmp_path / "in.json").out
    record = json.loads(cli("solve", tmp_path / "in.json", "--json").out)
    assert record["conflict_is_minimal"]
    assert record["conflict"] == [
        {"kind": "deadline", "vertex": "a", "length": 2},
        {"kind": "precedence", "before": "b", "after": "a"},
    ]


def test_a_filter_that_is_cut_short_says_so():
    def prove_and_stop(problem, run):
        run.infeasible = True
        run.clock.stop()

    problem = sb.Repairman(STAR, "s", constraints=[sb.Deadline("a", 1), sb.Deadline("b", 1), *LOOSE])
    result = sb.solve(problem, prove_and_stop)
    assert (result.conflict, result.conflict_is_minimal) == (problem.constraints, False)
    assert "perhaps fewer do" in result.reason


def test_tours():
    required = [sb.Require("a"), sb.Require("b")]
    problem = sb.QuotaTour(STAR, "s", sb.Cardinality(), max_length=3, constraints=[LOOSE[0], *required])
    assert sb.solve(problem).conflict == tuple(required)
    hopeless = sb.solve(sb.ProbabilityQuotaTour(STAR, "s", {"a": 0.1}, quota=0.5, constraints=required))
    assert (hopeless.status, hopeless.conflict) == ("infeasible", ())
