"""`evaluate` and `initial`: solutions that come from outside."""

import json
import shutil
import subprocess

import pytest

import snowbound as sb

ROADS = sb.Network.from_edges([("s", "old mill", 1), ("old mill", "b", 1), ("s", "c", 4), ("s", "b", 5)])
ROUNDS = sb.Repairman(ROADS, "s")
TRAVELER = sb.CanadianTraveler(ROADS, "s", "b", p_open={("old mill", "b"): 0.9})


@pytest.mark.parametrize(
    "text",
    [
        "s\nc\nold mill\nb\n",
        "s, c, old mill, b, s",
        "My plan\nstop\ns\nc\n'old mill'\nb\n",
        "s -> c -> s -> old mill -> b",
        "order;vertex\n2;c\n1;s\n4;b\n3;old mill\n",
        '["s", "c", "b"]',
        '{"stops": ["s", "c", "old mill", "b"]}',
        "['s', 'c', 'old mill', 'b']",
        "TYPE: TOUR\nTOUR_SECTION\n2\n3\n1\n4\n-1\nEOF\n",
    ],
)
def test_every_way_to_list_a_route(text, tmp_path):
    (tmp_path / "route").write_text(text)
    result = sb.evaluate(ROUNDS, tmp_path / "route")
    assert (result.status, result.exact_value) == ("feasible", 23)
    assert (result.stops, result.arrivals) == (("s", "c", "old mill", "b"), (0, 4, 9, 10))


def test_a_walk_keeps_its_long_edge_and_stops_do_not(caplog):
    problem = sb.PrizeCollectingTour(ROADS, "s", {"b": 20})
    assert sb.evaluate(problem, ["s", "b", "s"]).value == 10
    assert "read as a walk" in caplog.text
    assert sb.evaluate(problem, {"stops": ["s", "b", "s"]}).value == 4
    assert sb.evaluate(problem, ["s", "b"]).value == 4
    assert sb.evaluate(problem, ["s"]).value == 20


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_our_own_output_is_read_back(cli, tmp_path, flags):
    (tmp_path / "out").write_text(cli("solve", "rounds", *flags).out, encoding="utf-8")
    assert json.loads(cli("evaluate", "rounds", tmp_path / "out", "--json").out)["exact_value"] == "727"


def test_a_broken_rule_is_named_with_status_1(cli, tmp_path):
    sb.save(ROUNDS.with_constraints([sb.Deadline("b", 3)]), tmp_path / "in.json")
    (tmp_path / "out").write_text("s\nc\nold mill\nb\n")
    outcome = cli("evaluate", tmp_path / "in.json", tmp_path / "out", "--json")
    assert (outcome.status, json.loads(outcome.out)["status"]) == (1, "invalid")
    assert "deadline 'b' by 3: it is reached at 10" in outcome.err


def test_policies(tmp_path):
    result = sb.solve(TRAVELER)
    sb.save_policy(result, tmp_path / "policy.json")
    for form in (result, result.policy, tmp_path / "policy.json"):
        assert sb.evaluate(TRAVELER, form).exact_value == result.exact_value
    sb.save_policy(sb.solve(TRAVELER, "optimistic", runs=20), tmp_path / "planner.json")
    assert sb.evaluate(TRAVELER, tmp_path / "planner.json").exact_value == result.exact_value
    with pytest.raises(sb.InputError, match="this is a policy"):
        sb.evaluate(ROUNDS, tmp_path / "policy.json")
    with pytest.raises(sb.InputError, match="is a policy, and this is a walk"):
        sb.evaluate(TRAVELER, ["s", "b"])


def by_highs(model, out, style=0, relax=False):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(model)
    highs.setOptionValue("solve_relaxation", relax)
    highs.run()
    highs.writeSolution(out, style)


def by_gurobi(model, out, suffix=".sol"):
    solver = pytest.importorskip("gurobipy").read(model)
    solver.optimize()
    solver.write(out + suffix)
    shutil.move(out + suffix, out)


def by_cplex(model, out):
    solver = pytest.importorskip("cplex").Cplex(model)
    solver.solve()
    solver.solution.write(out)


def by_scip(model, out):
    solver = pytest.importorskip("pyscipopt").Model()
    solver.readProblem(model)
    solver.optimize()
    solver.writeBestSol(out)


def by_program(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    subprocess.run(command, check=True, capture_output=True)


SOLVERS = {
    "highs": by_highs,
    "highs table": lambda model, out: by_highs(model, out, 1),
    "highs sparse": lambda model, out: by_highs(model, out, 4),
    "gurobi": by_gurobi,
    "gurobi json": lambda model, out: by_gurobi(model, out, ".json"),
    "cplex": by_cplex,
    "scip": by_scip,
    "cbc": lambda model, out: by_program("cbc", model, "solve", "solu", out),
    "glpk": lambda model, out: by_program("glpsol", "--lp", model, "-o", out),
}


def round_trip(problem, folder, solve=by_highs, suffix=".lp", method=None):
    sb.export(problem, folder / f"model{suffix}", method)
    solve(str(folder / f"model{suffix}"), str(folder / "out.sol"))
    return sb.evaluate(problem, folder / "out.sol")


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solvers_file(solver, tmp_path):
    assert round_trip(ROUNDS, tmp_path, SOLVERS[solver]).value == 11


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("kind", ["trp", "gsp", "multi-gsp", "pc-tsp", "quota-tsp"])
def test_each_model_with_names_that_collide(kind, suffix, tmp_path):
    problem = sb.generate(kind, 5, seed=3)
    sb.save(problem, tmp_path / "in.json")
    text = (tmp_path / "in.json").read_text()
    for number, name in enumerate("北南東西中"):
        text = text.replace(f'"v{number}"', f'"{name}"')
    (tmp_path / "in.json").write_text(text, encoding="utf-8")
    result = round_trip(sb.load(tmp_path / "in.json"), tmp_path, suffix=suffix)
    assert result.exact_value == sb.solve(problem, "dp").exact_value


@pytest.mark.parametrize("method", ["decision-tree", "staged"])
def test_the_travelers_models(method, tmp_path):
    problem = sb.generate("ctp", 5, seed=1, scenarios=3)
    assert round_trip(problem, tmp_path, method=method).exact_value == sb.solve(problem).exact_value


@pytest.mark.parametrize("kind", ["trp", "gsp", "pc-tsp"])
def test_a_cp_sat_response(kind, tmp_path):
    from ortools.sat.python.cp_model import CpSolver

    problem, solver = sb.generate(kind, 5, seed=3), CpSolver()
    solver.solve(sb.formulate(problem, "cp-sat").model)
    (tmp_path / "out").write_text(str(solver.response_proto))
    assert sb.evaluate(problem, tmp_path / "out").exact_value == sb.solve(problem, "dp").exact_value


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("step(1,s,b) 0.5\nstep(1,s,c) 0.5\n", "not whole"),
        ("step(1,s,x) 1\n", r"no variable step\(1,s,x\)"),
        ("take(3) 1\n", "no model of this instance"),
        ("step(1,s,c) 1\n", "ends before the search is over"),
        ("Model status\nInfeasible\n", "found no solution"),
        ('<CPLEXSolution><variable name="at(1,c)" value="1"/>', "cut short"),
        ("hello\n", "none of this instance's vertices"),
        ("s c x\n", "unknown vertex 'x'"),
        ("c s b\n", "must begin at the start"),
    ],
)
def test_bad_files(text, fault, tmp_path):
    (tmp_path / "out").write_text(text)
    with pytest.raises(sb.InputError, match=fault):
        sb.evaluate(ROUNDS, tmp_path / "out")


@pytest.mark.parametrize("method", ["auto", "search", "local-search", "mip", "cp-sat"])
@pytest.mark.parametrize("kind", ["gsp", "pc-tsp"])
def test_a_poor_start_does_no_harm(kind, method, caplog):
    problem = sb.generate(kind, 6, seed=2)
    result = sb.solve(problem, method, initial=problem.network.vertices, warm_start=False)
    assert result.exact_value == sb.solve(problem, "dp").exact_value
    assert "initial" not in caplog.text


@pytest.mark.parametrize(("kind", "method"), [("trp", "local-search"), ("ctp", "search"), ("pc-tsp", "mip")])
def test_no_result_is_worse_than_its_start(kind, method):
    problem = sb.generate(kind, 8, seed=4)
    best = sb.solve(problem)
    assert sb.solve(problem, method, initial=best, time_limit=1e-4).exact_value == best.exact_value


def test_a_start_is_no_incumbent_of_a_model_that_rules_it_out():
    formulation = sb.formulate(ROUNDS, "cp-sat")
    formulation.model.add(formulation.rank["c"] == 1)
    assert sb.solve(formulation, initial=sb.solve(ROUNDS)).value == 23


def test_a_bad_start_is_refused_and_an_unused_one_warned_of(caplog):
    with pytest.raises(sb.InvalidSolution, match="initial: walk: it ends before"):
        sb.solve(ROUNDS, initial=["s", "c"])
    assert sb.solve(ROUNDS, "dp", initial=["s", "c", "b"]).value == 11
    assert "initial: not used by dp" in caplog.text
