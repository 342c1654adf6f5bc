import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import numpy as np
from common import Row, proof, public, published, slowest, warm

import snowbound


def proofs() -> Iterator[Row]:
    warm("pc-tsp", "search", "mip")
    for method, most in (("auto", 100), ("mip", 52)):
        timed = {}
        for row in published("orienteering.csv"):
            problem = snowbound.load(public(row["file"]))
            if len(problem.network) <= most:
                missed = problem.missed(problem.network.vertices) - int(row["score"])
                timed[Path(row["file"]).stem] = proof(problem, method, 120, missed)
        yield f"OPLib up to {most} vertices, proved by `{method}`", "120 s each", slowest(timed, 2)
    for kind in ("pq-tsp", "pc-tsp"):
        timed = {
            f"seed {s}": proof(snowbound.generate(kind, 100, shape="plane", seed=s), "auto", 120)
            for s in range(5)
        }
        yield f"`{kind}` at 100 vertices, proved by `auto`", "120 s each", slowest(timed, 1)
        results = [
            snowbound.solve(snowbound.generate(kind, 200, shape="plane", seed=s), "lp") for s in range(3)
        ]
        times = (f"{result.seconds:.1f} s" if result.duals else "no duals" for result in results)
        yield f"`{kind}` at 200 vertices, `lp` with duals", "60 s", ", ".join(times)


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def primal_dual() -> Iterator[Row]:
    """Ours is the whole of `solve`, exact evaluation included. The peer's prizes are half the penalties."""
    warm("pc-tsp", "primal-dual", size=30)
    ours, theirs = {}, {}
    for edges in (10_000, 100_000, 1_000_000):
        problem = snowbound.generate("pc-tsp", edges // 3 + 10)
        ours[edges] = _seconds(partial(snowbound.solve, problem, "primal-dual"))
        if find_spec("pcst_fast"):
            from pcst_fast import pcst_fast

            network = problem.network
            prizes = np.array(
                [float(problem.penalty.weights.get(vertex, 0)) / 2 for vertex in network.vertices]
            )
            ends, lengths = np.column_stack([network.tails, network.heads]), network.as_floats(network.units)
            theirs[edges] = _seconds(
                partial(pcst_fast, ends, prizes, lengths, problem.origin, 1, "strong", 0)
            )
        if edges == 100_000 and theirs:
            ratio = f"{ours[edges] / theirs[edges]:.2f} times its {theirs[edges]:.2f} s"
            yield "100,000 edges, against `pcst-fast2`", "3 times", ratio
        if edges > 10_000:
            peer = f" (the peer: {theirs[edges] / theirs[edges // 10]:.1f})" if theirs else ""
            ratio = f"{ours[edges] / ours[edges // 10]:.1f} times{peer}"
            yield f"{edges:,} edges, against a tenth as many", "15 times", ratio
