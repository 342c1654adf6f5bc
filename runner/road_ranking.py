"""A traveler's uncertain roads, ranked by what it is worth to know them or to keep them open."""

from typing import Literal, NamedTuple

from snowbound.problems.network import Vertex
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.execution import Progress, supervise
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run


class RoadValue(NamedTuple):
    """An uncertain road, and two falls in the instance's `value`. They are None if the time ran out first.

    Attributes
    ----------
    edge
        The road's id.
    value_of_knowing
        The fall from being told the road's state before setting out.
    value_of_opening
        The fall from the road's being always open. It is negative if `value` rises.
    knowing_std_error, opening_std_error
        Their standard errors, if they were sampled.
    policy
        Whose values are compared: the "optimal" policies', or as an estimate the "optimistic" planner's.
    journeys
        How many sampled journeys planned to take the road, or found it blocked.
    p_blocked
        The chance that it is blocked.
    u, v
        Its ends.
    street
        Its name, if that is known.
    """

    edge: str
    value_of_knowing: float | None
    value_of_opening: float | None
    knowing_std_error: float | None
    opening_std_error: float | None
    policy: Literal["optimal", "optimistic"] | None
    journeys: int | None
    p_blocked: float
    u: Vertex
    v: Vertex
    street: str | None


def weight_of(row: RoadValue) -> float:
    """What rows are ranked by."""
    return max(abs(row.value_of_knowing or 0), abs(row.value_of_opening or 0))


def rank_roads(
    problem: CanadianTraveler, options: Options, progress: Progress | None
) -> tuple[tuple[RoadValue, ...], str | None, bool]:
    """The rows, why some are not exact, and whether Ctrl-C stopped the work."""
    from snowbound.solvers.ctp.road_values import Worth, value_roads

    run, found = Run(problem, options), dict[int, Worth]()
    error = supervise(
        lambda: value_roads(problem, run, found),
        run,
        lambda: progress("sensitivity", run) if progress else None,
        uses_pyomo=False,
    )
    if error is not None:
        raise error
    network, risks, rows = problem.network, problem.weather.risks(), []
    streets = network.geography.streets if network.geography else {}
    for edge in bits(problem.uncertain):
        u, v = network.names(network.ends[edge])
        name, risk = network.edge_ids[edge], risks.get(edge, 0.0)
        row = RoadValue(name, None, None, None, None, None, None, risk, u, v, streets.get(edge))
        if worth := found.get(edge):
            row = row._replace(
                value_of_knowing=worth.knowing,
                value_of_opening=worth.opening,
                knowing_std_error=worth.knowing_error,
                opening_std_error=worth.opening_error,
                policy=worth.policy,
                journeys=worth.journeys,
            )
        rows.append(row)
    rows.sort(key=lambda row: (row.policy is None, -weight_of(row)))
    return tuple(rows), _shortfall(rows, run.clock.interrupted), run.clock.interrupted


def _shortfall(rows: list[RoadValue], interrupted: bool) -> str | None:
    estimated, missing = (sum(row.policy == policy for row in rows) for policy in ("optimistic", None))
    faults = []
    if estimated:
        faults.append(f"{estimated:,} of {len(rows):,} rows are estimates, from the optimistic planner")
    if missing:
        faults.append(f"{missing:,} roads have no values ({'interrupted' if interrupted else 'time limit'})")
    return "; ".join(faults) or None
