"""Constraints from a table, a JSON file or a list."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

from snowbound.formats.documents.key_values import read_constraint_list
from snowbound.formats.tables import side_tables
from snowbound.formats.tables.columns import letters, plain
from snowbound.formats.tables.table import Dialect, Table
from snowbound.problems.constraints import TYPES, Constraint, checked, keys_of
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.kinds.kind import Kind
from snowbound.problems.network import Network

_NEEDS = [("kind",), ("before", "after"), ("vertex", "deadline"), ("vertex", "required")]
_WORDS = {
    "precedence": ("precedence", "precedences", "precedes", "before"),
    "deadline": ("deadline", "deadlines", "due"),
    "forbid": ("forbid", "forbidden", "forbiddenstep", "forbiddenarc"),
    "require": ("require", "required", "requiredstop", "mustvisit"),
}
# The columns that may hold each key, its own first.
_COLUMNS = {
    "before": ("before", "u"),
    "after": ("after", "v"),
    "u": ("u", "before"),
    "v": ("v", "after"),
    "vertex": ("vertex", "u", "before"),
    "length": ("deadline", "length", "v", "after"),
}
_ROLES = ("before", "after", "u", "v", "vertex", "deadline", "length")
_ROW_LABELS = ("id", "name", "label")

Placed = tuple[str, object]
"""A place in the source, and the constraint that is there."""


def read_constraints(source: object, kind: Kind, network: Network, dialect: Dialect) -> list[Constraint]:
    with side_tables.opened(source, _NEEDS, dialect) as given:
        if isinstance(given, Table):
            placed = list(_by_kind(given) if "kind" in given else _by_heading(given))
        else:
            if isinstance(given, Mapping):
                given = given.get("constraints", [given])
            if isinstance(source, str | os.PathLike):
                given = read_constraint_list(given, "constraints")
            if not isinstance(given, Iterable):
                raise InputError(f"constraints: {given!r:.40} is neither a list nor a file; give one")
            placed = [(f"constraints[{k}]", each) for k, each in enumerate(given)]
        return [checked(each, network, kind.name, kind.cls.constraint_kinds, at) for at, each in placed]


def _record(kind: str, values: Sequence[object], where: str) -> Placed:
    keys = keys_of(kind)
    if len(values) != len(keys):
        raise InputError(f"{where}: {kind} takes {' and '.join(keys)}; fill in those cells, and no others")
    record = dict(zip(keys, values, strict=True))
    if "length" in record:
        record["length"] = side_tables.read_amount(record["length"], f"{where}, length")
    return where, {"kind": kind, **record}


def _by_heading(table: Table) -> Iterator[Placed]:
    """With no column for the kind, the headings tell it. A row may then hold several constraints, or none."""
    deadlines = table.amounts("deadline", gaps=True) if "deadline" in table else [None] * len(table.rows)
    columns = (*map(table.texts, ("before", "after", "vertex")), deadlines, table.switches("required"))
    for (where, _), before, after, vertex, deadline, is_required in zip(table.rows, *columns, strict=True):
        if before or after:
            yield _record("precedence", list(filter(None, [before, after])), where)
        if deadline is not None:
            yield _record("deadline", [vertex, deadline] if vertex else [], where)
        if is_required:
            yield _record("require", [vertex] if vertex else [], where)


def _by_kind(table: Table) -> Iterator[Placed]:
    roles = [role for role in _ROLES if role in table]
    has_labels = "vertex" in table and plain(table.heading("vertex")) in _ROW_LABELS
    if has_labels and ("u" in table or roles == ["vertex"]):
        roles.remove("vertex")
    columns: dict[str, Sequence[object]] = {
        role: table.amounts(role, gaps=True) if role in ("deadline", "length") else table.texts(role)
        for role in roles
    }
    kind_column = table.header.index(table.heading("kind"))
    for position, (row, word) in enumerate(zip(table.rows, table.filled("kind"), strict=True)):
        kind = next((kind for kind, words in _WORDS.items() if letters(word) in words), None)
        if kind is None:
            raise InputError(f"{row.where}: unknown kind {word!r:.40}; {suggestion(word.lower(), TYPES)}")
        if not roles:  # as under kind,a,b
            yield _record(kind, list(filter(None, row.cells[kind_column + 1 :])), row.where)
            continue
        filled = {role: cells[position] for role, cells in columns.items()}
        filled = {role: cell for role, cell in filled.items() if cell not in (None, "")}
        values = []
        for key in keys_of(kind):
            role = next((role for role in _COLUMNS[key] if role in filled), None)
            if role is None:
                raise InputError(f"{row.where}: {kind} needs {key!r}; fill it in, in a column of that name")
            values.append(filled.pop(role))
        for role, cell in filled.items():
            if cell not in ("-", "–", "—", "NA") and not (role == "vertex" and has_labels):
                raise InputError(
                    f"{row.where}: {kind} has no use for {table.heading(role)!r}; empty that cell"
                )
        yield _record(kind, values, row.where)
