"""Users' functions, models and installed methods run beside ours, and are checked as ours are."""

import logging
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from pyomo.environ import Constraint

import snowbound as sb
from snowbound.runner.sweeps.plan import read_plan
from snowbound.runner.sweeps.process import close_idle_processes, perform
from snowbound.runner.workers import methods_linger

# Going to the near end first costs 1 + 4 = 5, and to the far end first 2 + 5 = 7.
LINE = sb.Repairman(sb.Network.from_edges([("o", "near", 1), ("o", "far", 2)]), "o", name="line")
GOOD, POOR = ["o", "near", "o", "far"], ["o", "far", "o", "near"]


def poor(problem, run):
    run.offer(POOR)


def tunable(problem, run, good=False):
    """Either order."""
    run.offer(GOOD if good else POOR)


@pytest.fixture
def warnings(caplog):
    caplog.set_level(logging.WARNING, "snowbound")
    return lambda: [record.getMessage() for record in caplog.records]


@pytest.mark.parametrize("method", [poor, sb.Method("poor", poor), partial(poor), f"{__name__}:poor"])
def test_each_form_of_a_method(method):
    result = sb.solve(LINE, method)
    assert (result.method, result.status, result.value) == ("poor", "feasible", 7)
    comparison = sb.compare(LINE, [method, "dp"])
    assert comparison.ratio(comparison["poor"]) == 7 / 5


@pytest.mark.parametrize(("entry", "value"), [("orderings.dp:solve", 5), (f"{__name__}:poor", 7)])
def test_an_entry_by_name(entry, value):
    assert sb.solve(LINE, sb.Method("named", entry, "")).value == value


def test_a_walk_may_change_after_it_is_offered():
    def in_place(problem, run):
        walk = list(GOOD)
        run.offer(walk)
        walk[:] = POOR

    assert list(sb.solve(LINE, in_place).walk) == GOOD


@pytest.mark.parametrize(
    ("method", "reason", "failed"),
    [
        (lambda problem, run: run.offer(["o", "near"]), "ends before", True),
        (lambda problem, run: run.offer(None), "list of vertices", True),
        (lambda problem, run: sb.load("no-such-example"), "no such file", True),
        (lambda problem, run: 1 / 0, "ZeroDivisionError", True),
        (lambda problem, run: sys.exit(3), "SystemExit", True),
        (lambda problem, run: (run.offer(POOR), run.prove(9)), "bound exceeds", True),
        (lambda problem, run: GOOD, "returned its answer", False),
        (lambda problem, run: None, "offered nothing", False),
    ],
)
def test_a_fault_does_not_stop_a_comparison(method, reason, failed):
    faulty, sound = sb.compare(LINE, [method, "dp"])
    assert reason in faulty.reason
    assert (faulty.failed, faulty.bound, sound.status) == (failed, None, "optimal")


def test_a_false_proof_is_not_the_optimum():
    comparison = sb.compare(LINE, [lambda _, run: run.prove(run.offer(POOR)), lambda _, run: run.offer(GOOD)])
    assert comparison.disagreements == ["lambda says that nothing beats 7.0, but lambda-2 found 5.0"]
    assert (comparison.best.value, comparison.optimum) == (5, None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sb.solve(LINE, lambda problem: None), r"\(problem, run\)"),
        (lambda: sb.solve(LINE, 3), "is not one"),
        (lambda: sb.solve(LINE, "no_such_module:f"), "cannot be imported"),
        (lambda: sb.solve(LINE, tunable, god=True), "did you mean 'good'"),
        (lambda: sb.solve(LINE, sb.Method("m", poor, problems="ctp")), "does not solve trp"),
        (lambda: sb.Method("m", poor, uses=["sed"]), "did you mean 'seed'"),
        (lambda: sb.Method("m", poor, options={"depth": 1}), "depth"),
        (lambda: sb.compare("rounds", [sb.formulate(LINE)]), "another instance"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()


def test_a_function_that_ignores_the_clock_is_ended():
    release = threading.Event()

    def endless(problem, run):
        run.offer(POOR)
        while not release.is_set():
            pass

    try:
        result = sb.solve(LINE, endless, time_limit=0.2)
        assert (result.value, result.reason) == (7, "time limit")
        for thread in threading.enumerate():
            if getattr(thread, "abandoned", False):
                thread.join(5)
        assert not methods_linger()
    finally:
        release.set()


def test_a_function_may_solve_models_in_any_thread():
    def nested(problem, run):
        run.offer(sb.solve(sb.formulate(problem)).walk)
        with ThreadPoolExecutor(1) as pool:
            run.prove(pool.submit(sb.solve, problem, "mip").result().bound)

    assert sb.solve(LINE, nested).status == "optimal"


def test_an_inner_solve_stops_with_the_outer_one():
    def patient(problem, run):
        run.offer(POOR)
        while True:
            run.check()

    result = sb.solve(LINE, lambda problem, run: run.offer(sb.solve(problem, patient).walk), time_limit=0.3)
    assert result.value == 7


def test_own_options(cli, warnings, tmp_path):
    assert sb.solve(LINE, tunable, good=True).value == 5
    fixed = sb.Method("fixed", tunable).with_options(good=True)
    assert [result.value for result in sb.compare(LINE, [tunable, fixed])] == [7, 5]
    assert [result.value for result in sb.compare(LINE, [tunable, poor], good=True)] == [5, 7]
    sb.save(LINE, path := tmp_path / "line.json")
    outcome = cli("compare", path, "--methods", f"mip,{__name__}:tunable", "--option", "good=true", "--json")
    assert [record["value"] for record in outcome.records] == [5, 5]
    assert (fixed.summary, warnings()) == ("Either order.", [])


def test_unused_options_draw_one_warning(warnings):
    sb.compare(LINE, "dp,concatenation", epsilon=0.1, time_limit=9, threads=1)
    sb.solve(LINE, poor, epsilon=0.1)
    assert not warnings()
    assert sb.compare(LINE, "dp,greedy", epsilon=0.1, rollouts=3).optimum == 5
    assert warnings() == ["epsilon, rollouts: not used by dp, greedy, and so ignored"]


def test_models_keep_their_side_constraints_to_themselves():
    models = [sb.formulate(LINE) for _ in range(2)]
    for model, least in zip(models, (6, 100), strict=True):
        model.model.floor = Constraint(expr=model.model.cost.expr >= model.objective(least))
    comparison = sb.compare(LINE, [*models, "mip"])
    assert [(result.method, result.restricted) for result in comparison] == [
        ("my-mip", True),
        ("my-mip-2", True),
        ("mip", False),
    ]
    assert (comparison[0].value, comparison[1].status) == (7, "infeasible")
    assert (comparison.optimum, comparison.disagreements) == (5, [])
    alone = sb.compare(models[0], "greedy")
    assert ([result.method for result in alone], alone.optimum) == (["mip", "greedy"], None)


def test_a_model_of_the_same_file_is_of_the_same_instance():
    assert sb.compare("rounds", sb.formulate("rounds"), max_walk=1)[0].status == "skipped"


def test_uct_is_another_name_for_rollout(tmp_path):
    problem = sb.generate("ctp", 5)
    assert sb.solve(problem, "uct").method == "uct"
    assert sb.compare(problem, "rollout")["uct"].method == "rollout"
    plans = []
    for methods in ("", 'methods = ["uct"]'):
        (tmp_path / "s.toml").write_text(f'instances = ["snowstorm"]\n{methods}')
        plans.append(read_plan(tmp_path / "s.toml").runs)
    (key,) = plans[1]
    assert plans[0][key].method == "rollout"
    assert "uct" not in [run.method for run in plans[0].values()]


PLUGIN = '''
import snowbound as sb

def borrow(problem, run, source="greedy"):
    """Another method's walk."""
    run.offer(sb.solve(problem, source).walk)

TOURS = sb.Method("tours-only", borrow, problems=["tours"])
'''
ENTRY_POINTS = """[snowbound.methods]
borrow = their_methods:borrow
any-name = their_methods:TOURS
greedy = their_methods:borrow
broken = their_methods:missing
"""


def test_an_installed_package(tmp_path, monkeypatch, cli, warnings):
    (info := tmp_path / "their_methods-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: their-methods\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    (tmp_path / "their_methods.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, [str(tmp_path), os.getenv("PYTHONPATH")])))
    comparison = sb.compare(LINE, source="dp")
    assert [result.method for result in comparison][-2:] == ["greedy", "borrow"]
    assert comparison["borrow"].value == 5
    rows = {row["method"]: row for row in cli("list", "methods", "--json").records}
    assert (rows["borrow"]["summary"], rows["tours-only"]["problems"]) == ("Another method's walk", "tours")

    (study := tmp_path / "study").mkdir()
    (study / "beside.py").write_text(PLUGIN)
    (study / "all.toml").write_text('instances = ["rounds"]')
    assert "borrow" in [run.label for run in read_plan(study / "all.toml").runs.values()]
    methods = '[{method = "borrow", source = "dp"}, "beside:borrow", "tours-only"]'
    (study / "some.toml").write_text(f'instances = ["rounds"]\nmethods = {methods}')
    try:
        records = [perform(run, 60) for run in read_plan(study / "some.toml").runs.values()]
    finally:
        close_idle_processes()
    assert [record["value"] for record in records] == [727, sb.solve("rounds", "greedy").value, None]
    assert (records[0]["options"]["source"], records[2]["status"]) == ("dp", "skipped")
    broken, shadowing = warnings()
    assert "their_methods:missing" in broken
    assert "another method is called 'greedy'" in shadowing
