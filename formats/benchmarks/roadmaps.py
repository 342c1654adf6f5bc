"""The roadmaps of Eyerich, Keller and Helmert (2010): `p n m`, then `e u v p_open length`."""

import re

from snowbound.formats import limits
from snowbound.formats.benchmarks.lines import Line, lines_of
from snowbound.formats.draft import Draft, Road
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import nonnegative, probability


def is_roadmap(head: str) -> bool:
    return bool(re.search(r"^\s*p\s+\d+\s+\d+\s*$", head, re.MULTILINE | re.IGNORECASE))


def read_roadmap(text: str) -> Draft:
    lines = [line for line in lines_of(text) if line.words[0].lower() != "c"]
    while lines and lines[0].words[0].lower() not in ("p", "e"):  # a title
        del lines[0]
    if not lines or lines[0].words[0].lower() != "p" or len(lines[0].words) != 3:
        raise InputError("a roadmap begins with the line 'p VERTICES EDGES'; add it")
    header, *rows = lines
    size, count = header.whole(1), header.whole(2)
    limits.require_at_most(size, limits.MAX_VERTICES, "vertices")
    limits.require_at_most(count, limits.MAX_EDGES, "edges")
    roads = [_road(line) for line in rows]
    if len(roads) != count:
        remedy = "is the file cut short?" if len(roads) < count else "make them agree"
        raise lines[-1].error(f"{len(roads)} edges, but line {header.number} announces {count}; {remedy}")
    first = 0 if any("0" in (road.u, road.v) for road in roads) else 1
    last = first + size - 1
    for road in roads:
        if (highest := max(int(road.u), int(road.v))) > last:
            raise InputError(f"{road.where}: unknown vertex {highest}; they run from {first} to {last}")
    names = [str(vertex) for vertex in range(first, last + 1)]
    return Draft(roads, vertices=names, facts={"problem": "ctp", "start": str(first), "goal": str(last)})


def _road(line: Line) -> Road:
    if line.words[0].lower() != "e" or len(line.words) != 5:
        raise line.error(f"expected 'e U V P_OPEN LENGTH', but found {' '.join(line.words)!r:.60}")
    where = f"line {line.number}"
    length = nonnegative(line.words[4], f"{where}, length")
    chance = probability(line.words[3], f"{where}, p_open")
    return Road(str(line.whole(1)), str(line.whole(2)), length, where, p_open=chance)
