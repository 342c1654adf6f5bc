"""The greedy ordering and its bound on a large graph, with no table of distances."""

from collections import defaultdict

import numpy as np

from snowbound.problems.distances import shortest_path_tree
from snowbound.problems.network import as_units
from snowbound.problems.orderings import Ordering
from snowbound.solvers.orderings.bounds import bound_by_sites
from snowbound.solvers.run import Run
from snowbound.solvers.sparse_walks import around_tree, below_long_sum, path_to_best, ways_in


class _Wanted:
    """The sites that are still worth a visit, with their gains, stage by stage."""

    def __init__(self, problem: Ordering) -> None:
        self.problem, weight = problem, problem.weight
        self.scenarios = dict(enumerate(weight.scenarios))
        self.open_at: dict[int, set[int]] = defaultdict(set)
        if weight.formula == "scenarios":
            gains: dict[int, float] = defaultdict(float)
            for number, (chance, targets) in self.scenarios.items():
                for site in targets:
                    gains[site] += float(chance)
                    self.open_at[site].add(number)
        elif weight.formula:
            gains = {site: float(value) for site, value in weight.vertex_values().items()}
        else:
            gains = dict.fromkeys(weight.support, 1.0)
        self.stages: dict[int, dict[int, float]] = defaultdict(dict)
        for site, gain in gains.items():
            self._stage(site)[site] = gain

    def _stage(self, site: int) -> dict[int, float]:
        return self.stages[self.problem.stages.get(site, 0)]

    def visit(self, vertex: int) -> None:
        for number in list(self.open_at.get(vertex, ())):
            chance, targets = self.scenarios[number]
            for site in targets:
                self.open_at[site].remove(number)
                self._stage(site)[site] -= float(chance)
                if not self.open_at[site]:
                    del self._stage(site)[site]
        self._stage(vertex).pop(vertex, None)


def solve(problem: Ordering, run: Run) -> None:
    """Go to the nearby site that gains most for its distance. Short of time, go round a tree of the rest."""
    network, wanted, walk = problem.network, _Wanted(problem), [problem.origin]
    if problem.weight.formula:
        run.prove(below_long_sum(_bound(problem)))
    reserve, can_turn = run.clock.remaining / 2, not any(network.one_way)
    wanted.visit(problem.origin)
    for _, gains in sorted(wanted.stages.items()):
        most = max(gains.values(), default=0.0)
        while gains:
            if can_turn and run.clock.remaining <= reserve:
                walk += around_tree(network, walk[-1], gains)
                break
            run.check()
            for vertex in path_to_best(network, walk[-1], gains, most):
                walk.append(vertex)
                wanted.visit(vertex)
    if problem.return_to_start:
        walk = walk[: max(dict(zip(walk[::-1], reversed(range(len(walk))), strict=True)).values()) + 1]
        walk += path_to_best(network, walk[-1], {problem.origin: 1.0}, 1.0)
    run.offer(network.names(problem.until_over(walk)))


def _bound(problem: Ordering) -> float:
    network, weight = problem.network, problem.weight
    direct = network.as_floats(as_units(shortest_path_tree(network, problem.origin)[0]))
    if weight.formula == "scenarios":
        return sum(float(chance) * float(direct[list(targets)].min()) for chance, targets in weight.scenarios)
    amounts, is_independent = np.array(weight.amounts(problem.sites)), weight.formula == "independent"
    direct = direct[list(problem.sites)]
    return bound_by_sites(amounts, is_independent, direct, ways_in(problem), float(weight.surcharge), 0.0)
