import statistics

import brute_force
import pytest
import strategies
from hypothesis import given

import snowbound as sb
from snowbound.data.generators import generate

SYMMETRIC = strategies.graphs() | strategies.graphs(extra=0) | strategies.matrices()


@pytest.mark.parametrize("tour_method", [None, "dp", "primal-dual", "search", "greedy"])
@given(problem=strategies.orderings(SYMMETRIC, ["trp", "gsp", "independent"]))
def test_value_is_within_the_guarantee(problem, tour_method):
    result = sb.solve(problem, "concatenation", tour_method=tour_method)
    optimum = brute_force.best_ordering(problem)
    assert result.reason is None
    assert optimum <= result.exact_value
    paid_for_failure = problem.weight.surcharge and not problem.return_to_start
    if not problem.network.is_metric or (paid_for_failure and result.details):
        assert result.guarantee is None
    elif tour_method != "greedy":
        assert result.value <= result.guarantee * optimum


@given(strategies.orderings(strategies.graphs(), ["scenarios"]))
def test_scenarios_use_exact_tours(problem):
    result = sb.solve(problem, "concatenation")
    assert (
        brute_force.best_ordering(problem)
        <= result.exact_value
        <= (result.guarantee or 1e9) * sb.solve(problem).value
    )


@pytest.mark.parametrize(
    ("shape", "tour_method", "factor"), [("tree", None, 4.09), ("plane", None, 14.86), ("plane", "dp", 3.59)]
)
def test_the_factors_are_the_papers(shape, tour_method, factor):
    result = sb.solve(
        generate("multi-gsp", 10, shape=shape), "concatenation", tour_method=tour_method, epsilon=0.5
    )
    assert result.guarantee == pytest.approx(factor, abs=0.005)


def test_a_draw_has_only_an_expected_factor_and_the_deterministic_version_beats_the_mean():
    problem = generate("multi-gsp", 12, shape="tree", seed=4)
    draws = [sb.solve(problem, "concatenation", randomized=True, seed=seed) for seed in range(20)]
    assert {draw.guarantee for draw in draws} == {None}
    assert draws[0].details["expected_factor"] == pytest.approx(4.09, abs=0.005)
    assert len({draw.value for draw in draws}) > 1
    assert sb.solve(problem, "concatenation").value <= statistics.mean(draw.value for draw in draws)
