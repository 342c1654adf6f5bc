"""Exact products of many probabilities. Python's own integers take minutes over a million digits."""

import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from typing import Any, NamedTuple, cast

LONG_BITS = 50_000
"""From this size on, GMP saves more than it costs to load."""
_FEW = 64


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """`Fraction` takes a rational's terms as they are, where it would seek the gcd of two integers again."""

    numerator: int
    denominator: int


def _quick(whole: int) -> Any:
    """The same number, in the type that is quickest at its size."""
    return import_module("gmpy2").mpz(whole) if whole.bit_length() > LONG_BITS else whole


def times(first: int, second: int) -> int:
    return int(_quick(first) * second)


def product(factors: Sequence[int]) -> int:
    """By halves, so that only a few multiplications are long."""
    if len(factors) <= _FEW:
        return math.prod(factors)
    half = len(factors) // 2
    return times(product(factors[:half]), product(factors[half:]))


def ratio(top: int, bottom: int) -> Fraction:
    if bottom.bit_length() <= LONG_BITS:
        return Fraction(top, bottom)
    reduced = import_module("gmpy2").mpq(top, bottom)
    return Fraction(cast(Fraction, _LowestTerms(int(reduced.numerator), int(reduced.denominator))))


def digits(whole: int) -> str:
    """Unlike `str`, it works past Python's limit of 4,300 digits."""
    return str(_quick(whole)) if whole.bit_length() > LONG_BITS else format(Decimal(whole), "f")


def expected_length(legs: Sequence[tuple[Fraction | int, int]]) -> tuple[int, int, int]:
    """A leg is a chance of stopping, and the length that is walked otherwise.

    Returns the expected length and the chance of never stopping, as numerators, and then their denominator.
    """
    if len(legs) <= _FEW:
        length, onward, whole = 0, 1, 1
        for chance, step in legs:
            onward *= chance.denominator - chance.numerator
            length, whole = length * chance.denominator + onward * step, whole * chance.denominator
        return length, onward, whole
    half = len(legs) // 2
    (length, onward, whole), (rest, beyond, parts) = (
        expected_length(legs[:half]),
        expected_length(legs[half:]),
    )
    return times(length, parts) + times(onward, rest), times(onward, beyond), times(whole, parts)
