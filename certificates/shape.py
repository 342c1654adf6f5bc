"""A certificate that was built in memory may hold anything, and the checker's arithmetic must be exact.

NaN passes every test of the form "reject if greater", floats round, and numpy's integers wrap.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from numbers import Rational
from operator import index
from typing import Any, TypeVar

from snowbound.certificates.certificate import Certificate, Cut, Multipliers, Node, Rejected

Part = TypeVar("Part")


def exact_copy(given: Certificate) -> Certificate:
    """The same certificate in Python's own integers and fractions. Any other number is `Rejected`."""
    return Certificate(
        fingerprint=str(given.fingerprint),
        bound=None if given.bound is None else _part("bound", lambda: _rational(given.bound)),
        value=None if given.value is None else _part("value", lambda: _rational(given.value)),
        walk=_part("walk", lambda: tuple(map(str, given.walk))),
        policy=_part("policy", lambda: tuple(Node(_wholes(a), _wholes(b)) for a, b in given.policy)),
        multipliers=Multipliers(
            _part("prices", lambda: _by_site(given.multipliers.prices)),
            _part("cuts", lambda: tuple(Cut(index(a), _by_site(b)) for a, b in given.multipliers.cuts)),
            _part("orders", lambda: tuple((_rational(a), _wholes(b)) for a, b in given.multipliers.orders)),
        ),
        states=_part("states", lambda: {_wholes(state): index(cost) for state, cost in given.states.items()}),
        cases=_part("cases", lambda: index(given.cases)),
        record=None if given.record is None else _part("record", lambda: {**(given.record or {})}),
    )


def _part(name: str, copy: Callable[[], Part]) -> Part:
    try:
        return copy()
    except (TypeError, ValueError, AttributeError) as error:
        raise Rejected(f"{name}: it is damaged ({error})") from None


def _rational(number: object) -> Fraction:
    if not isinstance(number, Rational):
        raise TypeError(f"{number!r:.40} is not a whole number or a Fraction")
    return Fraction(index(number.numerator), index(number.denominator))


def _wholes(numbers: Iterable[Any]) -> tuple[int, ...]:
    return tuple(map(index, numbers))


def _by_site(numbers: Mapping[Any, Any]) -> dict[int, Fraction]:
    return {index(site): _rational(number) for site, number in numbers.items()}
