"""The duals of a user's model, against slopes that are measured by solving it again."""

import json
import sys

import pandas as pd
import pyomo.environ as pyo
import pytest

import snowbound as sb
from snowbound.solvers.backends.catalogue import SOLVERS

ROADS = sb.Network.from_edges(
    [("s", "a", 2), ("a", "b", 3), ("s", "b", 4), ("b", "c", 5), ("s", "c", 7), ("c", "d", 1), ("a", "d", 8)]
)
CHANCES = {"a": 0.3, "b": 0.2, "c": 0.4, "d": 0.1}
GAMBLE = sb.CanadianTraveler(
    sb.Network.from_edges([("s", "a", 1), sb.Edge("a", "t", 1, "pass"), ("s", "t", 9)]),
    "s",
    "t",
    scenarios=[(0.5, []), (0.5, ["pass"])],
)
PENALTIES = sb.PrizeCollectingTour(ROADS, "s", {"a": 5, "b": 4, "c": 1, "d": 1})


def maximised(model):
    model.cost.deactivate()
    model.spare = pyo.Var()
    model.tie = pyo.Constraint(expr=model.spare + model.length / 3 == 7)
    model.goal = pyo.Objective(expr=model.spare + model.visit["a"], sense=pyo.maximize)


# The problem, its model, the row with a shift t on its right-hand side, and another change.
CASES = {
    "trp": (sb.Repairman(ROADS, "s"), "mip", lambda m, t: m.rank["d"] <= 1.37 + t, None),
    "equality": (sb.Repairman(ROADS, "s"), "mip", lambda m, t: m.rank["a"] == 2.37 + t, None),
    "both sides": (sb.Repairman(ROADS, "s"), "mip", lambda m, t: m.rank["a"] + t >= m.rank["d"] + 0.37, None),
    "gsp": (sb.GraphSearch(ROADS, "s", CHANCES), "mip", lambda m, t: m.arc["s", "d"] >= 0.37 + t, None),
    "range": (PENALTIES, "mip", lambda m, t: (0.37 + t, m.visit["d"], 0.9 + t), None),
    "maximised": (PENALTIES, "mip", lambda m, t: m.visit["d"] >= 0.37 + t, maximised),
    "chance found": (
        sb.ProbabilityQuotaTour(ROADS, "s", CHANCES, max_length=13),
        "mip",
        lambda m, t: m.visit["a"] <= 0.17 + t,
        None,
    ),
    "chance missed": (
        sb.QuotaTour(ROADS, "s", sb.Probability(CHANCES, 7), max_length=13),
        "mip",
        lambda m, t: m.visit["a"] <= 0.17 + t,
        None,
    ),
    "decision tree": (GAMBLE, "decision-tree", lambda m, t: m.walk_length[1] <= 10.3 + t, None),
    "staged": (GAMBLE, "staged", lambda m, t: m.walk_length[0] >= 8.3 + t, None),
}


def relaxed(case, shift, solver="highs"):
    problem, method, row, change = CASES[case]
    formulation = sb.formulate(problem, method)
    formulation.model.mine = pyo.Constraint(expr=row(formulation.model, shift))
    if change:
        change(formulation.model)
    return sb.solve(formulation, "lp", solver=solver)


@pytest.mark.parametrize("solver", ["highs", "gurobi", "cplex", "xpress", "glpk"])
@pytest.mark.parametrize("case", CASES)
def test_a_dual_is_the_measured_slope(case, solver):
    if not (SOLVERS[solver].installed if solver in SOLVERS else pyo.SolverFactory(solver).available(False)):
        pytest.skip(f"needs {solver}")
    result, below, above = (relaxed(case, shift, solver) for shift in (0, -1e-3, 1e-3))
    duals, slope = result.duals, (above.duals.primal_value - below.duals.primal_value) / 2e-3
    assert abs(slope) > 1e-3
    assert duals.constraints["mine"] == pytest.approx(slope, rel=1e-5)
    assert duals.slackness_violation < 1e-6
    assert result.bound is None
    bound = result.objective_bound if case == "maximised" else result.restricted_bound
    assert bound == pytest.approx(duals.primal_value)


@pytest.mark.parametrize("name", ["rounds", "trails", "six-villages", "forecast"])
def test_an_unchanged_model_has_the_bound_of_lp_and_is_left_as_built(name):
    formulation = sb.formulate(name)
    before = [row.name for row in formulation.model.component_data_objects(pyo.Constraint)]
    result, again = sb.solve(formulation, "lp"), sb.solve(formulation, "lp")
    assert result.bound == pytest.approx(sb.solve(name, "lp").bound)
    assert again.duals.constraints == pytest.approx(result.duals.constraints)
    assert set(before) <= set(result.duals.constraints)
    assert before == [row.name for row in formulation.model.component_data_objects(pyo.Constraint)]
    assert formulation.changes() == (False, False)
    if result.problem.family == "tours":
        cuts = [dual for row, dual in result.duals.constraints.items() if row.startswith("moat[")]
        assert sum(cuts) == pytest.approx(sum(moat.width for moat in result.duals.moats))
        assert sum(cuts) > 0


def test_plain_lp_names_its_rows(cli):
    duals = sb.solve("rounds", "lp").duals
    assert duals.constraints["once[hut]"] == duals.vertex_prices["hut"]
    (record,) = cli("duals", "trails", "--json").records
    scale = sb.formulate("trails").limit_scale
    assert record["constraints"]["limit"] / scale == pytest.approx(record["quota_price"])


def test_the_travelers_rows_are_its_costs_to_go():
    duals = sb.solve(GAMBLE, "lp").duals
    assert duals.constraints == {f"one_move[{i}]": state.cost_to_go for i, state in enumerate(duals.states)}


def test_a_capped_staged_model_ends_on_a_fractional_point():
    result = sb.solve(sb.formulate(GAMBLE, "staged", max_walk=10), "lp")
    assert result.restricted_bound <= sb.solve(GAMBLE, max_walk=10).value


def test_an_infeasible_relaxation_says_so():
    result = relaxed("trp", -5)
    assert (result.status, result.duals) == ("infeasible", None)
    assert "no duals" in result.reason


def test_refusals():
    with pytest.raises(sb.InputError, match="CP-SAT model has no LP"):
        sb.solve(sb.formulate(PENALTIES, "cp-sat"), "lp")
    formulation = sb.formulate(PENALTIES)
    model = formulation.model
    assert sb.solve(formulation, "lp", solver="scip").status == "skipped"
    model.cost.expr = model.visit["a"] ** 2
    assert "not linear" in sb.solve(formulation, "lp").reason
    model.free = pyo.Var()
    model.cost.expr = model.length + model.free
    with pytest.raises(sb.InputError, match="unbounded"):
        sb.solve(formulation, "lp")


def test_duals_are_shown_and_go_into_pandas(monkeypatch):
    duals = relaxed("trp", 0).duals
    frame = duals.to_frame()
    assert frame["dual"].to_dict() == pd.Series(duals.constraints).to_dict()
    assert frame.loc["once[a]", "part"] == "once"
    assert json.loads(json.dumps(duals.constraints)) == duals.constraints
    assert "mine" in str(duals)
    assert "mine" in duals._repr_html_()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        duals.to_frame()
