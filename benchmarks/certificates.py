"""Certificates: the time to solve and certify, the time to verify the file, and the file's size."""

import re
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from common import Row, public, published, warm
from orderings import drawn_search, repairman, sized

import snowbound
from snowbound.problems.problem import Problem

Instances = Iterator[tuple[str, Problem]]


def _salehipour(size: int, count: int) -> Instances:
    for name in (f"TRP-S{size}-R{draw}" for draw in range(1, count + 1)):
        yield name, snowbound.load(public(f"salehipour/{name}.txt"), rounding="floor")


def _repairmen() -> Instances:
    yield from ((name, repairman(name)) for name in sized(1, 76))
    yield from _salehipour(50, 8)


def _large_repairmen() -> Instances:
    yield "kroA100", repairman("kroA100")
    yield from _salehipour(100, 2)


def _searches() -> Instances:
    for kind in ("gsp", "multi-gsp"):
        for seed in range(3):
            yield f"`{kind}` on dantzig42, draw {seed}", drawn_search(kind, "dantzig42", seed)


def _tours() -> Instances:
    for row in published("orienteering.csv"):
        yield Path(row["file"]).stem, snowbound.load(public(row["file"]))
    for kind in ("pq-tsp", "pc-tsp"):
        for seed in range(5):
            yield f"`{kind}` at 100, seed {seed}", snowbound.generate(kind, 100, shape="plane", seed=seed)


def _roadmaps() -> Instances:
    for name in (f"test{number:02}_11" for number in range(10)):
        yield name, snowbound.load(public(f"roadmaps/{name}.graph"))


def _measure(instances: Callable[[], Instances], kind: str, seconds: int, only: str) -> Iterator[Row]:
    warm(kind, "search", size=8 if kind == "ctp" else 45)
    for name, problem in instances():
        if re.search(only, name):
            yield name, f"{seconds} s to certify, {seconds} s to verify, 50 MB", _one(problem, seconds)


def _one(problem: Problem, seconds: int) -> str:
    began = time.perf_counter()
    solved = snowbound.solve(problem, time_limit=seconds)
    result = snowbound.certify(solved, time_limit=seconds)
    taken = f"{time.perf_counter() - began:.1f} s, of which solving {solved.seconds:.1f} s"
    if not result.certified:
        return f"not certified in {taken}: {result.certificate_note}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.json.gz")
        snowbound.save_certificate(result, path)
        began = time.perf_counter()
        verdict = snowbound.verify(problem, path)
        assert verdict.proved == "optimal", verdict
        checked = time.perf_counter() - began
        return f"certified in {taken}; verified in {checked:.1f} s; {path.stat().st_size / 1e3:,.1f} kB"


def sections(only: str) -> dict[str, Callable[[], Iterator[Row]]]:
    """Each measures the instances whose names match `only`."""
    return {
        "certified-repairmen": partial(_measure, _repairmen, "trp", 120, only),
        "certified-large": partial(_measure, _large_repairmen, "trp", 900, only),
        "certified-searches": partial(_measure, _searches, "gsp", 120, only),
        "certified-tours": partial(_measure, _tours, "pc-tsp", 120, only),
        "certified-roadmaps": partial(_measure, _roadmaps, "ctp", 300, only),
    }
