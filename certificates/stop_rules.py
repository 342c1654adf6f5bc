"""An instance's constraints as they bear on some of its sites. A set of sites is a bit mask."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from snowbound.problems.problem import WalkProblem
from snowbound.problems.traveler.beliefs import bits


class StopRules:
    """`sites` are vertex indices, from the start. A constraint that names any other vertex is left out."""

    def __init__(self, problem: WalkProblem, sites: Sequence[int], length_unit: Fraction) -> None:
        place = {vertex: site for site, vertex in enumerate(sites)}
        number = {k: place[vertex] for k, vertex in enumerate(problem.sites) if vertex in place}
        rules = problem.rules
        self.required = sum(1 << number[k] for k in rules.required if k in number)
        self.forbidden = {(number[u], number[v]) for u, v in rules.forbidden if u in number and v in number}
        self.deadlines = {number[k]: due // length_unit for k, due in rules.deadlines.items() if k in number}
        self._earlier = [0] * len(sites)
        for before, after in rules.precedences:
            if before in number and after in number:
                self._earlier[number[after]] |= 1 << number[before]
        self.start_is_late = bool(self._earlier[0])
        """Some stop must come before the start, so there is no solution."""

    def ready(self, left: int) -> Iterator[int]:
        """The sites of `left` that wait for no other."""
        return (site for site in bits(left) if not self._earlier[site] & left)

    def in_time(self, site: int, walked: int) -> bool:
        return walked <= self.deadlines.get(site, walked)
