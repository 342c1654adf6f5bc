"""Policy trees for the Canadian traveler. Edges are named by id, and subtrees may be shared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from snowbound.problems.display import Displayed

_LONGEST_JOINED = 200
"""A walk of more edges stays in pieces, since joining on one edge at a time takes quadratic time."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Go(Displayed):
    """Walk these edges in turn. The checks above must show that each is open."""

    edges: tuple[str, ...]
    then: Policy

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (_as_rows(self),)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Check(Displayed):
    """Branch on an edge that has been seen, here or earlier. A branch that cannot occur is never read."""

    edge: str
    if_open: Policy
    if_blocked: Policy

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (_as_rows(self),)


@dataclass(frozen=True, slots=True)
class Stop(Displayed):
    """End at the goal, or where the checks above show that there is no route."""


Policy: TypeAlias = Go | Check | Stop


class Builder:
    """Builds lean policies: equal subtrees are one object, and a check that changes nothing is left out."""

    def __init__(self, edge_ids: Sequence[str]) -> None:
        self.stop = Stop()
        self._ids = edge_ids
        self._made: dict[tuple[object, ...], Policy] = {}

    def go(self, edges: Sequence[int], then: Policy) -> Policy:
        if not edges:
            return then
        names = tuple([self._ids[edge] for edge in edges])
        if isinstance(then, Go) and len(then.edges) < _LONGEST_JOINED:
            names, then = names + then.edges, then.then
        return self._made.setdefault((names, id(then)), Go(names, then))

    def check(self, edge: int, if_open: Policy, if_blocked: Policy) -> Policy:
        if if_open is if_blocked:
            return if_open
        made = Check(self._ids[edge], if_open, if_blocked)
        return self._made.setdefault((edge, id(if_open), id(if_blocked)), made)


def nodes(policy: Policy) -> list[Policy]:
    """Each distinct node once, after the nodes that it leads to."""
    listed: list[Policy] = []
    met: set[int] = set()
    stack = [(policy, False)]
    while stack:
        node, is_finished = stack.pop()
        if is_finished:
            listed.append(node)
        elif id(node) not in met:
            met.add(id(node))
            stack.append((node, True))
            if isinstance(node, Check):
                stack += [(node.if_blocked, False), (node.if_open, False)]
            elif isinstance(node, Go):
                stack.append((node.then, False))
    return listed


def _as_rows(policy: Policy) -> list[tuple[Any, ...]]:
    """A flat form for pickle, which would recurse as deep as the tree. Rows name earlier rows by position."""
    listed = nodes(policy)
    place = {id(node): position for position, node in enumerate(listed)}

    def row(node: Policy) -> tuple[Any, ...]:
        if isinstance(node, Go):
            return Go, node.edges, place[id(node.then)]
        if isinstance(node, Check):
            return Check, node.edge, place[id(node.if_open)], place[id(node.if_blocked)]
        return (Stop,)

    return list(map(row, listed))


def _from_rows(rows: list[tuple[Any, ...]]) -> Policy:
    made: list[Policy] = []
    for kind, *parts in rows:
        made.append(kind(*parts[:1], *(made[position] for position in parts[1:])))
    return made[-1]
