"""Moats as users see them: by vertex name, one for each set, and nested where possible."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from snowbound.problems.duals import Moat
from snowbound.problems.network import Vertex

Widths = dict[tuple[frozenset[int], int], float]
"""The dual of x(δ(S)) ≥ 2·visit(v), by (S, v)."""

_MAX_UNCROSSINGS = 50_000


def uncross(widths: Widths, check: Callable[[], None]) -> tuple[Widths, bool]:
    """Trade crossing moats for nested or disjoint ones, and say whether that came to an end.

    No edge is crossed more than before and each vertex keeps its charge, so the dual stays optimal.
    """
    dust = 1e-13 * max(widths.values(), default=0)
    pending, settled = sorted(widths.items(), key=lambda item: -len(item[0][0])), Widths()
    for _ in range(_MAX_UNCROSSINGS):
        if not pending:
            break
        check()
        (a, u), width = pending.pop()
        crossing = next(((b, v) for b, v in settled if not (a <= b or b <= a or a.isdisjoint(b))), None)
        if crossing is None:
            settled[a, u] = settled.get((a, u), 0) + width
            continue
        (b, v), other = crossing, settled.pop(crossing)
        moved = min(width, other)
        if other - moved > dust:
            settled[crossing] = other - moved
        if width - moved > dust:
            pending.append(((a, u), width - moved))
        sets = (a & b, a | b) if u in b else (a | b, a & b) if v in a else (a - b, b - a)
        pending += [((sets[0], u), moved), ((sets[1], v), moved)]
    for cut, width in pending:
        settled[cut] = settled.get(cut, 0) + width
    return settled, not pending


def named_moats(
    widths: Mapping[tuple[frozenset[int], int], float], names: Sequence[Vertex]
) -> tuple[Moat, ...]:
    """Smallest first."""
    charges: dict[frozenset[int], dict[Vertex, float]] = defaultdict(dict)
    for (inside, site), width in widths.items():
        if width > 0:
            charges[inside][names[site]] = float(width)
    return tuple(
        Moat(frozenset(names[site] for site in inside), sum(charges[inside].values()), charges[inside])
        for inside in sorted(charges, key=lambda inside: (len(inside), min(inside)))
    )
