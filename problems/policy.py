"""Policy trees for the Canadian traveler. Edges are named by id, and subtrees may be shared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Go:
    """Walk these edges in turn. The checks above must show that each is open."""

    edges: tuple[str, ...]
    then: Policy


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Check:
    """Branch on an edge that has been seen, here or earlier. A branch that cannot occur is never read."""

    edge: str
    if_open: Policy
    if_blocked: Policy


@dataclass(frozen=True, slots=True)
class Stop:
    """End at the goal, or where the checks above show that there is no route."""


Policy: TypeAlias = Go | Check | Stop
