"""How the relaxation learns of precedences and deadlines.

A *tracked* site is one that every node remembers. A *stage* is a level together with the tracked sites
visited so far, and the graph's loops take it for a level. Every path then visits a tracked site once, and
on the right side of each site that a precedence ties to it. Its deadline is priced: the multiplier is extra
weight in the stages that have yet to visit it.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from snowbound.solvers.kernel import Bools, Floats, kernel
from snowbound.solvers.orderings import state_graph
from snowbound.solvers.orderings.conditions import Conditions
from snowbound.solvers.orderings.labelling import Checks, Deadlines
from snowbound.solvers.orderings.state_graph import Costs, Pruning, StateGraph


class Stages:
    """Multipliers come one for each deadline, and are counted for each `span` of length.

    A span is a few steps, which puts them on the scale of the sites' prices.
    """

    def __init__(self, conditions: Conditions, lengths: Floats, levels: int, compiled: bool) -> None:
        self._conditions, self._lengths, self._compiled = conditions, lengths, compiled
        self.tracked: list[int] = []
        self.level = np.arange(levels, dtype=np.int32)
        """By stage."""
        self._pending = np.zeros((levels, len(conditions.timed)), dtype=bool)
        nearby = np.sort(np.where(conditions.open, lengths, np.inf), axis=1)[:, :5]
        self._span = 3 * float(nearby[nearby < np.inf].mean()) or 1.0
        # A deadline in ticks was rounded down, and the multipliers need one that is no earlier than the true.
        self._due = (conditions.due[conditions.timed] + (conditions.shift > 0)) * conditions.tick

    def weights(self, by_level: Floats, multipliers: Floats) -> Floats:
        priced = np.flatnonzero(multipliers)
        return np.asarray(by_level[self.level] + self._pending[:, priced] @ multipliers[priced] / self._span)

    def rates(self, multipliers: Floats) -> Floats:
        """By site: the multiplier of its deadline, for each unit of length."""
        rates = np.zeros(len(self._lengths))
        rates[self._conditions.timed] = multipliers / self._span
        return rates

    def refunds(self, multipliers: Floats) -> Floats:
        return np.asarray(multipliers * self._due / self._span)

    def lateness(self, path: list[int]) -> Floats:
        """The subgradient of the multipliers. It is zero for a deadline that is not tracked."""
        arrivals = np.cumsum([0, *self._lengths[path[:-1], path[1:]]])
        late = [
            arrivals[path.index(site)] - due if site in self.tracked else 0.0
            for site, due in zip(self._conditions.limits, self._due, strict=True)
        ]
        return np.asarray(np.array(late) / self._span)

    def most_wronged(self, paths: Iterable[list[int]]) -> tuple[int, int]:
        """The site whose tracking would mend the most of these paths, and how many."""
        conditions, wronged = self._conditions, Counter({0: 0})
        before, after = conditions.pairs.T
        for path in paths:
            arrivals = np.cumsum(conditions.ticks[path[:-1], path[1:]])
            first = np.full(len(conditions.due), len(path))
            np.minimum.at(first, path, np.arange(len(path)))
            late = np.array(path[1:])[arrivals > conditions.due[path[1:]]]
            wronged.update({*late.tolist(), *before[first[after] < first[before]].tolist()} - {*self.tracked})
        return wronged.most_common(1)[0]

    def track(self, graph: StateGraph, site: int) -> StateGraph:
        precedes = self._conditions.precedes
        graph = split.choose(self._compiled)(graph, site, ~precedes[site], ~precedes[:, site])
        used = np.bincount(graph.level, minlength=2 * len(self.level)) > 0
        used[-1] = True  # paths end in the last stage
        old, is_behind = np.divmod(np.flatnonzero(used), 2)
        self.level = self.level[old]
        self._pending = self._pending[old] | np.outer(is_behind == 0, self._conditions.timed == site)
        self.tracked.append(site)
        return graph._replace(level=(np.cumsum(used) - 1).astype(np.int32)[graph.level])

    def punctual(self, graph: StateGraph) -> StateGraph:
        """Keep the arcs that the earliest arrival at their tail leaves time for."""
        conditions = self._conditions
        finish = np.where(conditions.last, -np.inf, np.inf)
        clock = Costs.untolled(conditions.ticks, np.ones(len(self.level)), finish)
        overdue = negated_latest.choose(self._compiled)(graph, clock, conditions.due)
        on_time = Pruning(np.zeros(len(conditions.due)), overdue, 0.0)
        return state_graph.eliminate.choose(self._compiled)(graph, clock, on_time)

    def checks(self, multipliers: Floats) -> Checks:
        conditions = self._conditions
        needs = conditions.precedes.T.copy()
        needs[0, conditions.required] = True
        deadlines = Deadlines(
            conditions.timed,
            conditions.due[conditions.timed],
            multipliers * conditions.tick / self._span,
            self.refunds(multipliers),
            conditions.ticks,
            conditions.soonest,
        )
        return Checks(state_graph.as_words(needs), deadlines)


@kernel
def negated_latest(graph: StateGraph, clock: Costs, due: Floats) -> Floats:
    """For each node, minus the latest arrival from which some path to the end is on time throughout."""
    site, top = graph.site, len(clock.weights) - 1
    overdue = np.empty(len(site))
    for node in range(len(site) - 1, -1, -1):
        at = site[node]
        least = clock.finish[at] if graph.level[node] == top else np.inf
        for arc in range(graph.first[node], graph.first[node + 1]):
            head = graph.heads[arc]
            least = min(least, clock.lengths[at, site[head]] + overdue[head])
        overdue[node] = max(least, -due[at])
    return overdue


@kernel
def split(graph: StateGraph, tracked: int, may_lead: Bools, may_follow: Bools) -> StateGraph:
    """Copy stage s into 2s, which has yet to visit `tracked`, and 2s + 1, which has visited it."""
    level, site, first, heads = graph
    count = len(site)
    leads_to = np.full((2, len(may_lead)), -1, np.int32)  # the copy that a step to each site enters, if any
    for to in range(len(may_lead)):
        leads_to[0, to], leads_to[1, to] = 0 if may_lead[to] else -1, 1 if may_follow[to] else -1
    leads_to[0, tracked], leads_to[1, tracked] = 1, -1
    is_reached, number = np.zeros(2 * count, np.bool_), np.zeros(2 * count, np.int32)
    new_level, new_site = np.zeros(2 * count, np.int32), np.zeros(2 * count, np.int32)
    new_first, new_heads = np.zeros(2 * count + 1, np.int64), np.empty(2 * len(heads), np.int32)
    is_reached[0] = True
    nodes = arcs = begin = end = 0
    while begin < count:
        while end < count and level[end] == level[begin]:
            end += 1
        for copy in range(2):
            for node in range(begin, end):
                if not is_reached[2 * node + copy]:
                    continue
                for arc in range(first[node], first[node + 1]):
                    entered = leads_to[copy, site[heads[arc]]]
                    if entered >= 0:
                        new_heads[arcs] = 2 * heads[arc] + entered
                        is_reached[new_heads[arcs]] = True
                        arcs += 1
                number[2 * node + copy] = nodes
                new_level[nodes], new_site[nodes] = 2 * level[node] + copy, site[node]
                nodes += 1
                new_first[nodes] = arcs
        begin = end
    for arc in range(arcs):
        new_heads[arc] = number[new_heads[arc]]
    return StateGraph(new_level[:nodes], new_site[:nodes], new_first[: nodes + 1], new_heads[:arcs])
