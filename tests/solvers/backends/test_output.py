"""A solver leaves the process's output to the process. Each test runs a user's program."""

import shutil
import subprocess
import sys

from snowbound.solvers.backends.catalogue import SOLVERS
from snowbound.solvers.backends.licences import licence

CHATTER = """
import logging, os, sys, threading, time, warnings
import snowbound as sb

def solve(solver, log):
    return sb.solve(sb.formulate(sb.generate("trp", 6)), solver=solver, log=log, threads=1).status

def state():
    files = [os.fstat(descriptor).st_ino for descriptor in (1, 2)]
    loggers = [list(logging.getLogger(name).handlers) for name in ("", "pyomo")]
    return sys.stdout, sys.stderr, files, loggers, list(warnings.filters)

def chatter():
    while not done.is_set():
        logging.warning("line %d", len(seen))
        seen.append(state() == before)
        time.sleep(0.0005)

logging.basicConfig(stream=sys.stdout, format="%(message)s")
for solver in sys.argv[1:]:
    solve(solver, False)  # importing a library may well add warning filters
before, seen, done = state(), [], threading.Event()
thread = threading.Thread(target=chatter)
thread.start()
try:
    for solver in sys.argv[1:]:
        for log in (False, True):
            print("<>", end="", file=sys.stderr)
            assert solve(solver, log) == "optimal", solver
finally:
    done.set()
    thread.join()
assert all(seen)
print(len(seen))
"""
LOOP = """
import snowbound as sb

models = [sb.formulate(sb.generate("trp", 30, shape="plane", seed=seed)) for seed in range(2)]
for model in models * 2:
    print("result", sb.solve(model, time_limit=0.3).restricted, flush=True)
print("later", sb.solve("rescue", "mip").status, flush=True)
"""


def run(script, folder, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=120)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout.splitlines(), done.stderr


def test_another_thread_loses_no_line_and_logs_go_to_stderr(tmp_path):
    solvers = [name for name, solver in SOLVERS.items() if licence(solver)[0] in ("full", "limited")]
    solvers += [name for name, program in (("glpk", "glpsol"), ("cbc", "cbc")) if shutil.which(program)]
    (*lines, count), errors = run(CHATTER, tmp_path, *solvers)
    assert lines == [f"line {number}" for number in range(int(count))]
    logged = [bool(text) for text in errors.split("<>")[1:]]
    assert logged == [False, True] * len(solvers)


def test_short_solves_in_a_loop(tmp_path):
    assert run(LOOP, tmp_path) == (["result False"] * 4 + ["later optimal"], "")
