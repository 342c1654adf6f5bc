"""The tours that no other beats in both length and prize."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple


class Point(NamedTuple):
    length: float
    prize: float
    order: list[int]


class Frontier:
    """`points` rise in length and in prize."""

    def __init__(self) -> None:
        self.points = [Point(0.0, 0.0, [0])]

    def add(self, point: Point) -> None:
        if self.within(point.length).prize < point.prize:
            kept = [old for old in self.points if old.length < point.length or old.prize > point.prize]
            self.points = sorted([*kept, point])

    def within(self, length: float) -> Point:
        """The greatest prize at this length or less."""
        return self.points[bisect_right(self.points, length, key=lambda point: point.length) - 1]

    def reaching(self, prize: float) -> Point | None:
        """The least length at this prize or more."""
        position = bisect_left(self.points, prize, key=lambda point: point.prize)
        return self.points[position] if position < len(self.points) else None
