"""`sensitivity`: how the optimum moves with the instance's data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from snowbound.problems.display import Displayed
from snowbound.problems.errors import InputError
from snowbound.problems.frames import data_frame
from snowbound.problems.problem import Problem
from snowbound.problems.spelling import for_console
from snowbound.problems.tours import TourProblem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.execution import Progress
from snowbound.runner.keywords import SolveKeywords, Source, settings, spelled_out, warn_of_unused
from snowbound.runner.quota_curve import QuotaCurve, QuotaStep
from snowbound.runner.road_ranking import RoadValue, rank_roads
from snowbound.runner.solving import as_problem
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Sensitivity(Displayed):
    """What `sensitivity` returns: a table, which `print` and notebooks show.

    Attributes
    ----------
    problem
        The instance.
    rows
        For a tour, the steps of its length against its quota, shortest first. Each has `quota`, `missed`,
        `length`, `bound`, `proved`, `step_proved` and `stops`. For a traveler, the uncertain roads, those
        that matter most first. Each has `edge`, `value_of_knowing`, `value_of_opening`,
        `knowing_std_error`, `opening_std_error`, `policy`, `journeys`, `p_blocked`, `u`, `v` and `street`.
    reason
        Why the table is not `complete`, in words.
    interrupted
        Whether Ctrl-C stopped the work.

    Examples
    --------
    >>> import snowbound as sb
    >>> table = sb.sensitivity("trails")
    >>> table.complete, table.rows[0].length
    (True, 0.0)
    """

    problem: Problem
    rows: tuple[QuotaStep, ...] | tuple[RoadValue, ...]
    reason: str | None = None
    interrupted: bool = False

    @property
    def complete(self) -> bool:
        """Whether every row is proved, and none is missing."""
        return self.reason is None

    def to_frame(self) -> "DataFrame":
        """The rows as a pandas frame. It needs pandas, which is optional."""
        row = RoadValue if isinstance(self.problem, CanadianTraveler) else QuotaStep
        return data_frame(self.rows, row._fields)

    def __repr__(self) -> str:
        return for_console(f"<Sensitivity of {self.problem.name!r}: {len(self.rows)} rows>")


def step_rows(table: Sensitivity) -> list[QuotaStep]:
    return [row for row in table.rows if isinstance(row, QuotaStep)]


def road_rows(table: Sensitivity) -> list[RoadValue]:
    return [row for row in table.rows if isinstance(row, RoadValue)]


def measure_sensitivity(problem: Problem, options: Options, progress: Progress | None = None) -> Sensitivity:
    if not isinstance(problem, TourProblem | CanadianTraveler):
        raise InputError(
            f"{problem.name}: sensitivity ranks a traveler's roads, or traces a tour's length against its "
            f"quota, and this is {problem.kind}; give a ctp, pq-tsp or quota-tsp instance, "
            "or see this one's duals"
        )
    if "initial" in options.changed():
        raise InputError("initial: one solution cannot start the search for every row; leave it out")
    if isinstance(problem, CanadianTraveler):
        if options.max_walk is not None:
            raise InputError("max_walk: sensitivity compares policies with no cap on the walk; leave it out")
        warn_of_unused(
            options.changed(), [Method("sensitivity", "ctp.road_values:value_roads", uses=("seed", "runs"))]
        )
        return Sensitivity(problem, *rank_roads(problem, options, progress))
    warn_of_unused(options.changed(), [find_method(problem, "auto")])
    curve = QuotaCurve(problem, options, progress)
    curve.trace()
    return Sensitivity(problem, curve.steps(), curve.reason, curve.interrupted)


@spelled_out(Options)
def sensitivity(instance: Problem | Source, **options: Unpack[SolveKeywords]) -> Sensitivity:
    """A traveler's uncertain roads ranked by their worth, or the shortest tour for every quota.

    For a traveler, each row says how far the expected cost falls if a road's state is known beforehand, and
    if the road is kept open. It compares optimal values where the time allows, and else simulated journeys.

    For a tour, each row is a step of the curve. The instance's own quota or budget plays no part, and its
    constraints hold in every row. At the time limit, and at Ctrl-C, the table holds the best tours found.

    Parameters
    ----------
    instance
        A traveler or a tour problem, a file or a bundled example's name.
    **options
        The fields of `Options`: for a tour, those of `auto`; for a traveler, `runs` and `seed`.
        `time_limit` is for the whole table.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
    >>> problem = sb.QuotaTour(roads, "home", {"mill": 9, "farm": 3}, max_missed=3)
    >>> [(row.quota, row.length) for row in sb.sensitivity(problem).rows]
    [(0.0, 0.0), (9.0, 4.0), (12.0, 14.0)]
    >>> roads = sb.Network.from_edges([("s", "a", 1), sb.Edge("a", "t", 1, "pass"), ("s", "t", 6)])
    >>> (row,) = sb.sensitivity(sb.CanadianTraveler(roads, "s", "t", p_open={"pass": 0.5})).rows
    >>> row.edge, row.value_of_knowing, row.value_of_opening
    ('pass', 1.0, 3.0)
    """
    return measure_sensitivity(as_problem(instance), settings(Options, options))
