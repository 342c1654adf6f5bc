"""`snowbound compile`."""

import math

from snowbound.data.generators import generate
from snowbound.problems.errors import NotApplicable
from snowbound.runner.cli import terminal
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options

# Instances just large enough to use each compiled loop. A test holds that they reach every kernel.
_WORK = (
    ("trp", 45, "search"),
    ("trp", 20, "mip"),
    ("pc-tsp", 25, "local-search"),
    ("pc-tsp", 25, "primal-dual"),
    ("ctp", 10, "search"),
    ("ctp", 30, "optimistic"),
    ("ctp", 30, "hindsight"),
    ("ctp", 30, "rollout"),
)


def compile_() -> int:
    """Compile the hot loops now, so that no later run spends its time limit on that."""
    from snowbound.solvers.compiling import cache

    if cache.lasting_folder() is None:
        raise NotApplicable(cache.NOWHERE_TO_KEEP)
    for kind, size, method in _WORK:
        problem = generate(kind, size, shape="roads" if kind == "ctp" else "plane")
        options = Options(time_limit=math.inf, runs=2 if size == 30 else None)
        with terminal.progress("compiling") as progress:
            result = run_method(problem, method, options, progress)
        if result.interrupted or result.failed:
            terminal.warn(f"{method}: {result.reason or 'interrupted'}")
            return 1
    terminal.say("compiled")
    return 0
