"""The record of an ordering's proof: the search's trace, in whole numbers and the checker's site numbers."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.rounds.orders import by_name
from snowbound.certificates.rounds.replay import Beaten, replay
from snowbound.problems.distances import Distances
from snowbound.problems.errors import NotApplicable
from snowbound.problems.orderings import Ordering
from snowbound.solvers.certify.recorders import Recorded
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.orderings import relaxation, search
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.trace import (
    Priced,
    Punctual,
    Remembered,
    Split,
    Step,
    Tolled,
    Trace,
    Tracked,
)
from snowbound.solvers.run import TOLERANCE, Run, Solution

_PRICE_BITS = 44
_ROUNDING = 1e-5  # more than the checker's rounding takes off a bound, as a rule


def records(run: Run, solution: Solution | None, trace: object) -> Iterator[Recorded]:
    problem = run.problem
    assert isinstance(problem, Ordering)
    if problem.weight.formula == "scenarios" or not 2 <= len(problem.sites) <= relaxation.MAX_SITES:
        raise NotApplicable(f"rounds cover 2 to {relaxation.MAX_SITES} sites, and no scenarios")
    inner = Run(problem, run.options, run.clock)
    if solution is not None:
        inner.offer(solution)
    given = inner.value
    if not isinstance(trace, Trace) or not trace.is_complete:
        if isinstance(trace, Trace):
            yield from _cut_short(problem, trace, inner, given)
        with run.clock.phase(run.clock.remaining * 0.6):  # the checker needs the rest
            _search(problem, inner)
        trace = inner.trace
        if not isinstance(trace, Trace):
            if not inner.finished:
                return
            trace = Trace(np.minimum(np.arange(len(problem.sites)), 1))  # a glance settled it
        elif not (trace.is_complete or inner.finished):
            yield from _cut_short(problem, trace, inner, given)
            return
    record = _record(problem, trace, closes=True)
    # Under constraints the search also rounds long deadlines, so its last word is not the checker's.
    if problem.constraints or inner.value is None or problem.value_unit <= 2 * inner.value * TOLERANCE:
        _settle_ties(problem, record, inner)
    yield record, inner.value, _better(inner, given)


def _search(problem: Ordering, run: Run) -> None:
    if stops := first_answer(problem, run):
        search.warmed_up(stops)
        search.search(stops)


def _better(run: Run, given: Fraction | None) -> Solution | None:
    return run.best.solution if run.best and run.value != given else None


def _settle_ties(problem: Ordering, record: Record, run: Run) -> None:
    """The search ignores an order that is cheaper by less than its tolerance, and the checker does not."""
    try:
        replay(problem, record, run.value, Allowance(run.check))
    except Beaten as beaten:
        positions, distances = by_name(problem), Distances(problem.network, problem.sites, run.check)
        run.offer(problem.walk_through(distances, [positions[site] for site in beaten.order]))
    except Rejected as limit:
        raise NotApplicable(str(limit)) from None


def _cut_short(problem: Ordering, trace: Trace, run: Run, given: Fraction | None) -> Iterator[Recorded]:
    """The Lagrangian bound, less as much as the checker's rounding turns out to need."""
    record = _record(problem, trace, closes=False)
    for share in (_ROUNDING, 100 * _ROUNDING) if trace.bound > 0 else ():
        bound = math.ceil(Fraction(trace.bound * (1 - share)) / problem.value_unit) * problem.value_unit
        try:
            replay(problem, record, bound, Allowance(run.check))
        except Rejected:
            continue
        yield record, bound, _better(run, given)
        return


def _record(problem: Ordering, trace: Trace, *, closes: bool) -> Record:
    positions = np.array(by_name(problem))
    # The bound of a search that was cut short is the one from before it branched.
    taken = [step for step in trace.steps if closes or not isinstance(step, Split)]
    steps = [written for step in taken for written in _written(step, positions)]
    return {
        "kind": "rounds",
        "sizes": trace.sizes[positions[1:]].tolist(),
        "steps": steps,
        "closes": int(closes),
    }


def _written(step: Step, positions: Ints) -> Iterator[dict[str, object]]:
    number = np.argsort(positions)
    match step:
        case Priced(prices, rates):
            yield {"type": "price", "prices": _whole(prices[positions]), "rates": _whole(rates[positions])}
        case Remembered(pairs):
            yield {"type": "remember", "pairs": number[pairs].tolist()}
        case Tolled(levels, sets, multipliers):
            renumbered = [number[list(sites)].tolist() for sites in sets]
            yield {"type": "cuts", "levels": levels, "sets": renumbered, "multipliers": _whole(multipliers)}
        case Split(site, level, early, late):
            yield {"type": "split", "site": int(number[site]), "level": level}
            yield from (written for each in early for written in _written(each, positions))
            yield {"type": "next"}
            yield from (written for each in late for written in _written(each, positions))
        case Tracked(site):
            yield {"type": "track", "site": int(number[site])}
        case Punctual():
            yield {"type": "punctual"}


def _whole(numbers: Floats) -> list[object]:
    """An exponent of two, and whole multiples of that power; none if all are zero."""
    numbers = np.nan_to_num(numbers, posinf=0, neginf=0)
    if not numbers.any():
        return [0, []]
    exponent = math.frexp(np.abs(numbers).max())[1] - _PRICE_BITS
    return [exponent, np.rint(np.ldexp(numbers, -exponent)).astype(np.int64).tolist()]
