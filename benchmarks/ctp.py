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
from snowbound.solvers.ctp.revealing.bound import add_sampled_bound

CASES = Path(__file__).parents[1] / "tests" / "cases"
LIMIT = 60
PUBLISHED_TOTAL = 1553


def _roadmaps(size: str) -> list[sb.CanadianTraveler]:
    return [sb.load(public(f"roadmaps/test{i:02}_{size}.graph")) for i in range(10)]


def exact() -> Iterator[Row]:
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

    for size in range(10, 17):
        results = [sb.solve(problem, "search", time_limit=LIMIT) for problem in _roadmaps(str(size))]
        seconds = [
            result.seconds for result in results if result.status == "optimal" and result.seconds <= LIMIT
        ]
        slowest = f", the slowest in {max(seconds):.1f} s" if seconds else ""
        target = f"each proved in {LIMIT} s" if size <= 14 else ""
        yield f"ten {size}-vertex roadmaps by `search`", target, f"{len(seconds)} proved{slowest}"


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


def _given_a_route(results: list[sb.Result], field: str, error: str) -> tuple[float, float]:
    """A field's total and its standard error. On a roadmap the chance of a route is exact."""
    total = sum(getattr(result, field) / result.p_success for result in results)
    return total, math.hypot(*((getattr(result, error) or 0) / result.p_success for result in results))


def sampled_bounds() -> Iterator[Row]:
    """`auto` within the default limit, and then the bound alone where the optimum is known."""
    results = [sb.solve(problem) for problem in _roadmaps("20_T")]
    value, error = _given_a_route(results, "value", "std_error")
    target = f"2 errors below {PUBLISHED_TOTAL:,}"
    yield "ten 20-vertex roadmaps by `auto`", target, f"total {value:,.0f} ± {error:.0f}"
    bound, error = _given_a_route(results, "sampled_bound", "sampled_bound_std_error")
    yield (
        "their sampled bounds",
        "within 3%",
        f"total {bound:,.0f} ± {error:.0f}, {1 - bound / value:.1%} below",
    )

    town = sb.load(
        public("osm/piedmont.graphml"), start="53017091", goal="53021742", two_way=True, p_blocked=0.1
    )
    result = sb.solve(town)
    gap = f"{result.sampled_gap / result.value:.1%} ± {result.sampled_gap_std_error / result.value:.1%}"
    yield (
        "Piedmont by `auto`, each road blocked with chance 0.1",
        "a gap within 5%",
        f"{result.value:,.0f}, gap {gap}",
    )

    rows, above = published("roadmap_optima.csv"), 0
    for row in rows:
        problem = sb.load(public(row["file"]))
        add_sampled_bound(problem, run := sb.Run(problem, sb.Options()), 5)
        optimum = float(row["p_success"]) * float(row["conditional_value"])
        above += run.sampled_bound.value > optimum + 3 * run.sampled_bound.std_error + 1e-4
    yield f"sampled bounds on {len(rows)} roadmaps with known optima", "none 3 errors above", f"{above} above"
