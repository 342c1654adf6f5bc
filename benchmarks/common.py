import csv
import os
from pathlib import Path

import snowbound
from snowbound.problems.problem import Problem

Row = tuple[str, str, str]
"""Work, target and what was measured."""


def public(name: str) -> Path:
    return Path(os.environ["SNOWBOUND_BENCHMARKS"], name)


def published(table: str) -> list[dict[str, str]]:
    with public(table).open() as rows:
        return list(csv.DictReader(rows))


def warm(kind: str, *methods: str, size: int = 20) -> None:
    """Import libraries and load compiled code, so that no row pays for that."""
    for method in methods:
        snowbound.solve(snowbound.generate(kind, size, shape="plane"), method, time_limit=5)


def proof(problem: Problem, method: str, seconds: float, optimum: object = None) -> tuple[float, str]:
    """The time to a proof, and a few words on it. A wrong optimum stops the benchmark."""
    result = snowbound.solve(problem, method, time_limit=seconds)
    if result.status != "optimal":
        gap = 1 - (result.bound or 0) / (result.value or 1)
        return float("inf"), f"not proved, gap {gap:.1%}"
    assert optimum is None or result.exact_value == optimum, f"{result!r} is not the published {optimum}"
    return result.seconds, f"{result.seconds:.1f} s"


def slowest(timed: dict[str, tuple[float, str]], shown: int = 3) -> str:
    ranked = sorted(timed, key=lambda name: -timed[name][0])
    proved = sum(seconds < float("inf") for seconds, _ in timed.values())
    return f"{proved} of {len(timed)}; slowest " + ", ".join(
        f"{name} {timed[name][1]}" for name in ranked[:shown]
    )
