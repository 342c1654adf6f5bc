import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from common import Row

import snowbound
from snowbound.solvers.registry import METHODS

LIMIT = 3.0
INSTANCES = (
    ("trp", 1000, "plane", None),
    ("trp", 70, "plane", None),
    ("multi-gsp", 1000, "roads", None),
    ("pq-tsp", 1000, "tree", None),
    ("pc-tsp", 1000, "roads", None),
    ("ctp", 1000, "roads", None),
    ("ctp", 1000, "roads", 20),
)


def overruns() -> Iterator[Row]:
    """Whole commands, from the interpreter's start to its exit, reading the file included."""
    with tempfile.TemporaryDirectory() as folder:
        for kind, size, shape, scenarios in INSTANCES:
            problem, path = (
                snowbound.generate(kind, size, shape=shape, scenarios=scenarios),
                Path(folder, "i.json"),
            )
            snowbound.save(problem, path)
            times = {}
            for method in METHODS[problem.family]:
                command = ["solve", str(path), "--method", method.name, "--time-limit", str(LIMIT), "--json"]
                started = time.perf_counter()
                done = subprocess.run(
                    [sys.executable, "-m", "snowbound", *command], capture_output=True, text=True
                )
                times[method.name] = time.perf_counter() - started
                assert done.stdout, done.stderr
                assert '"failed' not in done.stdout, done.stdout
            worst = max(times, key=times.__getitem__)
            yield (
                f"every method on {problem.name}, limit {LIMIT:.0f} s",
                f"{1.1 * LIMIT + 2:.1f} s",
                f"{times[worst]:.1f} s (`{worst}`)",
            )
