import random
from collections import Counter
from fractions import Fraction
from statistics import mean, stdev

import networkx as nx
import pytest
import strategies
import travelers
from hypothesis import given

import snowbound as sb
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.reliability import exact_diagram, thinned_diagram


@given(strategies.travelers(strategies.graphs(most=6, extra=4), models=["independent"]))
def test_the_chance_of_a_route_is_exact_given_any_edge(problem):
    diagram = exact_diagram(problem, 10_000)
    assert diagram.given(0, 0) == travelers.p_success(problem)
    assert diagram.chance == pytest.approx(float(diagram.given(0, 0)))
    good = [w for w in travelers.weathers(problem) if travelers.shortest(problem, w[1]) is not None]
    for edge in bits(problem.uncertain):
        expected = sum(chance for chance, blocked in good if edge in blocked)
        assert diagram.given(0, 1 << edge) * (1 - problem.weather.p_open[edge]) == expected


def test_a_long_chain_and_many_parallel_paths_stay_small():
    chain = sb.CanadianTraveler(nx.path_graph(2001), 0, 2000, p_open="0.9")
    assert exact_diagram(chain, 10_000).given(0, 0) == Fraction(9, 10) ** 2000
    fan = sb.CanadianTraveler(nx.complete_bipartite_graph(2, 200), 0, 1, p_open="0.1")
    assert exact_diagram(fan, 10_000).given(0, 0) == 1 - Fraction(99, 100) ** 200


def test_a_thinned_diagram_estimates_a_rare_route():
    grid = sb.CanadianTraveler(nx.grid_2d_graph(5, 5), (0, 0), (4, 4), p_open="0.05")
    truth = exact_diagram(grid, 100_000).chance
    assert truth < 1e-8
    assert exact_diagram(grid, 400) is None
    guesses = [thinned_diagram(grid, 1200, random.Random(seed)).chance for seed in range(40)]
    assert abs(mean(guesses) - truth) < 4 * stdev(guesses) / 40**0.5 < truth


def test_draws_follow_the_weathers_given_a_route():
    problem, rng = travelers.random_roads(3, 4, 5), random.Random(0)
    diagram, p_open = exact_diagram(problem, 1000), problem.weather.p_open
    drawn = Counter(
        frozenset(bits(diagram.draw(sum((rng.random() >= p) << e for e, p in enumerate(p_open)), rng)))
        for _ in range(5000)
    )
    for chance, blocked in travelers.weathers(problem):
        expected = 0 if travelers.shortest(problem, blocked) is None else float(chance) / diagram.chance
        assert drawn[blocked] / 5000 == pytest.approx(expected, abs=4.5 * (expected / 5000) ** 0.5)
