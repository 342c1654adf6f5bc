import random
import re
import shlex
import subprocess
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from statistics import median

from common import Row, proof, public, published, slowest, warm

import snowbound
from snowbound.problems.problem import Problem
from snowbound.runner.execution import execute
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run


def repairman(name: str) -> Problem:
    (path,) = public("tsplib").glob(f"{name}.*tsp")
    return snowbound.load(path, return_to_start=True)


def sized(least: int, most: int) -> list[str]:
    """Every TSPLIB instance with so many vertices, by its name."""
    names = (path.stem for path in public("tsplib").glob("*.*tsp"))
    sizes = {name: int(re.findall(r"\d+", name)[0]) for name in sorted(names)}
    return sorted((name for name in sizes if least <= sizes[name] <= most), key=sizes.__getitem__)


def latencies() -> dict[str, int]:
    rows = published("latency.csv")
    return {Path(row["file"]).stem: int(row["latency"]) for row in rows if row["return_to_start"] == "yes"}


def models() -> Iterator[Row]:
    warm("trp", "cp-sat", "mip")
    for method in ("cp-sat", "mip"):
        reduced = proof(repairman("gr24"), method, 60, latencies()["gr24"])[0]
        whole = snowbound.solve(repairman("gr24"), method, unreduced=True, time_limit=120)
        at_least = "" if whole.status == "optimal" else "over "
        ratio = f"{at_least}{whole.seconds / reduced:.0f} times, at {reduced:.2f} s"
        yield f"gr24 by `{method}`, against `--unreduced`", "20 times faster", ratio
        names = ("dantzig42", "eil51", "berlin52")
        times = (proof(repairman(name), method, 60, latencies()[name])[1] for name in names)
        yield f"{', '.join(names)} by `{method}`", "60 s each", ", ".join(times)


def proofs() -> Iterator[Row]:
    warm("trp", "search", size=45)
    for least, most in ((1, 76), (77, 107)):
        timed = {
            name: proof(repairman(name), "auto", 180, latencies().get(name)) for name in sized(least, most)
        }
        yield f"every TSPLIB instance of {least} to {most} vertices", "180 s each", slowest(timed, 12)
    timed = {}
    for row in published("latency.csv"):
        if row["rounding"] == "floor":
            problem = snowbound.load(
                public(row["file"]), return_to_start=row["return_to_start"] == "yes", rounding="floor"
            )
            if len(problem.sites) <= 107:
                timed[Path(row["file"]).stem] = proof(
                    problem, "auto", 180, int(row["latency"]) if row["proven_optimal"] == "yes" else None
                )
    yield "the rows with lengths rounded down, Salehipour's among them", "180 s each", slowest(timed)


def large_proofs(only: str = "") -> Iterator[Row]:
    warm("trp", "search", size=45)
    for name in [*sized(120, 159), "rat195"]:
        if name in latencies() and re.search(only, name):
            seconds, target = (1800, "") if name == "rat195" else (600, "half of them in 600 s")
            yield name, target, proof(repairman(name), "search", seconds, latencies()[name])[1]


class _Race(Run):
    goal = 0.0

    @property
    def finished(self) -> bool:
        return self.cutoff <= self.goal


def local_search(peer: str | None) -> Iterator[Row]:
    warm("trp", "local-search")
    for name in sized(100, 200) if peer else ():
        ratios, theirs, problem = [], [], repairman(name)
        for seed in range(1, 6):
            command = [
                part.format(file=public(f"tsplib/{name}.tsp"), seed=seed) for part in shlex.split(peer or "")
            ]
            last_line = subprocess.run(
                command, capture_output=True, text=True, check=True
            ).stdout.splitlines()[-1]
            value, seconds = map(float, re.findall(r"[\d.]+", last_line)[:2])
            race = _Race(problem, Options(seed=seed, threads=1))
            race.goal = value
            result = execute(find_method(problem, "local-search"), race)
            ratios.append(result.seconds / seconds if race.finished else float("inf"))
            theirs.append(seconds)
        measured = (
            f"{median(ratios):.3f} of its {median(theirs):.1f} s; sooner on {sum(r < 1 for r in ratios)} of 5"
        )
        yield f"{name}: time to the peer's final value", "below 1", measured
    for name, target in (("pr439", "1%"), ("pr1002", "2%")):
        value = snowbound.solve(repairman(name), "local-search", time_limit=60).value or 0
        yield f"{name} in 60 s, above the best known", target, f"{value / latencies()[name] - 1:.2%}"


def drawn_search(kind: str, name: str, seed: int) -> Problem:
    network, rng = repairman(name).network, random.Random(seed)
    chances = {vertex: Fraction(rng.randint(100, 2000), 10_000) for vertex in network.vertices[1:]}
    if kind == "multi-gsp":
        return snowbound.MultiTargetSearch(network, "1", chances)
    total = sum(chances.values())
    return snowbound.GraphSearch(network, "1", {vertex: chance / total for vertex, chance in chances.items()})


def searches() -> Iterator[Row]:
    warm("gsp", "search")
    for name in ("bays29", "dantzig42", "berlin52", "st70", "eil76"):
        for kind in ("gsp", "multi-gsp"):
            times = [proof(drawn_search(kind, name, seed), "auto", 120)[1] for seed in range(3)]
            target = {"bays29": "60 s", "dantzig42": "aim: 60 s"}.get(name, "120 s")
            yield f"`{kind}` on {name}, three draws", target, ", ".join(times)


def concatenation() -> Iterator[Row]:
    warm("multi-gsp", "concatenation", size=30)
    for shape, size in (("tree", 200), ("plane", 100)):
        results = [
            snowbound.solve(snowbound.generate(kind, size, shape=shape), "concatenation", epsilon=0.5)
            for kind in ("trp", "gsp", "multi-gsp")
        ]
        assert all(result.guarantee for result in results)
        yield (
            f"`concatenation` on a {size}-vertex {shape}, slowest of the three orderings",
            "60 s",
            f"{max(r.seconds for r in results):.1f} s",
        )
