"""Joining the two directions of a road, and finding the roads that a table means."""

import re
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice, pairwise, product
from pathlib import Path

from snowbound.formats.draft import Road
from snowbound.formats.files import log
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.network import Network
from snowbound.problems.numbers import NOISE

_BETWEEN_ENDS = re.compile(r"\s*(?:<?->|--|[-–—→,|])\s*|\s+")
# So many parallel roads are searched for a length that is only nearly equal.
_MOST_PARALLEL = 50

_ByLength = dict[tuple[int, int], list[Road]]


def join_directions(roads: Sequence[Road], two_way_too: bool) -> list[Road]:
    """Make one two-way road of each two that run opposite ways at the same length, up to float noise.

    Roads that are two-way already are joined only if `two_way_too`, and if nothing tells them apart.
    """
    waiting: dict[object, _ByLength] = defaultdict(dict)
    joined = []
    for road in roads:
        is_loop = road.u == road.v
        likeness = (road.one_way, road.ways, None if road.one_way else road.id)
        may_pair = not road.has_no_twin and (road.one_way or two_way_too)
        twins = _of_like_length(waiting.get((road.v, road.u, likeness)), road.length) if may_pair else None
        if twins and (road.one_way or _chances_agree(twins[-1], road)):
            _absorb(twins.pop(), road)
            continue
        if may_pair:
            waiting[road.u, road.v, likeness].setdefault(road.length.as_integer_ratio(), []).append(road)
        road.one_way &= not is_loop
        joined.append(road)
    return joined


def join_uneven_directions(roads: Sequence[Road], two_way_too: bool) -> list[Road]:
    """As `join_directions`, and opposite links of different lengths become one road too.

    The two directions of one row belong together. Among other parallel links, the nearest in length do.
    """
    from_one_row = [
        (road, twin)
        for road, twin in pairwise(roads)
        if road.where == twin.where and road.u == twin.v != twin.u == road.v and road.one_way and twin.one_way
    ]
    roads = join_directions(_without_twins(roads, from_one_row), two_way_too)
    bundles: dict[tuple[str, str, frozenset[str]], list[Road]] = {}
    for road in roads:
        if road.one_way and not road.has_no_twin:
            bundles.setdefault((road.u, road.v, road.ways), []).append(road)
    pairs: list[tuple[Road, Road]] = []
    for u, v, ways in list(bundles):
        if (v, u, ways) in bundles:
            pairs += _likeliest_pairs(bundles.pop((u, v, ways)), bundles[v, u, ways])
    return _without_twins(roads, pairs)


def _likeliest_pairs(ahead: list[Road], back: list[Road]) -> list[tuple[Road, Road]]:
    if len(ahead) == len(back) == 1:
        return [(ahead[0], back[0])]
    if len(ahead) == len(back) or len(ahead) * len(back) > _MOST_PARALLEL**2:
        ranked = (sorted(links, key=lambda road: (road.p_open or 0, road.length)) for links in (ahead, back))
        return list(zip(*ranked, strict=False))
    pairs, taken = [], set[int]()
    for road, twin in sorted(product(ahead, back), key=lambda pair: _unlikeness(*pair)):
        if taken.isdisjoint((id(road), id(twin))):
            taken |= {id(road), id(twin)}
            pairs.append((road, twin))
    return pairs


def _unlikeness(road: Road, twin: Road) -> tuple[bool, Fraction]:
    return not _chances_agree(road, twin), abs(road.length - twin.length)


def _without_twins(roads: Sequence[Road], pairs: Sequence[tuple[Road, Road]]) -> list[Road]:
    for road, twin in pairs:
        ahead = road.length
        _absorb(road, twin)
        if not _agree(ahead, twin.length):
            road.length, road.reverse_length = ahead, twin.length
    twins = {id(twin) for _, twin in pairs}
    return [road for road in roads if id(road) not in twins]


def _of_like_length(roads: _ByLength | None, length: Fraction) -> list[Road] | None:
    if not roads:
        return None
    near = (
        each for each in islice(roads.values(), _MOST_PARALLEL) if each and _agree(each[-1].length, length)
    )
    return roads.get(length.as_integer_ratio()) or next(near, None)


def _agree(first: Fraction, second: Fraction) -> bool:
    """Whole numbers are exact, however large."""
    if first.denominator == second.denominator == 1:
        return first == second
    return abs(first - second) <= NOISE * first


def _chances_agree(first: Road, second: Road) -> bool:
    return first.p_open is None or second.p_open is None or _agree(first.p_open, second.p_open)


def _absorb(road: Road, twin: Road) -> None:
    if not _chances_agree(road, twin):
        raise InputError(
            f"{twin.where}: {twin.u!r} to {twin.v!r} has another chance of being open than the opposite "
            f"direction ({road.where}); a road has one state, so make them equal"
        )
    road.one_way = False
    road.length = min(road.length, twin.length, key=lambda length: length.denominator)
    road.p_open = twin.p_open if road.p_open is None else road.p_open
    road.keyed += twin.keyed
    road.twin_id = twin.id


def warn_of_unjoined(roads: Sequence[Road], path: Path, remedy: str) -> None:
    """Rows that run opposite ways and differ may be two roads, or one whose directions differ."""
    seen: dict[tuple[str, str], Road] = {}
    for road in roads:
        other = seen.get((road.v, road.u))
        if other and road.u != road.v and road.ways == other.ways and not road.has_no_twin:
            log.warning(
                "%s: %s and %s join %r and %r in opposite directions but differ, so they are two roads; %s",
                *(path, other.where, road.where, other.u, other.v, remedy),
            )
            return
        seen[road.u, road.v] = road


class RoadFinder:
    """Looks up edge indices. `roads` are the network's edges, in its order."""

    def __init__(self, roads: Sequence[Road], network: Network) -> None:
        self._roads, self._network = roads, network
        self._by_id = {name: [edge] for edge, name in enumerate(network.edge_ids)}
        self._by_way: dict[str, list[int]] = defaultdict(list)
        self._by_ends: dict[frozenset[str], list[int]] = defaultdict(list)
        for edge, road in enumerate(roads):
            self._by_ends[frozenset((road.u, road.v))].append(edge)
            for name in road.keyed if road.twin_id is None else (*road.keyed, road.twin_id):
                self._by_id.setdefault(name, [edge])
            for way in road.ways:
                self._by_way[way].append(edge)

    def between(self, u: object, v: object, where: str, key: str = "", names: Sequence[str] = ()) -> int:
        """The road with these ends, in either order. A `key` or `names` choose among several."""
        tail, head = (str(self._network.vertices[self._network.index(end, where)]) for end in (u, v))
        edges = self._by_ends.get(frozenset((tail, head)), [])
        if not edges:
            raise InputError(f"{where}: no road joins {tail!r} and {head!r}; give the two ends of one edge")
        for name in [f"{tail}-{head}-{key}", f"{head}-{tail}-{key}", *names]:
            named = self._by_id.get(name) or self._by_way.get(name, [])
            edges = [edge for edge in edges if edge in named] or edges
        roads = [self._roads[edge] for edge in edges]
        if len(edges) > 1 and all(road.has_no_twin or road.one_way for road in roads):  # a divided road
            edges = [edge for edge in edges if self._roads[edge].u == tail] or edges
        if len(edges) > 1:
            ids = " or ".join(repr(self._network.edge_ids[edge]) for edge in edges[:4])
            raise InputError(
                f"{where}: {len(edges)} roads join {tail!r} and {head!r}; name one in a column 'id', as {ids}"
            )
        return edges[0]

    def named(self, name: str, where: str) -> list[int]:
        """The road with this id, or with the ends "a-b"; or every stretch of this way or street."""
        found = self.known(name, where)
        if not found:
            known = [*self._network.edge_ids, *self._by_way]
            raise InputError(f"{where}: unknown road {name!r:.60}; {suggestion(name, known)}")
        return found

    def known(self, name: str, where: str) -> list[int]:
        if found := self._by_id.get(name) or self._by_way.get(name):
            return found
        splits = [(name[: gap.start()], name[gap.end() :]) for gap in _BETWEEN_ENDS.finditer(name[:300])]
        ends = [pair for pair in splits if frozenset(pair) in self._by_ends]
        return [self.between(*ends[0], where)] if len(ends) == 1 else []
