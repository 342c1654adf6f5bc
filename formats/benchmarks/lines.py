"""Numbered lines of words, which the benchmark formats are made of."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from snowbound.formats.matrices import Floats
from snowbound.problems.errors import InputError


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, fault: str) -> InputError:
        return InputError(f"line {self.number}: {fault}")

    def whole(self, position: int) -> int:
        word = self.words[position]
        if not re.fullmatch(r"\+?[0-9]{1,18}", word):
            raise self.error(f"{word!r:.40} is not a whole number of 0 or more")
        return int(word)

    def real(self, position: int) -> float:
        word = self.words[position]
        try:
            value = math.nan if "_" in word else float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{word!r:.40} is not a finite number; write one such as 12.5, with a point")
        return value


def lines_of(text: str) -> Iterator[Line]:
    """The lines that hold anything besides a comment after "#"."""
    for number, line in enumerate(text.split("\n"), start=1):
        if words := line.partition("#")[0].split():
            yield Line(number, words)


def by_vertex(lines: Sequence[Line], values: int, shape: str) -> dict[str, Line]:
    """Lines that each hold a vertex's number and so many values."""
    found: dict[str, Line] = {}
    for line in lines:
        if len(line.words) != 1 + values:
            raise line.error(f"expected {shape}, but found {' '.join(line.words)!r:.60}")
        name = str(line.whole(0))
        if found.setdefault(name, line) is not line:
            raise line.error(f"vertex {name} is already on line {found[name].number}; keep one")
    return found


def read_points(lines: Sequence[Line], dimensions: int) -> tuple[list[str], Floats]:
    """Vertex names in numerical order, and their coordinates."""
    found = by_vertex(lines, dimensions, f"a vertex's number and {dimensions} coordinates")
    names = sorted(found, key=int)
    return names, np.array([[found[name].real(1 + axis) for axis in range(dimensions)] for name in names])
