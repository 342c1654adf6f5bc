"""Exact numbers: reading them, checking their range and spelling them."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import TypeAlias

from snowbound.problems.errors import InputError
from snowbound.problems.long_numbers import digits

Number: TypeAlias = int | float | str | Fraction | Decimal

MAX_DIGITS = 1000
# Sums and products of inputs must stay within the range of a double.
LARGEST = 10**100
SMALLEST = Fraction(1, 10**300)
# Floats that were normalised to sum to 1 miss it by less than this, even in single precision.
SUM_ROUNDING = Fraction(5, 10**7)
# Doubles that stand for one number, and were computed in two ways, differ by less than this part of it.
NOISE = Fraction(1, 10**12)
_NO_CONNECTION = {"", "-", "–", "—", "∞", "inf", "infinity", "na", "n/a", "<na>", "nan", "null", "none"}
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,30})(\.[0-9]{1,30})?([eE][-+][0-9]{1,2})?")


def exact(value: object, where: str) -> Fraction:
    """The rational that `value` spells: the float 0.1 is 1/10, and the string "1/3" is 1/3."""
    if isinstance(value, Fraction):
        number = value
    elif isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = Fraction(int(value))
    elif isinstance(value, str | Decimal | numbers.Real) and not isinstance(value, bool):
        number = _parse(str(value), where)
    else:
        raise InputError(f"{where}: {value!r:.40} is not a number; write one such as 3, 0.25 or '1/3'")
    top, bottom = abs(number.numerator), number.denominator
    if top > LARGEST * bottom or 0 < top * SMALLEST.denominator < bottom:
        raise InputError(f"{where}: the number is outside 1e-300 to 1e100 in size; use other units")
    return number


def _parse(text: str, where: str) -> Fraction:
    if len(text) > MAX_DIGITS:
        raise InputError(f"{where}: the number has more than {MAX_DIGITS} digits; round it")
    try:
        parts = [Decimal(part) for part in text.split("/", 1)]
    except InvalidOperation:
        parts = []
    if not parts or "_" in text or not all(part.is_finite() for part in parts) or parts[1:] == [0]:
        raise InputError(f"{where}: {text!r:.40} is not a finite number; write one such as 3, 0.25 or '1/3'")
    if any(abs(part.adjusted()) > MAX_DIGITS for part in parts):
        raise InputError(f"{where}: {text:.40} is outside 1e-300 to 1e100 in size; use other units")
    return Fraction(parts[0]) / Fraction(parts[1]) if len(parts) == 2 else Fraction(parts[0])


def nonnegative(value: object, where: str) -> Fraction:
    number = exact(value, where)
    if number.numerator < 0:
        raise InputError(f"{where}: {brief(number)} is negative; it must be 0 or more")
    return number


def probability(value: object, where: str) -> Fraction:
    number = exact(value, where)
    if not 0 <= number <= 1:
        raise InputError(f"{where}: {readable(number)} is not a probability; it must lie between 0 and 1")
    return number


def distribution(chances: Sequence[Fraction], where: str) -> list[Fraction]:
    """`chances`, which must sum to 1. Only the rounding error of floats is rescaled away."""
    total = sum(chances, Fraction(0))
    if abs(total - 1) > SUM_ROUNDING:
        raise InputError(
            f"{where}: the probabilities sum to {readable(total)}, not 1; "
            "rescale them: divide each by their sum, or read the file with --normalise "
            "(fractions such as '1/3' are exact)"
        )
    return [chance / total for chance in chances]


def is_no_connection(length: object) -> bool:
    """Whether a length is None, infinite or not available, as a value or as text."""
    return str(length).strip().casefold().removeprefix("+") in _NO_CONNECTION


def whole_spelling(text: str) -> str:
    """ "2" for "2.0" and "2.00e+00"; any other text as it is."""
    if ("." in text or "+" in text) and _FLOAT.fullmatch(text) and (number := Decimal(text)) == int(number):
        return str(int(number))
    return text


def common_unit(values: Iterable[Fraction]) -> Fraction:
    """The largest rational of which every value is a whole multiple; 1 if all are zero."""
    top, bottom = 0, 1
    for value in values:
        top, bottom = math.gcd(top, value.numerator), math.lcm(bottom, value.denominator)
    return Fraction(top or 1, bottom)


def spell(number: Fraction) -> str:
    """`number` as "22969/500". Unlike `str`, it works past Python's limit of 4,300 digits."""
    top = digits(number.numerator)
    return top if number.denominator == 1 else f"{top}/{digits(number.denominator)}"


def brief(number: Fraction | float) -> str:
    """`number` for a table: whole numbers in full, others to eight significant digits."""
    if -(10**20) < number < 10**20 and number == int(number):
        return str(int(number))
    return f"{float(number):.8g}"


def readable(number: Fraction) -> str:
    """`number` for an error, with enough digits to tell it from 1."""
    return f"{float(number):.16g}"


CERTAIN = 800.0
"""Stands for the hazard of a sure thing: exp(−800) is 0 in doubles."""


def hazard(chance: Fraction) -> float:
    """−ln(1 − chance), which adds up over independent events, accurate at both ends."""
    if chance == 1:
        return CERTAIN
    if chance < Fraction(1, 2):
        return -math.log1p(-float(chance))
    return -math.log(max(float(1 - chance), 1e-320))
