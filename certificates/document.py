"""A certificate as plain JSON values, in format 1. Reading one checks its shape, and nothing else."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from snowbound.certificates.certificate import Certificate, Cut, Multipliers, Node
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.numbers import spell

FORMAT = 1
_KEYS = (
    "format",
    "fingerprint",
    "bound",
    "value",
    "walk",
    "policy",
    "prices",
    "cuts",
    "orders",
    "cases",
    "states",
)
_RATIONAL = re.compile(r"(-?[0-9]{1,100000})(?:/(0*+[0-9]{1,100000}))?")
Item = TypeVar("Item")


def to_document(certificate: Certificate) -> dict[str, Any]:
    multipliers = certificate.multipliers
    document = {
        "format": FORMAT,
        "fingerprint": certificate.fingerprint,
        "bound": "infeasible" if certificate.bound is None else spell(certificate.bound),
        "value": None if certificate.value is None else spell(certificate.value),
        "walk": list(certificate.walk),
        "policy": [[list(node.edges), list(node.then)] for node in certificate.policy],
        "prices": _pairs(multipliers.prices),
        "cuts": [[_portable(sites), _pairs(charges)] for sites, charges in multipliers.cuts],
        "orders": [[spell(weight), list(order)] for weight, order in multipliers.orders],
        "cases": certificate.cases,
        "states": [
            [list(map(_portable, state)), _portable(cost)] for state, cost in certificate.states.items()
        ],
    }
    return {key: value for key, value in document.items() if value}


def _pairs(by_site: Mapping[int, Fraction]) -> list[list[object]]:
    return [[site, spell(number)] for site, number in by_site.items()]


def _portable(whole: int) -> int | str:
    """Many JSON readers round what a double cannot hold."""
    return whole if abs(whole) < 2**53 else spell(Fraction(whole))


def from_document(document: object) -> Certificate:
    if not isinstance(document, dict) or not {"format", "fingerprint", "bound"} <= document.keys():
        raise InputError("this is not a certificate; write one with 'snowbound solve --certificate FILE'")
    if document["format"] != FORMAT:
        raise InputError(f"format: {document['format']!r:.20} is unknown; this version reads format {FORMAT}")
    for key in document.keys() - set(_KEYS):
        raise InputError(f"{key!r:.40} is not a part of a certificate; {suggestion(key, _KEYS)}")

    def part(key: str, read: Callable[[Any], Item], absent: object = None) -> Item:
        try:
            return read(document.get(key, [] if absent is None else absent))
        except (TypeError, ValueError, ZeroDivisionError) as error:
            raise InputError(f"{key}: it is damaged ({error}); write the certificate again") from None

    return Certificate(
        fingerprint=part("fingerprint", _text),
        bound=None if document["bound"] == "infeasible" else part("bound", _rational),
        value=None if document.get("value") is None else part("value", _rational),
        walk=part("walk", lambda names: tuple(map(_text, _list(names)))),
        policy=part("policy", lambda rows: tuple(Node(_wholes(a), _wholes(b)) for a, b in _rows(rows))),
        multipliers=Multipliers(
            part("prices", _by_site),
            part("cuts", lambda rows: tuple(Cut(_whole(a), _by_site(b)) for a, b in _rows(rows))),
            part("orders", lambda rows: tuple((_rational(a), _wholes(b)) for a, b in _rows(rows))),
        ),
        states=part("states", lambda rows: {_wholes(a): _whole(b) for a, b in _rows(rows)}),
        cases=part("cases", _whole, 0),
    )


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!s:.40} is not text")
    return value


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError(f"{value!s:.40} is not a list")
    return value


def _rows(value: object) -> list[list[Any]]:
    return [_list(row) for row in _list(value)]


def _rational(value: object) -> Fraction:
    if type(value) is int:
        return Fraction(value)
    if not isinstance(value, str) or not (parts := _RATIONAL.fullmatch(value)):
        raise ValueError(f"{value!s:.40} is not a whole number or a fraction such as '7/2'")
    return Fraction(int(Decimal(parts[1])), int(Decimal(parts[2] or 1)))


def _whole(value: object) -> int:
    if type(value) is int:
        return value
    if (number := _rational(value)).denominator != 1:
        raise ValueError(f"{value!s:.40} is not a whole number")
    return number.numerator


def _wholes(value: object) -> tuple[int, ...]:
    return tuple(map(_whole, _list(value)))


def _by_site(rows: object) -> dict[int, Fraction]:
    return {_whole(site): _rational(number) for site, number in _rows(rows)}
