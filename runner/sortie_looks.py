"""The looks of an earlier search, from whichever record there is of it."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

import numpy as np

from snowbound.formats.files import naming, parse_json, read_text
from snowbound.formats.geographic.flown import geojson_lines, gpx_lines
from snowbound.formats.solutions import Listed, Plan, read_solution
from snowbound.problems.coordinates import Line
from snowbound.problems.errors import InputError
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem
from snowbound.problems.raster import Raster
from snowbound.runner.result import Result
from snowbound.runner.sortie_tracks import on_map, vertices_passed

Searched: TypeAlias = (
    Result | str | os.PathLike[str] | Mapping[str, object] | Sequence[Vertex] | Sequence[Sequence[Vertex]]
)
_REMEDY = "give a result, its JSON, walks, or a GPX or GeoJSON track"


@dataclass
class Looks:
    """`walks` are vertex indices, one for each look. `routes` are lines in a map's coordinates."""

    problem: Problem
    walks: list[list[int]] = field(default_factory=list)
    routes: list[Line] = field(default_factory=list)

    @property
    def raster(self) -> Raster | None:
        raster = getattr(self.problem, "raster", None)
        return raster if isinstance(raster, Raster) else None

    def add(self, given: Searched) -> None:
        if isinstance(given, str | os.PathLike):
            with naming(given := Path(given)):
                self._add_file(given)
        else:
            self._add_content(given.to_dict() if isinstance(given, Result) else given)

    def _add_file(self, path: Path) -> None:
        text = read_text(path).lstrip()
        if text.startswith("<"):
            self._add_lines(gpx_lines(text))
        elif text.startswith(("{", "[")):
            self._add_content(parse_json(text))
        elif isinstance(listed := read_solution(path, self.problem), Listed):
            self._add_content(listed.walk or listed.either or listed.stops)
        elif isinstance(listed, Plan):
            self._add_walks(listed.walks)
        else:
            raise InputError(f"this is no record of a search; {_REMEDY}")

    def _add_content(self, content: object) -> None:
        if not isinstance(content, Mapping):
            self._add_walks(content)
        elif "type" in content:
            self._add_lines(geojson_lines(content))
        elif routes := self._routes_off_the_graph(content):
            self.routes += routes
        elif walks := content.get("walks") or content.get("walk"):
            self._add_walks(walks)
        else:
            raise InputError(f"searched: this record has no walk; {_REMEDY}")

    def _routes_off_the_graph(self, record: Mapping[object, object]) -> list[Line]:
        """A map's vertices move with the start and the sweep width, so a plan's names may mislead."""
        routes, walks = record.get("routes"), record.get("walks")
        if self.raster is None or not isinstance(routes, list) or not routes:
            return []
        try:
            lines = [tuple((float(x), float(y)) for x, y in route) for route in routes]
            named = self.raster.routes(walks) if isinstance(walks, list) else ()
        except (TypeError, ValueError):
            raise InputError("routes: these are not the walks and routes of a map; save them again") from None
        if not all(line and np.isfinite(line).all() for line in lines):
            raise InputError("routes: one is empty, or not finite; save the result again")
        noise = 1e-3 * min(self.raster.cell)
        is_same = list(map(len, named)) == list(map(len, lines)) and all(
            np.abs(np.subtract(*pair)).max() < noise for pair in zip(named, lines, strict=True)
        )
        return [] if is_same else lines

    def _add_lines(self, lines: list[Line]) -> None:
        if self.raster is None:
            self.walks += vertices_passed(self.problem.network, lines)
        else:
            self.routes += on_map(self.raster, lines)

    def _add_walks(self, given: object) -> None:
        network, listed = self.problem.network, _listed(given)
        first = listed[0]
        is_one = not isinstance(first, list | tuple) or first in network.vertices
        for names in [listed] if is_one else map(_listed, listed):
            walk = [vertex for vertex, _ in groupby(network.indices(names, "searched"))]
            if network.matrix is None:
                network.step_units(walk)  # refuses a step that is no edge
            self.walks.append(walk)


def _listed(given: object) -> list[Hashable]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or not (listed := list(given)):
        raise InputError(f"searched: {given!r:.40} is not a walk; {_REMEDY}")
    return listed
