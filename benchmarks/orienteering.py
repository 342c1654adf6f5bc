"""The large OPLib instances: proofs, scores, and a race against another program."""

import re
import shlex
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from common import Row, proof, public, published, slowest, warm

import snowbound
from snowbound.runner.execution import execute
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

RACED = ("fl417", "pr439", "pcb442", "d493", "u574", "rat575")


def proofs() -> Iterator[Row]:
    warm("pc-tsp", "auto", size=160)
    timed = {}
    for row in published("orienteering_large.csv"):
        if int(row["vertices"]) <= 400:
            problem = snowbound.load(public(row["file"]))
            optimum = problem.missed(problem.network.vertices) - int(row["best_score"])
            timed[Path(row["file"]).stem] = proof(problem, "auto", 180, optimum)
    yield "the rows of up to 400 vertices, proved by `auto`", "25 within 180 s each", slowest(timed, 6)


def large(only: str = "", seconds: float = 60) -> Iterator[Row]:
    warm("pc-tsp", "local-search", size=160)
    gaps, wins = [], 0
    for row in published("orienteering_large.csv"):
        if int(row["vertices"]) > 400 and re.search(only, row["file"]):
            problem = snowbound.load(public(row["file"]))
            missed = snowbound.solve(problem, time_limit=seconds).value or 0
            score = float(problem.missed(problem.network.vertices)) - missed
            gaps.append(1 - score / int(row["best_score"]))
            wins += score > int(row["ea4op_score"])
            yield f"{Path(row['file']).stem}, below the best known", "3%", f"{gaps[-1]:.2%} ({score:.0f})"
    if gaps:
        yield "the mean gap", "1.2%", f"{mean(gaps):.2%}"
        yield "scores above EA4OP's", "nine in ten", f"{wins} of {len(gaps)}"


class _Chase(Run):
    """It ends on reaching the peer's score."""

    goal = 0.0

    @property
    def finished(self) -> bool:
        return self.cutoff <= self.goal


def race(peer: str | None) -> Iterator[Row]:
    """`peer` is a command whose last line holds its score, then its CPU seconds."""
    warm("pc-tsp", "local-search", size=160)
    for name in RACED if peer else ():
        path = public(f"oplib/{name}-gen2-50.oplib")
        command = [part.format(file=path, seed=1) for part in shlex.split(peer or "")]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        score, seconds = map(float, re.findall(r"[\d.]+", output.splitlines()[-1])[:2])
        problem = snowbound.load(path)
        chase = _Chase(problem, Options(seed=1, threads=1))
        chase.goal, started = float(problem.missed(problem.network.vertices)) - score, time.process_time()
        execute(find_method(problem, "local-search"), chase)
        ours = f"{time.process_time() - started:.2f} s" if chase.finished else "not reached"
        yield f"{name}: CPU time to the peer's {score:.0f}", f"its {seconds:.1f} s", ours
