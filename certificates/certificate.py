"""What a certificate holds. docs/certificates.md explains each part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

State: TypeAlias = tuple[int, ...]


class Rejected(Exception):
    """A step of the proof fails. The message says which."""


class Node(NamedTuple):
    """A step of a policy. `then` holds positions of earlier nodes.

    With none it stops. With one it walks `edges`. With two it checks its one edge: open, then blocked.
    """

    edges: tuple[int, ...] = ()
    then: tuple[int, ...] = ()


class Cut(NamedTuple):
    """A bit set of `sites`, and for sites v in it the multiplier of x(δ(sites)) ≥ 2·visit(v)."""

    sites: int
    charges: Mapping[int, Fraction]


@dataclass(frozen=True)
class Multipliers:
    """Dual values, by site number. They need not be optimal or feasible: poor ones just prove less."""

    prices: Mapping[int, Fraction] = field(default_factory=dict)
    cuts: tuple[Cut, ...] = ()
    orders: tuple[tuple[Fraction, tuple[int, ...]], ...] = ()
    """Weighted orders of the sites, whose mean marginal losses stand in for the set function."""


@dataclass(frozen=True, repr=False)
class Certificate:
    """The claim that nothing costs less than `bound`, or if that is None that nothing is feasible.

    The solution, if there is one, is a `walk` or a `policy` (whose last node is its first step), and
    is claimed to cost `value`. `states` gives a least cost to go for each state in it.
    """

    fingerprint: str
    bound: Fraction | None
    value: Fraction | None = None
    walk: tuple[str, ...] = ()
    policy: tuple[Node, ...] = ()
    multipliers: Multipliers = field(default_factory=Multipliers)
    states: Mapping[State, int] = field(default_factory=dict)
    cases: int = 0
    """ctp with independent edges: how many cases of the weather the floor of a state looks at."""
