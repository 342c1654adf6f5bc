"""`sensitivity`: how the optimum moves with the instance's data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from snowbound.problems.display import Displayed
from snowbound.problems.errors import InputError
from snowbound.problems.frames import data_frame
from snowbound.problems.problem import Problem
from snowbound.problems.spelling import for_console
from snowbound.problems.tours import TourProblem
from snowbound.runner.execution import Progress
from snowbound.runner.keywords import SolveKeywords, Source, settings, spelled_out, warn_of_unused
from snowbound.runner.quota_curve import QuotaCurve, QuotaStep
from snowbound.runner.solving import as_problem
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
        The steps of a tour's length against its quota, shortest first. Each has `quota`, `missed`,
        `length`, `bound`, `proved`, `step_proved` and `stops`.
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
    rows: tuple[QuotaStep, ...]
    reason: str | None = None
    interrupted: bool = False

    @property
    def complete(self) -> bool:
        """Whether every row is proved, and none is missing."""
        return self.reason is None

    def to_frame(self) -> "DataFrame":
        """The rows as a pandas frame. It needs pandas, which is optional."""
        return data_frame(self.rows, QuotaStep._fields)

    def __repr__(self) -> str:
        return for_console(f"<Sensitivity of {self.problem.name!r}: {len(self.rows)} rows>")


def measure_sensitivity(problem: Problem, options: Options, progress: Progress | None = None) -> Sensitivity:
    if not isinstance(problem, TourProblem):
        raise InputError(
            f"{problem.name}: sensitivity traces a tour's length against its quota, and this is "
            f"{problem.kind}; give a pq-tsp or quota-tsp instance, or see this one's duals"
        )
    if "initial" in options.changed():
        raise InputError("initial: one tour cannot start the search at every quota; leave it out")
    warn_of_unused(options.changed(), [find_method(problem, "auto")])
    curve = QuotaCurve(problem, options, progress)
    curve.trace()
    return Sensitivity(problem, curve.steps(), curve.reason, curve.interrupted)


@spelled_out(Options)
def sensitivity(instance: Problem | Source, **options: Unpack[SolveKeywords]) -> Sensitivity:
    """The shortest tour for every quota, as a table with a row for each step of the curve.

    The instance's own quota or budget plays no part, and its constraints hold in every row. At the time
    limit, and at Ctrl-C, the table holds the best tours found, with their bounds.

    Parameters
    ----------
    instance
        A tour problem, a file or a bundled example's name.
    **options
        The fields of `Options`, for `auto`. `time_limit` is for the whole table.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("home", "mill", 2), ("mill", "farm", 5)])
    >>> problem = sb.QuotaTour(roads, "home", {"mill": 9, "farm": 3}, max_missed=3)
    >>> [(row.quota, row.length) for row in sb.sensitivity(problem).rows]
    [(0.0, 0.0), (9.0, 4.0), (12.0, 14.0)]
    """
    return measure_sensitivity(as_problem(instance), settings(Options, options))
