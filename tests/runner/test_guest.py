"""`solve` inside somebody else's program."""

import asyncio
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import snowbound as sb
from snowbound.problems.spelling import for_console
from snowbound.runner import solving
from snowbound.runner.execution import execute, supervise
from snowbound.runner.workers import methods_linger
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

ALGORITHM = Method("mine", "", "")


def program(tmp_path, text, **environment):
    """Runs a script. The timeout only turns a hang into a failure."""
    (tmp_path / "program.py").write_text(text, encoding="utf-8")
    return subprocess.run(
        [sys.executable, "program.py"],
        cwd=tmp_path,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )


@pytest.fixture
def overrun():
    """Leaves behind a worker that is still using Pyomo, until the event is set."""
    release = threading.Event()
    supervise(release.wait, Run(sb.load("rounds"), Options(time_limit=0.05)))
    yield release
    release.set()
    while methods_linger():
        time.sleep(0.01)


def test_threads_get_the_answers_of_a_plain_loop():
    problems = {name: sb.load(name) for name in ("rounds", "trails", "snowstorm")}
    jobs = [("rounds", "mip"), ("rounds", "cp-sat"), ("trails", "mip"), ("trails", "search")]
    jobs = 2 * [*jobs, ("snowstorm", "search"), ("snowstorm", "decision-tree"), ("snowstorm", "auto")]
    stack = threading.stack_size()
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda job: sb.solve(problems[job[0]], job[1]), jobs))
    optima = {name: sb.solve(name).exact_value for name in problems}
    assert [(r.status, r.exact_value) for r in results] == [("optimal", optima[name]) for name, _ in jobs]
    assert threading.stack_size() == stack


def test_asyncio_tasks_may_share_one_model():
    model = sb.formulate("rounds")

    async def together():
        return await asyncio.gather(*(asyncio.to_thread(sb.solve, model) for _ in range(3)))

    assert {(r.status, r.value, r.restricted) for r in asyncio.run(together())} == {("optimal", 727, False)}


def test_pyomo_is_never_in_two_threads_at_once():
    inside, seen = [], []

    def work():
        inside.append(1)
        time.sleep(0.05)
        seen.append(len(inside))
        inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: supervise(work, Run(sb.load("rounds"), Options())), range(4)))
    assert seen == [1] * 4


def test_a_method_may_call_solve():
    run, inner = Run(sb.load("rounds"), Options()), []
    assert supervise(lambda: inner.append(sb.solve("rounds", "mip")), run) is None
    assert inner[0].value == 727


def test_an_overrun_holds_up_only_what_needs_pyomo(overrun):
    assert sb.solve("rounds").status == "optimal"
    assert "waiting for an earlier solve" in sb.solve("rounds", "mip", time_limit=0.1).reason
    threading.Timer(0.2, overrun.set).start()
    model = sb.formulate("rounds")
    assert overrun.is_set()
    assert sb.solve(model).status == "optimal"


def test_a_model_is_handed_back_before_solve_returns(monkeypatch):
    model, handed_back = sb.formulate("rounds"), []

    def slow_to_stop(formulation, run):
        time.sleep(1.0)  # well past the limit and its grace
        handed_back.append(formulation)

    monkeypatch.setattr(solving, "solve_users_model", slow_to_stop)
    sb.solve(model, time_limit=0.05)
    assert handed_back == [model]


def test_a_model_that_ran_out_of_time_solves_again():
    model = sb.formulate(sb.generate("trp", 30, shape="plane"))
    for _ in range(2):
        result = sb.solve(model, time_limit=0.3)
        assert (result.restricted, model.changes()) == (False, (False, False))
        assert result.reason is None or result.reason.startswith("time limit")


def test_a_result_does_not_change_after_it_is_returned():
    run = Run(sb.load("rounds"), Options(time_limit=0.05))
    release, written = threading.Event(), threading.Event()
    run.details["rounds"] = [1]

    def late():
        release.wait()
        run.details["rounds"].append(2)
        written.set()

    result = execute(ALGORITHM, run, work=late)
    release.set()
    written.wait()
    assert result.details == {"rounds": [1]}


def test_a_second_ctrl_c_keeps_the_answer(monkeypatch):
    run, release = Run(sb.load("rounds"), Options()), threading.Event()
    run.offer(sb.solve("rounds").walk)
    stop, calls = run.clock.stop, []

    def press(*_):
        raise KeyboardInterrupt

    def pressed_again(interrupted=False):
        stop(interrupted)
        calls.append(interrupted)
        if len(calls) == 2:
            press()

    monkeypatch.setattr(run.clock, "stop", pressed_again)
    result = execute(ALGORITHM, run, press, release.wait)
    release.set()
    assert (result.value, result.reason, result.interrupted) == (727, "interrupted", True)


def test_a_progress_callback_that_raises_stops_the_method():
    run = Run(sb.load("rounds"), Options())

    def patient():
        while True:
            run.check()
            time.sleep(0.01)

    with pytest.raises(ZeroDivisionError):
        execute(ALGORITHM, run, lambda *_: 1 / 0, patient)
    assert not run.clock.remaining


@pytest.mark.parametrize(
    "start", [m for m in ("fork", "spawn") if m in multiprocessing.get_all_start_methods()]
)
def test_process_pools_after_an_overrun(start, tmp_path):
    text = f"""
import multiprocessing
import snowbound as sb

if __name__ == "__main__":
    sb.solve(sb.generate("trp", 15), "mip", unreduced=True, time_limit=0.05)
    with multiprocessing.get_context({start!r}).Pool(2) as pool:
        print(*(r.value for r in pool.starmap(sb.solve, [("rounds", "mip"), ("rounds", "auto")])))
"""
    done = program(tmp_path, text)
    assert (done.returncode, done.stdout) == (0, "727.0 727.0\n"), done.stderr


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
def test_the_interpreter_exits_cleanly_while_a_solver_runs(method, tmp_path):
    text = f"""
import sys, threading, time
import snowbound as sb
from snowbound.runner import workers

problem = sb.generate("multi-gsp", 20, shape="plane")
model = sb.formulate(problem, {method!r})
threading.Thread(target=lambda: sb.solve(model, time_limit=None), daemon=True).start()
while not any(worker.must_finish() for worker in workers._shared.workers.copy()):
    time.sleep(0.05)
time.sleep(1)
sys.exit(7)
"""
    done = program(tmp_path, text)
    assert (done.returncode, done.stderr) == (7, "")


def test_a_method_that_never_stops_does_not_hold_up_the_exit(tmp_path):
    text = """
import snowbound as sb
from snowbound.runner.execution import supervise
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

def forever():
    while True:
        print(end="")

supervise(forever, Run(sb.load("rounds"), Options(time_limit=0.1)))
print("done")
"""
    done = program(tmp_path, text)
    assert (done.returncode, done.stdout, done.stderr) == (0, "done\n", "")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_console_gets_plain_ascii(encoding, tmp_path):
    text = """
import snowbound as sb
from snowbound.runner import cli

for name in cli.COMMANDS:
    assert cli.run([name, "--help"]) == 0
for line in ("--help", "list", "solve rescue", "solve snowstorm", "compare rounds --methods greedy"):
    assert cli.run(line.split()) == 0
print(sb.solve("rounds"), sb.compare("trails", "greedy,primal-dual"))
"""
    done = program(tmp_path, text, PYTHONIOENCODING=encoding)
    assert done.returncode == 0, done.stderr
    assert done.stdout.isascii()
    assert " -> " in done.stdout
    assert not [word for word in ("<bool>", "\\u", "\\x") if word in done.stdout]


def test_names_keep_the_letters_that_the_console_has(tmp_path):
    with (tmp_path / "out").open("w", encoding="cp1252") as stream:
        assert for_console("café → 東 ± 2³⁰", stream) == "café -> \\u6771 +/- 2^30"
