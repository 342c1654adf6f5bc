"""The numbers behind the pictures, against the objectives that problems/ computes."""

from itertools import pairwise

import cases
import pytest

import snowbound
from snowbound import Check, Go, Network, PrizeCollectingTour, Stop
from snowbound.data.generators import generate
from snowbound.problems.duals import Duals, Moat
from snowbound.problems.traveler.planning import unfold
from snowbound.runner.reports.pictures.journeys import journeys, traffic
from snowbound.runner.reports.pictures.moats import moat_radii
from snowbound.runner.reports.pictures.success import success_curve
from snowbound.solvers.ctp.planners.optimistic import Optimistic


def expected_arrival(curve):
    return sum(length * (after - before) for (_, before), (length, after) in pairwise([(0, 0), *curve]))


@pytest.mark.parametrize(
    "name",
    [
        "gsp-0",
        "multi-gsp-1",
        "multi-gsp-paid-1",
        "multi-gsp-scenario-0",
        "ctp-1",
        "ctp-paid-0",
        "ctp-scenario-0",
    ],
)
def test_the_success_curve_has_the_results_chance_and_mean(name):
    result = snowbound.solve(cases.load(name), "search" if name.startswith("ctp") else "dp")
    curve, weathers = success_curve(result, 1)
    assert not weathers
    assert curve[-1][1] == pytest.approx(result.p_success or 1)
    assert expected_arrival(curve) / curve[-1][1] == pytest.approx(result.conditional_value or result.value)


@pytest.mark.parametrize("name", ["trp-path-0", "trp-circuit-0"])
def test_the_repairmans_curve_sums_to_its_latency(name):
    problem = cases.load(name)
    result = snowbound.solve(problem, "dp")
    back = problem.length(result.walk) * problem.return_to_start
    latency = expected_arrival(success_curve(result, 1)[0]) * (len(problem.network) - 1)
    assert latency + back == pytest.approx(result.value)


@pytest.mark.parametrize("name", ["pq-tsp-0", "pc-tsp-coverage-0", "quota-tsp-additive-1"])
def test_a_tours_curve_follows_the_loss_of_each_prefix(name):
    problem = cases.load(name)
    result = snowbound.solve(problem, "dp")
    whole = 1 if name.startswith("pq") else problem.loss(())
    for length, gained in success_curve(result, 1)[0][1:]:
        prefixes = (result.walk[:end] for end in range(1, len(result.walk) + 1))
        losses = [problem.loss(problem.indices(each)) for each in prefixes if problem.length(each) == length]
        assert gained in [pytest.approx(float(1 - loss / whole)) for loss in losses]


def test_traffic_counts_a_road_once_however_often_it_is_walked():
    network = Network.from_edges([("s", "a", 1), ("a", "t", 1), ("s", "t", 10)])
    problem = snowbound.CanadianTraveler(network, "s", "t", p_open={("a", "t"): 0.75})
    made, drawn = journeys(problem, snowbound.solve(problem, "search").policy, 1)
    assert (*traffic(made), drawn) == ({0: 1, 1: 0.75, 2: 0.25}, {1: 1}, False)


@pytest.mark.parametrize("name", ["ctp-1", "ctp-scenario-0"])
def test_drawn_journeys_agree_with_the_whole_tree(name, monkeypatch):
    problem = cases.load(name)
    planner = Optimistic(problem)
    tree = unfold(planner, 100_000)
    exact = dict(traffic(journeys(problem, tree, 600)[0])[0])
    monkeypatch.setattr("snowbound.runner.reports.pictures.journeys._MOST_BRANCHES", 1)
    for policy in (planner, tree):
        made, drawn = journeys(problem, policy, 600)
        walked = traffic(made)[0]
        assert drawn
        assert {edge: walked.get(edge, 0) for edge in exact | walked} == pytest.approx(exact, abs=0.05)


def test_a_tree_with_a_trillion_leaves_is_sampled(monkeypatch):
    monkeypatch.setattr("snowbound.runner.reports.pictures.journeys._MOST_DRAWN", 100)
    network = Network.from_edges((v, v + 1, length) for v in range(40) for length in (1, 2))
    problem = snowbound.CanadianTraveler(network, 0, 40, p_open={f"e{2 * v}": 0.5 for v in range(40)})
    tree = Stop()
    for v in reversed(range(40)):
        tree = Check(f"e{2 * v}", Go((f"e{2 * v}",), tree), Go((f"e{2 * v + 1}",), tree))
    made, drawn = journeys(problem, tree, 600)
    assert drawn
    assert float(sum(each.chance * each.length for each in made)) == pytest.approx(60, abs=1)


@pytest.mark.parametrize("laminar", [True, False])
def test_a_moat_lies_outside_those_within_it(laminar):
    problem = PrizeCollectingTour(Network.from_edges([("s", "a", 9), ("a", "b", 3)]), "s", {"a": 9, "b": 9})
    moats = [Moat(frozenset(names), width, {}) for names, width in (("ab", 4), ("a", 1), ("b", 2))]
    radii = moat_radii(problem, Duals("lp", 0, moats=tuple(moats), laminar=laminar))
    assert [dict(zip(*each, strict=True)) for each in radii] == [{1: 1}, {2: 2}, {1: 5, 2: 6}]


def test_moats_under_a_budget_are_lengths_and_fit_between_the_vertices():
    tours = generate("quota-tsp", 12, shape="plane")
    problem = snowbound.QuotaTour(tours.network, tours.start, tours.missed, max_length=1500)
    moats = moat_radii(problem, snowbound.solve(problem, "lp").duals)
    from_start = problem.network.matrix[problem.origin]
    shares = [radius / from_start[vertex] for each in moats for vertex, radius in zip(*each, strict=True)]
    assert max(shares) == pytest.approx(1)
