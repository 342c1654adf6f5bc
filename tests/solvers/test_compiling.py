"""Compiled code: what it costs a run, where it is kept, and that it is never stale."""

import json
import os
import pickle
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from snowbound.solvers.clock import Clock, DefaultLimit, OutOfTime
from snowbound.solvers.options import Options

CALLEE = """
from typing import NamedTuple
from snowbound.solvers.kernel import kernel

STEP = 1

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def shift(x):
    return x + STEP
"""
CALLER = """
import callee
from callee import shift
from snowbound.solvers.kernel import kernel

@kernel
def outer(pair):
    return shift(pair.first) * 100 + callee.STEP
"""
CALL = """
import callee, caller
from snowbound.solvers.clock import Clock, running_clock

running_clock.set(clock := Clock())
print(caller.outer.compiled(callee.Pair(first=3, second=5)), clock.compiling_seconds > 0)
"""
SOLVE = """
import json, sys, callee, caller, snowbound as sb
from snowbound.runner.execution import execute
from snowbound.solvers.clock import DefaultLimit
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

outer, problem = caller.outer.compiled, sb.load("rounds")
first, best = (sb.solve(problem, method).walk for method in ("greedy", "dp"))
run = Run(problem, Options(time_limit={limit}))
run.offer(first)

def work():
    run.details["computed"] = outer(callee.Pair(3, 5))
    run.offer(best)

print(json.dumps(execute(Method("mine", "", ""), run, work=work).to_dict()))
"""


@pytest.fixture
def python(tmp_path):
    """Runs a script beside two files of kernels, with a cache of its own."""
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)

    def run(script, **environment):
        own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1", **environment}
        command = [sys.executable, "-c", script]
        return subprocess.run(
            command, cwd=tmp_path, env={**os.environ, **own}, capture_output=True, text=True, check=True
        )

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_the_cache_is_used_and_never_stale(python, tmp_path):
    assert [python(CALL).stdout for _ in range(2)] == ["401 True\n", "401 False\n"]
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-50])
    assert python(CALL).stdout == "401 True\n"
    for old, new, expected in [
        ("x + STEP", "x - STEP", 201),
        ("STEP = 1", "STEP = 2", 102),
        ("first: int\n    second", "second: int\n    first", 102),
    ]:
        edit(tmp_path / "callee.py", old, new)
        assert python(CALL).stdout == f"{expected} True\n"


def test_a_file_edited_after_its_import_does_not_reach_the_running_program(python):
    swap = f"import caller, pathlib\npathlib.Path('callee.py').write_text({CALLEE.replace('= 1', '= 2')!r})"
    assert python(swap + CALL).stdout == "401 True\n"
    assert python(CALL).stdout.startswith("502")


def test_a_run_says_that_it_was_compiling_and_the_code_is_kept(python, tmp_path):
    # The compiling process cannot get past its imports until the program has ended.
    gate = (
        "import os, sys, time\nwhile sys.flags.safe_path and not os.path.exists('open'): time.sleep(0.05)\n"
    )
    (tmp_path / "caller.py").write_text(gate + CALLER)
    try:
        record = json.loads(python(SOLVE.format(limit=1.0)).stdout)
    finally:
        (tmp_path / "open").touch()
    assert (record["status"], record["details"]) == ("feasible", {})
    assert "compiling took" in record["reason"]
    for _ in range(1200):
        if list((tmp_path / "cache").rglob("caller.outer-*.nbc")):
            break
        time.sleep(0.1)
    assert python(CALL).stdout == "401 False\n"


def test_compiling_is_not_charged_to_the_default_limit(python, tmp_path):
    (tmp_path / "caller.py").write_text("import sys, time\ntime.sleep(2 * sys.flags.safe_path)\n" + CALLER)
    record = json.loads(python(SOLVE.format(limit="DefaultLimit(1.5)")).stdout)
    assert (record["details"], record["value"], record["reason"]) == ({"computed": 401}, 727, None)


def test_a_phase_stands_still_with_its_clock():
    free, charged = Clock(DefaultLimit(60)), Clock(60)
    with free.compiling(), free.phase(0.02):
        time.sleep(0.1)
        assert free.remaining
    with charged.compiling(), charged.phase(0.02):
        time.sleep(0.1)
        with pytest.raises(OutOfTime):
            charged.check()


def test_options_know_whether_a_limit_was_given(cli, monkeypatch):
    usual = pickle.loads(pickle.dumps(replace(Options(), seed=1)))
    assert (usual.time_limit, usual.limit_given, Options(time_limit=60).limit_given) == (60, False, True)
    charged = []
    monkeypatch.setattr(Clock, "restart", lambda clock: charged.append(clock.charges_compiling))
    cli("solve", "rounds")
    cli("solve", "rounds", "--time-limit", 60)
    assert charged == [False, True]


def test_a_read_only_install(python, tmp_path):
    # Permissions do not bind root, so the test for a writable folder is what is replaced.
    read_only = "from snowbound.solvers.compiling import cache\ncache._is_writable = lambda folder: False\n"
    cold = python(read_only + CALL + "from snowbound.runner import cli\nprint(cli.run(['compile']))")
    assert cold.stdout == "401 True\n1\n"
    assert cold.stderr.count("set NUMBA_CACHE_DIR") == 2
    python(CALL)
    warm = python(read_only + CALL)
    assert (warm.stdout, warm.stderr) == ("401 False\n", "")


def test_the_compile_command_reaches_every_kernel():
    script = """
import importlib, pathlib, re, snowbound.solvers
from snowbound.runner import cli
from snowbound.solvers.kernel import Kernel

root, kernels = pathlib.Path(snowbound.solvers.__file__).parent, set()
for path in root.rglob("*.py"):
    if re.search("^@(kernel|inlined)", path.read_text(encoding="utf-8"), re.MULTILINE):
        name = ".".join(["snowbound.solvers", *path.relative_to(root).with_suffix("").parts])
        kernels |= {k for k in vars(importlib.import_module(name)).values() if isinstance(k, Kernel)}
assert cli.run(["compile"]) == 0
reached = [k for k in kernels if k.compiled.signatures]
for caller in reached:
    named = map(caller.function.__globals__.get, caller.function.__code__.co_names)
    reached += [k for k in named if isinstance(k, Kernel) and k not in reached]
print(len(kernels) > 40, sorted(k.function.__name__ for k in kernels.difference(reached)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert done.stdout == "compiled\nTrue []\n", done.stderr
