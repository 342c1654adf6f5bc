"""The bound for large orderings, against `dp` on small ones."""

import random
from itertools import islice

import numpy as np
import pytest
from differential import constrained, instances
from differential.paths import diverted

import snowbound as sb
from snowbound.solvers.orderings import large_bound, large_bound_paths
from snowbound.solvers.orderings.greedy import first_answer

VARIANTS = [name for name in instances.VARIANTS if name.split()[0] in ("trp", "gsp", "multi-gsp")]


def relaxed(problem):
    stops = first_answer(problem, sb.Run(problem, sb.Options())) if problem.weight.formula else None
    return large_bound.LargeBound(stops) if stops and large_bound.applies(stops) else None


@pytest.mark.parametrize(("compiled", "count"), [(False, 12), (True, 200)])
def test_no_bound_passes_the_optimum(compiled, count):
    ratios = []
    for seed in range(count):
        rng = random.Random(seed)
        size = rng.randint(3, 10 if compiled else 6)
        problem = instances.instance(rng, rng.choice(VARIANTS), size, awkward=seed % 5 == 4)
        if seed % 4 == 3 and problem.weight.formula:
            problem = problem.with_constraints(constrained.draw(rng, problem))
        cramped = {"solvers.orderings.large_bound._MOST_WORK": 300} if seed % 3 == 2 else {}
        with diverted(cramped, compiled):
            bound = relaxed(problem)
            bounds = list(islice(bound.rounds(), 4)) if bound else []
        if bounds and (optimum := sb.solve(problem, "dp").exact_value) is not None:
            assert max(bounds) <= optimum, seed
            ratios.append(max(bounds) / float(optimum) if optimum else 1)
    assert len(ratios) > count / 4
    assert np.median(ratios) > 0.85


@pytest.mark.parametrize("kind", ["trp", "gsp"])
def test_visits_are_the_slope_of_the_smoothed_value(kind):
    bound = relaxed(sb.generate(kind, 8, shape="plane"))
    graph, costs, blur = bound._graph(), bound.costs, bound._unit
    ahead, jumping = np.empty((len(costs.weights), len(graph.site))), np.empty((len(costs.weights), 8))

    def value(change):
        large_bound_paths.soft_ahead(
            graph, costs._replace(prices=costs.prices + change), blur, ahead, jumping
        )
        return ahead[0, 0]

    nudged = np.array([value(change) for change in 1e-6 * blur * np.eye(8)])
    falls = (value(0) - nudged) / (1e-6 * blur)
    assert large_bound_paths.soft_visits(graph, costs, blur, ahead, jumping) == pytest.approx(falls, abs=1e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_auto_reports_it_beyond_the_exact_relaxation(threads):
    problem = sb.generate("trp", 25, shape="plane")
    optimum = sb.solve(problem, "search").exact_value
    with diverted({"solvers.orderings.relaxation.MAX_SITES": 3}, None):
        result = sb.solve(problem, threads=threads)
    assert 0.95 * optimum < result.bound <= optimum
