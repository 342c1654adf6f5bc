"""Vertex names that may stand for the same place, or for none."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

from snowbound.formats.files import log
from snowbound.formats.tables import cells
from snowbound.problems.numbers import is_no_connection, whole_spelling


def whole_number_names(names: Iterable[str], path: Path) -> dict[str, str]:
    """ "2" for "2.0", where pandas or numpy has written some whole-number ids as floats."""
    distinct = list(dict.fromkeys(names))
    renamed = {name: whole for name in distinct if (whole := whole_spelling(name)) != name}
    if not renamed:
        return {}
    others = [name for name in distinct if name not in renamed and cells.is_numeric(name)]
    are_decimals = any("." in name for name in others)  # as in sections 1.0, 1.1 and 1.2
    if are_decimals or (not others and all(name.endswith(".0") for name in renamed)):
        return {}
    log.warning(
        "%s: ids such as %.40r are read as whole numbers, here %r", path, *next(iter(renamed.items()))
    )
    return renamed


def warn_of_lookalikes(names: Iterable[str], path: Path) -> None:
    """A slip such as "Mill" for "mill" cuts a junction in two, and the answer changes with no error."""
    first: dict[str, str] = {}
    for name in names:
        if is_no_connection(name):
            log.warning("%s: %r is read as a vertex; if it marks a missing one, fill that in", path, name)
        folded = " ".join(unicodedata.normalize("NFKC", cells.tidy(name)).casefold().split())
        other = first.setdefault(whole_spelling(folded.rstrip(".")), name)
        if other != name:
            log.warning(
                "%s: %.40r and %.40r are read as two vertices; if they are one, spell them alike",
                *(path, other, name),
            )
            return
