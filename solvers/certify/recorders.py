"""For each family, what writes down the exact solver's own proof as a record for the checker to replay."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TypeAlias

from snowbound.certificates.certificate import Record
from snowbound.problems.errors import NotApplicable
from snowbound.solvers.method import resolve
from snowbound.solvers.run import Run, Solution

Recorded: TypeAlias = tuple[Record, Fraction | None, Solution | None]
"""A record, the bound that it proves (None: there is no solution), and any better solution that turned up."""

RECORDERS: Mapping[str, str] = {
    # family: "module:function", which is called as `records` is, and loaded only then
    "tours": "certify.tree_record:records",
    "ctp": "certify.beliefs:records",
    "orderings": "certify.rounds:records",
}


def records(run: Run, solution: Solution | None, trace: object) -> Iterator[Recorded]:
    """Records of rising strength. With no `trace`, the exact search is run again from `solution`.

    Under constraints, `solution` is the stops. Raises `NotApplicable` where no record can be written.
    """
    if run.problem.family not in RECORDERS:
        raise NotApplicable(f"no record is written for {run.problem.kind}")
    yield from resolve(RECORDERS[run.problem.family])(run, solution, trace)
