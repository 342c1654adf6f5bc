"""A few stops that show a constrained instance to have no solution."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.conflicts import replay
from snowbound.problems.conflicts import evident_conflict
from snowbound.problems.constraints import Constraint, Forbid, named_by
from snowbound.problems.problem import WalkProblem
from snowbound.solvers.run import Run


def conflict_record(problem: WalkProblem, run: Run) -> Record | None:
    """From the constraints in `run.conflict`, or those that plainly conflict."""
    conflict = evident_conflict(problem) or run.conflict
    for record in _candidates(problem, conflict) if conflict else ():
        with run.clock.phase(run.clock.remaining / 4), suppress(Rejected):
            replay(problem, record, None, Allowance(run.check))
            return record
    return None


def _candidates(problem: WalkProblem, conflict: Sequence[Constraint]) -> Iterator[Record]:
    """Ever more stops, since the work doubles with each."""
    required = set(problem.network.names(problem.sites[site] for site in problem.rules.required))
    stops = {v for each in conflict if not isinstance(each, Forbid) for v in named_by(each).values()}
    ends = Counter(v for each in conflict if isinstance(each, Forbid) for v in (each.u, each.v))
    yield {"kind": "conflict", "stops": sorted(map(str, stops & required)), "detours": 0}
    if ends:
        for least in sorted({*ends.values(), len(conflict) + 1}, reverse=True):
            stops.update(vertex for vertex, count in ends.items() if count >= least)
            yield {"kind": "conflict", "stops": sorted(map(str, stops & required)), "detours": 1}
