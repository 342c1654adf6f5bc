"""Which way each row of an edge list may be travelled, in the words of the tools that write them."""

import re
from collections.abc import Sequence
from enum import Enum

from snowbound.formats.files import log
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import letters, plain
from snowbound.formats.tables.table import Table
from snowbound.problems.errors import InputError
from snowbound.problems.numbers import whole_spelling


class Way(Enum):
    BOTH = "both ways"
    FORWARD = "from the first end to the second"
    BACKWARD = "from the second end to the first"
    NEITHER = "closed"


def _meaning(way: Way, words: str) -> dict[str, Way]:
    return dict.fromkeys(words.split(), way)


_WORDS = {
    "": Way.BOTH,
    **_meaning(Way.BOTH, "0 b both bothways bothdirections twoway bidirectional undirected mutual <-> <>"),
    **_meaning(Way.FORWARD, "1 ft ab forward forwards fwd oneway directed indirection -> >"),
    **_meaning(Way.BACKWARD, "-1 tf ba backward backwards reverse reversed inoppositedirection <- <"),
}
# OpenStreetMap's reversible and alternating roads run each way in turn.
_ONE_WAY_WORDS = _meaning(Way.BOTH, "reversible alternating unknown na nan null none")
# Geofabrik and HERE name the end that travel begins at: F is "from" and T is "to".
_FROM_OR_TO = {"f": Way.FORWARD, "t": Way.BACKWARD}
_ABOUT_DIRECTION = re.compile(
    r"direct(ed|ion)|^dir|dir$|(one|two|both|1|2)way|revers|forward|backward|(cost|time|length)(ba|tf)$"
)
# OSMnx and GMNS say with these which way a road's geometry was drawn.
_ABOUT_DRAWING = ("reversed", "dirflag")


def ways_of(table: Table) -> list[Way]:
    """Each row's way. A column that seems to speak of direction, and is not used, gets a warning."""
    role, ways = _stated(table)
    used = {plain(table.heading(each)) for each in ("u", "v", "length", role) if each in table}
    if role == "reverse_length":  # osm2pgrouting repeats the signs of its costs in other columns
        used |= {"oneway", "reversecost"}
    if role or "osmid" in table:
        used.update(_ABOUT_DRAWING)
    for heading in table.header:
        if plain(heading) not in used and _ABOUT_DIRECTION.search(plain(heading)):
            log.warning(
                "%s: the column %.40r seems to be about direction, and is left out; "
                "to use it, head it one_way and fill it with yes, no, or -1 for backwards",
                *(table.path, heading),
            )
    return ways or [Way.BOTH] * len(table.rows)


def ways_in_graph(stated: list[Way], arrows: list[bool], table: Table) -> list[Way]:
    """A directed edge runs as it points. An undirected one may have lost the order of its ends."""
    if "reverse_length" in table:
        return stated
    keeps_order = has_original_ends(table)
    if not keeps_order and any(
        way is not Way.BOTH and not arrow for way, arrow in zip(stated, arrows, strict=True)
    ):
        log.warning(
            "%s: undirected edges are marked one-way, but do not say from which end, so they run both ways; "
            "save the graph as a directed one",
            table.path,
        )
    return [
        Way.FORWARD if arrow else way if keeps_order else Way.BOTH
        for way, arrow in zip(stated, arrows, strict=True)
    ]


def _stated(table: Table) -> tuple[str, list[Way]]:
    """The role of the column that decides, and what it says."""
    if "reverse_length" in table:
        return "reverse_length", _by_signs(table)
    if "one_way" in table:
        return "one_way", _one_way(table)
    if "two_way" in table:
        stated = zip(table.texts("two_way"), table.switches("two_way"), strict=True)
        return "two_way", [Way.BOTH if both or not cell else Way.FORWARD for cell, both in stated]
    if "direction" in table:
        words, known = _words(table.texts("direction")), _WORDS | _FROM_OR_TO
        if set(words) <= known.keys():
            _report(table, "direction", [known[word] for word in words])
            return "direction", [known[word] for word in words]
    for heading in table.header:  # Gephi's "Type"
        if plain(heading) in ("type", "edgetype"):
            words = _words(table.under(heading))
            if set(words) <= {"directed", "undirected", "mutual", ""}:
                return "", [_WORDS[word] for word in words]
    return "", []


def _words(texts: Sequence[str]) -> list[str]:
    spelled = {
        text: letters(text) if text[:1].isalpha() else whole_spelling(text.replace("−", "-"))
        for text in set(texts)
    }
    return [spelled[text] for text in texts]


def _one_way(table: Table) -> list[Way]:
    texts, heading = table.texts("one_way"), table.heading("one_way")
    words = _words(texts)
    present = set(words)
    known = {word: Way.FORWARD if yes else Way.BOTH for word, yes in cells.SWITCHES.items()}
    known |= _WORDS | _ONE_WAY_WORDS
    if "b" in present:
        known |= _FROM_OR_TO
    if present & {"ft", "tf"}:  # ArcGIS
        known["n"] = Way.NEITHER
    for row, text, word in zip(table.rows, texts, words, strict=True):
        if word not in known:
            raise InputError(
                f"{row.where}, {heading}: {text!r:.40} is neither yes nor no; "
                "write yes, no, true, false, 1 or 0, or -1 for backwards"
            )
    ways = [known[word] for word in words]
    if Way.NEITHER in ways or {"F", "T"}.intersection(texts):
        _report(table, "one_way", ways)
    return ways


def _report(table: Table, role: str, ways: list[Way]) -> None:
    meanings = dict(zip(table.texts(role), ways, strict=True))
    taken = ", ".join(f"{text!r} as {way.value}" for text, way in meanings.items())
    log.warning("%s: the column %r is read with %s", table.path, table.heading(role), taken)


def _by_signs(table: Table) -> list[Way]:
    """In pgRouting, a negative cost closes its direction."""
    table.adopt("cost", _forward_heading(table) or table.heading("length"))
    if "" in table.texts("reverse_length"):
        heading = table.heading("reverse_length")
        log.warning("%s: rows whose %r is empty are read as one-way", table.path, heading)
    ahead, back = (
        [cost is not None and cost >= 0 for cost in table.numbers(role, gaps=True)]
        for role in ("cost", "reverse_length")
    )
    by_openings = {(1, 1): Way.BOTH, (1, 0): Way.FORWARD, (0, 1): Way.BACKWARD, (0, 0): Way.NEITHER}
    return [by_openings[pair] for pair in zip(ahead, back, strict=True)]


def _forward_heading(table: Table) -> str | None:
    """ "cost" for "reverse_cost"."""
    wanted = re.sub("reverse|backward|^rev|^r", "", letters(table.heading("reverse_length")))
    return next((heading for heading in table.header if letters(heading) == wanted), None)


def has_reverse_lengths(table: Table) -> bool:
    """Whether a column holds the way back in the same measure as the lengths, and not just its sign."""
    if "reverse_length" not in table:
        return False
    own = "reverse" + letters(table.heading("length"))
    for heading in table.header:
        if letters(heading) == own:
            table.adopt("reverse_length", heading)
    return _forward_heading(table) in (None, table.heading("length"))


def ends_of(table: Table) -> tuple[list[str], list[str]]:
    """Each row's two ends. OSMnx sorts `u` and `v` of an undirected graph, and keeps `from` and `to`."""
    tails, heads = table.filled("u"), table.filled("v")
    if has_original_ends(table):
        originals = zip(table.under("from"), table.under("to"), strict=True)
        for k, (tail, head) in enumerate(originals):
            if whole_spelling(tail) == whole_spelling(heads[k]) and (
                whole_spelling(head) == whole_spelling(tails[k])
            ):
                tails[k], heads[k] = heads[k], tails[k]
    return tails, heads


def has_original_ends(table: Table) -> bool:
    return {"u", "v", "from", "to"} <= set(table.header) and table.heading("u") == "u"
