"""The core of the relaxation's graph: the paths that have been nearly cheapest at some prices.

Prices are sought on the core, which is quick. It lacks paths, so its values are never bounds.
"""

import numpy as np

from snowbound.solvers.kernel import Bools, kernel
from snowbound.solvers.orderings.state_graph import Costs, Pruning, StateGraph

_TRIES = 8


@kernel
def mark_cheap(graph: StateGraph, costs: Costs, pruning: Pruning, marked: Bools, most: int) -> int:
    """Mark and count the arcs on paths of priced cost at most `limit`. It gives up after `most` of them."""
    level, site, first, heads = graph
    prices, ahead, limit = pruning
    behind, count = np.full(len(site), np.inf), 0
    behind[0] = 0
    for node in range(len(site)):
        if behind[node] < np.inf and count <= most:
            at, weight, epoch = site[node], costs.weights[level[node]], costs.epochs[level[node]]
            for arc in range(first[node], first[node + 1]):
                head = heads[arc]
                step = weight * costs.lengths[at, site[head]] + costs.tolls[epoch, at, site[head]]
                cost = behind[node] - prices[at] + step
                if cost + ahead[head] <= limit:
                    behind[head], marked[arc], count = min(behind[head], cost), True, count + 1
    return count


@kernel
def subgraph(graph: StateGraph, marked: Bools, count: int) -> StateGraph:
    """What the start reaches by the marked arcs, of which there are `count`."""
    number = np.full(len(graph.site), -1, np.int32)
    level, site = np.empty(count + 1, np.int32), np.empty(count + 1, np.int32)
    first, heads = np.zeros(count + 2, np.int64), np.empty(count, np.int32)
    number[0] = nodes = arcs = 0
    for node in range(len(number)):
        if number[node] >= 0:
            for arc in range(graph.first[node], graph.first[node + 1]):
                if marked[arc]:
                    number[graph.heads[arc]], heads[arcs], arcs = 0, graph.heads[arc], arcs + 1
            number[node], level[nodes], site[nodes] = nodes, graph.level[node], graph.site[node]
            nodes += 1
            first[nodes] = arcs
    for arc in range(arcs):
        heads[arc] = number[heads[arc]]
    return StateGraph(level[:nodes], site[:nodes], first[: nodes + 1], heads[:arcs])


class Core:
    """A growing part of `whole`, which must not change meanwhile."""

    def __init__(self, whole: StateGraph, slack: float, compiled: bool) -> None:
        self.slack = slack
        """By how much a path may exceed the cheapest. It adapts to the number of arcs that are asked for."""
        self._whole, self._compiled = whole, compiled
        self._marked = np.zeros(len(whole.heads), bool)

    def widen(self, costs: Costs, cheapest: Pruning, arcs: int) -> StateGraph:
        """Add about so many arcs, of paths that cost little more than `cheapest.limit`."""
        for _ in range(_TRIES):
            marked = np.zeros(len(self._marked), bool)
            near = cheapest._replace(limit=cheapest.limit + self.slack)
            count = mark_cheap.choose(self._compiled)(self._whole, costs, near, marked, 2 * arcs)
            if 0 < count <= 2 * arcs:
                self.slack *= min(2.0, (arcs / count) ** 0.25)
                self._marked |= marked
                kept = int(np.count_nonzero(self._marked))
                return subgraph.choose(self._compiled)(self._whole, self._marked, kept)
            self.slack *= 0.6
        return self._whole  # too many paths tie
