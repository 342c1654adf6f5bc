"""Text and numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from fractions import Fraction

from snowbound.problems.errors import InputError
from snowbound.problems.numbers import exact, readable

MARKS = {"point": ".", "comma": ","}
# Begins the text of a spreadsheet cell that has no value; the reason follows. No text file can hold it.
UNREADABLE = "\0"
_PLAIN = re.compile(r"([0-9]{1,40})(?:\.|$)([0-9]{0,40})")
_NUMERIC = re.compile(r"[-+−]?[0-9., '’]+([eE][-+]?[0-9]+)?%?")
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]*)?"),
}
_SPACES = str.maketrans("\xa0\u202f\u2009", "   ", "\u200b\u200e\u200f\u2060")
SWITCHES = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", ""), False),
}


_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|NV|N/D|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL)!|NAME\?|#{3,})|Err:5[0-9]{2}"
)


class Numeric(str):
    """The text of a cell that a workbook holds as a number, so that its point is a decimal one."""

    __slots__ = ()


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(cell)) and any(map(str.isdigit, cell))


def require_value(cell: str, where: str) -> None:
    if cell.startswith(UNREADABLE):
        raise InputError(f"{where}: the cell is {cell[1:]}")
    if _SPREADSHEET_ERROR.fullmatch(cell):
        raise InputError(
            f"{where}: the cell is the spreadsheet error {cell}; mend its formula, or type a value"
        )


def without_trailing_blanks(row: list[str]) -> list[str]:
    return row[: next((k + 1 for k in reversed(range(len(row))) if row[k]), 0)]


def tidy(cell: str) -> str:
    """A cell without stray spaces or invisible marks, and with one spelling for each accented letter."""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_SPACES))).strip()


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use: "0,5" proves the comma, "1,234" nothing."""
    shown = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if (
            last >= 0
            and _NUMERIC.fullmatch(cell)
            and (isinstance(cell, Numeric) or not _EITHER.fullmatch(cell.rstrip("% ")))
        ):
            mark = cell[last]
            shown.add(mark if cell.count(mark) == 1 else ".,".replace(mark, ""))
    return shown


def marks_in_doubt(cells: Iterable[str]) -> set[str]:
    """The marks of numbers such as "1,234", which could stand before decimals or between thousands."""
    return {cell[-4] for cell in cells if _EITHER.fullmatch(cell) and not isinstance(cell, Numeric)}


def likely_mark(cells: Collection[str], nearby: Iterable[str], usual: str) -> str | None:
    """The mark of the doubtful numbers in `cells`, if all else in sight agrees that it is decimal."""
    if not (doubtful := marks_in_doubt(cells)):
        return None
    shown = marks_shown(cells) or marks_shown(nearby) or {usual}
    return shown.pop() if len(shown) == 1 and shown == doubtful else None


def number(cell: str, where: str, mark: str | None) -> Fraction:
    """A cell's exact value. The decimal `mark` matters only where the cell leaves it in doubt."""
    mark = "." if isinstance(cell, Numeric) else mark
    if (plain := _PLAIN.fullmatch(cell)) and (mark == "." or len(plain[2]) != 3):  # nearly every cell
        return Fraction(int(plain[1] + plain[2]), 10 ** len(plain[2]))
    text = cell.replace("−", "-")
    if not _EITHER.fullmatch(text):
        mark = next(iter(marks_shown([text])), ".")
    elif mark is None:
        raise InputError(
            f"{where}: {cell!r} may have a decimal mark or a thousands mark; for thousands write "
            f"{text[:-4]}{text[-3:]}, or for a whole table pass --decimal point or --decimal comma"
        )
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^0-9+{mark}-]", "", text)
    if ".,".replace(mark, "") in text or text.count(mark) > 1:
        raise InputError(f"{where}: {cell!r:.40} is not a number; write one such as 3, 0.25 or '1/3'")
    return exact(text.replace(",", "."), where)


def chance(cell: str, where: str, percent: bool = False, may_be_weight: bool = False) -> Fraction:
    """A probability, from "0.25", "1/4" or "25%"; or from "25" in a column of `percent`."""
    percent = percent or cell.endswith("%")
    text = cell.removesuffix("%").rstrip()
    # No chance runs to thousands, so its mark is a decimal one.
    value = number(text, where, "," if "," in text else ".") / (100 if percent else 1)
    if not 0 <= value <= 1:
        hint = f", or be written {text}%" if 1 < value <= 100 and not percent else ""
        hint += "; if these are weights, pass --normalise" if may_be_weight and value > 1 else ""
        raise InputError(
            f"{where}: {readable(value)} is not a probability; it must lie between 0 and 1{hint}"
        )
    return value


def switch(cell: str, where: str) -> bool:
    if cell.casefold() not in SWITCHES:
        raise InputError(f"{where}: {cell!r:.40} is neither yes nor no; write yes, no, true, false, 1 or 0")
    return SWITCHES[cell.casefold()]


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
