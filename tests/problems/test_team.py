from fractions import Fraction

import cases
import pytest
from teams import OPTIMA, random_team, team_optimum

import snowbound as sb

ROADS = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2), ("a", "a", 1)])


def team(*searchers, graph=ROADS, **keys):
    return sb.TeamSearch(graph, "s", {"s": "0.1", "a": "0.3", "b": "0.5"}, searchers=searchers, **keys)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_brute_force_finds_the_known_optima(name):
    assert team_optimum(cases.load(name)) == OPTIMA[name]


def test_feasibility_agrees_with_brute_force_and_survives_saving(tmp_path):
    for seed in range(60):
        problem = random_team(seed)
        sb.save(problem, tmp_path / "team.json")
        again = sb.load(tmp_path / "team.json")
        assert (again.crew, again.worth) == (problem.crew, problem.worth)
        assert team_optimum(again) == team_optimum(problem)
        assert problem.is_feasible == (team_optimum(problem) is not None)
        if problem.is_feasible:
            assert problem.evaluate(problem.direct_walks) >= team_optimum(problem)


def test_each_start_and_arrival_is_a_look_and_standing_still_is_none():
    problem = team(sb.Searcher(3), sb.Searcher(0), detection="0.5")
    value = Fraction(1, 80) + Fraction(3, 40) + Fraction(1, 2)
    assert problem.evaluate([list("sasa"), ["s"]]) == problem.evaluate([list("saasa"), ["s", "s"]]) == value
    assert problem.delay([list("sasa"), ["s"]]) == Fraction(3, 20) + Fraction(2, 80) + Fraction(9, 40)


@pytest.mark.parametrize(
    ("walks", "fault"),
    [
        ([list("sbs")], "exceeds max_length"),
        ([list("sa")], "must end at 's'"),
        ([list("as")], "must begin at 's'"),
        ([list("sabs")], "no edge leads"),
        ([["s", "x"]], "unknown vertex"),
        ([["s"], ["s"]], "one for each"),
        (["s", "a"], "not a list"),
    ],
)
def test_a_broken_rule_is_named(walks, fault):
    with pytest.raises(sb.InvalidSolution, match=fault):
        team(sb.Searcher(3, end="s")).evaluate(walks)


def test_of_equal_plans_the_one_that_finds_sooner_is_kept():
    for offers in (["sasb", "sbsa"], ["sbsa", "sasb"]):
        run = sb.Run(team(sb.Searcher(5)), sb.Options())
        for walk in offers:
            run.offer([list(walk)])
        assert run.best.solution == (tuple("sasb"),)


def test_an_end_out_of_reach_is_said_before_any_method_starts():
    result = sb.solve(team(sb.Searcher(1, end="b")), lambda problem, run: 1 / 0)
    assert result.status == "infeasible"
    assert "searcher 1 cannot reach its end" in result.reason


def test_looks_that_can_miss_need_positive_lengths():
    free = sb.Network.from_edges([("s", "a", 0), ("s", "b", 2)])
    assert team(sb.Searcher(0), graph=free).evaluate([list("sa")]) == Fraction(1, 2)
    with pytest.raises(sb.InputError, match="positive lengths"):
        team(sb.Searcher(0), graph=free, detection=0.5)
