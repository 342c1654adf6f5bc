"""A titled table of any length, shown as text or as HTML up to a number of rows."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, TypeVar

from snowbound.runner.reports.markup import escape, html_table
from snowbound.runner.reports.text import table

MAX_ROWS = 40
_MAX_NAMES = 12
Item = TypeVar("Item")


def some_of(names: Sequence[object]) -> str:
    more = len(names) - _MAX_NAMES
    return ", ".join(map(str, names[:_MAX_NAMES])) + (f", and {more} more" if more > 0 else "")


class Listing(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[str]
    left_out: int

    def text(self, advice: str = "") -> str:
        """`advice` says where to find the rows that are left out."""
        more = f"\n… and {self.left_out} more{advice}" if self.left_out else ""
        return f"{self.title}:\n{table(self.header, self.rows, self.numeric)}{more}"

    def html(self) -> str:
        rows = ((False, list(map(escape, row))) for row in self.rows)
        more = f"<p>… and {self.left_out} more</p>" if self.left_out else ""
        body = html_table(self.header, rows, self.numeric)
        return f"<p><em>{escape(self.title)}</em></p>{body}{more}"


def listing(
    title: str,
    items: Sequence[Item],
    row: Callable[[Item], Mapping[str, str]],
    numeric: Collection[str],
    whole: bool = False,
) -> Listing | None:
    """None if there are no items. A column with nothing in it is left out. `whole` keeps every row."""
    if not items:
        return None
    rows = [row(item) for item in items[: None if whole else MAX_ROWS]]
    header = [column for column in rows[0] if any(cells[column] for cells in rows)]
    return Listing(
        title,
        header,
        [[cells[column] for column in header] for cells in rows],
        [column for column in header if column in numeric],
        len(items) - len(rows),
    )
