"""A short seeded run of the differential test, and checks that it can fail."""

import random
from collections import Counter
from pathlib import Path

import brute_force
import pytest
from differential import instances, oracle, paths, trials

import snowbound as sb
from snowbound.solvers.backends.warm_lp import WarmLp
from snowbound.solvers.method import Method
from snowbound.solvers.registry import METHODS, find_method

ROUNDS = 2
EXACT = {family: [method for method in methods if method.exact] for family, methods in METHODS.items()}


def plain_trial(seed, variant, size, compiled=None, shape=None):
    problem = instances.instance(random.Random(seed), variant, size, shape=shape)
    options = {"warm_start": False, "time_limit": trials.AMPLE_SECONDS, "runs": None}
    return trials.Trial(seed, variant, problem, options, compiled=compiled)


@pytest.mark.parametrize("seed", range(ROUNDS * len(instances.VARIANTS)))
def test_random_trials(seed):
    assert trials.carry_out(trials.draw(seed)) == []


@pytest.mark.parametrize("seed", range(31))
def test_random_trials_under_constraints(seed):
    assert trials.carry_out(trials.draw_constrained(seed)) == []


@pytest.mark.parametrize("seed", range(4 * len(instances.TEAM_VARIANTS)))
def test_random_trials_of_teams(seed):
    assert trials.carry_out(trials.draw(seed, variants=instances.TEAM_VARIANTS)) == []


@pytest.mark.parametrize("seed", range(24))
def test_one_sure_searcher_who_returns_is_a_quota_tour_under_a_budget(seed):
    rng = random.Random(seed)
    tour = instances.instance(rng, "orienteering additive", 7, shape=rng.choice(["graph", "tree", "streets"]))
    searcher = sb.Searcher(tour.max_length, end=tour.start)
    team = sb.TeamSearch(tour.network, tour.start, weights=tour.missed.weights, searchers=[searcher])
    as_tour, as_team = sb.solve(tour, "dp"), sb.solve(team, "dp")
    assert (as_team.status, as_team.exact_value) == ("optimal", as_tour.exact_value)
    assert team.evaluate([as_tour.walk]) == tour.evaluate(as_team.walks[0]) == as_tour.exact_value


@pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])
@pytest.mark.parametrize("variant", instances.VARIANTS)
def test_exact_methods_with_no_warm_start(variant, compiled):
    for seed in range(2):
        trial = plain_trial(seed, variant, 6 if variant.startswith("ctp") else 7, compiled)
        size = paths.size_of(trial.problem)
        # One seed lies just below every threshold, and the other just above.
        trial.constants = dict.fromkeys(paths.SIZE_THRESHOLDS[trial.problem.family], size - seed)
        assert trials.carry_out(trial, EXACT[trial.problem.family]) == []


@pytest.mark.parametrize("size", [17, 18])
@pytest.mark.parametrize("variant", ["trp", "multi-gsp independent paid", "pc-tsp probability"])
def test_searches_at_the_real_thresholds(variant, size):
    trial = plain_trial(size, variant, size, shape="graph")
    searches = [method for method in EXACT[trial.problem.family] if not method.backend]
    assert trials.carry_out(trial, searches) == []


def test_every_method_takes_part():
    tally = Counter()
    for variant, shape in [
        ("gsp", "star"),
        ("quota-tsp additive", "tree"),
        ("ctp scenarios free", "sparse"),
        ("ctp independent free", "paths"),
        ("team alike", "graph"),
        ("team map", None),
    ]:
        assert trials.carry_out(plain_trial(1, variant, 5, shape=shape), tally=tally) == []
    assert trials.idle_methods(tally) == []


@pytest.mark.parametrize("variant", [v for v in instances.VARIANTS if not v.startswith("ctp")])
def test_the_oracle_matches_enumeration(variant):
    for seed in range(4):
        problem = instances.instance(random.Random(seed), variant, 5)
        enumerate_all = brute_force.best_tour if problem.family == "tours" else brute_force.best_ordering
        assert oracle.optimum(problem) == enumerate_all(problem)


@pytest.mark.parametrize("exact", [False, True])
def test_a_method_that_does_nothing_fails(exact, monkeypatch):
    idle = Method("idle", "orderings.greedy:solve", "Does nothing", exact=exact)
    monkeypatch.setitem(METHODS, "orderings", (idle,))
    monkeypatch.setattr("snowbound.solvers.orderings.greedy.solve", lambda problem, run: None)
    tally = Counter()
    (fault,) = trials.carry_out(plain_trial(0, "trp", 5), tally=tally)
    assert "gives no answer" in fault
    assert "orderings idle" in trials.idle_methods(tally)


def test_a_search_that_prunes_everything_fails(monkeypatch):
    monkeypatch.setattr("snowbound.solvers.tours.branch_and_cut.BranchAndCut._expand", lambda *_, **__: [])
    found = [
        trials.carry_out(plain_trial(seed, "pc-tsp probability", 9), EXACT["tours"]) for seed in range(4)
    ]
    assert any(fault.startswith("search calls") for faults in found for fault in faults)


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize(
    ("name", "method", "value"), [("auto-18", "auto", 414.384), ("search", "search", 66.35)]
)
def test_a_loss_column_keeps_its_bounds_in_branch_and_cut(name, method, value, warm_start):
    path = Path(__file__).parent / "inputs" / f"pc-probability-{name}.json"
    result = sb.solve(path, method, warm_start=warm_start, time_limit=300)
    assert (result.status, result.value) == ("optimal", pytest.approx(value, abs=5e-3))
    assert result.exact_value == sb.solve(path, "dp").exact_value


def test_an_infeasible_lp_that_should_hold_the_incumbent_proves_nothing(monkeypatch):
    monkeypatch.setattr(WarmLp, "solve", lambda *_: None)
    path = Path(__file__).parent / "inputs" / "pc-probability-search.json"
    result = sb.solve(path, "search", warm_start=False)
    assert result.value == pytest.approx(66.35, abs=5e-3)
    assert "lost a tour" in result.details["fell_back_on_mip"]


@pytest.mark.parametrize("name", ["rounds", "six-villages"])
def test_an_infeasible_model_that_should_hold_the_incumbent_is_a_failure(name, monkeypatch):
    monkeypatch.setattr("snowbound.solvers.models._solve_cp_sat", lambda *_: "infeasible")
    result = sb.solve(name, "cp-sat", unreduced=True)
    assert (result.status, result.reason[:7]) == ("feasible", "failed:")


def test_a_loss_too_small_for_the_lp_closes_no_node():
    """One site's penalty is 10¹⁴ times another's, so the LP takes a dearer tour for the cheapest."""
    trial = trials.draw(300259, larger=True)
    assert not list(trials.carry_out(trial, [find_method(trial.problem, "search")]))
