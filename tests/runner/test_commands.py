"""solve, compare, duals and list, as a user runs them."""

import signal
import subprocess
import sys
import threading
from fractions import Fraction

import cases
import pytest

import snowbound as sb
from snowbound.runner.execution import execute
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

CONTRACT = {
    *("instance", "problem", "method", "solver", "seconds", "status", "value", "exact_value", "std_error"),
    *("bound", "guarantee", "certified", "walk", "p_success", "conditional_value"),
}


@pytest.mark.parametrize("name", cases.OPTIMA)
def test_auto_solves_every_case(name, cli):
    outcome = cli("solve", cases.path(name), "--json", "--time-limit", 300)
    (record,) = outcome.records
    assert (outcome.status, record["instance"], record["requested"]) == (0, name, "auto")
    assert record.keys() >= CONTRACT
    if cases.OPTIMA[name] is None:
        assert record["status"] == "infeasible"
    else:
        assert (record["status"], Fraction(record["exact_value"])) == ("optimal", cases.OPTIMA[name])


@pytest.mark.parametrize(
    "name", ["gsp-1", "pq-tsp-tree-1", "pc-tsp-coverage-1", "ctp-paid-1", "quota-out-of-reach"]
)
def test_every_registered_method_agrees_or_says_why_not(name, cli):
    outcome = cli("compare", cases.path(name), "--json", "--time-limit", 20)
    assert outcome.status == 0
    for record in outcome.records:
        assert record["reason"] if record["status"] == "skipped" else "failed" not in str(record["reason"])
        if record["status"] == "optimal":
            assert Fraction(record["exact_value"]) == cases.OPTIMA[name]


def test_lines_come_in_order_for_each_instance_and_method(cli):
    records = cli("compare", "rounds", "trails", "--methods", "greedy,fptas,auto", "--json").records
    assert [(r["instance"], r["requested"], r["status"]) for r in records] == [
        ("rounds", "greedy", "feasible"),
        ("rounds", "fptas", "skipped"),
        ("rounds", "auto", "optimal"),
        ("trails", "greedy", "feasible"),
        ("trails", "fptas", "optimal"),
        ("trails", "auto", "optimal"),
    ]


def test_models_run_on_each_solver_side_by_side(cli):
    records = cli("compare", "rounds", "--methods", "mip,dp", "--solver", "highs,gurobi", "--json").records
    assert [(r["method"], r["solver"]) for r in records] == [
        ("mip", "highs"),
        ("mip", "gurobi"),
        ("dp", None),
    ]


def test_compare_survives_a_method_that_fails(cli, monkeypatch):
    monkeypatch.setattr("snowbound.solvers.orderings.dp.solve", lambda *_: 1 / 0)
    outcome = cli("compare", "rounds", "--methods", "dp,search")
    assert outcome.status == 0
    assert "dp: failed: ZeroDivisionError" in outcome.out
    assert "walk: lodge → " in outcome.out


def test_compare_exits_with_1_when_exact_methods_disagree(cli, monkeypatch):
    def overclaim(problem, run):
        run.prove(run.offer(sb.solve(problem, "greedy").walk))

    monkeypatch.setattr("snowbound.solvers.orderings.search.solve", overclaim)
    outcome = cli("compare", "rescue", "--methods", "dp,search")
    assert outcome.status == 1
    assert "search says that nothing beats" in outcome.err


def test_a_policy_is_shown_as_a_tree(cli):
    assert "\n      at ford: if ford–dam is blocked, go tunnel\n" in cli("solve", "snowstorm").out


def test_lp_gives_a_bound_and_exits_with_0(cli):
    outcome = cli("solve", "trails", "--method", "lp", "--json")
    assert (outcome.status, outcome.records[0]["value"]) == (0, None)
    assert 0 < outcome.records[0]["bound"] <= 124


@pytest.mark.parametrize(
    ("name", "part"), [("trails", "moats"), ("rounds", "vertex_prices"), ("forecast", "states")]
)
def test_duals(name, part, cli):
    (record,) = cli("duals", name, "--json").records
    assert record[part]
    assert record["complementary_slackness"]
    assert record["integrality_gap"] == pytest.approx(sb.solve(name).value / record["primal_value"])
    assert "complementary slackness: holds" in cli("duals", name).out


def test_list(cli):
    records = cli("list", "--json").records
    assert {"highs": "full"}.items() <= {r["solver"]: r["licence"] for r in records if "solver" in r}.items()
    assert {"concatenation", "uct", "rescue", "lakeside"} <= {
        r.get("method") or r.get("example") for r in records
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve rescu", "did you mean 'rescue'"),
        ("solve missing.json", "missing.json"),
        ("solve rescue --method dpp", "did you mean 'dp'"),
        ("solve rescue --method uct", "does not solve multi-gsp"),
        ("solve rescue --time-limit 0", "time_limit"),
        ("solve rescue --time-limit nan", "time_limit"),
        ("solve rescue --option presolve", "KEY=VALUE"),
        ("solve rescue --policy p.json", "has a walk and no policy"),
        ("solve rescue --max-walk 5", "caps a ctp policy"),
        ("solve rescue --plot map.jpeg", ".png"),
        ("solve rescue --certificate nowhere/c.json", "does not exist"),
        ("solve rescue rounds --certificate c.json", "one at a time"),
        ("solve mine.json --certificate mine.json", "also an input"),
        ("compare rescue --methods dp,nope", "'nope' is unknown"),
        ("export rescue model.xyz", ".lp"),
        ("export rescue model.lp --method cp-sat", ".pb"),
        ("export rescue model.lp --method dp", "is not a model"),
        ("duals rescue --method dp", "gives no duals"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sb.save(sb.load("rounds"), "mine.json")
    outcome = cli(*arguments.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(sb.InputError, match="did you mean 'time_limit'"):
        sb.solve("rescue", timelimit=3)


def test_names_cannot_steer_the_terminal():
    problem = sb.Repairman(sb.Network.from_edges([("s", "\x1b[2J[red]x", 1)]), "s")
    assert "walk: s → \\x1b[2J[red]x" in str(sb.solve(problem))


def test_a_method_that_ignores_the_clock_is_left_behind():
    problem, release = sb.load("rounds"), threading.Event()
    walk, run = sb.solve(problem, "greedy").walk, Run(problem, Options(time_limit=0.2))
    run.offer(walk)
    result = execute(Method("stubborn", "", ""), run, work=release.wait)
    release.set()
    assert (result.status, result.reason, result.walk) == ("feasible", "time limit", walk)


@pytest.mark.parametrize(
    ("claim", "status"),
    [(727.0000001, "optimal"), (726.01, "optimal"), (725.9, "feasible"), (800, "feasible")],
)
def test_optimal_needs_a_matching_bound(claim, status):
    problem = sb.load("rounds")
    run = Run(problem, Options())
    run.offer(sb.solve(problem).walk)
    result = execute(Method("claims", "", ""), run, work=lambda: run.prove_float(claim))
    assert result.status == status
    assert (result.bound or 0) <= 727


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize("method", ["mip", "cp-sat"])
def test_ctrl_c_returns_the_best_so_far(method, tmp_path):
    sb.save(sb.generate("multi-gsp", 35, shape="plane"), tmp_path / "hard.json")
    arguments = f"compare hard.json --methods {method},greedy --unreduced --json --time-limit 200"
    with subprocess.Popen(
        [sys.executable, "-m", "snowbound", *arguments.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert "best" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    first, second = out.splitlines()
    assert (process.returncode, "Traceback" in err) == (0, False)
    assert '"status": "feasible", "reason": "interrupted"' in first
    assert '"status": "skipped"' in second
