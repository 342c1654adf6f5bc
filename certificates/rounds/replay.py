"""Reading a record of rounds, and carrying out its steps. docs/proofs/orderings.md describes them."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import fields, listed, rows, sketch, whole, wholes
from snowbound.certificates.rounds.closing import Closing
from snowbound.certificates.rounds.orders import Orders
from snowbound.certificates.rounds.relaxation import Relaxation
from snowbound.certificates.rounds.tolls import Cut
from snowbound.problems.orderings import Ordering

MOST_STEPS, MOST_LEVELS = 100_000, 20_000
_MOST_EXPONENT = 1200


class _Split(NamedTuple):
    site: int
    level: int


_Step: TypeAlias = Callable[[Relaxation], None] | _Split | None
"""None ends a branch, and takes up the latest one that is waiting."""


class Beaten(Rejected):
    """The closing found `order`, of site numbers. It is the cheapest of all, and below the bound."""

    def __init__(self, order: list[int]) -> None:
        super().__init__("record: its last step finds an order that costs less than the bound")
        self.order = order


def replay(problem: Ordering, record: Record, bound: Fraction | None, allowance: Allowance) -> int:
    orders = Orders(problem, allowance)
    given_sizes, given_steps, closes = fields(dict(record), "sizes", "steps", "closes")
    sizes = [0, *wholes(given_sizes, 1, MOST_LEVELS, length=orders.size - 1, where="sizes")]
    whole(sum(sizes), 1, MOST_LEVELS, where="the sum of the sizes")
    must_close = whole(closes, 0, 1, where="closes")
    steps = _read_all(given_steps, problem)
    # Costs are whole numbers of units, so what is below the bound is at most this.
    limit = orders.dearest if bound is None else math.ceil(bound / problem.value_unit) - 1
    if limit < 0:
        return 1
    branches = [Relaxation(orders, sizes, min(limit, orders.dearest), allowance)]
    waiting_bytes = [0]  # for each branch, what those below it hold
    inequalities, cheaper = 0, list[tuple[int, list[int]]]()
    for step in [*steps, None]:
        relaxed = branches[-1]
        if isinstance(step, _Split):
            inequalities += relaxed.inequalities
            early, late = relaxed.halves(*step)
            branches[-1:] = late, early
            waiting_bytes.append(waiting_bytes[-1] + late.bytes_held)
            allowance.hold(waiting_bytes[-1] + early.bytes_held)
        elif step is not None:
            if len(relaxed.graph.heads):
                step(relaxed)
        else:
            if must_close:
                cheaper += filter(None, [Closing(relaxed).cheapest()])
            elif not relaxed.is_exhausted():
                raise Rejected("record: after its last step, a relaxed path still costs less than the bound")
            inequalities += branches.pop().inequalities
            waiting_bytes.pop()
    if cheaper:
        raise Beaten(min(cheaper)[1])
    return inequalities


def _read_all(given: object, problem: Ordering) -> list[_Step]:
    steps, waiting = [], 0
    whole(len(listed(given, where="steps")), 0, MOST_STEPS, where="the number of steps")
    for number, step in enumerate(listed(given, where="steps")):
        steps.append(_read(step, problem, f"steps[{number}]"))
        waiting += isinstance(steps[-1], _Split) - (steps[-1] is None)
        if waiting < 0:
            raise Rejected(f"steps[{number}]: no branch is waiting")
    if waiting:
        raise Rejected("steps: a split has no step of type next, so one of its branches is left out")
    return steps


def _read(step: object, problem: Ordering, where: str) -> _Step:
    count = len(problem.sites)

    def scaled(given: object, unit: Fraction, count: int) -> Callable[[], list[Fraction]]:
        exponent, numbers = listed(given, 2, where=where)
        scale = Fraction(2) ** whole(exponent, -_MOST_EXPONENT, _MOST_EXPONENT, where=where)
        checked = wholes(numbers, -(2**53), 2**53, where=where) or [0] * count
        listed(checked, count, where=where)
        return lambda: [number * scale / unit for number in checked]

    match kind := step.get("type") if isinstance(step, dict) else None:
        case "price":
            _, given_prices, given_rates = fields(step, "type", "prices", "rates", where=where)
            prices, rates = (
                scaled(given_prices, problem.value_unit, count),
                scaled(given_rates, problem.weight.unit, count),
            )
            return lambda relaxed: relaxed.price(prices(), rates())
        case "remember":
            pairs = rows(fields(step, "type", "pairs", where=where)[1], 2, where=where)
            return partial(Relaxation.remember, pairs=[wholes(p, 0, count - 1, where=where) for p in pairs])
        case "track":
            site = whole(fields(step, "type", "site", where=where)[1], 1, count - 1, where=where)
            return partial(Relaxation.track, site=site)
        case "punctual":
            fields(step, "type", where=where)
            return Relaxation.keep_punctual
        case "cuts":
            _, given_levels, given_sets, given = fields(
                step, "type", "levels", "sets", "multipliers", where=where
            )
            levels = wholes(given_levels, 0, MOST_LEVELS, where=where)
            sets = [
                wholes(sites, 1, count - 1, where=where)
                for sites in listed(given_sets, len(levels), where=where)
            ]
            multipliers = scaled(given, problem.value_unit, len(levels))
            if not all(sets):
                raise Rejected(f"{where}: a cut has no sites")
            return lambda relaxed: relaxed.cut(list(map(Cut, levels, sets, multipliers())))
        case "split":
            _, given_site, level = fields(step, "type", "site", "level", where=where)
            return _Split(
                whole(given_site, 1, count - 1, where=where), whole(level, 0, MOST_LEVELS, where=where)
            )
        case "next":
            fields(step, "type", where=where)
            return None
    known = "price, remember, cuts, split, next, track or punctual"
    raise Rejected(f"{where}: its type is {sketch(kind)}; it must be {known}")
