"""Reading untrusted JSON values. Each function returns what it promises, or raises `Rejected`."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from snowbound.certificates.certificate import Rejected

MOST_DIGITS = 100_000
_RATIONAL = re.compile(rf"(-?[0-9]{{1,{MOST_DIGITS}}})(?:/(?=0*+[1-9])([0-9]{{1,{MOST_DIGITS}}}))?")


def sketch(value: object) -> str:
    """A few characters for a message, however large or deep the value."""
    if isinstance(value, int):
        return str(value) if value.bit_length() < 130 else "a very long number"
    if isinstance(value, str):
        return f"{value!r:.40}"
    if value is None or isinstance(value, Decimal):
        return f"{value!s:.40}"
    return f"a {type(value).__name__}"


def rational(value: object, *, where: str = "record") -> Fraction:
    """A whole number, or text such as "7/2"."""
    if type(value) is int and value.bit_length() <= 4 * MOST_DIGITS:
        return Fraction(value)
    if not isinstance(value, str) or not (parts := _RATIONAL.fullmatch(value)):
        raise Rejected(f"{where}: {sketch(value)} is not a whole number or a fraction such as '7/2'")
    return Fraction(int(Decimal(parts[1])), int(Decimal(parts[2] or 1)))


def whole(value: object, least: int | None = None, most: int | None = None, *, where: str = "record") -> int:
    """A whole number within these limits, both included. A long one may be written as text."""
    if type(value) is not int or value.bit_length() > 4 * MOST_DIGITS:
        number = rational(value, where=where)
        if number.denominator != 1:
            raise Rejected(f"{where}: {sketch(value)} is not a whole number")
        value = number.numerator
    if least is not None and value < least:
        raise Rejected(f"{where}: {sketch(value)} is less than {sketch(least)}")
    if most is not None and value > most:
        raise Rejected(f"{where}: {sketch(value)} is more than {sketch(most)}")
    return value


def listed(value: object, length: int | None = None, *, where: str = "record") -> list[Any]:
    if not isinstance(value, list):
        raise Rejected(f"{where}: {sketch(value)} is not a list")
    if length is not None and len(value) != length:
        raise Rejected(f"{where}: a list has {len(value)} entries, and needs {length}")
    return value


def wholes(
    value: object,
    least: int | None = None,
    most: int | None = None,
    *,
    length: int | None = None,
    where: str = "record",
) -> list[int]:
    return [whole(each, least, most, where=where) for each in listed(value, length, where=where)]


def rows(value: object, width: int | None = None, *, where: str = "record") -> list[list[Any]]:
    """A list of lists, each of `width` entries if that is given."""
    return [listed(row, width, where=where) for row in listed(value, where=where)]


def fields(value: object, *keys: str, where: str = "record") -> list[Any]:
    """The values of these keys, in this order. The object has no other key, except perhaps "kind"."""
    if not isinstance(value, dict) or value.keys() - {"kind"} != set(keys) - {"kind"} or keys - value.keys():
        raise Rejected(f"{where}: it must be an object with the keys {', '.join(keys)}")
    return [value[key] for key in keys]


def text(value: object, *, where: str = "record") -> str:
    if not isinstance(value, str):
        raise Rejected(f"{where}: {sketch(value)} is not text")
    return value
