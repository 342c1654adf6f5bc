"""A header and rows of text, whichever file they came from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from snowbound.formats import limits
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import Columns, in_percent, plain
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.numbers import is_no_connection, nonnegative


class Row(NamedTuple):
    where: str
    cells: list[str]


@dataclass
class Dialect:
    """How the user said that tables are to be read."""

    columns: Columns
    decimal: str | None = None
    encoding: str | None = None
    read_any: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in cells.MARKS:
            raise InputError(
                f"--decimal: unknown mark {self.decimal!r}; {suggestion(self.decimal, cells.MARKS)}"
            )


class Table:
    """Columns are asked for by role. `mark` is the decimal mark if known, and `usual` the likely one."""

    def __init__(
        self,
        path: Path,
        header: Sequence[str],
        rows: list[Row],
        columns: Columns,
        mark: str | None = ".",
        usual: str = ".",
    ) -> None:
        self.path, self.header, self.rows = path, list(header), rows
        self._mark, self._usual = mark, usual
        self._roles = columns.match(header)
        columns.note(header)

    @classmethod
    def of_records(
        cls, path: Path, records: Sequence[tuple[str, Mapping[str, str]]], columns: Columns
    ) -> "Table":
        """A table from each row's place in the file and its cells by heading."""
        header = list(dict.fromkeys(name for _, record in records for name in record))
        limits.require_at_most(len(header) * len(records), limits.MAX_CELLS, "attributes")
        rows = [Row(where, [record.get(name, "") for name in header]) for where, record in records]
        return cls(path, header, rows, columns)

    def __contains__(self, role: str) -> bool:
        return role in self._roles

    def heading(self, role: str) -> str:
        return self.header[self._column(role)]

    def adopt(self, role: str, heading: str) -> None:
        self._roles[role] = [self.header.index(heading)]

    def supply(self, role: str, texts: Sequence[str]) -> None:
        """Add a column that plays this role."""
        self._roles[role] = [len(self.header)]
        self.header.append(role)
        self.rows = [Row(where, [*row, text]) for (where, row), text in zip(self.rows, texts, strict=True)]

    def disregard(self, *roles: str) -> None:
        for role in roles:
            self._roles.pop(role, None)

    def _column(self, role: str) -> int:
        if role not in self._roles:
            raise InputError(missing_column(role, self.header))
        best, *others = self._roles[role]
        first = plain(self.header[best])
        for other in others:
            # "cost" beside "distance" is a real choice; "id" beside "name" is not.
            is_rival = plain(self.header[other]) == first or (role == "length" and first != role)
            if is_rival and role != "reverse_length":
                raise InputError(
                    f"both {self.header[best]!r} and {self.header[other]!r} could be the column for {role}; "
                    f"rename one, or choose with --columns {role}=NAME"
                )
        return best

    def texts(self, role: str) -> list[str]:
        """The role's cells; all empty if there is no such column."""
        if role not in self:
            return [""] * len(self.rows)
        column = self._column(role)
        for where, row in self.rows:
            if row[column].startswith((cells.UNREADABLE, "#", "Err:")):
                cells.require_value(row[column], f"{where}, {self.header[column]}")
        return [row.cells[column] for row in self.rows]

    def under(self, heading: str) -> list[str]:
        column = self.header.index(heading)
        return [row.cells[column] for row in self.rows]

    def filled(self, role: str) -> list[str]:
        """The role's cells, none of which may be empty."""
        heading, texts = self.heading(role), self.texts(role)
        if "" in texts:
            where = self.rows[texts.index("")].where
            raise InputError(f"{where}: {heading!r} is empty; fill it in, or remove the row")
        return texts

    def _placed(self, role: str) -> Iterator[tuple[str, str]]:
        heading = self.heading(role)
        return (
            (cell, f"{row.where}, {heading}") for cell, row in zip(self.texts(role), self.rows, strict=True)
        )

    def numbers(self, role: str, gaps: bool = False) -> list[Fraction | None]:
        """None for an empty cell; and if `gaps`, for one that says inf, NA or the like."""
        everything = (cell for row in self.rows for cell in row.cells)
        mark = self._mark or cells.likely_mark(self.texts(role), everything, self._usual)
        return [
            None if not cell or (gaps and is_no_connection(cell)) else cells.number(cell, at, mark)
            for cell, at in self._placed(role)
        ]

    def amounts(self, role: str, gaps: bool = False) -> list[Fraction | None]:
        """Numbers of 0 or more."""
        numbers = zip(self.numbers(role, gaps), self._placed(role), strict=True)
        return [nonnegative(n, at) if n is not None and n.numerator < 0 else n for n, (_, at) in numbers]

    def chances(self, role: str, as_weights: bool = False) -> list[Fraction | None]:
        if as_weights and not any(cell.endswith("%") for cell in self.texts(role)):
            return self.amounts(role)
        percent = in_percent(self.heading(role))
        values: dict[str, Fraction | None] = {"": None}
        for cell, at in self._placed(role):
            if cell not in values:
                values[cell] = cells.chance(cell, at, percent, may_be_weight=role == "probability")
        return [values[cell] for cell in self.texts(role)]

    def switches(self, role: str) -> list[bool]:
        if role not in self:
            return [False] * len(self.rows)
        return [cells.switch(cell, at) for cell, at in self._placed(role)]


def missing_column(role: str, header: Sequence[str]) -> str:
    found = ", ".join(f"{heading!r:.30}" for heading in header[:12] if heading)
    return f"no column for {role} among {found}; head one {role!r}, or name it with --columns {role}=NAME"
