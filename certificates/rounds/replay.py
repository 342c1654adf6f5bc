"""Reading a record of rounds, and carrying out its steps. docs/proofs/orderings.md describes them."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import fields, listed, rows, sketch, whole, wholes
from snowbound.certificates.rounds.closing import Closing
from snowbound.certificates.rounds.orders import Orders
from snowbound.certificates.rounds.relaxation import Relaxation
from snowbound.problems.orderings import Ordering

MOST_STEPS, MOST_LEVELS = 10_000, 20_000
_MOST_EXPONENT = 1200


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
    whole(len(listed(given_steps, where="steps")), 0, MOST_STEPS, where="the number of steps")
    must_close = whole(closes, 0, 1, where="closes")
    steps = [_read(step, problem, f"steps[{number}]") for number, step in enumerate(given_steps)]
    # Costs are whole numbers of units, so what is below the bound is at most this.
    limit = orders.dearest if bound is None else math.ceil(bound / problem.value_unit) - 1
    if limit < 0:
        return 1
    relaxed = Relaxation(orders, sizes, min(limit, orders.dearest), allowance)
    for step in steps:
        if len(relaxed.graph.heads):
            step(relaxed)
    if must_close:
        if found := Closing(relaxed).cheapest():
            raise Beaten(found[1])
    elif not relaxed.is_exhausted():
        raise Rejected("record: after its last step, a relaxed path still costs less than the bound")
    return relaxed.inequalities


def _read(step: object, problem: Ordering, where: str) -> Callable[[Relaxation], None]:
    count = len(problem.sites)

    def by_site(given: object, unit: Fraction) -> Callable[[], list[Fraction]]:
        exponent, numbers = listed(given, 2, where=where)
        scale = Fraction(2) ** whole(exponent, -_MOST_EXPONENT, _MOST_EXPONENT, where=where)
        checked = wholes(numbers, -(2**53), 2**53, where=where) or [0] * count
        listed(checked, count, where=where)
        return lambda: [number * scale / unit for number in checked]

    match kind := step.get("type") if isinstance(step, dict) else None:
        case "price":
            _, given_prices, given_rates = fields(step, "type", "prices", "rates", where=where)
            prices, rates = (
                by_site(given_prices, problem.value_unit),
                by_site(given_rates, problem.weight.unit),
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
    raise Rejected(f"{where}: its type is {sketch(kind)}; it must be price, remember, track or punctual")
