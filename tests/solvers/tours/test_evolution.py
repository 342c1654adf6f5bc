import numpy as np
import pytest

import snowbound as sb
from snowbound.solvers.tours import crossover, local_search, priced_moves
from snowbound.solvers.tours.evolution import ground_of, links_of, order_of
from snowbound.solvers.tours.moves import PENALTY

FLAG = np.zeros(1, np.int32)
GOAL = priced_moves.Goal(PENALTY, 0.0, 1.0, 3.0)


def drawn_ground(rng, size):
    """Ties, zero lengths and zero prizes, and no triangle inequality."""
    lengths = np.triu(rng.integers(0, 6, (size, size)), 1).astype(float)
    return ground_of(lengths + lengths.T, rng.integers(0, 4, size) * (np.arange(size) > 0) * 1.0)


def drawn_tour(rng, size):
    return links_of([0, *rng.permutation(np.arange(1, size))[: rng.integers(size)].tolist()], size)


def totals(ground, links):
    order = order_of(links)
    assert sorted(order) == [site for site in range(len(links)) if site == 0 or links[site, 0] != site]
    return ground.lengths[order, np.roll(order, 1)].sum(), ground.prizes[order].sum()


@pytest.mark.parametrize("compiled", [False, True])
def test_children_and_annealed_tours_are_single_tours_and_no_worse(compiled):
    rng, improved = np.random.default_rng(0), 0
    for size in [*range(2, 30)] * 3:
        ground, seed = drawn_ground(rng, size), rng.integers(1, 1000, 1)
        mother, father = drawn_tour(rng, size), drawn_tour(rng, size)
        census = crossover.Census(np.ones((size, size), np.int16), np.zeros(3))
        child, *claimed = crossover.cross.choose(compiled)(ground, GOAL, census, mother, father, seed, FLAG)
        assert tuple(claimed) == totals(ground, child)
        before = np.subtract(*totals(ground, mother))
        assert np.subtract(*claimed) <= before
        improved += np.subtract(*claimed) < before
        cooling = priced_moves.Cooling(20, 0.2, 0.8)
        priced_moves.anneal.choose(compiled)(ground, GOAL, cooling, mother, seed, FLAG)
        assert np.subtract(*totals(ground, mother)) <= before
    assert improved > 20


@pytest.mark.parametrize("kind", ["pq-tsp", "quota-tsp", "pc-tsp", "budget", "everything"])
def test_breeding_alone_comes_near_dp(kind, monkeypatch):
    monkeypatch.setattr("snowbound.solvers.tours.local_search._UNBRED_SITES", 0)
    monkeypatch.setattr("snowbound.solvers.tours.local_search._FEW_STOPS", 0)
    problem = sb.generate(kind if "tsp" in kind else "quota-tsp", 14, shape="plane", seed=3)
    if "tsp" not in kind:
        limit = {"max_length": sb.solve(problem, "dp").exact_value} if kind == "budget" else {"max_missed": 0}
        problem = sb.QuotaTour(problem.network, problem.start, problem.missed, **limit)
    assert 1 <= sb.solve(problem, "local-search").exact_value / sb.solve(problem, "dp").exact_value < 1.05


def test_a_large_tour_does_not_depend_on_the_threads_and_nears_the_optimum(benchmarks):
    problem = sb.load(benchmarks / "oplib/rat575-gen2-50.oplib")
    total = problem.missed(problem.network.vertices)
    walks = set()
    for threads in (1, 2):
        run = sb.Run(problem, sb.Options(time_limit=600, threads=threads, gap=0.01))
        run.prove(total - 18251)  # the published optimum
        local_search.solve(problem, run)
        assert run.finished
        walks.add(run.best.solution)
    assert len(walks) == 1
