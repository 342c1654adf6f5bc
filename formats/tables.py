"""A header and rows of text, whichever file they came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from snowbound.formats import cells
from snowbound.formats.columns import Columns, in_percent, plain
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.numbers import nonnegative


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

    def __contains__(self, role: str) -> bool:
        return role in self._roles

    def heading(self, role: str) -> str:
        return self.header[self._column(role)]

    def adopt(self, role: str, heading: str) -> None:
        self._roles[role] = [self.header.index(heading)]

    def _column(self, role: str) -> int:
        if role not in self._roles:
            raise InputError(missing_column(role, self.header))
        best, *others = self._roles[role]
        first = plain(self.header[best])
        for other in others:
            # "cost" beside "distance" is a real choice; "id" beside "name" is not.
            if plain(self.header[other]) == first or (role == "length" and first != role):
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
            if row[column].startswith(cells.UNREADABLE):
                raise InputError(f"{where}, {self.header[column]}: the cell is {row[column][1:]}")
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

    def _mark_of(self, role: str) -> str | None:
        """The mark of the column's doubtful numbers, if all else in sight agrees that it is decimal."""
        texts = self.texts(role)
        if self._mark or not (doubtful := cells.marks_in_doubt(texts)):
            return self._mark
        everything = (cell for row in self.rows for cell in row.cells)
        shown = cells.marks_shown(texts) or cells.marks_shown(everything) or {self._usual}
        return shown.pop() if len(shown) == 1 and shown == doubtful else None

    def numbers(self, role: str) -> list[Fraction | None]:
        mark = self._mark_of(role)
        return [cells.number(cell, at, mark) if cell else None for cell, at in self._placed(role)]

    def amounts(self, role: str) -> list[Fraction | None]:
        """Numbers of 0 or more."""
        numbers = zip(self.numbers(role), self._placed(role), strict=True)
        return [nonnegative(n, at) if n is not None and n.numerator < 0 else n for n, (_, at) in numbers]

    def chances(self, role: str) -> list[Fraction | None]:
        percent = in_percent(self.heading(role))
        values: dict[str, Fraction | None] = {"": None}
        for cell, at in self._placed(role):
            if cell not in values:
                values[cell] = cells.chance(cell, at, percent)
        return [values[cell] for cell in self.texts(role)]

    def switches(self, role: str) -> list[bool]:
        if role not in self:
            return [False] * len(self.rows)
        return [cells.switch(cell, at) for cell, at in self._placed(role)]


def missing_column(role: str, header: Sequence[str]) -> str:
    found = ", ".join(f"{heading!r:.30}" for heading in header[:12] if heading)
    return f"no column for {role} among {found}; head one {role!r}, or name it with --columns {role}=NAME"
