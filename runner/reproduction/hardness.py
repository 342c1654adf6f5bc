"""The paper's reductions, each against its source problem's own optimum."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, combinations, permutations
from typing import TypeVar

from snowbound.problems.network import Network
from snowbound.problems.numbers import brief
from snowbound.problems.orderings import MultiTargetSearch
from snowbound.problems.set_functions import Probability
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.graph_classes import is_cactus, is_disjoint_paths, is_series_parallel
from snowbound.reductions.reduction import Reduction
from snowbound.reductions.sources import ExactCover, MinSumVertexCover, Partition
from snowbound.runner.reducing import reduce
from snowbound.runner.reproduction.findings import Finding, agreement, instances, optimum, tally
from snowbound.runner.solving import solve

Item = TypeVar("Item")


def subsets(items: Sequence[Item]) -> Iterator[tuple[Item, ...]]:
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def _answer(reduction: Reduction) -> object:
    return reduction.answer(optimum(reduction.target))


def _traveler(reduction: Reduction) -> CanadianTraveler:
    assert isinstance(reduction.target, CanadianTraveler)
    return reduction.target


def theorem_1() -> Iterator[Finding]:
    for model, scenarios in (("independent", None), ("scenarios", 6)):
        searches = [
            problem
            for rule in ("free", "paid")
            for problem in instances("multi-gsp", 7, ["roads"], scenarios=scenarios, on_failure=rule)
        ]
        trials = (_answer(reduce(search, "ctp")) == optimum(search) for search in searches)
        yield tally("Theorem 1", f"search as a traveler, {model}", "equal optima", trials)
    search = MultiTargetSearch(Network.from_edges([("s", "a", 4)]), "s", {"s": 0.5, "a": 0.5})
    roads = Network.from_edges([("s", "a", 4), ("a", "t", 0)])
    printed, best = optimum(CanadianTraveler(roads, "s", "t", p_open={("a", "t"): 0.5})), optimum(search)
    check, ours = "a target may be at the start", f"search {brief(best)}, traveler {brief(printed)}"
    yield Finding("Theorem 1", check, "equal optima", ours, agreement(printed == best), "differs")
    mended = _answer(reduce(search, "ctp"))
    ours = f"search {brief(best)}, traveler {mended}"
    yield Finding(
        "Theorem 1", "… with an edge from start to goal", "equal optima", ours, agreement(mended == best)
    )


def theorem_2() -> Iterator[Finding]:
    trials = (_answer(reduce(trp, "multi-gsp")) == optimum(trp) for trp in instances("trp", 9, ["tree"], 20))
    yield tally("Theorem 2", "repairman on trees as a search", "same least K", trials)


def _has_partition(source: Partition) -> bool:
    return any(map(source.is_solved_by, subsets(range(len(source.numbers)))))


def theorem_4() -> Iterator[Finding]:
    rng = random.Random(0)
    sources = [Partition(rng.randint(1, 25) for _ in range(6)) for _ in range(40)]
    for parity, check in enumerate(["Partition on a star, even sum", "… odd sum, numbers doubled"]):
        chosen = [source for source in sources if sum(source.numbers) % 2 == parity]
        yield tally(
            "Theorem 4", check, "same answer", (_answer(reduce(s)) == _has_partition(s) for s in chosen)
        )
    odd = Partition([1, 2, 2])
    half, rarity = Fraction(sum(odd.numbers), 2), 2 ** len(odd.numbers) * max(odd.numbers) ** 2 + 1
    chance = Probability({leaf: Fraction(number, rarity) for leaf, number in enumerate(odd.numbers)})
    printed = any(
        sum(odd.numbers[leaf] for leaf in leaves) <= half and chance(leaves) > (half - 1) / rarity
        for leaves in subsets(range(len(odd.numbers)))
    )
    words, truth = {True: "yes", False: "no"}, _has_partition(odd)
    ours = f"Partition {words[truth]}, tour {words[printed]}"
    yield Finding(
        "Theorem 4", "… {1, 2, 2} as printed", "same answer", ours, agreement(printed == truth), "differs"
    )


def definition_4() -> Iterator[Finding]:
    trials = (_answer(reduce(pq, "quota-tsp")) == optimum(pq) for pq in instances("pq-tsp", 9, ["roads"]))
    yield tally("Definition 4", "PQ-TSP as a polymatroid quota", "equal optima", trials)


def corollary_3() -> Iterator[Finding]:
    reductions = [reduce(trp, "ctp") for trp in instances("trp", 8, ["tree"])]
    trials = (is_series_parallel(r.target.network) and _answer(r) == optimum(r.source) for r in reductions)
    yield tally("Corollary 3", "repairman as a series-parallel traveler", "same least K", trials)


def theorem_7() -> Iterator[Finding]:
    rng = random.Random(0)
    sources = [MinSumVertexCover(rng.sample(list(combinations("abcdef", 2)), 8)) for _ in range(10)]
    least = {source: min(map(source.evaluate, permutations(source.vertices))) for source in sources}
    trials = (optimum(reduce(s).target) == (2 * z - len(s.edges)) / len(s.edges) for s, z in least.items())
    yield tally("Theorem 7", "min sum vertex cover on a star", "(2z − |E|) / |E|", trials)
    reductions = [reduce(source, "ctp") for source in sources]
    trials = (is_disjoint_paths(_traveler(r)) and _answer(r) == least[r.source] for r in reductions)
    yield tally("Corollary 4", "… as a traveler on disjoint paths", "same least z", trials)


def theorem_8() -> Iterator[Finding]:
    for sets in (["adg", "abc", "def", "bej", "ghi", "jkl"], ["abc", "cde", "fgh", "ijk", "afl", "bgj"]):
        source = ExactCover(sets)
        covered = any(map(source.is_solved_by, subsets(range(len(sets)))))
        reduction = reduce(source)
        result = solve(reduction.target)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.status != "optimal" or result.exact_value is None:
            raise RuntimeError(f"the cactus was not solved: {result.reason}")
        network, q, forks = reduction.target.network, 4, 4
        bound = 2 * max(network.lengths) * forks + Fraction(3 * q**2 + 21 * q + 18, 2**forks)
        holds = result.exact_value == bound if covered else result.exact_value > bound
        yield Finding(
            "Theorem 8",
            f"cactus*, 16 scenarios, {'an' if covered else 'no'} exact cover",
            f"{'=' if covered else '>'} {brief(bound)}",
            brief(result.exact_value),
            agreement(holds and is_cactus(network)),
        )
