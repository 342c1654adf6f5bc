"""Reductions to and among quota tours."""

import math
from collections.abc import Iterable, Sequence
from decimal import Context
from fractions import Fraction

from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.network import Network, Vertex, Walk
from snowbound.problems.numbers import MAX_DIGITS, spell
from snowbound.problems.set_functions import Cardinality, Probability
from snowbound.problems.tours import ProbabilityQuotaTour, QuotaTour
from snowbound.reductions.reduction import Reduction
from snowbound.reductions.sources import KTour, Partition


def partition_to_probability_quota(source: Partition) -> Reduction:
    """Theorem 4: a star whose leaf for the number a has length a and the chance a/K.

    Numbers with an odd sum are doubled first, so that half of their sum, B, is whole. Leaves that sum to
    A have a chance between A/K − A²/2K² and A/K, so with K > B² the quota (B − ½)/K asks for A ≥ B.
    """
    factor = 1 + sum(source.numbers) % 2
    leaves = {f"a{position}": factor * number for position, number in enumerate(source.numbers)}
    half = sum(leaves.values()) // 2
    rarity = 2 * half**2 + 1
    target = ProbabilityQuotaTour(
        Network.from_edges((("s", leaf, number) for leaf, number in leaves.items()), vertices=["s"]),
        "s",
        {leaf: Fraction(number, rarity) for leaf, number in leaves.items()},
        quota=Fraction(max(0, 2 * half - 1), 2 * rarity),
        name=source.name,
    )

    def forward(positions: Iterable[int]) -> Walk:
        if not source.is_solved_by(chosen := list(positions)):
            raise InvalidSolution("solution: these numbers do not make up half of the sum")
        return ("s", *(stop for position in chosen for stop in (f"a{position}", "s")))

    def backward(tour: Sequence[Vertex]) -> tuple[int, ...] | None:
        chosen = tuple(position for position, leaf in enumerate(leaves) if leaf in tour)
        return chosen if source.is_solved_by(chosen) else None

    relation = f"there is a partition if and only if pq-tsp ≤ {2 * half}"
    return Reduction(source, target, relation, forward, backward, lambda optimum: optimum <= 2 * half)


def k_tour_to_quota(source: KTour) -> Reduction:
    """At most n − k vertices may be missed."""
    spare = len(source.network) - source.k
    target = QuotaTour(source.network, source.start, Cardinality(), max_missed=spare, name=source.name)
    return Reduction(source, target, "k-tsp = quota-tsp")


class _Uncertain:
    """A probability quota in which nothing is sure, since a zero can be neither divided by nor logged.

    A sure vertex is instead empty with a chance so small that it alone meets the quota, and outdoes all
    the unsure ones together. `empty` holds each vertex's chance of having no target.
    """

    def __init__(self, source: ProbabilityQuotaTour) -> None:
        if source.max_loss is not None and source.loss(source.sites) > source.max_loss:
            raise InputError("quota: no tour meets it, and a quota-tsp can always be met; lower the quota")
        self._unsure = math.prod((1 - p for p in source.probabilities.values() if p < 1), start=Fraction(1))
        tiny = min(self._unsure, source.max_loss or Fraction(1)) / 2
        self.empty = {vertex: 1 - p or tiny for vertex, p in source.probabilities.items() if p}
        self.all_empty = math.prod(self.empty.values(), start=Fraction(1))
        self.max_loss = None if source.max_loss is None else source.max_loss or tiny

    def true_loss(self, loss: Fraction) -> Fraction:
        return loss if loss >= self._unsure else Fraction(0)


def probability_quota_to_polymatroid(source: ProbabilityQuotaTour) -> Reduction:
    """The polymatroid is the chance that the missed vertices hold a target."""
    odds = _Uncertain(source)
    missed = Probability({vertex: 1 - empty for vertex, empty in odds.empty.items()})
    spare = None if odds.max_loss is None else 1 - odds.all_empty / odds.max_loss
    target = QuotaTour(
        source.network, source.start, missed, max_missed=spare, max_length=source.max_length, name=source.name
    )
    if spare is not None:
        return Reduction(source, target, "pq-tsp = quota-tsp")
    relation = f"pq-tsp = {spell(odds.all_empty)} / (1 − quota-tsp), or 0 if a sure vertex is visited"
    return Reduction(
        source, target, relation, answer=lambda lost: odds.true_loss(odds.all_empty / (1 - lost))
    )


def probability_quota_to_additive(source: ProbabilityQuotaTour) -> Reduction:
    """A vertex weighs −ln(1 − p), to so many places that no tour falls on the wrong side of the quota.

    Chances of finding nothing are multiples of 1/`grid`, so unequal ones differ by that much in logarithm.
    """
    odds = _Uncertain(source)
    grid = math.prod(chance.denominator for chance in (*odds.empty.values(), odds.max_loss or Fraction(1)))
    places = (100 * grid * (len(odds.empty) + 1)).bit_length() * 31 // 100 + 1
    if places > MAX_DIGITS // 2 - 10:
        raise InputError(
            f"pq-tsp: exact weights would need {places:,} digits; reduce it to quota-tsp instead"
        )
    context = Context(prec=places + 10)

    def weight(chance: Fraction) -> Fraction:
        return round(-Fraction(context.ln(context.divide(chance.numerator, chance.denominator))), places)

    def loss(missed: Fraction) -> Fraction:
        exponent = missed - sum(weights.values())
        chance = Fraction(context.exp(context.divide(exponent.numerator, exponent.denominator)))
        return odds.true_loss(Fraction(round(chance * grid), grid))

    weights = {vertex: weight(empty) for vertex, empty in odds.empty.items()}
    spare = None
    if odds.max_loss is not None:
        spare = sum(weights.values()) - weight(odds.max_loss) + round(Fraction(1, 2 * grid), places)
    target = QuotaTour(
        source.network,
        source.start,
        weights,
        max_missed=spare,
        max_length=source.max_length,
        name=source.name,
    )
    if spare is not None:
        return Reduction(source, target, "pq-tsp = quota-tsp")
    relation = "pq-tsp = exp(quota-tsp − the sum of all weights), or 0 if a sure vertex is visited"
    return Reduction(source, target, relation, answer=loss)
