"""Cuts and branches in the orderings' search, on instances that `dp` can check."""

import random
from itertools import combinations, pairwise

import numpy as np
import pytest

import snowbound as sb
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.rounds.replay import replay
from snowbound.solvers.certify.rounds import records
from snowbound.solvers.orderings import branching, relaxation
from snowbound.solvers.orderings.cuts import Cut, Cuts
from snowbound.solvers.orderings.state_graph import Costs


def clustered(kind, size, seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 100, (3, 2))[rng.integers(0, 3, size)] + rng.integers(0, 12, (size, 2))
    roads = [(u, v, int(abs(points[u] - points[v]).sum())) for u, v in combinations(range(size), 2)]
    network, shares = sb.Network.from_edges(roads), rng.integers(1, 9, size - 1).tolist()
    if kind == "trp":
        return sb.Repairman(network, 0, return_to_start=bool(seed % 2))
    if kind == "gsp":
        return sb.GraphSearch(network, 0, {v: f"{s}/{sum(shares)}" for v, s in enumerate(shares, 1)})
    return sb.MultiTargetSearch(network, 0, {v: f"{s}/20" for v, s in enumerate(shares, 1)})


@pytest.mark.parametrize("compiled", [False, True])
def test_a_paths_tolls_are_its_excesses_at_their_prices_and_an_order_has_none(compiled):
    rng, sizes = random.Random(0), np.array([0, 1, 3, 2, 2, 1, 4])
    listed = sorted(
        Cut(rng.randrange(12), tuple(rng.sample(range(1, 7), rng.randint(1, 5)))) for _ in range(40)
    )
    cuts, multipliers = Cuts(sizes, compiled, listed), np.array([rng.randint(0, 3) for _ in listed], float)
    costs = cuts.with_room_for_tolls(Costs.untolled(np.zeros((7, 7)), np.zeros(14), np.zeros(7)))
    cuts.charge(multipliers, costs)
    for path in ([0, 1, 2, 1, 2, 5, 3, 4], [0, 6, 5, 6, 1, 2], [0, 4, 2, 6, 1, 3, 5]):
        steps = list(zip(costs.epochs[sizes[path].cumsum()], pairwise(path), strict=False))
        excesses = [
            sum((to == sites[0]) - (to in sites and at not in sites) for e, (at, to) in steps if e <= last)
            for last, sites in listed
        ]
        assert cuts.excesses(path).tolist() == excesses
        assert sum(costs.tolls[epoch][step] for epoch, step in steps) == multipliers @ excesses
        assert (max(excesses) <= 0) == (len(set(path)) == len(path))


@pytest.fixture
def eager(monkeypatch):
    """Small instances cut and branch at once, since the prices are poor and the labelling has no room."""
    ascend = relaxation.Relaxation.ascend
    monkeypatch.setattr(relaxation.Relaxation, "ascend", lambda relaxed, _: ascend(relaxed, 12))
    monkeypatch.setattr(relaxation, "_CUTTING_ARCS", 0)
    monkeypatch.setattr(branching, "has_stalled", lambda *_: True)
    monkeypatch.setattr(relaxation.Relaxation, "room_for_labels", lambda _: 0)


@pytest.mark.parametrize(("size", "threads"), [(10, 1), (18, 1), (18, 3)])
@pytest.mark.parametrize("kind", ["trp", "gsp", "multi-gsp"])
def test_a_search_that_cuts_and_branches_finds_the_optimum_and_is_certified(kind, size, threads, eager):
    types = set()
    for seed in range(3):
        problem = clustered(kind, size, seed)
        result = sb.solve(problem, "search", warm_start=False, threads=threads)
        assert result.status == "optimal"
        assert result.value == pytest.approx(sb.solve(problem, "dp").value)
        *_, (record, bound, _) = records(sb.Run(problem, sb.Options(warm_start=False)), None, None)
        replay(problem, record, bound, Allowance())
        assert float(bound) == pytest.approx(result.value)
        types |= {step["type"] for step in record["steps"]}
    assert {"cuts", "split"} <= types or size == 10


def test_a_tree_that_is_cut_short_proves_no_more_than_the_optimum(eager, monkeypatch):
    problem, explore = clustered("gsp", 18, 0), branching._explore
    optimum, bounds = sb.solve(problem, "dp").exact_value, []
    monkeypatch.setattr(branching, "_MAX_BYTES", 0)
    monkeypatch.setattr(
        branching, "_explore", lambda each: bounds.append(each.parent.run.bound) or explore(each)
    )
    assert sb.solve(problem, "search", warm_start=False).status == "optimal"
    assert len(bounds) > 1
    assert max(bounds) <= optimum


def test_a_gap_ends_the_branching_with_a_valid_bound(eager):
    problem = clustered("gsp", 18, 0)
    result = sb.solve(problem, "search", warm_start=False, gap=0.01, threads=2)
    assert result.details["branches"]
    assert 0.99 * result.value <= result.bound <= sb.solve(problem, "dp").value
