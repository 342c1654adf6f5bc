"""Replaying a tree. Every rival lies in some open box, so once none is open, the bound holds.

The steps come depth first, and each acts on the last open box. A `split` replaces it by two that cover
it. A `sum` of rows narrows it, or shows that it holds no rival.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import fields, listed, rows, sketch, text, whole, wholes
from snowbound.certificates.trees.claim import Claim
from snowbound.certificates.trees.cuts import KINDS
from snowbound.certificates.trees.model import PARTS, Box, Model, Row
from snowbound.certificates.trees.sums import narrowed
from snowbound.problems.tours import TourProblem

_SLOW = 100  # what a step on Python's integers counts for, among operations on arrays
_BYTES_A_PAIR = 400
_CACHED_TERMS = 5_000_000


class RowTable:
    """The model's rows, and then the cuts, by number. A cut is checked when it is used."""

    def __init__(self, model: Model, cuts: Sequence[object], allowance: Allowance) -> None:
        self._model, self._cuts, self._allowance = model, cuts, allowance
        self._built: dict[int, Row] = {}
        self._terms = 0

    def __getitem__(self, number: int) -> Row:
        cut = number - len(self._model.rows)
        if cut < 0:
            return self._model.rows[number]
        if cut not in self._built:
            if self._terms > _CACHED_TERMS:
                self._built, self._terms = {}, 0
            self._built[cut] = self._build(self._cuts[cut], f"cuts[{cut}]")
            self._terms += len(self._built[cut].terms) + 10
        return self._built[cut]

    def _build(self, cut: object, where: str) -> Row:
        size = self._model.claim.size
        self._allowance.spend(_SLOW * (size**2 + 100))
        kind, *lists = listed(cut, 3, where=where)
        if text(kind, where=where) not in KINDS:
            raise Rejected(f"{where}: its kind is {sketch(kind)}, and the checker knows {', '.join(KINDS)}")
        if any(len(listed(each, where=where)) > size**2 for each in lists):
            raise Rejected(f"{where}: it lists too many sites")
        sites, others = (wholes(each, 0, size - 1, where=where) for each in lists)
        if len(set(sites)) < len(sites):
            raise Rejected(f"{where}: it lists a site twice")
        try:
            return KINDS[kind](self._model, sites, others)
        except Rejected as fault:
            raise Rejected(f"{where}: this {kind} cut {fault}") from None

    def narrow(self, box: Box, numbers: object, weights: object, where: str) -> Box | None:
        """What a `sum` leaves of the box."""
        model = self._model
        chosen = wholes(numbers, 0, len(model.rows) + len(self._cuts) - 1, where=where)
        factors = wholes(weights, -PARTS, PARTS, length=len(chosen), where=where)

        def weighted() -> Iterator[tuple[Row, int]]:
            for number, weight in zip(chosen, factors, strict=True):
                if weight < 0 and number >= model.claim.size:
                    raise Rejected(f"{where}: row {number} is an inequality, and its weight is negative")
                row = self[number]
                self._allowance.spend(_SLOW * (len(row.terms) + 10))
                yield row, weight

        self._allowance.spend(_SLOW * 4 * model.columns)
        return narrowed(model, box, weighted())


def model_of(problem: TourProblem, bound: Fraction | None, allowance: Allowance) -> Model:
    allowance.hold(_BYTES_A_PAIR * len(problem.sites) ** 2)
    return Model(Claim(problem, bound, allowance.tick), allowance.tick)


def replay(problem: TourProblem, record: Record, bound: Fraction | None, allowance: Allowance) -> int:
    cuts, steps = fields(record, "cuts", "steps")
    steps = rows(steps, 3, where="steps")
    model = model_of(problem, bound, allowance)
    table, count = RowTable(model, listed(cuts, where="cuts"), allowance), 0
    boxes = [] if model.box is None else [model.box]
    for position, (action, first, second) in enumerate(steps):
        where = f"steps[{position}]"
        if not boxes:
            break
        box = boxes.pop()
        if action == "split":
            allowance.spend(4 * model.columns + 100 * _SLOW)
            allowance.hold(2 * model.columns * (len(boxes) + 2))
            column = whole(first, 0, model.whole_columns - 1, where=where)
            value = whole(second, box.lower[column], box.upper[column] - 1, where=where)
            boxes += reversed(box.split(column, value))
        elif action == "sum":
            left = table.narrow(box, first, second, where)
            boxes += [] if left is None else [left]
            count += len(first)
        else:
            raise Rejected(f"{where}: {sketch(action)} is neither 'split' nor 'sum'")
    if boxes:
        raise Rejected(f"steps: they end with {len(boxes)} of the tree's branches still open")
    return count
