"""Splitting nodes by what they remember (the ng-routes of Baldacci, Mingozzi and Roberti).

A path's memory holds its last site, and those sites of its previous memory that the last site keeps in mind.
It may not step to a site in its memory. A memory holds only visited sites, so no order is lost, whatever
each site keeps in mind.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snowbound.certificates.rounds.graph import BYTES_PER_ARC, BYTES_PER_NODE, NEVER, Bools, Graph, Ints

_WORD = 62  # a set of sites is a row of int64, with this many bits in each


class _Steps(NamedTuple):
    """Steps from new nodes along old arcs."""

    tail: Ints
    memory: Ints
    """That of the tail."""
    old_head: Ints
    cost: Ints
    """The least from the start."""


def _as_words(sets: Bools) -> Ints:
    words = np.zeros((len(sets), sets.shape[1] // _WORD + 1), np.int64)
    rows, sites = np.nonzero(sets)
    np.bitwise_or.at(words, (rows, sites // _WORD), 1 << sites % _WORD)
    return words


def _distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """One row of each kind, in sorted order; and for every row, the number of its kind."""
    order = np.lexsort(columns[::-1]) if columns[1:] else np.argsort(columns[0])
    is_new = np.zeros(len(order), bool)
    is_new[0] = True
    for column in columns:
        ranked = column[order]
        is_new[1:] |= ranked[1:] != ranked[:-1]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(is_new) - 1
    return order[is_new], kind


def refined(old: Graph, costs: Ints, ahead: Ints, limit: int, keeps_in_mind: Bools) -> Graph:
    """A node for each stage, site and memory that some path of the old graph reaches within `limit`.

    A new node follows the arcs of each old node through which it is reached, from the least cost of so
    reaching it. That is at most what any one order has paid, so an order within the limit keeps every step.
    """
    count, allowance, first = len(keeps_in_mind), old.allowance, old.first_arcs()
    keeps, itself = _as_words(keeps_in_mind), _as_words(np.eye(count, dtype=bool))
    step_bytes = 8 * (3 + keeps.shape[1])
    zero = np.zeros(1, np.int64)
    arriving: dict[int, list[_Steps]] = defaultdict(list, {0: [_Steps(zero - 1, itself[:1], zero, zero)]})
    stages, sites, tails, heads = [], [], [], []
    nodes, held = 0, 16 * len(old.heads) + BYTES_PER_NODE * len(old.site)
    for stage, _, _ in old.layers():
        if stage not in arriving:
            continue
        allowance.hold(held + 4 * step_bytes * sum(len(part.tail) for part in arriving[stage]))
        steps = _Steps(*map(np.concatenate, zip(*arriving.pop(stage), strict=True)))
        # Steps from one node to one site are one arc, and arcs that leave one memory there enter one node.
        arcs, arc_of_step = _distinct(steps.tail * count + old.site[steps.old_head])
        site = old.site[steps.old_head[arcs]].astype(np.int64)
        memory = steps.memory[arcs] & keeps[site] | itself[site]
        fresh, node_of_arc = _distinct(site, *memory.T)
        stages.append(np.full(len(fresh), stage, np.int32))
        sites.append(site[fresh].astype(np.int32))
        tails.append(steps.tail[arcs].astype(np.int32))
        heads.append((nodes + node_of_arc).astype(np.int32))
        held += BYTES_PER_ARC * len(arcs) + BYTES_PER_NODE * len(fresh) - step_bytes * len(steps.tail)

        node_of_step, memory = node_of_arc[arc_of_step], memory[fresh]
        origins, origin_of_step = _distinct(node_of_step * len(old.site) + steps.old_head)
        least = np.full(len(origins), NEVER)
        np.minimum.at(least, origin_of_step, steps.cost)
        old_node = steps.old_head[origins]
        degree = first[old_node + 1] - first[old_node]
        total = int(degree.sum())
        allowance.hold(held + 3 * step_bytes * total)
        allowance.spend(200 * total)
        arc = np.arange(total) + np.repeat(first[old_node] - (np.cumsum(degree) - degree), degree)
        node, cost = np.repeat(node_of_step[origins], degree), np.repeat(least, degree) + costs[arc]
        head = old.heads[arc].astype(np.int64)
        to = old.site[head]
        kept = np.flatnonzero(
            (cost + ahead[head] <= limit) & (memory[node, to // _WORD] >> to % _WORD & 1 == 0)
        )
        held += step_bytes * len(kept)
        kept = kept[np.argsort(old.stage[head[kept]], kind="stable")]
        later, starts = np.unique(old.stage[head[kept]], return_index=True)
        allowance.spend(20_000 * len(later))
        for target, part in zip(later.tolist(), np.split(kept, starts)[1:], strict=True):
            arriving[target].append(_Steps(nodes + node[part], memory[node[part]], head[part], cost[part]))
        nodes += len(fresh)
    tail, new_head = np.concatenate(tails)[1:], np.concatenate(heads)[1:]  # no arc enters the start
    by_tail = np.argsort(tail, kind="stable")
    split = replace(old, stage=np.concatenate(stages), site=np.concatenate(sites))
    return replace(split, tails=tail[by_tail], heads=new_head[by_tail])
