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
    """A step of a policy: walk these edges in turn.

    Parameters
    ----------
    edges
        Edge ids. Each must be open in every realisation that the checks above allow.
    then
        The policy from the end of the walk.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
    >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
    >>> problem.evaluate(sb.Go(("valley",), sb.Stop()))
    Fraction(8, 1)
    """

    edges: tuple[str, ...]
    then: Policy

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (_as_rows(self),)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Check(Displayed):
    """A step of a policy: branch on the state of an edge. A branch that cannot occur is never read.

    Parameters
    ----------
    edge
        The id of an edge that has been seen, here or earlier.
    if_open
        The policy if it is open.
    if_blocked
        The policy if it is blocked.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
    >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
    >>> policy = sb.Check("pass", sb.Go(("pass",), sb.Stop()), sb.Go(("valley",), sb.Stop()))
    >>> problem.evaluate(policy)
    Fraction(5, 1)
    """

    edge: str
    if_open: Policy
    if_blocked: Policy

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, (_as_rows(self),)


@dataclass(frozen=True, slots=True)
class Stop(Displayed):
    """The end of a policy: at the goal, or where the checks above show that there is no route.

    If the instance has `give_up`, a policy may stop anywhere, at that cost.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass")])
    >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open=0.5)
    >>> problem.evaluate(sb.Check("pass", sb.Go(("pass",), sb.Stop()), sb.Stop()))
    Fraction(3, 2)
    """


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
