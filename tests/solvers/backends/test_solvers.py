"""One suite for every solver. It skips one only if that is absent or its licence refuses."""

import shutil
from fractions import Fraction
from functools import cache
from pathlib import Path

import cases
import pytest
from checks import assert_optimal

import snowbound as sb
from snowbound.runner.workers import methods_linger
from snowbound.solvers.backends.catalogue import SOLVERS, Solver
from snowbound.solvers.backends.licences import licence

MODELS = [
    ("trp-circuit-0", "mip"),
    ("gsp-0", "mip"),
    ("multi-gsp-2", "mip"),
    ("multi-gsp-paid-1", "mip"),
    ("multi-gsp-scenario-1", "mip"),
    ("tiny-lengths", "mip"),
    ("pq-tsp-0", "mip"),
    ("pq-tsp-budget-0", "mip"),
    ("quota-missed-by-a-hair", "mip"),
    ("quota-out-of-reach", "mip"),
    ("quota-tsp-coverage-0", "mip"),
    ("pc-tsp-additive-0", "mip"),
    ("pc-tsp-probability-0", "mip"),
    ("ctp-scenario-0", "decision-tree"),
]
KNOWN_OPTION = {
    "highs": {"presolve": "off"},
    "gurobi": {"Presolve": 0},
    "cplex": {"preprocessing.presolve": 0},
    "xpress": {"presolve": 0},
    "scip": {"presolving/maxrounds": 0},
}
state = cache(lambda name: licence(SOLVERS[name]))


@pytest.fixture(params=SOLVERS)
def solver(request):
    standing, why = state(request.param)
    if standing == "absent" or (standing == "refused" and "licence" in why):
        pytest.skip(why)
    return request.param


@pytest.mark.parametrize(("name", "method"), MODELS)
def test_models(solver, name, method):
    result = sb.solve(cases.load(name), method, solver=solver, seed=3)
    assert result.solver == solver
    assert_optimal(result, cases.OPTIMA[name])


@pytest.mark.parametrize(
    ("kind", "size", "scenarios", "method"),
    [
        ("trp", 7, None, "mip"),
        ("multi-gsp", 7, None, "mip"),
        ("pq-tsp", 12, None, "mip"),
        ("ctp", 6, 3, "decision-tree"),
        ("ctp", 5, 3, "staged"),
    ],
)
def test_whole_models_with_no_incumbent(solver, kind, size, scenarios, method):
    problem = sb.generate(kind, size, scenarios=scenarios, seed=1)
    assert_optimal(sb.solve(sb.formulate(problem, method), solver=solver), sb.solve(problem).exact_value)


@pytest.mark.parametrize(
    "name",
    [
        "trp-path-1",
        "gsp-1",
        "pq-tsp-1",
        "pq-tsp-budget-1",
        "pc-tsp-coverage-1",
        "pc-tsp-probability-1",
        "ctp-scenario-0",
    ],
)
def test_duals(solver, name):
    result = sb.solve(cases.load(name), "lp", solver=solver)
    if not SOLVERS[solver].has_duals:
        assert result.status == "skipped"
        assert "gives no duals" in result.reason
        return
    duals = result.duals
    assert duals.dual_value == pytest.approx(duals.primal_value)
    assert duals.dual_value == pytest.approx(sb.solve(cases.load(name), "lp").duals.dual_value)
    assert duals.slackness_violation < 1e-6
    assert result.bound <= cases.OPTIMA[name]


def test_the_time_limit_ends_a_hard_model_with_its_incumbent(solver):
    # Market split (Cornuéjols and Dawande): small enough for any licence, and hopeless for all.
    import random

    import pyomo.environ as pyo

    formulation = sb.formulate(sb.generate("trp", 4))
    model, rng = formulation.model, random.Random(0)
    model.pick, model.miss, model.split = (
        pyo.Var(range(70), domain=pyo.Binary),
        pyo.Var(bounds=(0, 1e4)),
        pyo.ConstraintList(),
    )
    for _ in range(8):
        row = [rng.randint(0, 99) for _ in range(70)]
        excess = sum(weight * model.pick[j] for j, weight in enumerate(row)) - sum(row) // 2
        model.split.add(excess <= model.miss)
        model.split.add(-excess <= model.miss)
    model.cost.set_value(model.cost.expr + model.miss)
    result = sb.solve(formulation, solver=solver, time_limit=2)
    assert result.status == "feasible"
    assert result.problem.evaluate(result.walk) == result.exact_value
    assert not methods_linger(), "the solver was still running"


def test_an_infeasible_side_constraint(solver):
    import pyomo.environ as pyo

    formulation = sb.formulate(cases.load("names-that-collide"))
    rank = formulation.model.rank
    formulation.model.both_first = pyo.Constraint(expr=rank["a-b"] + rank["a_b"] <= 2)
    result = sb.solve(formulation, solver=solver)
    assert (result.status, result.restricted) == ("infeasible", True)


def test_native_options_are_passed_and_misspelt_ones_refused(solver):
    problem = cases.load("trp-path-0")
    assert sb.solve(problem, "mip", solver=solver, solver_options=KNOWN_OPTION[solver]).status == "optimal"
    with pytest.raises(sb.InputError, match="option presolv=0"):
        sb.solve(problem, "mip", solver=solver, solver_options={"presolv": 0})


def test_a_size_limit_gets_its_remedy(solver):
    result = sb.solve(
        sb.generate("trp", 19),
        "mip",
        solver=solver,
        unreduced=True,
        time_limit=30 if SOLVERS[solver].free_size else 1,
    )
    if state(solver)[0] == "limited":
        assert result.status == "skipped"
        assert "--solver highs" in result.reason
    else:
        assert result.answered


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
def test_the_log_switch_and_threads(method, capfd):
    for threads, log in ((1, False), (2, True)):
        assert sb.solve(cases.load("trp-path-0"), method, log=log, threads=threads).status == "optimal"
        out, err = capfd.readouterr()
        assert (out, bool(err)) == ("", log)


def test_cp_sat_options():
    problem = cases.load("trp-path-0")
    assert sb.solve(problem, "cp-sat", solver_options={"cp_model_presolve": False}).status == "optimal"
    with pytest.raises(sb.InputError, match="CP-SAT does not accept"):
        sb.solve(problem, "cp-sat", solver_options={"presolv": 0})


def test_a_missing_solver_gets_its_remedy(monkeypatch):
    monkeypatch.setattr(Solver, "installed", False)
    result = sb.solve(cases.load("trp-path-0"), "mip", solver="gurobi")
    assert result.status == "skipped"
    assert "pip install gurobipy" in result.reason
    with pytest.raises(sb.InputError, match="did you mean 'gurobi'"):
        sb.solve(cases.load("trp-path-0"), "mip", solver="gurobo")


@pytest.mark.parametrize("name", ["appsi_highs", "glpk"])
def test_any_pyomo_solver_name(name):
    result = sb.solve(cases.load("trp-path-0"), "mip", solver=name)
    if name == "glpk" and not shutil.which("glpsol"):
        assert result.reason == "Pyomo cannot find the solver glpk; install it, or use --solver highs"
    else:
        assert_optimal(result, cases.OPTIMA["trp-path-0"])


@pytest.mark.parametrize(("name", "best"), [("cplex-coverage", "6"), ("scip-coverage", "0.03606")])
def test_unused_variables_and_widely_spread_costs(solver, name, best):
    result = sb.solve(Path(__file__).with_name(f"{name}.json"), "mip", solver=solver, unreduced=True)
    assert_optimal(result, Fraction(best))


def test_a_maximised_objective_is_exported_as_such(tmp_path):
    import highspy
    import pyomo.environ as pyo

    formulation = sb.formulate("six-villages")
    formulation.model.cost.set_value(sum(formulation.model.visit.values()))
    formulation.model.cost.sense = pyo.maximize
    sb.export(formulation, tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(len(formulation.model.visit))
