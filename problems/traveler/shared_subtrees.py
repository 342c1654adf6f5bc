"""The exact value of a policy under independent edges, with each shared subtree evaluated once.

A subtree's value is kept with the facts that it rests on, and is reused wherever they hold. So a
policy of a million nodes can stand for billions of leaves and still be checked in full.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop, nodes
from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.reliability import exact_diagram
from snowbound.problems.traveler.setting import Setting

_KEPT_PER_NODE = 12
_FEW_NODES = 30
"""A policy this small is checked by a cut at each Stop, and not by the chance of a route."""
_HEAVY_BITS = 4_000
"""Values this long are kept only for subtrees that are shared, or a long road would fill the memory."""


class BreaksRules(Exception):
    """The policy is invalid somewhere. Walking its leaves says where."""


class _Summary(NamedTuple):
    """Expectations, times a common denominator; then the edges that must be open, blocked, and so on."""

    success: int
    arriving: int
    in_vain: int
    worst: int
    open: int
    blocked: int
    unknown: int
    seen: int


def _with_one_parent(listed: list[Policy]) -> set[int]:
    parents = Counter(id(node.then) for node in listed if isinstance(node, Go))
    for node in listed:
        if isinstance(node, Check):
            parents.update((id(node.if_open), id(node.if_blocked)))
    return {child for child, count in parents.items() if count == 1}


class SharedEvaluation:
    def __init__(self, problem: Setting, policy: Policy, index: Callable[[str], int]) -> None:
        weather = problem.weather.require(IndependentWeather, "the evaluation of shared subtrees")
        self._problem, self._roads, self._policy = problem, problem.roads, policy
        self._odds = [chance.as_integer_ratio() for chance in weather.p_open]
        listed = nodes(policy)
        # Arriving as often as there is a route clears every Stop at once. Else each needs its own cut.
        by_chance = len(listed) > _FEW_NODES and problem.give_up is None
        self._diagram = exact_diagram(problem, 5_000 + 10 * len(listed)) if by_chance else None
        self._needs_cuts = self._diagram is None and problem.give_up is None
        checked = {node.edge for node in listed if isinstance(node, Check)}
        walked = {name for node in listed if isinstance(node, Go) for name in node.edges}
        self._index = {name: index(name) for name in checked | walked}
        self._whole = math.prod(self._odds[self._index[name]][1] for name in checked)
        self._arrived = _Summary(self._whole, 0, 0, 0, 0, 0, 0, 0)
        self._kept: dict[tuple[int, int], list[_Summary]] = {}
        self._unshared = _with_one_parent(listed) if self._whole.bit_length() > _HEAVY_BITS else set()

    def totals(self) -> tuple[Fraction, Fraction, Fraction, int]:
        """The chance of arriving, the expected units that do and do not arrive, and the worst walk."""
        start, prior = self._problem.origin, self._problem.weather.prior
        whole = unwind(
            self._visit(self._policy, start, prior.open, prior.blocked, self._roads.touching[start])
        )
        success, arriving, in_vain = (Fraction(part, self._whole) for part in whole[:3])
        if self._diagram and success != self._diagram.exact_chance():
            raise BreaksRules
        return success, arriving, in_vain, whole.worst

    def _visit(self, node: Policy, at: int, is_open: int, blocked: int, seen: int) -> Recursive[_Summary]:
        if at == self._roads.goal:
            return self._arrived
        kept = [] if id(node) in self._unshared else self._kept.setdefault((id(node), at), [])
        for old in reversed(kept):
            if not (
                old.blocked & ~blocked
                or old.open & ~is_open
                or old.unknown & (is_open | blocked)
                or old.seen & ~seen
            ):
                return old
        if isinstance(node, Check):
            summary = yield from self._check(node, at, is_open, blocked, seen)
        elif isinstance(node, Go):
            summary = yield from self._go(node, at, is_open, blocked, seen)
        elif (
            isinstance(node, Stop)
            and (cut := self._roads.cut(at, blocked) if self._needs_cuts else 0) is not None
        ):
            summary = _Summary(0, 0, 0, 0, 0, cut, 0, 0)
        else:
            raise BreaksRules
        kept.append(summary)
        del kept[:-_KEPT_PER_NODE]
        return summary

    def _check(self, node: Check, at: int, is_open: int, blocked: int, seen: int) -> Recursive[_Summary]:
        edge = self._index[node.edge]
        bit = 1 << edge
        if not seen & bit:
            raise BreaksRules
        if (is_open | blocked) & bit:
            only: _Summary = yield self._visit(
                node.if_open if is_open & bit else node.if_blocked, at, is_open, blocked, seen
            )
            return only._replace(
                open=only.open | is_open & bit, blocked=only.blocked | blocked & bit, seen=only.seen | bit
            )
        high = yield self._visit(node.if_open, at, is_open | bit, blocked, seen)
        low = yield self._visit(node.if_blocked, at, is_open, blocked | bit, seen)
        top, bottom = self._odds[edge]
        # Neither branch draws this edge again, so the divisions are exact.
        return _Summary(
            low.success + (high.success - low.success) // bottom * top,
            low.arriving + (high.arriving - low.arriving) // bottom * top,
            low.in_vain + (high.in_vain - low.in_vain) // bottom * top,
            max(high.worst, low.worst),
            (high.open | low.open) & ~bit,
            (high.blocked | low.blocked) & ~bit,
            high.unknown | low.unknown | bit,
            high.seen | low.seen | bit,
        )

    def _go(self, node: Go, at: int, is_open: int, blocked: int, seen: int) -> Recursive[_Summary]:
        roads, length, used, shown = self._roads, 0, 0, 0
        for name in node.edges:
            edge = self._index[name]
            if not (is_open & roads.touching[at]) >> edge & 1 or (step := roads.step(edge, at)) is None:
                raise BreaksRules
            at = roads.network.other_end(edge, at)
            length, used, shown = length + step, used | 1 << edge, shown | roads.touching[at]
            if at == roads.goal:
                break
        then = yield self._visit(node.then, at, is_open, blocked, seen | shown)
        return _Summary(
            then.success,
            then.arriving + length * then.success,
            then.in_vain + length * (self._whole - then.success),
            then.worst + length,
            then.open | used,
            then.blocked,
            then.unknown,
            then.seen & ~shown,
        )
