"""What the search keeps of its rounds, from which a certificate is written. Sites are the search's own."""

from dataclasses import dataclass, field
from typing import NamedTuple

from snowbound.solvers.kernel import Floats, Ints


class Priced(NamedTuple):
    """An elimination. Both are by site, and a rate is a deadline's multiplier for each unit of length."""

    prices: Floats
    rates: Floats


class Remembered(NamedTuple):
    """A refinement, at the latest prices. In each pair, the first site now keeps the second in mind."""

    pairs: Ints


class Tracked(NamedTuple):
    site: int


class Punctual(NamedTuple):
    """An elimination by the deadlines."""


class Tolled(NamedTuple):
    """The cuts that are priced from now on. Each has a last level, and a set that begins with its site."""

    levels: list[int]
    sets: list[tuple[int, ...]]
    multipliers: Floats


class Split(NamedTuple):
    """The steps for the orders that have visited `site` by this level, and for the others."""

    site: int
    level: int
    early: "list[Step]"
    late: "list[Step]"


Step = Priced | Remembered | Tracked | Punctual | Tolled | Split


@dataclass
class Trace:
    sizes: Ints
    steps: list[Step] = field(default_factory=list)
    bound: float = 0.0
    """The Lagrangian bound after these steps."""
    is_complete: bool = False
    """Whether the search went on to settle the problem."""
