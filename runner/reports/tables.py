"""The table of a comparison as CSV, Markdown or LaTeX. In each, a name is only ever text."""

import csv
import io
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from snowbound.formats.destinations import check_destination
from snowbound.formats.files import write_atomically
from snowbound.formats.tables.cells import inert
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.text import (
    NUMERIC_COLUMNS,
    columns,
    comparison_notes,
    comparison_row,
    plain,
    whole_value,
)

_CSV_FIELDS = (
    *("instance", "problem", "on_failure", "method", "requested", "solver", "status", "value", "std_error"),
    *("bound", "restricted_bound", "ratio", "guarantee", "certified", "seconds", "reason"),
    *("ratio_std_error", "p_success", "p_success_std_error", "conditional_value", "conditional_std_error"),
)
_TEX = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    # After the \\ that ends a row, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}


def check_table(path: str | os.PathLike[str]) -> None:
    check_destination(Path(path), list(_WRITERS), "a table")


def write_table(comparisons: Sequence[Comparison], path: str | os.PathLike[str]) -> None:
    check_table(path)
    write_atomically(Path(path), _WRITERS[Path(path).suffix.lower()](comparisons))


def _rows(comparison: Comparison, header: Sequence[str]) -> list[list[str]]:
    return [list(map(plain, (r.instance, *comparison_row(comparison, r, header)))) for r in comparison]


def _notes(comparisons: Sequence[Comparison]) -> list[str]:
    return [plain(f"{each.problem.name}: {note}") for each in comparisons for note in comparison_notes(each)]


def _csv(comparisons: Sequence[Comparison]) -> str:
    """This one is for programs, so its numbers are whole and each has its own column."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_CSV_FIELDS)
    for comparison in comparisons:
        for result in comparison:
            record = result.to_dict() | {"ratio": comparison.ratio(result)}
            record["ratio_std_error"] = comparison.ratio_std_error(result)
            if (whole := whole_value(result)) is not None and whole >= 2**53:
                record["value"] = whole
                if result.status == "optimal":
                    record["restricted_bound" if result.restricted else "bound"] = whole
            writer.writerow(_csv_cell(record[name]) for name in _CSV_FIELDS)
    return text.getvalue()


def _csv_cell(value: object) -> object:
    return inert(plain(value)) if isinstance(value, str) else value


def _markdown(comparisons: Sequence[Comparison]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|~&$#])", r"\\\1", text)

    header = ("instance", *columns(*comparisons))
    rules = ["---:" if name in NUMERIC_COLUMNS else "---" for name in header]
    rows = [list(map(escaped, row)) for comparison in comparisons for row in _rows(comparison, header)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rules, *rows)]
    notes = [f"- {escaped(note)}" for note in _notes(comparisons)]
    return "\n".join([*lines, *([""] if notes else []), *notes, ""])


def _latex(comparisons: Sequence[Comparison]) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub("-(?=-)", "-{}", cell.translate(str.maketrans(_TEX))) for cell in cells)
        return " & ".join(escaped) + r" \\"

    header = ("instance", *columns(*comparisons))
    alignment = "".join("r" if name in NUMERIC_COLUMNS else "l" for name in header)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", line(header), r"\hline"]
    for comparison in comparisons:
        lines += [*map(line, _rows(comparison, header)), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", *(f"% {note}" for note in _notes(comparisons)), ""])


_WRITERS: dict[str, Callable[[Sequence[Comparison]], str]] = {".csv": _csv, ".md": _markdown, ".tex": _latex}
