"""Moats as users see them: by vertex name, one for each set, and nested where possible."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from snowbound.problems.duals import Moat
from snowbound.problems.network import Vertex
from snowbound.problems.traveler.beliefs import bits

Widths = dict[tuple[frozenset[int], int], float]
"""The dual of x(δ(S)) ≥ 2·visit(v), by (S, v)."""

_MAX_UNCROSSINGS = 200_000


def uncross(widths: Widths, check: Callable[[], None]) -> tuple[Widths, bool]:
    """Trade crossing moats for nested or disjoint ones, and say whether that came to an end.

    No edge is crossed more than before and each vertex keeps its charge, so the dual stays optimal.
    """
    dust = 1e-13 * max(widths.values(), default=0)
    # Sets are bit sets here, each with its charges. Small ones settle first, which makes the fewest trades.
    pending: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    settled: dict[int, dict[int, float]] = {}
    for (inside, site), width in widths.items():
        pending[sum(1 << member for member in inside)][site] += width
    for _ in range(_MAX_UNCROSSINGS):
        if not pending:
            break
        check()
        a = min(pending, key=int.bit_count)
        b = min((b for b in settled if a & b not in (0, a, b)), key=int.bit_count, default=0)
        if not b:
            for site, width in pending.pop(a).items():
                settled.setdefault(a, defaultdict(float))[site] += width
            continue
        ours, theirs = pending[a], settled[b]
        while ours and theirs:
            u, v = next(iter(ours)), next(iter(theirs))
            moved = min(ours[u], theirs[v])
            sets = (a & b, a | b) if b >> u & 1 else (a | b, a & b) if a >> v & 1 else (a & ~b, b & ~a)
            for charges, site, new in ((ours, u, sets[0]), (theirs, v, sets[1])):
                pending[new][site] += moved
                charges[site] -= moved
                if charges[site] <= dust:
                    del charges[site]
        if not ours:
            del pending[a]
        if not theirs:
            del settled[b]
    result: Widths = defaultdict(float)
    for inside_bits, charges in (*settled.items(), *pending.items()):
        for site, width in charges.items():
            result[frozenset(bits(inside_bits)), site] += width
    return result, not pending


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
