"""A certificate's JSON values as a file. docs/certificates.md states the limits on reading one."""

import gzip
import json
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from snowbound.formats.files import log, naming, parse_json, read_text, write_atomically
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import spell

LARGEST_PLAIN = 50_000_000
"""A file of more bytes is gzipped, whatever its name."""
MOST_VALUES = 40_000_000
# Reading a number takes time in the square of its length.
MOST_SQUARED_DIGITS = 2 * 10**11
_LONG_NUMBER = re.compile(r"(?<![0-9])[0-9]{1000,}")
_ONE_ROW_A_LINE = ("policy", "cuts", "orders", "states")


def write_certificate(document: Mapping[str, object], path: Path) -> None:
    parts = []
    for key, value in document.items():
        if key in _ONE_ROW_A_LINE and isinstance(value, list):
            text = "[\n  " + ",\n  ".join(map(json.dumps, _portable(value))) + "\n ]"
        else:
            text = json.dumps(_portable([value])[0], separators=(",", ":") if key == "record" else None)
        parts.append(f' "{key}": {text}')
    content, asked = ("{\n" + ",\n".join(parts) + "\n}\n").encode(), path.suffix.lower() == ".gz"
    if len(content) > LARGEST_PLAIN and not asked:
        log.warning(
            "%s: it is gzipped, since it would take %d MB; verify reads it so", path, len(content) / 1e6
        )
    if asked or len(content) > LARGEST_PLAIN:
        content = gzip.compress(content, compresslevel=6, mtime=0)
    write_atomically(path, content)


def _portable(values: list[object]) -> list[object]:
    """Many JSON readers round what a double cannot hold, so that is written as text."""
    written = list(values)
    for position, value in enumerate(values):
        if isinstance(value, int):
            if abs(value) >= 2**53:
                written[position] = spell(Fraction(value))
        elif isinstance(value, list):
            written[position] = _portable(value)
        elif isinstance(value, dict):
            written[position] = dict(zip(value, _portable(list(value.values())), strict=True))
    return written


def read_certificate(path: Path) -> object:
    with naming(path):
        text = read_text(path)
        if text.count(",") > MOST_VALUES:
            raise InputError(f"more than {MOST_VALUES:,} values, which is the limit for a certificate")
        if sum(len(digits[0]) ** 2 for digits in _LONG_NUMBER.finditer(text)) > MOST_SQUARED_DIGITS:
            raise InputError("its numbers are too long for a certificate; write it again")
        return parse_json(text)
