import json

import cases
import pytest
import strategies
import travelers
from hypothesis import given
from hypothesis import strategies as st

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.problems.traveler.beliefs import bits
from snowbound.runner.following import follow, load_policy, save_policy
from snowbound.solvers.ctp.planners.weathers import trials


def fork(**weather):
    edges = [sb.Edge("s", "a", 1, "sa"), sb.Edge("a", "t", 1, "at"), sb.Edge("s", "t", 9, "st")]
    return sb.CanadianTraveler(sb.Network.from_edges(edges), "s", "t", **weather)


@given(strategies.travelers(), st.sampled_from(["search", "optimistic", "backtrack", "non-adaptive", "uct"]))
def test_journeys_cost_what_the_result_says(problem, method):
    result, total = sb.solve(problem, method), 0
    for chance, blocked in travelers.weathers(problem):
        word = travelers.journey(follower := follow(result), blocked)
        assert word == ("no route" if travelers.shortest(problem, blocked) is None else "arrived")
        total += chance * follower.walked * (word == "arrived" or problem.on_failure == "paid")
    assert total == result.exact_value or (method != "search" and total < result.exact_value)


def test_impossible_reports_change_nothing():
    follower = follow(sb.solve(fork(scenarios=[(0.5, []), (0.5, ["at"])])))
    for report, cause in (
        (["st"], "no scenario"),
        (["at"], "cannot be seen"),
        (["x"], "unknown"),
        ("st", "list"),
    ):
        with pytest.raises(sb.InputError, match=cause):
            follower.observe(report)
    assert follower.observe() == sb.Edge("s", "a", 1, "sa")
    assert follower.observe([("t", "a")]).v == "s"
    assert follower.observe().id == "st"
    assert (follower.observe(), follower.walked) == ("arrived", 11)


def test_an_edge_keeps_its_state():
    follower = follow(sb.solve(fork(p_open={"at": 0.5, "st": 0.5})))
    with pytest.raises(sb.InputError, match="p_open is 1"):
        follower.observe(["sa"])
    follower.observe()
    follower.observe(["at"])
    with pytest.raises(sb.InputError, match="seen otherwise"):
        follower.observe(["st"])


@pytest.mark.parametrize("name", ["ctp-paid-1", "storms-36x12"])
def test_a_tree_loads_back(name, tmp_path):
    save_policy(sb.solve(cases.load(name)), tmp_path / "policy.json")
    policy = load_policy(tmp_path / "policy.json", cases.path(name))
    assert cases.load(name).evaluate(policy) == cases.OPTIMA[name]
    assert follow(policy, cases.path(name)).at == cases.load(name).start


@pytest.mark.parametrize("method", ["optimistic", "backtrack", "hindsight", "uct"])
def test_a_planner_loads_back_and_walks_as_it_was_scored(method, tmp_path):
    problem = generate("ctp", 25)
    result = sb.solve(problem, method, runs=3, rollouts=40, seed=5)
    save_policy(result, tmp_path / "policy.json")
    loaded, walks = load_policy(tmp_path / "policy.json", generate("ctp", 25)), []
    for _, trial in zip(range(3), trials(problem, 5, lambda: None), strict=False):
        follower = follow(loaded)
        assert travelers.journey(follower, bits(trial.passable)) == "arrived"
        walks.append(follower.walked)
    assert sorted(walks) == [result.details["spread"][key] for key in ("min", "median", "max")]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "reads format 1"),
        ({"digest": "0"}, "solve this one"),
        ({"tree": []}, "no nodes"),
        ({"tree": [{"stop": True}]}, "gives up"),
        ({"tree": [{"go": ["sa"], "then": 0}]}, "earlier node"),
        ({"tree": [{"stop": True}, {"go": ["sa", "at"], "then": 0}]}, "may be blocked"),
        ({"planner": "utc", "settings": {}}, "did you mean 'uct'"),
        ({"planner": "uct", "settings": {"problem": 1}}, "unknown key"),
        ({"planner": "uct", "settings": {"rollouts": "many"}}, "rollouts"),
        ({"planner": "non-adaptive", "settings": {"order": 3}}, "not a list"),
    ],
)
def test_a_damaged_file_is_refused(change, cause, tmp_path):
    problem, path = fork(p_open={"at": 0.5}), tmp_path / "policy.json"
    save_policy(sb.solve(problem), path)
    saved = json.loads(path.read_text())
    del saved["tree"]
    path.write_text(json.dumps(saved | ({"tree": []} if "planner" not in change else {}) | change))
    with pytest.raises(sb.InputError, match=rf"policy\.json: .*{cause}"):
        load_policy(path, problem)


def test_only_policies_are_followed(tmp_path):
    save_policy(sb.solve(fork(p_open=0.5)), tmp_path / "policy.json")
    with pytest.raises(sb.InputError, match="differ"):
        load_policy(tmp_path / "policy.json", fork(p_open=0.6))
    with pytest.raises(sb.InputError, match="no policy"):
        follow(sb.solve(fork(p_open=0.5), "lp"))
    with pytest.raises(sb.InputError, match="pass it as well"):
        follow(sb.Stop())
