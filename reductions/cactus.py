"""Theorem 8: exact cover by 3-sets as the Canadian traveler on a cactus.

A chain of tests comes first, one for each set, each element and three dummies. A test is a cycle that
can be passed for nothing, or tried for 2 to see whether its uncertain edge is open. A chain of forks
follows, whose open sides spell the scenario's number; a wrong guess there costs more than all trying.
So the traveler must learn the scenario, and the cheapest way is to try the sets of an exact cover.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from snowbound.problems.errors import InvalidSolution
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import spell
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.reductions.reduction import Reduction, vertices_passed
from snowbound.reductions.sources import ExactCover


def exact_cover_to_traveler(source: ExactCover) -> Reduction:
    cactus = _Cactus(source)
    relation = f"there is an exact cover if and only if ctp ≤ {spell(cactus.threshold)}"
    return Reduction(
        source, cactus.problem, relation, cactus.policy, cactus.cover, lambda value: value <= cactus.threshold
    )


class _Cactus:
    """Scenarios are numbered: the elements, those added as padding, the dummies, and one that is none."""

    def __init__(self, source: ExactCover) -> None:
        self.source, self.forks = source, 2
        while 2**self.forks < len(source.elements) + 4:
            self.forks += 2  # 3q + 4 is never an odd power of 2
        self.count = 2**self.forks
        number = {element: position for position, element in enumerate(source.elements)}
        self.sets = [[number[element] for element in triple] for triple in source.sets]
        self.sets += [[first, first + 1, first + 2] for first in range(len(number), self.count - 4, 3)]
        self.tests = self.sets + [[scenario] for scenario in range(self.count - 1)]
        """For each test, the scenarios in which it is open."""
        q = (self.count - 4) // 3
        trying = 3 * q**2 + 21 * q + 18
        self.half_fork = trying // 2 + 1
        self.threshold = 2 * self.half_fork * self.forks + Fraction(trying, self.count)
        scenarios = [(Fraction(1, self.count), self._blocked(scenario)) for scenario in range(self.count)]
        self.problem = CanadianTraveler(self._network(), "s", "t", scenarios=scenarios, name=source.name)

    def _network(self) -> Network:
        joints = ["s", *(f"joint{k}" for k in range(1, len(self.tests) + self.forks)), "t"]

        def path(name: str, joint: int, length: int) -> list[Edge]:
            return [
                Edge(joints[joint], name, length, f"{name}-in"),
                Edge(name, f"{name}'", 0, name),
                Edge(f"{name}'", joints[joint + 1], length, f"{name}-out"),
            ]

        edges = []
        for test in range(len(self.tests)):
            edges += [*path(f"test{test}", test, 1), Edge(joints[test], joints[test + 1], 0, f"pass{test}")]
        for fork in range(self.forks):
            for digit in (0, 1):
                edges += path(f"fork{fork}.{digit}", len(self.tests) + fork, self.half_fork)
        return Network.from_edges(edges)

    def _blocked(self, scenario: int) -> list[str]:
        shut = [f"test{test}" for test, opened in enumerate(self.tests) if scenario not in opened]
        return shut + [f"fork{fork}.{1 - (scenario >> fork & 1)}" for fork in range(self.forks)]

    def policy(self, cover: Iterable[int]) -> Policy:
        if not self.source.is_solved_by(chosen := list(cover)):
            raise InvalidSolution("solution: these sets do not hold every element just once")
        padding = range(len(self.source.sets), len(self.sets))
        return self._learning(0, list(range(self.count)), [*chosen, *padding])

    def _learning(self, joint: int, possible: list[int], sets: Sequence[int]) -> Policy:
        """Try these sets until one is open, and then single scenarios until one is left."""
        if len(possible) == 1:
            forks = [f"fork{fork}.{possible[0] >> fork & 1}" for fork in range(self.forks)]
            home = [edge for fork in forks for edge in (f"{fork}-in", fork, f"{fork}-out")]
            return Go((*_passing(joint, len(self.tests)), *home), Stop())
        test = sets[0] if sets else len(self.sets) + possible[0]
        spur, opened = f"test{test}-in", self.tests[test]
        if_open = self._learning(test, [s for s in possible if s in opened], [])
        if_blocked = self._learning(test, [s for s in possible if s not in opened], sets[1:])
        return Go(
            (*_passing(joint, test), spur),
            Check(f"test{test}", Go((spur,), if_open), Go((spur,), if_blocked)),
        )

    def cover(self, policy: Policy) -> tuple[int, ...] | None:
        """The sets that the policy tries when every test is blocked."""
        problem = self.problem
        problem.evaluate(policy)
        blocked = frozenset(map(problem.network.edge_index, self._blocked(self.count - 1)))
        passed = set(problem.network.names(vertices_passed(problem, policy, blocked)))
        tried = tuple(k for k in range(len(self.source.sets)) if passed & {f"test{k}", f"test{k}'"})
        return tried if self.source.is_solved_by(tried) else None


def _passing(joint: int, other: int) -> list[str]:
    return [f"pass{k}" for k in (range(joint, other) if joint <= other else reversed(range(other, joint)))]
