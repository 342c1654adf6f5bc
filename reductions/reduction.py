"""What a reduction is, and how two compose."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from snowbound.problems.problem import Problem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy


def same(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Reduction:
    """`target` is the new instance, and `relation` says in words how the two values are tied.

    `forward` maps a solution of `source` to one of `target`, and `backward` maps the other way; both keep
    an optimal one optimal. `answer` turns the target's optimum into the source's. If the source is a
    yes-or-no question, `answer` gives a bool, and `backward` gives None unless the solution shows a yes.
    """

    source: Any
    target: Problem
    relation: str
    forward: Callable[[Any], Any] = same
    backward: Callable[[Any], Any] = same
    answer: Callable[[Fraction], Any] = same

    def then(self, second: Reduction) -> Reduction:
        """This reduction followed by one of its target."""
        if second.source is not self.target:
            raise ValueError("the second reduction must begin at the target of the first")
        return Reduction(
            self.source,
            second.target,
            f"{self.relation}; {second.relation}",
            lambda solution: second.forward(self.forward(solution)),
            lambda solution: self.backward(second.backward(solution)),
            lambda optimum: self.answer(second.answer(optimum)),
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
