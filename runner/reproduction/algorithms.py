"""The paper's algorithms and its adaptivity gap, each against a proved optimum."""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any

from snowbound.problems.network import Network, Vertex
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Coverage, Probability
from snowbound.problems.tours import PrizeCollectingTour, QuotaTour
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.non_adaptive import evaluate_order
from snowbound.runner.reproduction.findings import Finding, Outcome, agreement, instances, optimum, tally
from snowbound.runner.reproduction.hardness import subsets
from snowbound.runner.result import Result
from snowbound.runner.solving import solve

_EPSILON = 0.5


def _solved(problem: Problem, method: str, **options: Any) -> Result:
    result = solve(problem, method, epsilon=_EPSILON, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.exact_value is None or result.failed:
        raise RuntimeError(f"{problem.name}: {method}: {result.reason}")
    return result


def _ratio(problem: Problem, method: str, **options: Any) -> float:
    return float((_solved(problem, method, **options).exact_value or 0) / optimum(problem))


def _worst(place: str, check: str, factor: float, ratios: Iterable[float]) -> Finding:
    listed = list(ratios)
    ours = f"{max(listed):.4f}, worst of {len(listed)}"
    return Finding(place, check, f"≤ {factor:g}", ours, agreement(max(listed) <= factor + 1e-9))


def lemma_1() -> Iterator[Finding]:
    def share(search: MultiTargetSearch) -> float:
        tour = [*search.network.vertices, search.start]
        mean = (search.evaluate(tour) + search.evaluate(tour[::-1])) / 2 / search.p_success
        return float(mean / search.length(tour))

    searches = instances("multi-gsp", 4, ["plane"], 40)
    yield _worst("Lemma 1", "share of a tour until a target", 0.5, map(share, searches))


def theorem_3() -> Iterator[Finding]:
    growth = 3.0
    for _ in range(20):  # Newton's method
        growth -= (growth * math.log(growth) - growth - 1) / math.log(growth)
    yield Finding(
        "Theorem 3", "root of γ ln γ = γ + 1", "3.59", f"{growth:.6f}", agreement(round(growth, 2) == 3.59)
    )
    searches = instances("multi-gsp", 9, ["roads", "plane"])
    ratios = (_ratio(search, "concatenation", tour_method="dp") for search in searches)
    yield _worst("Theorem 3", "concatenation of exact tours", 3.59, ratios)
    # The whole star fits in the paper's shortest length, 2, so its walk is one tour in a random direction.
    star = Network.from_edges([("s", "a", "0.001"), ("s", "b", "0.5")])
    search, tour = MultiTargetSearch(star, "s", {"a": "0.999", "b": "0.001"}), ["s", "a", "s", "b", "s"]
    printed = float((search.evaluate(tour) + search.evaluate(tour[::-1])) / 2 / optimum(search))
    check = "… lengths below 1, as printed"
    yield Finding("Theorem 3", check, "≤ 3.59", f"{printed:.4f}", agreement(printed <= 3.59), "differs")
    scaled = _ratio(search, "concatenation", tour_method="dp")
    yield Finding(
        "Theorem 3", "… scaled by the least distance", "≤ 3.59", f"{scaled:.4f}", agreement(scaled <= 3.59)
    )


def theorem_5() -> Iterator[Finding]:
    ratios = (_ratio(tour, "fptas") for tour in instances("pq-tsp", 10, ["tree"], 20))
    yield _worst("Theorem 5", f"FPTAS on trees, ε = {_EPSILON}", 1 + _EPSILON, ratios)
    ratios = (_ratio(search, "concatenation") for search in instances("multi-gsp", 10, ["tree"], 20))
    yield _worst("Corollary 1", f"search on trees, ε = {_EPSILON}", 3.59 + _EPSILON, ratios)


def lemma_2() -> Iterator[Finding]:
    def sides(problem: Problem) -> float:
        result = _solved(problem, "primal-dual")
        assert isinstance(problem, PrizeCollectingTour) and result.walk and result.duals  # noqa: PT018
        penalty = problem.loss(problem.indices(result.walk))
        return float(problem.length(result.walk) + 2 * penalty) / (2 * result.duals.dual_value)

    additive, rng = instances("pc-tsp", 10, ["roads", "plane"]), random.Random(0)
    yield _worst("Lemma 2", "left side / right side, additive", 1, map(sides, additive))
    others = []
    for problem in additive[::2]:
        names = problem.network.vertices[1:]
        coverage = Coverage((rng.sample(names, 2), rng.randint(100, 900)) for _ in range(9))
        chance = Probability({name: Fraction(rng.randint(1, 30), 100) for name in names}, scale=4000)
        others += [PrizeCollectingTour(problem.network, problem.start, f) for f in (coverage, chance)]
    yield _worst("Lemma 2", "… other polymatroids", 1, map(sides, others))


def quota_factors() -> Iterator[Finding]:
    ratios = (_ratio(tour, "primal-dual") for tour in instances("pq-tsp", 10, ["roads", "plane"]))
    yield _worst("Section 2.1", f"PQ-TSP by logarithms, ε = {_EPSILON}", 4 + _EPSILON, ratios)
    leaves, wanted = range(1, 10), 3
    pairs = list(combinations(leaves, 2))
    star = Network.from_edges((0, leaf, 1) for leaf in leaves)
    tour = QuotaTour(star, 0, Coverage((pair, 1) for pair in pairs), max_missed=len(pairs) - wanted)
    fewest = min(len(some) for some in subsets(leaves) if sum(set(p) <= set(some) for p in pairs) >= wanted)
    result = _solved(tour, "primal-dual")
    unclaimed = result.guarantee is None and optimum(tour) == 2 * fewest
    ours = f"tour {result.value:g}, dual bound {result.duals.dual_value if result.duals else 0:.3g}"
    outcome: Outcome = "not claimed" if unclaimed else "failed"
    yield Finding(
        "Section 2.1", "polymatroid quota: k-edge subgraph", "5, and 4 + ε", ours, outcome, "not claimed"
    )
    ratios = (_ratio(search, "concatenation") for search in instances("multi-gsp", 10, ["roads", "plane"]))
    yield _worst("Corollary 2", f"search on metrics, ε = {_EPSILON}", 14.4 + _EPSILON, ratios)


def _figure_2(far: int, p_far: Fraction = Fraction(1, 2)) -> CanadianTraveler:
    tree = [("s", "a", 1), ("a", "b", 1), ("b", "c", 6), ("a", "d", 3), ("s", "e", far)]
    chances = {("s", "e"): p_far} | {(leaf, "t"): Fraction(1, 10) for leaf in "bcd"}
    return CanadianTraveler(
        Network.from_edges(tree + [(v, "t", 0) for v in "bcde"]), "s", "t", p_open=chances
    )


def theorem_6() -> Iterator[Finding]:
    def figure(check: str, paper: str, value: Fraction, documented: Outcome = "agrees") -> Finding:
        ours = f"{float(value):.{len(paper.partition('.')[2])}f}"
        return Finding("Theorem 6", check, paper, ours, agreement(ours == paper), documented)

    def adaptive(if_open: str) -> Fraction:
        sure, never = _figure_2(100, Fraction(1)), _figure_2(100, Fraction(0))
        return (evaluate_order(sure, list(if_open)) + evaluate_order(never, list("abdce"))) / 2

    def best_order(problem: CanadianTraveler) -> Fraction:
        return min(evaluate_order(problem, order) for order in permutations("abcde"))

    tree, longer = _figure_2(100), _figure_2(120)
    for order, printed in (("eabdc", "51.018"), ("abdce", "47.234"), ("adbce", "46.723")):
        yield figure(f"tree*, order {', '.join(order)}", printed, evaluate_order(tree, list(order)))
    yield figure("… adaptive, a, d, b, c, e as summed", "46.614", adaptive("adbce"))
    yield figure("… adaptive, a, b, c, d, e as written", "46.614", adaptive("abcde"), "differs")
    yield figure("… best of all orders", "46.723", best_order(tree), "differs")
    yield figure("… adaptivity gap", "1.0023", best_order(tree) / optimum(tree), "differs")
    fixed, free = best_order(longer), optimum(longer)
    ours = f"{float(fixed):.3f} / {float(free):.3f} = {float(fixed / free):.5f}"
    yield Finding("Theorem 6", "… gap, with length 120 for (s, e)", "> 1", ours, agreement(fixed > free))


def stars() -> Iterator[Finding]:
    def by_ratio(star: GraphSearch, falling: bool) -> Sequence[Vertex]:
        lengths = {edge.v: Fraction(edge.length) for edge in star.network.edges}
        leaves = sorted(lengths, key=lambda leaf: star.probabilities[leaf] / lengths[leaf], reverse=falling)
        return [stop for leaf in leaves for stop in (star.start, leaf)]

    best = {star: optimum(star) for star in instances("gsp", 8, ["star"], 20)}
    trials = (star.evaluate(by_ratio(star, False)) == value for star, value in best.items())
    yield tally("Section 3.1", "stars by rising probability / length", "optimal", trials)._replace(
        documented="differs"
    )
    trials = (star.evaluate(by_ratio(star, True)) == value for star, value in best.items())
    yield tally("Section 3.1", "… by falling probability / length", "optimal", trials)
