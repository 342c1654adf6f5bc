"""The tours' trees: they prove the brute-force optimum, and no change to one makes it prove more."""

import copy
import random
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, pairwise, permutations

import pytest

import snowbound as sb
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Rejected
from snowbound.certificates.trees.cuts import KINDS
from snowbound.certificates.trees.replay import model_of, replay
from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.certify.tree_record import records
from snowbound.solvers.tours import search
from snowbound.solvers.tours.trace import Tree

HAIR = Fraction(1, 10**40)


def instance(seed, size=6):
    """Ties, zero and huge lengths, matrices that are no metric, sure targets, and constraints."""
    rng, names = random.Random(seed), list(range(size))
    lengths = rng.choice([[0, 1, 1, 2], range(1, 30), [0.1, 1 / 3, 2**0.5, 7.0], [1, 5, 10**15, 10**15 + 1]])
    matrix = [[0] * size for _ in names]
    for u, v in combinations(names, 2):
        matrix[u][v] = matrix[v][u] = rng.choice(lengths)
    roads = [(u, v, matrix[u][v]) for u, v in combinations(names, 2) if v == u + 1 or rng.random() < 0.5]
    ground = rng.choice([sb.Network.from_matrix(matrix), sb.Network.from_edges(roads)])
    chances = {v: Fraction(rng.choice([0, 1, 1, 2, 3, 5, 7, 10 if seed % 4 == 0 else 4]), 10) for v in names}
    function = rng.choice(
        [
            sb.Additive({v: rng.randrange(20) for v in names}),
            sb.Probability(chances, 40),
            sb.Coverage([(rng.sample(names, 2), rng.randrange(20)) for _ in names]),
        ]
    )
    rules = [sb.Forbid(*rng.sample(names, 2)) for _ in range(rng.choice([3, 14]))] + [sb.Require(size - 1)]
    given = {"constraints": rules if seed % 3 == 0 else ()}
    budget, share = sum(rng.choices(lengths, k=3)), Fraction(rng.randrange(5), 4)
    return [
        sb.PrizeCollectingTour(ground, 0, function, **given),
        sb.QuotaTour(ground, 0, function, max_length=budget, **given),
        sb.QuotaTour(ground, 0, function, max_missed=function(names) * share, **given),
        sb.ProbabilityQuotaTour(ground, 0, chances, max_length=budget, **given),
        sb.ProbabilityQuotaTour(ground, 0, chances, quota=share, **given),
    ][seed % 5]


def valid_tours(problem):
    """Each order of the problem's sites that keeps its rules, with its value."""
    layout = Layout(problem)
    for count in range(layout.size):
        for stops in permutations(range(1, layout.size), count):
            with suppress(sb.InvalidSolution):
                yield [0, *stops], problem.evaluate(layout.itinerary([0, *stops]))


def optimum(problem):
    return min((value for _, value in valid_tours(problem)), default=None)


def written(problem, trace=None):
    ((record, bound, _),) = records(sb.Run(problem, sb.Options(time_limit=60)), None, trace)
    return record, bound


def accepts(problem, record, bound):
    try:
        replay(problem, record, bound, Allowance())
    except Rejected:
        return False
    return True


@pytest.mark.parametrize("seed", range(45))
def test_a_tree_proves_the_optimum_and_no_more(seed):
    problem = instance(seed)
    best = optimum(problem)
    record, bound = written(problem, Tree() if seed % 2 else None)  # an empty trace leaves it all to do
    assert bound == best
    assert accepts(problem, record, bound)
    if best is not None:
        assert not accepts(problem, record, best + HAIR)
        assert not accepts(problem, record, None)
    if record["steps"]:
        assert not accepts(problem, record | {"steps": record["steps"][:-1]}, bound)


@pytest.mark.parametrize("seed", range(30))
def test_every_row_that_the_checker_admits_holds_for_every_rival(seed):
    problem, rng = instance(seed), random.Random(seed)
    tours = list(valid_tours(problem))
    bound = rng.choice(tours)[1] + HAIR if tours else None
    model = model_of(problem, bound, Allowance())
    claim, rows = model.claim, list(model.rows)
    for kind in list(KINDS.values()) * 40:
        sites = rng.sample(range(claim.size), rng.randint(0, claim.size))
        sites = rng.choice([sites, sites, claim.likeliest()[: len(sites)]])
        with suppress(Rejected):
            rows.append(kind(model, sites, rng.choices(range(claim.size), k=rng.choice([1, 2, 6]))))
    for own in (order for order, value in tours if value < bound):
        order, point = [claim.renumbered[site] for site in own], [0] * model.columns
        if len(order) > 1:
            for u, v in pairwise([*order, 0]):
                point[u] = 1
                point[model.edges[min(u, v), max(u, v)]] += 1
        for row in model.rows[claim.size :]:  # a coverage function's groups
            if row.parts == 1 and not point[min(row.terms)]:
                point[max(row.terms)] = 1
        if model.loss_unit:
            point[-1] = problem.loss(claim.sites[site] for site in order) / model.loss_unit
        assert all(low <= x <= high for x, low, high in zip(point, *model.box, strict=True))
        assert all(sum(c * point[j] for j, c in row.terms.items()) <= row.most for row in rows)


def altered(record, rng):
    record = copy.deepcopy(record)
    part = record[rng.choice(["cuts", "steps"])] or record["steps"]
    while isinstance(part[at := rng.randrange(len(part))], list) and part[at] and rng.random() < 0.85:
        part = part[at]
    if rng.random() < 0.2:
        del part[at]
    else:
        part[at] = rng.choice([0, 1, 3, -1, -(2**30), 2**30, 10**30, None, [], [0], {}, "split", *KINDS])
    return record


@pytest.mark.parametrize("seed", range(1, 16))
def test_no_altered_tree_proves_too_much(seed):
    problem, other, rng = instance(seed), instance(seed + 15), random.Random(seed)
    record, bound = written(problem, Tree())
    for _ in range(40 if record["steps"] and bound is not None else 0):
        assert not accepts(problem, altered(record, rng), bound + HAIR)
    if (best := optimum(other)) is not None:
        assert not accepts(other, record, best + HAIR)


def test_the_search_leaves_its_tree_and_is_not_run_again(monkeypatch):
    problem = sb.generate("pq-tsp", 30, seed=1)
    run = sb.Run(problem, sb.Options())
    search.solve(problem, run)
    assert run.trace.splits
    monkeypatch.setattr(search, "solve", None)
    ((record, bound, _),) = records(run, run.best.solution, run.trace)
    assert bound == run.value
    assert accepts(problem, record, bound)
    assert not accepts(problem, record, bound + HAIR)


def test_equal_probabilities_are_settled_by_counting_stops():
    network = sb.generate("pq-tsp", 25, seed=2).network
    start, chances = network.vertices[0], dict.fromkeys(network.vertices, Fraction(1, 10))
    half = sb.solve(sb.ProbabilityQuotaTour(network, start, chances, quota=0.7)).value
    problem = sb.ProbabilityQuotaTour(network, start, chances, max_length=half)
    record, bound = written(problem)
    assert "count" in {kind for kind, *_ in record["cuts"]}
    assert accepts(problem, record, bound)
    assert not accepts(problem, record, bound + HAIR)
