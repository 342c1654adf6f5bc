"""What a branch and cut leaves behind, so that a certificate can be written without searching again."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

_MAX_NODES = 100_000


class NamedCut(NamedTuple):
    """One of the kinds in certificates/trees/cuts.py, with its two lists of sites."""

    kind: str
    sites: tuple[int, ...]
    others: tuple[int, ...] = ()


class Split(NamedTuple):
    """Node `child` has at most `value` uses of an edge, or stops at a site (v, v). The next node has more."""

    ends: tuple[int, int]
    value: int
    child: int


@dataclass
class Tree:
    """The root is node 0. `cuts` holds what each node's last LP rested on, with None for an unnamed row."""

    cuts: dict[int, Iterable[NamedCut | None]] = field(default_factory=dict)
    splits: dict[int, Split] = field(default_factory=dict)

    @property
    def is_full(self) -> bool:
        return len(self.cuts) >= _MAX_NODES
