import math
import time
from collections.abc import Iterator
from pathlib import Path

from common import Row, public, published

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.solvers.ctp.planners.appraisal import Simulation
from snowbound.solvers.ctp.planners.lookahead import Hindsight, Rollout
from snowbound.solvers.ctp.planners.optimistic import Optimistic

CASES = Path(__file__).parents[1] / "tests" / "cases"
LIMIT = 60
PUBLISHED_TOTAL = 1553


def _roadmaps(size: str) -> list[sb.CanadianTraveler]:
    return [sb.load(public(f"roadmaps/test{i:02}_{size}.graph")) for i in range(10)]


def exact(largest: int = 19) -> Iterator[Row]:
    """Goes up in size until a roadmap is not proved within the limit."""
    # Imports and compiled code are not timed.
    sb.solve(generate("ctp", 14), "search")
    sb.solve(generate("ctp", 14, scenarios=4), "decision-tree")
    storms = sb.load(CASES / "storms-100x24.json")
    for method, seconds in (("search", 10), ("decision-tree", 60)):
        result = sb.solve(storms, method, time_limit=seconds)
        yield (
            f"storms-100x24 by `{method}`",
            f"proved in {seconds} s",
            f"{result.status}, {result.seconds:.2f} s",
        )

    rows = published("roadmap_optima.csv")
    matched = 0
    for row in rows:
        free, paid = (
            sb.solve(sb.load(public(row["file"]), on_failure=r), "search") for r in ("free", "paid")
        )
        found = free.p_success, free.conditional_value, paid.value
        known = row["p_success"], row["conditional_value"], row["value_when_failure_is_paid"]
        matched += free.status == paid.status == "optimal" and all(
            abs(ours - float(theirs)) < 1e-6 for ours, theirs in zip(found, known, strict=True)
        )
    yield "roadmaps with known optima, both failure rules", f"all {len(rows)} match", f"{matched} match"

    for size in range(10, largest + 1):
        results = [sb.solve(problem, "search", time_limit=LIMIT) for problem in _roadmaps(str(size))]
        seconds = [
            result.seconds for result in results if result.status == "optimal" and result.seconds <= LIMIT
        ]
        slowest = f", the slowest in {max(seconds):.1f} s" if seconds else ""
        target = f"each proved in {LIMIT} s" if size == 10 else ""
        yield f"ten {size}-vertex roadmaps by `search`", target, f"{len(seconds)} proved{slowest}"
        if len(seconds) < len(results):
            break


def _total(kind: type, problems: list[sb.CanadianTraveler], weathers: int) -> tuple[float, float, float]:
    """The sum of the mean walks given a route, its standard error, and the milliseconds of a decision."""
    total = variance = seconds = decisions = 0.0
    for problem in problems:
        planner = kind(problem)
        simulation, started = Simulation(planner, seed=0), time.process_time()
        simulation.extend_to(weathers)
        seconds += time.process_time() - started
        decisions += len(getattr(planner, "decided", ()))
        estimate, details = simulation.summary()
        total += estimate.conditional_value
        variance += details["conditional_std_error"] ** 2
    return total, math.sqrt(variance), 1000 * seconds / max(1, decisions)


def policies(weathers: int = 1000) -> Iterator[Row]:
    """Each policy meets the same weathers: at 50 and 100 vertices, a fifth as many."""
    for kind in (Hindsight, Rollout):
        _total(kind, [generate("ctp", 20)], 2)  # compiling is not timed
    for size in (20, 50, 100):
        problems = _roadmaps(f"{size}_T")
        runs = weathers if size == 20 else max(2, weathers // 5)
        work = f"ten {size}-vertex roadmaps, {runs:,} weathers each"
        baseline, error, _ = _total(Optimistic, problems, runs)
        yield f"{work}, optimistic", "", f"total {baseline:,.0f} ± {error:.0f}"
        target = (
            f"total at most {PUBLISHED_TOTAL:,} within 2 errors" if size == 20 else "15% below optimistic"
        )
        for kind in (Hindsight, Rollout):
            total, error, each = _total(kind, problems, runs)
            gain = 1 - total / baseline
            measured = f"total {total:,.0f} ± {error:.0f}, {gain:.1%} below, {each:.0f} ms a decision"
            yield (
                f"{work}, {kind.name}",
                f"{target}, at 50 ms a decision" if kind is Rollout else "",
                measured,
            )
