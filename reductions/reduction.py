"""What a reduction is, and how two compose."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from snowbound.problems.network import Walk
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy

if TYPE_CHECKING:  # a default lets `Reduction` stand for any; `typing` has it from Python 3.13
    import typing_extensions

    Source = typing_extensions.TypeVar("Source", default=Any)
else:
    Source = TypeVar("Source")
Value = TypeVar("Value")
Solution: TypeAlias = Walk | Policy
"""A classical problem's solution is a tuple too: of positions, or of vertices in order."""


def same(value: Value) -> Value:
    return value


@dataclass(frozen=True)
class Reduction(Generic[Source]):
    """An instance posed as another problem, with the maps between their solutions. `reduce` makes one.

    Parameters
    ----------
    source
        The original instance.
    target
        The new instance.
    relation
        How the two optimal values are tied, in words.
    forward
        Maps a solution of `source` to one of `target`. An optimal one stays optimal.
    backward
        Maps the other way, likewise. If the source is a yes-or-no question, it gives None unless the
        solution shows that the answer is yes.
    answer
        Turns the optimal value of `target` into that of `source`, or into True or False for a question.

    Examples
    --------
    >>> import snowbound as sb
    >>> reduction = sb.reduce(sb.Partition([3, 1, 2]))
    >>> result = sb.solve(reduction.target)
    >>> reduction.answer(result.exact_value)
    True
    >>> reduction.source.is_solved_by(reduction.backward(result.walk))
    True
    """

    source: Source
    target: Problem
    relation: str
    forward: Callable[..., Solution] = same
    backward: Callable[..., Solution | None] = same
    answer: Callable[[Fraction], Fraction | bool] = same

    def then(self, second: Reduction[Problem]) -> Reduction[Source]:
        """This reduction followed by another.

        Parameters
        ----------
        second
            A reduction whose `source` is this one's `target`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> first = sb.reduce(sb.Repairman(roads, "a"), "gsp")
        >>> first.then(sb.reduce(first.target, "multi-gsp")).relation
        'trp = 2 × gsp; gsp = multi-gsp'
        """
        if second.source is not self.target:
            raise ValueError("the second reduction must begin at the target of the first")
        return Reduction(
            self.source,
            second.target,
            f"{self.relation}; {second.relation}",
            lambda solution: second.forward(self.forward(solution)),
            lambda solution: self.backward(second.backward(solution)),
            lambda optimum: self.answer(Fraction(second.answer(optimum))),
        )


def fresh_name(name: str, taken: Iterable[object]) -> str:
    names = set(map(str, taken))
    while name in names:
        name += "'"
    return name


def vertices_passed(problem: CanadianTraveler, policy: Policy, blocked: frozenset[int]) -> Iterator[int]:
    """Where a policy goes, from the start, when these edges are blocked."""
    network, at = problem.network, problem.origin
    yield at
    while isinstance(policy, Go | Check):
        if isinstance(policy, Check):
            policy = policy.if_blocked if network.edge_index(policy.edge) in blocked else policy.if_open
            continue
        for edge in policy.edges:
            yield (at := network.other_end(network.edge_index(edge), at))
            if at == problem.destination:
                return
        policy = policy.then
