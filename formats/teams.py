"""A team's searchers, from what a file states and what the options change."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from snowbound.formats.options import ReadOptions
from snowbound.formats.rasters.points import vertex_on
from snowbound.formats.tables.side_tables import read_amount
from snowbound.problems.errors import InputError
from snowbound.problems.network import Vertex
from snowbound.problems.team import MAX_SEARCHERS, Searcher


def searchers_of(facts: Mapping[str, Any], options: ReadOptions, goal: Vertex | None) -> list[Searcher]:
    """`facts` has the start, and may have searchers or a tour's budget. `goal` is the vertex of --goal."""
    team: list[Searcher] = facts.get("searchers", [])
    if (raster := facts.get("raster")) is not None:
        team = [
            Searcher(
                each.max_length,
                vertex_on(raster, each.start, f"searchers[{k}].start"),
                vertex_on(raster, each.end, f"searchers[{k}].end"),
            )
            for k, each in enumerate(team)
        ]
    if options.max_length is not None:
        budget = read_amount(options.max_length, "--max-length")
        team = [replace(each, max_length=budget) for each in team] or [Searcher(budget)]
    elif "searchers" not in facts:
        if "max_length" not in facts:
            raise InputError("team-search needs a budget, which the file does not give; pass --max-length")
        team = [Searcher(facts["max_length"], end=facts["start"])]
    if goal is not None and options.return_to_start:
        raise InputError("--goal and --return-to-start exclude each other; keep one")
    if goal is not None:
        team = [replace(each, end=goal) for each in team]
    if options.return_to_start:
        team = [replace(each, end=facts["start"] if each.start is None else each.start) for each in team]
    if options.searchers is None:
        return team
    count = str(options.searchers).strip()
    if not re.fullmatch(r"[0-9]{1,9}", count) or not 1 <= int(count) <= MAX_SEARCHERS:
        raise InputError(f"--searchers: {count!r:.40} is not a whole number from 1 to {MAX_SEARCHERS}")
    if len(set(team)) > 1:
        raise InputError("--searchers: those of the file differ, so none can stand for all; edit its list")
    return team[:1] * int(count)
