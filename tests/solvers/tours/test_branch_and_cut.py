"""The parts of branch and cut, each against a plainer way to the same answer."""

from itertools import combinations

import numpy as np
import pytest

import snowbound as sb
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.trees.replay import replay
from snowbound.formulations.tours.layout import Layout
from snowbound.formulations.tours.mip import TourMip
from snowbound.solvers.certify.tree_record import records
from snowbound.solvers.tours import cuts, regions, search
from snowbound.solvers.tours.priced_lp import PricedLp
from snowbound.solvers.tours.program import program_of, widened


def instance(seed, size):
    """Clusters, so that the LP mixes tours. The names do not sort as the sites do."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 100, (3, 2))[rng.integers(0, 3, size)] + rng.integers(0, 15, (size, 2))
    names = [f"v{number}" for number in rng.permutation(size)]
    roads = [
        (names[u], names[v], int(abs(points[u] - points[v]).sum())) for u, v in combinations(range(size), 2)
    ]
    network, prizes = sb.Network.from_edges(roads), {name: int(rng.integers(0, 30)) for name in names}
    function = sb.Additive(prizes)
    return [
        sb.QuotaTour(network, names[0], function, max_length=170),
        sb.QuotaTour(network, names[0], function, max_missed=sum(prizes.values()) // 3),
        sb.PrizeCollectingTour(network, names[0], function),
    ][seed % 3]


def excess(cut, pairs, size, point):
    inside = np.isin(np.arange(size), cut.inside)
    crossing = point[: len(pairs)][inside[pairs[:, 0]] != inside[pairs[:, 1]]].sum()
    return cut.row.coefficients @ point[cut.row.columns] - crossing - cut.row.most


@pytest.mark.parametrize("seed", range(3))
def test_a_widened_model_is_the_whole_model(seed):
    layout = Layout(instance(seed, 12))
    whole = TourMip(layout)
    wide, plain = widened(TourMip(layout, [(0, 1)]), whole.pairs), program_of(whole)
    assert wide.matrix.toarray() == pytest.approx(plain.matrix.toarray())
    for part in ("lower", "upper", "costs", "offset", "most", "equations"):
        assert getattr(wide, part) == pytest.approx(getattr(plain, part))


def test_a_widened_model_has_its_budget_though_the_first_edge_has_no_length():
    places = [0, 0, 1, 3, 4, 9, 11]
    network = sb.Network.from_edges([(u, v, places[v] - places[u]) for u, v in combinations(range(7), 2)])
    layout = Layout(sb.QuotaTour(network, 0, sb.Additive(dict.fromkeys(range(7), 1)), max_length=7))
    whole = TourMip(layout)
    wide, plain = widened(TourMip(layout, [(0, 1)]), whole.pairs), program_of(whole)
    assert wide.matrix.toarray() == pytest.approx(plain.matrix.toarray())
    assert wide.most == pytest.approx(plain.most)


@pytest.mark.parametrize("seed", range(9))
def test_pricing_from_no_edges_gives_valid_bounds_and_ends_with_every_moat_met(seed):
    model = TourMip(Layout(instance(seed, 9)))
    program, pairs, edges, size = program_of(model), model.pairs, len(model.pairs), model.layout.size
    priced, whole = (PricedLp(program, pairs, size, np.full(edges, held), 100.0) for held in (False, True))
    while True:
        vertex, exact = (lp.solve(program.lower, program.upper) for lp in (priced, whole))
        assert vertex.bound <= exact.bound + 1e-7
        uses, visits = vertex.values[:edges], vertex.values[edges:]
        rows = cuts.moat_rows(pairs, uses, visits, 1e-6) + cuts.blossom_rows(pairs, uses, visits)
        assert all(excess(row, pairs, size, vertex.values) > 0 for row in rows)
        if rows:
            priced.add(rows)
            whole.add(rows)
        elif vertex.is_final:
            break
    assert vertex.bound == pytest.approx(exact.bound)
    for sites in (each for count in range(1, size) for each in combinations(range(1, size), count)):
        cut = cuts.moat_row(edges, (frozenset(sites), max(sites, key=visits.__getitem__)))
        assert excess(cut, pairs, size, vertex.values) < 1e-5


@pytest.mark.parametrize("seed", range(18))
def test_clustered_tours_match_the_dynamic_program_and_are_certified(seed):
    problem = instance(seed, 13)
    run = sb.Run(problem, sb.Options(time_limit=60, warm_start=seed % 2 == 0))
    search.solve(problem, run)
    assert run.optimal
    assert run.value == sb.solve(problem, "dp").exact_value
    ((record, bound, _),) = records(run, run.best.solution, run.trace)
    assert bound == run.value
    replay(problem, record, bound, Allowance())
    assert "fell_back_on_mip" not in run.details


def test_a_search_that_splits_on_regions_matches_the_dynamic_program_and_is_certified(monkeypatch):
    monkeypatch.setattr(regions, "_FEWEST_SITES", 2)
    left_no_tree = 0
    for seed in range(18):
        problem = instance(seed, 15)
        if seed % 2:
            problem = problem.with_constraints([sb.Require(problem.network.vertices[seed % 14 + 1])])
        run, best = sb.Run(problem, sb.Options(warm_start=False)), sb.solve(problem, "dp")
        search.solve(problem, run)
        assert (run.value, run.optimal or run.infeasible) == (best.exact_value, True), seed
        if "nodes" in run.details and run.trace is None:
            left_no_tree += 1
            ((record, bound, _),) = records(run, run.best.solution, None)
            assert bound == best.exact_value
            assert replay(problem, record, bound, Allowance())
    assert left_no_tree


def test_regions_are_the_clusters_that_lack_the_start():
    places = np.array([0, 1, 2, 3, 100, 101, 102, 103, 300, 301, 302, 303], dtype=float)
    found = regions.Regions(np.abs(places[:, None] - places))
    assert [np.flatnonzero(sites).tolist() for sites in found.inside[:3]] == [
        [8, 9, 10, 11],
        [*range(4, 12)],
        [4, 5, 6, 7],
    ]


def test_a_target_that_is_surely_at_the_start_leaves_only_the_constraints():
    lengths = [[0, 58, 28, 5], [58, 0, 41, 36], [28, 41, 0, 30], [5, 36, 30, 0]]
    network, chances = sb.Network.from_matrix(lengths), {0: 1, 1: 0.5, 2: 1, 3: 0.2}
    problem = sb.ProbabilityQuotaTour(network, 0, chances, max_length=93, constraints=[sb.Require(1)])
    assert sb.solve(problem, "search", warm_start=False).status == sb.solve(problem, "dp").status
