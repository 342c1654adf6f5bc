from fractions import Fraction

import highspy
import networkx as nx
import pyomo.environ as pyo
import pytest
from cases import load
from teams import OPTIMA, random_team, team_optimum

import snowbound as sb
from snowbound.formulations.export import model_file
from snowbound.formulations.team.cp_sat import TeamCpSat
from snowbound.formulations.team.layout import Layout
from snowbound.formulations.team.mip import TeamMip
from snowbound.solvers.models import solve_model
from snowbound.solvers.team import dp

MODELS = ["mip", "cp-sat"]
FEASIBLE = [seed for seed in range(40) if random_team(seed).is_feasible]


def proved(result):
    assert result.status == "optimal", result.reason
    return result.problem.evaluate(result.walks)


def fork(*budgets, detection="0.5"):
    roads = sb.Network.from_edges([("base", "mill", 2), ("base", "farm", 5), ("mill", "ford", 3)])
    chances = {"mill": "0.2", "farm": "0.5", "ford": "0.3"}
    return sb.TeamSearch(roads, "base", chances, searchers=map(sb.Searcher, budgets), detection=detection)


@pytest.mark.parametrize("method", ["dp", *MODELS])
@pytest.mark.parametrize("case", OPTIMA)
def test_known_optima(case, method):
    assert proved(sb.solve(load(case), method)) == OPTIMA[case]


@pytest.mark.parametrize("seed", FEASIBLE)
def test_every_form_agrees_with_brute_force(seed):
    problem = random_team(seed)
    optimum = team_optimum(problem)
    assert proved(sb.solve(problem, "dp")) == optimum
    method = MODELS[seed % 2]
    assert proved(sb.solve(problem, method, warm_start=False)) == optimum
    assert proved(sb.solve(sb.formulate(problem, method))) == optimum
    for model in (TeamMip, TeamCpSat):  # with no plan or bound before them
        run = sb.Run(problem, sb.Options())
        solve_model(model(Layout(problem, between_stops=seed % 3 > 0, reduced=True)), run)
        assert (run.value, run.optimal) == (optimum, True)
    assert sb.solve(problem, "lp").bound <= optimum + 1e-9


@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize("detection", [1, "0.5"])
def test_a_budget_missed_by_a_hair_is_missed(method, detection):
    hair = Fraction(1, 10**13)
    roads = sb.Network.from_edges([("s", "a", 1 + hair), ("s", "b", 1), ("a", "c", 1), ("s", "d", 1)])
    weights = {"a": 5, "b": 5, "c": 1, "d": 1}
    problem = sb.TeamSearch(
        roads, "s", weights=weights, searchers=[sb.Searcher(3 + hair / 2)], detection=detection
    )
    detour = sb.TeamSearch(
        roads, "s", weights=weights, searchers=[sb.Searcher(6, end="s")], detection=detection
    )
    for each in (problem, detour):
        formulation = sb.formulate(each, method)
        assert proved(sb.solve(formulation)) == team_optimum(each)
        assert formulation.changes() == (False, False)


@pytest.mark.parametrize("method", MODELS)
def test_a_users_row_can_tell_like_searchers_apart(method):
    formulation = sb.formulate(fork(5, 5, detection=1), method)
    if method == "mip":
        formulation.model.mine = pyo.Constraint(expr=formulation.model.visit[1, "farm"] == 0)
    else:
        formulation.model.add(formulation.visit[1, "farm"] == 0)
    assert sb.solve(formulation).walks == (("base", "farm"), ("base", "mill", "ford"))


def test_a_visit_out_of_reach_is_infeasible():
    formulation = sb.formulate(fork(3), "mip")
    formulation.model.mine = pyo.Constraint(expr=formulation.model.visit[0, "farm"] == 1)
    assert sb.solve(formulation).status == "infeasible"


@pytest.mark.parametrize("case", OPTIMA)
def test_an_exported_model_needs_no_cuts(case, tmp_path):
    path = tmp_path / "team.lp"
    path.write_bytes(model_file(sb.formulate(load(case), "mip"), ".lp"))
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(float(OPTIMA[case]))


def test_a_range_price_is_the_slope_of_the_lp():
    budgets, step = [Fraction("7.3"), Fraction("5.4")], Fraction(1, 1000)
    duals = sb.solve(fork(*budgets), "lp").duals
    assert min(duals.range_prices) > 0
    for k, price in enumerate(duals.range_prices):
        longer = fork(*(budget + step * (i == k) for i, budget in enumerate(budgets)))
        saved = duals.primal_value - sb.solve(longer, "lp").duals.primal_value
        assert price == pytest.approx(saved / step, rel=1e-5)
    own = sb.solve(sb.formulate(fork(*budgets), "mip"), "lp").duals
    assert own.range_prices == pytest.approx(duals.range_prices)
    assert "budget[1]" in duals.constraints
    assert "worth of a unit of range" in str(duals)


@pytest.mark.parametrize("method", ["dp", *MODELS])
def test_a_round_trip_takes_the_likelier_place_first(method):
    roads = sb.Network.from_edges([("s", "a", 1), ("a", "b", 1), ("b", "s", 1)])
    problem = sb.TeamSearch(roads, "s", {"a": 0.1, "b": 0.9}, searchers=[sb.Searcher(3, end="s")])
    assert sb.solve(problem, method).walks == (("s", "b", "a", "s"),)


def test_large_instances_are_declined():
    grid = nx.grid_2d_graph(40, 40)
    nx.set_edge_attributes(grid, 1, "length")
    problem = sb.TeamSearch(grid, (0, 0), weights=dict.fromkeys(grid, 1), searchers=[sb.Searcher(90)] * 20)
    assert dp.fits(fork(7, 5))
    assert not dp.fits(problem)
    assert "use local-search" in sb.solve(problem, "lp").reason


def test_a_model_too_large_to_build_leaves_the_first_plan(monkeypatch):
    monkeypatch.setattr("snowbound.solvers.team.models._MOST_ARCS", 1)
    result = sb.solve(fork(7, 5), "mip", warm_start=False)
    assert result.bound <= team_optimum(result.problem) <= result.value < 1
    assert "before the model" in result.reason


def test_cp_sat_says_why_it_stopped_with_time_to_spare():
    problem = sb.generate("team-search", 15, seed=1)
    limit = {"max_deterministic_time": 0}
    result = sb.solve(problem, "cp-sat", time_limit=600, warm_start=False, solver_options=limit)
    assert (result.status, result.reason) == ("feasible", "CP-SAT stopped at its own limit")


@pytest.mark.parametrize("digits", range(8, 14))
def test_cp_sats_bound_holds_when_almost_nothing_is_missed(digits):
    shares = {0: Fraction(10**digits, 3 * 10**digits + 1), 1: Fraction(10**digits // 9, 3 * 10**digits + 1)}
    searchers = [sb.Searcher(max_length=3), sb.Searcher(max_length=6)]
    network = sb.Network.from_edges([(0, 1, 1)])
    problem = sb.TeamSearch(network, 0, shares, searchers=searchers, detection="0.9999")
    result = sb.solve(problem, "cp-sat", warm_start=False)
    assert not result.failed
    assert result.bound <= sb.solve(problem, "dp").value
