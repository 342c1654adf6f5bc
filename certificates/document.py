"""A certificate as plain JSON values. Reading one checks its shape, and leaves a record's to its replay."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from snowbound.certificates.certificate import Certificate, Cut, Multipliers, Node, Record, Rejected
from snowbound.certificates.reading import listed, rational, rows, sketch, text, whole, wholes
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.numbers import spell

FORMAT = 2
"""It adds `record`. A certificate without one is written in format 1."""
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
    "record",
)
Item = TypeVar("Item")


def to_document(certificate: Certificate) -> dict[str, Any]:
    multipliers = certificate.multipliers
    document = {
        "format": 1 if certificate.record is None else FORMAT,
        "fingerprint": certificate.fingerprint,
        "bound": "infeasible" if certificate.bound is None else spell(certificate.bound),
        "value": None if certificate.value is None else spell(certificate.value),
        "walk": list(certificate.walk),
        "policy": [[list(node.edges), list(node.then)] for node in certificate.policy],
        "prices": _pairs(multipliers.prices),
        "cuts": [[sites, _pairs(charges)] for sites, charges in multipliers.cuts],
        "orders": [[spell(weight), list(order)] for weight, order in multipliers.orders],
        "cases": certificate.cases,
        "states": [[list(state), cost] for state, cost in certificate.states.items()],
        "record": certificate.record,
    }
    return {key: value for key, value in document.items() if value}


def _pairs(by_site: Mapping[int, Fraction]) -> list[list[object]]:
    return [[site, spell(number)] for site, number in by_site.items()]


def from_document(document: object) -> Certificate:
    if not isinstance(document, dict) or not {"format", "fingerprint", "bound"} <= document.keys():
        raise InputError("this is not a certificate; write one with 'snowbound solve --certificate FILE'")
    if document["format"] not in (1, FORMAT):
        raise InputError(f"format: {sketch(document['format'])} is unknown; this version reads 1 and 2")
    for key in sorted(document.keys() - set(_KEYS)):
        raise InputError(f"{key!r:.40} is not a part of a certificate; {suggestion(key[:40], _KEYS)}")
    if "record" in document and document["format"] == 1:
        raise InputError("record: format 1 has none; write the certificate again")

    def part(key: str, read: Callable[[Any], Item], absent: object = None) -> Item:
        try:
            return read(document.get(key, [] if absent is None else absent))
        except Rejected as fault:
            why = str(fault).removeprefix("record: ")
            raise InputError(f"{key}: it is damaged ({why}); write the certificate again") from None

    return Certificate(
        fingerprint=part("fingerprint", text),
        bound=None if document["bound"] == "infeasible" else part("bound", rational),
        value=None if document.get("value") is None else part("value", rational),
        walk=part("walk", lambda names: tuple(map(text, listed(names)))),
        policy=part("policy", lambda nodes: tuple(Node(_tuple(a), _tuple(b)) for a, b in rows(nodes, 2))),
        multipliers=Multipliers(
            part("prices", _by_site),
            part("cuts", lambda cuts: tuple(Cut(whole(a), _by_site(b)) for a, b in rows(cuts, 2))),
            part("orders", lambda orders: tuple((rational(a), _tuple(b)) for a, b in rows(orders, 2))),
        ),
        states=part("states", lambda states: {_tuple(a): whole(b) for a, b in rows(states, 2)}),
        cases=part("cases", whole, 0),
        record=part("record", _record) if "record" in document else None,
    )


def _record(value: object) -> Record:
    if not isinstance(value, dict):
        raise Rejected(f"{sketch(value)} is not an object")
    return value


def _tuple(value: object) -> tuple[int, ...]:
    return tuple(wholes(value))


def _by_site(pairs: object) -> dict[int, Fraction]:
    return {whole(site): rational(number) for site, number in rows(pairs, 2)}
