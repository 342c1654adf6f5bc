"""What a file may leave unsaid. Each field is a flag of the command line and a keyword of `load`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from snowbound.problems.kinds.catalogue import KINDS


def _value(metavar: str, help: str) -> Any:
    return field(default=None, metadata={"help": help, "metavar": metavar})


def _switch(help: str) -> Any:
    return field(default=False, metadata={"help": help, "metavar": None})


@dataclass(frozen=True)
class ReadOptions:
    """Options override the file. From Python, numbers, paths and mappings may stand in for text."""

    problem: str | None = _value("KIND", " or ".join(", ".join(KINDS).rsplit(", ", 1)) + ".")
    start: str | None = _value("VERTEX", "Where the walk begins.")
    goal: str | None = _value("VERTEX", "ctp, team-search: where it must end.")
    return_to_start: bool = _switch("trp: count the return as one more arrival. team-search: all return.")
    on_failure: str | None = _value("free|paid", "ctp, multi-gsp: the cost when there is no route or target.")
    give_up: str | None = _value("LENGTH", "ctp: the cost of ending the journey at any vertex.")
    p_open: str | None = _value("NUMBER|FILE", "ctp: the chance that each road is open.")
    p_blocked: str | None = _value("NUMBER|FILE", "ctp: the chance that each road is blocked.")
    probabilities: str | None = _value("NUMBER|FILE", "The chance of a target at each vertex.")
    scenarios: str | None = _value("FILE", "ctp, multi-gsp: a table of scenarios.")
    penalties: str | None = _value("NUMBER|FILE", "Tours, team-search: the loss for missing each vertex.")
    quota: str | None = _value("NUMBER", "pq-tsp: the least chance of finding a target.")
    max_length: str | None = _value("NUMBER", "pq-tsp, quota-tsp, team-search: the longest walk allowed.")
    max_missed: str | None = _value("NUMBER", "quota-tsp: the most that a tour may miss.")
    rounding: str | None = _value("tsplib|floor|none", "How distances between points are rounded.")
    closure: bool = _switch("Lower each entry of a matrix to the shortest way through other vertices.")
    two_way: bool = _switch("Treat one-way streets as two-way.")
    directed: bool = _switch("Each row of an edge list runs one way only.")
    vertices: str | None = _value("FILE", "A table of vertices: positions, probabilities, penalties.")
    columns: str | None = _value("ROLE=NAME,…", "Columns with unusual names, as in length=km,u=origin.")
    sheet: str | None = _value("NAME", "The sheet of a workbook that holds the edges.")
    decimal: str | None = _value("point|comma", "The decimal mark of tables, where 1,234 could be either.")
    encoding: str | None = _value("NAME", "The code page of files that are not Unicode, such as cp1250.")
    normalise: bool = _switch("Divide the probabilities of one target, or of scenarios, by their sum.")
    constraints: str | None = _value("FILE", "Precedences, deadlines, forbidden steps or required stops.")
    searchers: str | None = _value("N", "team-search: how many there are, all alike.")
    detection: str | None = _value("NUMBER|FILE", "team-search: the chance that one look finds the target.")
    sweep_width: str | None = _value("LENGTH", "team-search on a map: the width that a searcher sees.")
    crs: str | None = _value("NAME", "A map's coordinate system, such as EPSG:32630.")
    cell_size: str | None = _value("LENGTH", "The width of a cell, for a map that does not state it.")
    searched: Sequence[str] | None = field(
        default=None,
        metadata={
            "help": "Plan on from looks that found nothing: a result's JSON, a walk or a track. Repeatable.",
            "metavar": "FILE",
            "repeats": True,
        },
    )

    def given(self) -> list[str]:
        """The names of the fields that are set."""
        values = ((option.name, getattr(self, option.name)) for option in fields(self))
        return [name for name, value in values if value is not None and value is not False]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
