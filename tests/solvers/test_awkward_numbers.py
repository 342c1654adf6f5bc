"""Numbers on which floating point may fall short, but must claim nothing false."""

import random
from fractions import Fraction

import pytest

import snowbound as sb


def network(seed, length):
    rng = random.Random(seed)
    pairs = [(rng.randrange(v), v) for v in range(1, 8)] + [tuple(rng.sample(range(8), 2)) for _ in range(6)]
    return [(u, v, length(rng)) for u, v in pairs], rng


def one_far_vertex(seed):
    edges, rng = network(seed, lambda rng: rng.randint(1, 30))
    chances = {v: Fraction(rng.randint(1, 5), 10) for v in range(1, 9)}
    return sb.ProbabilityQuotaTour(sb.Network.from_edges([*edges, (3, 8, 10**15)]), 0, chances, quota=0.5)


def far_and_unlikely(seed):
    edges, rng = network(seed, lambda rng: rng.randint(1, 30))
    chances = {v: Fraction(rng.randint(1, 5), 10) for v in range(1, 8)} | {8: "1e-7"}
    return sb.MultiTargetSearch(sb.Network.from_edges([*edges, (3, 8, 10**7)]), 0, chances)


def near_ties(seed):
    edges, _ = network(seed, lambda rng: 10 ** (6 + 2 * (seed % 2)) + rng.randint(0, 9))
    return sb.QuotaTour(sb.Network.from_edges(edges), 0, sb.Cardinality(), max_missed=3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [one_far_vertex, far_and_unlikely, near_ties])
def test_no_claim_is_false(build, seed):
    problem = build(seed)
    optimum = sb.solve(problem, "dp").exact_value
    results = [sb.solve(sb.formulate(problem)), *sb.compare(problem, ["search", "mip", "cp-sat", "lp"])]
    for result in results:
        assert result.answered
        assert (result.bound or 0) <= float(optimum)
        assert result.status != "optimal" or result.exact_value == optimum
    duals = results[-1].duals
    assert duals.dual_value == pytest.approx(duals.primal_value, rel=1e-5)


def test_concatenation_claims_no_factor_for_prizes_that_doubles_lose():
    star = sb.Network.from_edges([("s", "a", "1e-9"), ("s", "b", 10**15), ("s", "c", 1)])
    problem = sb.MultiTargetSearch(star, "s", {"a": 0.5, "b": "1e-25", "c": "1e-17"})
    assert sb.solve(problem, "concatenation").guarantee is None
    exact = sb.solve(problem, "concatenation", tour_method="dp")
    assert exact.value <= exact.guarantee * sb.solve(problem).value
