"""A neighbourhood of an order: cut it into stretches, and join them in any sequence and either direction.

The first stretch holds the start, and stays where it is.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from snowbound.solvers.kernel import Bools, Floats, Ints

MOST = 14
"""`steps` works on every subset of the stretches."""


def cut(order: Sequence[int], count: int, lengths: Floats, rng: np.random.Generator) -> list[Ints]:
    """`count` cuts, which favour long steps, and half of the time those near one or two sites."""
    sites = np.array(order)
    steps = lengths[sites[:-1], sites[1:]]
    odds = np.minimum(steps / (np.median(steps) or 1), 4) + 0.5
    if rng.random() < 0.5:
        near = lengths[rng.choice(sites, 2)].min(axis=0)
        odds /= 2 + np.minimum(near[sites[:-1]], near[sites[1:]]).argsort().argsort()
    return np.split(sites, np.sort(rng.choice(len(steps), count, replace=False, p=odds / odds.sum())) + 1)


def arcs(pieces: Sequence[Ints], size: int) -> Bools:
    """By tail and head: whether some neighbour takes that arc."""
    allowed = np.zeros((size, size), bool)
    for piece in pieces:
        allowed[piece[:-1], piece[1:]] = allowed[piece[1:], piece[:-1]] = True
    ends = [pieces[0][-1], *(piece[end] for piece in pieces[1:] for end in (0, -1))]
    allowed[np.ix_(ends, ends)] = True
    return allowed


def steps(pieces: Sequence[Ints], lengths: Floats, closed: bool, limit: float) -> Bools:
    """By position, tail and head: whether a neighbour that costs the repairman up to `limit` steps so.

    A dynamic program over the set of stretches placed, and the last of them, runs forwards and backwards.
    """
    size, count, first = len(lengths), len(pieces) - 1, pieces[0]
    ways = [*(way for piece in pieces[1:] for way in (piece, piece[::-1])), first]
    tails = np.array([way[-1] for way in ways])
    members = np.arange(1 << count)[:, None] >> np.arange(count) & 1
    placed = len(first) + members @ [len(piece) for piece in pieces[1:]]
    layers = [np.flatnonzero(members.sum(axis=1) == many) for many in range(count)]

    def inside(way: Ints, waiting: Ints) -> Floats:
        """What its own steps cost, if `waiting` wait on the step into it."""
        own = lengths[way[:-1], way[1:]]
        return np.asarray(waiting * own.sum() - own @ np.arange(1, len(way)))

    def moves(sets: Ints) -> Iterator[tuple[int, Ints, Ints, Floats]]:
        """Each way, the sets that it can follow, the sets then, and its cost after each last way."""
        for w, way in enumerate(ways[:-1]):
            before = sets[members[sets, w // 2] == 0]
            waiting = size + closed - placed[before]
            cost = np.outer(waiting, lengths[tails, way[0]]) + inside(way, waiting)[:, None]
            yield w, before, before | 1 << w // 2, cost

    behind, ahead = np.full((2, 1 << count, len(ways)), np.inf)
    behind[0, -1], ahead[-1] = inside(first, np.array(size + closed)), closed * lengths[tails, 0]
    for layer in layers:
        for w, before, after, cost in moves(layer):
            behind[after, w] = (behind[before] + cost).min(axis=1)
    allowed = np.zeros((size, size, size), bool)
    allowed[np.arange(1, len(first)), first[:-1], first[1:]] = True
    for layer in reversed(layers):
        for w, before, after, cost in moves(layer):
            onward, way = cost + ahead[after, w, None], ways[w]
            ahead[before] = np.minimum(ahead[before], onward)
            sets, lasts = np.nonzero(behind[before] + onward < limit)
            positions = placed[before[sets]]
            allowed[positions, tails[lasts], way[0]] = True
            allowed[np.unique(positions)[:, None] + np.arange(1, len(way)), way[:-1], way[1:]] = True
    return allowed
