"""Text and numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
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
_SWITCHES = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "x"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", ""), False),
}


def tidy(cell: str) -> str:
    """A cell without stray spaces or invisible marks, and with one spelling for each accented letter."""
    return (cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_SPACES))).strip()


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use: "0,5" proves the comma, "1,234" nothing."""
    shown = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and _NUMERIC.fullmatch(cell) and not _EITHER.fullmatch(cell.rstrip("% ")):
            mark = cell[last]
            shown.add(mark if cell.count(mark) == 1 else ".,".replace(mark, ""))
    return shown


def marks_in_doubt(cells: Iterable[str]) -> set[str]:
    """The marks of numbers such as "1,234", which could stand before decimals or between thousands."""
    return {cell[-4] for cell in cells if _EITHER.fullmatch(cell)}


def number(cell: str, where: str, mark: str | None) -> Fraction:
    """A cell's exact value. The decimal `mark` matters only where the cell leaves it in doubt."""
    if (plain := _PLAIN.fullmatch(cell)) and (mark == "." or len(plain[2]) != 3):  # nearly every cell
        return Fraction(int(plain[1] + plain[2]), 10 ** len(plain[2]))
    text = cell.replace("−", "-")
    if not _EITHER.fullmatch(text):
        mark = next(iter(marks_shown([text])), ".")
    elif mark is None:
        raise InputError(
            f"{where}: {cell!r} may have a decimal mark or a thousands mark; write {text}0 or "
            f"{text[:-4]}{text[-3:]}, or for a whole table pass --decimal point or --decimal comma"
        )
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^0-9+{mark}-]", "", text)
    if ".,".replace(mark, "") in text or text.count(mark) > 1:
        raise InputError(f"{where}: {cell!r:.40} is not a number; write one such as 3, 0.25 or '1/3'")
    return exact(text.replace(",", "."), where)


def chance(cell: str, where: str, percent: bool = False) -> Fraction:
    """A probability, from "0.25", "1/4" or "25%"; or from "25" in a column of `percent`."""
    percent = percent or cell.endswith("%")
    text = cell.removesuffix("%").rstrip()
    # No chance runs to thousands, so its mark is a decimal one.
    value = number(text, where, "," if "," in text else ".") / (100 if percent else 1)
    if not 0 <= value <= 1:
        hint = f", or be written {text}%" if 1 < value <= 100 and not percent else ""
        raise InputError(
            f"{where}: {readable(value)} is not a probability; it must lie between 0 and 1{hint}"
        )
    return value


def switch(cell: str, where: str) -> bool:
    if cell.casefold() not in _SWITCHES:
        raise InputError(f"{where}: {cell!r:.40} is neither yes nor no; write yes, no, true, false, 1 or 0")
    return _SWITCHES[cell.casefold()]
