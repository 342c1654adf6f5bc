"""Linear inequalities that every rival satisfies, built from the instance alone.

Column v < size is 1 for a stop at site v; for the start, it is 1 unless the tour stays at home. Then come
the uses of each edge. These columns are whole numbers. Any further ones lie in [0, 1] and carry the loss.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from snowbound.certificates.game import Tick
from snowbound.certificates.trees.claim import Claim
from snowbound.problems.set_functions import Additive, Coverage, Probability

PARTS = 2**64


class Row(NamedTuple):
    """Σ coefficient · column ≤ most, where `terms` gives coefficients by column, in `parts` of 1."""

    terms: Mapping[int, int]
    most: int
    parts: int = 1


class Box(NamedTuple):
    """Bounds on each column."""

    lower: bytearray
    upper: bytearray

    def split(self, column: int, value: int) -> "tuple[Box, Box]":
        """The part in which a whole-numbered column is at most `value`, and the rest."""
        below, above = (Box(self.lower.copy(), self.upper.copy()) for _ in range(2))
        below.upper[column], above.lower[column] = value, value + 1
        return below, above


def rounded(terms: Mapping[int, Fraction], most: Fraction) -> Row:
    """The row scaled and in whole numbers. No column is negative, so this rounding only weakens it."""
    scale = PARTS / Fraction(max(map(abs, terms.values()), default=0) or abs(most) or 1)
    whole = {column: math.floor(term * scale) for column, term in terms.items() if term}
    return Row(whole, math.ceil(most * scale), PARTS)


class Model:
    """`rows` begins with an equation for each site's degree, and then the row that holds the objective.

    `box` holds every rival. It is None if no tour can lose little enough.
    """

    def __init__(self, claim: Claim, tick: Tick) -> None:
        self.claim, size = claim, claim.size
        self.longest = claim.longest(range(size))
        self.edges: dict[tuple[int, int], int] = {}
        """The column of each edge (u, v) with u < v that a rival may use."""
        upper, home = bytearray([1] * size), claim.home
        degrees = [{site: -2} for site in range(size)]
        for u, v in combinations(range(size), 2):
            tick()
            directions = 2 - ((u, v) in claim.forbidden) - ((v, u) in claim.forbidden)
            if directions and home[u] + claim.step[u][v] + home[v] <= self.longest:
                self.edges[u, v] = len(upper)
                degrees[u][len(upper)] = degrees[v][len(upper)] = 1
                upper.append(1 if u else directions)  # only a tour of one stop uses an edge twice
        self.whole_columns = self.columns = len(upper)
        self.rows = [Row(terms, 0) for terms in degrees]
        self.loss_unit: Fraction | None = None
        """Under a probability penalty, the last column is the loss in this unit."""
        self.box: Box | None = None
        if self.longest >= 0:
            self.rows += self._limits()
            upper += bytes([1] * (self.columns - len(upper)))
            self.box = Box(bytearray(column in claim.required for column in range(self.columns)), upper)

    def among(self, pairs: Iterable[tuple[int, int]]) -> list[int]:
        """The columns of these edges. One that no rival uses has none."""
        found = (self.edges.get((u, v) if u < v else (v, u)) for u, v in pairs)
        return [column for column in found if column is not None]

    def lengths(self, unit: Fraction = Fraction(1)) -> dict[int, Fraction]:
        return {column: self.claim.step[u][v] * unit for (u, v), column in self.edges.items()}

    def _limits(self) -> list[Row]:
        form, (loss, room, ties) = self.claim.problem.form, self._loss()
        if form == "penalty":
            return [rounded(self.lengths(self.claim.length_unit) | loss, room), *ties]
        limits = [rounded(self.lengths(), Fraction(self.longest)), rounded(loss, room)]
        return [*(limits if form == "quota" else reversed(limits)), *ties]

    def _loss(self) -> tuple[dict[int, Fraction], Fraction, list[Row]]:
        """Terms for the loss, the room for them, and the rows that tie any new columns to the stops."""
        claim, function, room = self.claim, self.claim.problem.function, self.claim.most()
        if isinstance(function, Coverage):  # a column for each group, which is 1 if it has a missed site
            terms, ties = {}, []
            for group, weight in sorted((self._sites_of(g), w) for g, w in function.groups if w):
                terms[self.columns] = _capped(weight, room)
                ties += [Row({self.columns: -1, site: -1}, -1) for site in group]
                self.columns += 1
            return terms, room, ties
        if isinstance(function, Additive):
            weights = [function.weights.get(vertex, Fraction(0)) for vertex in claim.sites]
        elif claim.problem.form == "penalty":  # greedy cuts tie this column to the stops
            self.loss_unit, self.columns = min(claim.whole_loss, room) or room, self.columns + 1
            return {self.columns - 1: self.loss_unit}, room, []
        else:
            assert isinstance(function, Probability)
            weights, room = claim.hazards(function)
        terms = {site: -_capped(weights[site], room) for site in range(1, claim.size)}
        return terms, room + sum(terms.values()), []

    def _sites_of(self, group: Iterable[object]) -> list[int]:
        members = set(group)
        return [site for site, vertex in enumerate(self.claim.sites) if site and vertex in members]


def _capped(weight: Fraction, room: Fraction) -> Fraction:
    """A lower weight only weakens a row, and a huge one would drown the others in rounding."""
    return min(weight, 1000 * room) if room > 0 else weight
