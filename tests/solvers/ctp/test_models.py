import math
from fractions import Fraction

import cases
import pytest
import strategies
import travelers
from hypothesis import given, settings
from hypothesis import strategies as st

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.solvers.ctp.exact import decision_tree

SCENARIOS = strategies.travelers(models=["scenarios"])


def gamble():
    """The short road is best on average, but its worst walk is 11; the long road is 9."""
    edges = [("s", "a", 1), sb.Edge("a", "t", 1, "pass"), ("s", "t", 9)]
    return sb.CanadianTraveler(sb.Network.from_edges(edges), "s", "t", scenarios=[(0.5, []), (0.5, ["pass"])])


@pytest.mark.parametrize("name", cases.of_family("ctp"))
def test_cases(name):
    result = sb.solve(cases.load(name), "decision-tree")
    assert (result.status, result.exact_value) == ("optimal", cases.OPTIMA[name])
    assert sb.solve(cases.load(name), "lp").bound == pytest.approx(float(cases.OPTIMA[name]))


@given(strategies.travelers(), st.booleans())
def test_decision_tree_matches_brute_force(problem, unreduced):
    result = sb.solve(problem, "decision-tree", unreduced=unreduced)
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))


@settings(max_examples=25)
@given(SCENARIOS)
def test_staged_matches_brute_force(problem):
    result = sb.solve(sb.formulate(problem, "staged"))
    assert (result.status, result.exact_value) == ("optimal", travelers.optimum(problem))


@pytest.mark.parametrize("seed", range(12))
def test_every_cap_from_slack_to_infeasible(seed, monkeypatch):
    monkeypatch.setattr(decision_tree, "_FEW_MOVES", [0, 400][seed % 4 == 0])
    rule = ["free", "paid"][seed % 3 == 0]
    problem, methods = travelers.random_roads(seed, 5, 8, rule, sure=0.3), ["decision-tree"]
    if seed % 2:
        problem = generate("ctp", 7, seed=seed, scenarios=4, on_failure=rule)
        methods += ["staged"] * (seed < 6)
    cap, expected = problem.assess(sb.solve(problem).policy).worst_walk, 0
    while expected < math.inf and cap >= 0:
        expected = travelers.optimum(problem, cap)
        for method in methods:
            result = sb.solve(problem, method, max_walk=cap)
            if expected == math.inf:
                assert result.status == "infeasible"
            else:
                assert (result.status, result.exact_value, result.bound) == ("optimal", expected, None)
                worst = problem.assess(result.policy).worst_walk
                assert worst <= cap
        cap = worst - Fraction(1, 2)


@pytest.mark.parametrize("method", ["auto", "decision-tree", "staged"])
@pytest.mark.parametrize(("cap", "value"), [(11, 6.5), ("10.9999999999", 9), (9, 9), (8, None), (0, None)])
def test_a_cap_binds_exactly(method, cap, value):
    result = sb.solve(gamble(), method, max_walk=cap)
    assert (result.status, result.value) == ("optimal" if value else "infeasible", value)


@pytest.mark.parametrize("method", ["decision-tree", "staged"])
def test_a_cap_missed_by_a_hair_is_missed(method):
    edges = [("s", "a", 1), sb.Edge("a", "t", 1, "pass"), ("s", "b", 4), ("b", "t", 5)]
    roads = sb.Network.from_edges(edges)
    problem = sb.CanadianTraveler(
        sb.Network.from_edges([*roads.edges, ("t", "z", "1e-12")]),
        "s",
        "t",
        scenarios=[(0.5, []), (0.5, ["pass"])],
    )
    assert sb.solve(sb.formulate(problem, method, max_walk="10.999999999999")).value == 9


def test_a_user_forbids_an_edge():
    tree = sb.formulate(gamble())
    for index, move in tree.moves.items():
        if "pass" in move.edges:
            tree.model.take[index].fix(0)
    result = sb.solve(tree)
    assert (result.value, result.restricted) == (9, True)


def test_duals_are_costs_to_go():
    duals = sb.solve(gamble(), "lp").duals
    assert [(s.vertex, s.knowledge, s.probability, s.use, s.cost_to_go) for s in duals.states] == [
        ("s", "scenarios 0, 1", 1, 1, pytest.approx(6.5)),
        ("a", "scenarios 0", 0.5, 1, pytest.approx(0.5)),
        ("a", "scenarios 1", 0.5, 1, pytest.approx(5)),
    ]
    capped = sb.solve(gamble(), "lp", max_walk=10)
    assert capped.restricted_bound == pytest.approx(7.75)


@given(strategies.travelers())
def test_the_lp_is_tight_and_prices_unused_states_too(problem):
    from snowbound.solvers.ctp.exact.belief_search import solve_state

    duals, tree = sb.solve(problem, "lp", unreduced=True).duals, sb.formulate(problem)
    assert duals.dual_value == pytest.approx(duals.primal_value) == float(travelers.optimum(problem))
    expected = [float(tree.space.value(solve_state(tree.space, state))) for state in tree.number]
    assert [state.cost_to_go for state in duals.states] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("solver", ["highs", "gurobi", "cplex", "xpress", "scip"])
def test_every_solver(solver):
    module = {"highs": "highspy", "gurobi": "gurobipy", "scip": "pyscipopt"}.get(solver, solver)
    pytest.importorskip(module)
    for method in ("decision-tree", "staged"):
        assert sb.solve(sb.formulate(gamble(), method), solver=solver).value == 6.5
        assert sb.solve(gamble(), method, solver=solver, max_walk=10).value == 9
    result = sb.solve(cases.load("storms-64x20"), "decision-tree", solver=solver)
    assert (result.status, result.exact_value) == ("optimal", cases.OPTIMA["storms-64x20"])
    if solver != "scip":
        assert sb.solve(gamble(), "lp", solver=solver).duals.states[0].cost_to_go == pytest.approx(6.5)


@pytest.mark.parametrize("method", ["decision-tree", "staged"])
def test_an_exported_model_stands_alone(method, tmp_path):
    import highspy

    assert sb.export(gamble(), tmp_path / "model.mps", method, max_walk=10) is None
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "model.mps"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(9)


def test_models_refuse_what_is_too_large():
    for problem, method in ((generate("ctp", 30), "decision-tree"), (cases.load("storms-100x24"), "staged")):
        assert sb.solve(problem, method).status == "skipped"
        with pytest.raises(sb.InputError, match="use "):
            sb.formulate(problem, method)


@pytest.mark.parametrize("cap", [None, 1000])
def test_a_false_infeasible_proves_nothing(cap, monkeypatch):
    monkeypatch.setattr(
        "snowbound.solvers.ctp.exact.decision_tree.solve_model",
        lambda _, run: setattr(run, "infeasible", True),
    )
    result = sb.solve("snowstorm", "decision-tree", max_walk=cap)
    assert result.status == "feasible"
    assert result.reason.startswith("failed")
