"""Which column of a table plays which role."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from snowbound.problems.errors import InputError, suggestion

# Each role's usual names, the best first, as `plain` spells them.
ROLES = {
    "u": "u from source src tail origin start fromnode startnode sourcenode fromid sourceid node1 vertex1 "
    "fromnodeid startnodeid sourcenodeid originid anode fnode initnode fromvertex",
    "v": "v to target dst head destination dest end tonode endnode targetnode toid targetid node2 vertex2 "
    "tonodeid endnodeid targetnodeid destinationid bnode tnode termnode tovertex",
    "length": "length weight cost distance dist len",
    "id": "id edgeid roadid linkid edge road link",
    "key": "key",
    "osmid": "osmid wayid",
    "street": "street streetname roadname name",
    "one_way": "oneway isoneway directed isdirected unidirectional",
    "two_way": "twoway istwoway bidirectional isbidirectional bidir undirected bothways",
    "direction": "direction dir dirflag dirtravel traveldirection",
    "reverse_length": "reverselength reversecost reverseweight reversedistance revcost rcost "
    "costreverse lengthreverse backwardcost costbackward",
    "p_open": "popen probopen probabilityopen openprobability openprob",
    "p_blocked": "pblocked pclosed pblock pclosure probblocked probclosed probabilityblocked "
    "probabilityclosed blockedprobability blockingprobability closureprobability",
    "vertex": "vertex node vertexid nodeid id osmid siteid site name location place target label city stop",
    "x": "x easting xcoord",
    "y": "y northing ycoord",
    "longitude": "longitude lon lng long",
    "latitude": "latitude lat",
    "probability": "probability probabilities prob p chance ptarget targetprobability",
    "penalty": "penalty penalties score prize profit reward",
    "scenario": "scenario scenarioid",
    "blocked": "blocked blockededges blockedroads closed",
    "targets": "targets",
    "kind": "kind type constraint constrainttype constraintkind rule",
    "before": "before predecessor first earlier",
    "after": "after successor second later",
    "deadline": "deadline due duetime latest latestarrival",
    "required": "required require mandatory mustvisit",
}
_NAMES = {role: names.split() for role, names in ROLES.items()}
_UNIT = re.compile(r"\s*[(\[].*[)\]]$|([\s_]in)?[\s_](k?m|mi|ft|miles|met(er|re)s|min|s|pct|percent)$")
_PERCENT = re.compile(r"%|percent|(?<![a-z])pct(?![a-z])", re.IGNORECASE)


def letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


@lru_cache(maxsize=1024)
def plain(heading: str) -> str:
    """A heading without case, punctuation or unit: "Length (km)" is "length", and "P(open)" is "popen"."""
    whole = letters(heading[:100])
    if any(whole in names for names in _NAMES.values()):
        return whole
    return letters(_UNIT.sub("", heading[:100].casefold().strip()))


def unit_in(heading: str) -> str | None:
    """The unit of distance that a heading ends with, as in "Length (km)"."""
    found = re.search(r"[\s_(\[](k?m|mi|ft|miles|met(?:er|re)s)[)\]]?$", heading.casefold().strip())
    return {"miles": "mi", "meters": "m", "metres": "m"}.get(found[1], found[1]) if found else None


def in_percent(heading: str) -> bool:
    return bool(_PERCENT.search(heading))


class Columns:
    """The usual names and those of `--columns`. It notes which of the latter some table had."""

    def __init__(self, renamed: str | Mapping[str, str] | None) -> None:
        if isinstance(renamed, Mapping):
            pairs = [[str(role), str(name)] for role, name in renamed.items()]
        else:
            pairs = [pair.split("=", 1) for pair in re.split(r",(?=[^,]*=)", str(renamed))] if renamed else []
        self.renamed: dict[str, str] = {}
        self.seen: set[str] = set()
        for pair in pairs:
            if len(pair) != 2:
                raise InputError(f"--columns: {pair[0]!r:.40} is not ROLE=NAME; write it as in length=km")
            role = next((r for r in ROLES if plain(pair[0]) in _NAMES[r]), None)
            role = pair[0].strip() if pair[0].strip() in ROLES else role
            if role is None:
                raise InputError(f"--columns: unknown role {pair[0]!r:.40}; {suggestion(pair[0], ROLES)}")
            self.renamed[role] = pair[1].strip()

    def match(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role that the header has, the columns that could play it, the best first."""
        found = {
            role: [k for k, heading in enumerate(header) if heading.casefold() == name.casefold()]
            for role, name in self.renamed.items()
        }
        taken = {k for columns in found.values() for k in columns}
        by_name: dict[str, list[int]] = {}
        for k, heading in enumerate(header):
            if heading and k not in taken:
                by_name.setdefault(plain(heading), []).append(k)
        for role, names in _NAMES.items():
            found[role] = found.get(role) or [k for name in names for k in by_name.get(name, ())]
        return {role: columns for role, columns in found.items() if columns}

    def note(self, header: Sequence[str]) -> None:
        self.seen.update(heading.casefold() for heading in header)

    def require_all_found(self) -> None:
        for name in self.renamed.values():
            if name.casefold() not in self.seen:
                hint = (
                    suggestion(name, sorted(self.seen)) if self.seen else "no table was read, so leave it out"
                )
                raise InputError(f"--columns: no table has a column {name!r:.40}; {hint}")
