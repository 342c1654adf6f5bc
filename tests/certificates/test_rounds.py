"""Records of rounds: the search's own are accepted, and no record proves more than the optimum."""

import copy
import random
from fractions import Fraction
from itertools import pairwise, permutations

import pytest

import snowbound as sb
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Rejected
from snowbound.certificates.rounds.replay import replay
from snowbound.problems.errors import InvalidSolution
from snowbound.solvers.certify.rounds import records
from snowbound.solvers.orderings import search
from snowbound.solvers.orderings.greedy import first_answer
from snowbound.solvers.orderings.relaxation import Relaxation

LENGTHS = [(0, 1, 1, 2), range(1, 60), (0.1, 0.7, 1e-7, 3.3), (1, 2, 10**30), range(10**20, 10**20 + 9)]


def instance(seed, size=6, constrained=False):
    rng = random.Random(seed)
    names, pool = rng.sample("abcdefghijklmnop", size), rng.choice(LENGTHS)
    if rng.random() < 0.5:
        network = sb.Network.from_matrix([[rng.choice(pool) for _ in names] for _ in names], vertices=names)
    else:
        pairs = [*pairwise(names), *(rng.sample(names, 2) for _ in range(3))]
        one_way = 0.5 * (seed % 4 != 1)
        edges = [sb.Edge(u, v, rng.choice(pool), one_way=rng.random() < one_way) for u, v in pairs]
        network = sb.Network.from_edges(edges)
    shares = {name: rng.choice([0, 1, 2, 7]) + (name == names[-1]) for name in names}
    if seed % 4 < 2:
        problem = sb.Repairman(network, names[0], return_to_start=seed % 4 == 1)
    elif seed % 4 == 2:
        total = sum(shares.values())
        problem = sb.GraphSearch(network, names[0], {v: Fraction(s, total) for v, s in shares.items()})
    else:
        chances = {v: rng.choice([0, 0.1, 0.5, 0.9, 1]) for v in names[1:-1]} | {names[-1]: 0.3}
        problem = sb.MultiTargetSearch(network, names[0], chances, on_failure=rng.choice(["free", "paid"]))
    rules = [
        sb.Precedence(*rng.sample(names[1:], 2)),
        sb.Forbid(*rng.sample(names, 2)),
        *(sb.Deadline(v, sum(Fraction(str(rng.choice(pool))) for _ in range(3))) for v in names[-2:]),
    ]
    return problem.with_constraints(rng.sample(rules, rng.randint(1, 4))) if constrained else problem


def optimum(problem):
    """Over every list of stops. None if there is no solution."""
    if not problem.constraints:
        return problem.evaluate(sb.solve(problem, "dp").walk)
    start, *others = problem.network.names(problem.sites)
    values = []
    for count in range(len(problem.rules.required), len(others) + 1):
        for stops in permutations(others, count):
            try:
                values.append(problem.evaluate([start, *stops]))
            except InvalidSolution:
                continue
    return min(values, default=None)


def accepts(problem, record, bound):
    try:
        replay(problem, record, bound, Allowance())
    except Rejected:
        return False
    return True


def recorded(problem, solution=None, trace=None):
    return list(records(sb.Run(problem, sb.Options()), solution, trace))


def invented(problem, rng, value):
    """Steps of every type, with numbers that no search would choose."""
    count = len(problem.sites)
    exponent = rng.choice([int(value).bit_length() - 12, -10, 200])

    def numbers(exponent):
        return [exponent, [rng.randint(-300, 1000) for _ in range(count)]]

    steps = [{"type": "track", "site": site} for site in rng.sample(range(1, count), min(2, count - 1))]
    for _ in range(2):
        pairs = [[rng.randrange(count), rng.randrange(count)] for _ in range(15)]
        price = {"type": "price", "prices": numbers(exponent), "rates": numbers(rng.choice([-10, 90]))}
        sets = [rng.sample(range(1, count), rng.randint(1, count - 1)) for _ in range(count)]
        levels = [rng.randrange(2 * count) for _ in sets]
        cuts = {"type": "cuts", "levels": levels, "sets": sets, "multipliers": numbers(exponent)}
        steps += [price, cuts, {"type": "remember", "pairs": pairs}, {"type": "punctual"}]
    rng.shuffle(steps)
    for _ in range(2):
        steps.insert(rng.randrange(len(steps)), {"type": "next"})
        split = {"type": "split", "site": rng.randrange(1, count), "level": rng.randrange(2 * count)}
        steps.insert(rng.randint(0, steps.index({"type": "next"})), split)
    sizes = [rng.randint(1, 3) for _ in range(count - 1)]
    return {"kind": "rounds", "sizes": sizes, "steps": steps, "closes": 1}


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_any_record_proves_the_optimum_and_no_more(seed, constrained):
    problem, rng = instance(seed, constrained=constrained), random.Random(seed)
    best = optimum(problem)
    own, bound, _ = recorded(problem)[-1]
    assert bound == best
    for record in (own, invented(problem, rng, best or 1), invented(problem, rng, best or 1)):
        assert accepts(problem, record, best)
        for closes in (0, 1) if best is not None else ():
            assert not accepts(problem, record | {"closes": closes}, best + problem.value_unit)
            assert not accepts(problem, record | {"closes": closes}, None)


@pytest.mark.parametrize("seed", range(4))
def test_a_record_cut_short_proves_its_lagrangian_bound(seed):
    problem = sb.generate(("trp", "gsp")[seed % 2], 11, seed=seed)
    run = sb.Run(problem, sb.Options())
    relaxed = Relaxation(first_answer(problem, run))
    relaxed.ascend(8)
    relaxed.remember_nearest(2)
    record, bound, _ = next(records(sb.Run(problem, sb.Options()), run.best.solution, relaxed.trace))
    assert not record["closes"]
    assert relaxed.bound * (1 - 2e-5) <= bound <= optimum(problem)
    assert accepts(problem, record, bound)


def test_a_trace_spares_the_second_search(monkeypatch):
    result = sb.solve(sb.generate("trp", 14, seed=1), "search")
    monkeypatch.setattr(search, "search", None)
    certificate = sb.certify(result).certificate
    assert certificate.record["kind"] == "rounds"
    assert sb.verify(result.problem, certificate).proved == "optimal"


def test_an_order_that_is_better_by_less_than_the_tolerance_is_found():
    tiny = Fraction(1, 10**14)
    problem = sb.Repairman(sb.Network.from_edges([("s", "a", 1), ("s", "b", 1 + tiny)]), "s")
    record, bound, better = recorded(problem, ("s", "b", "s", "a"))[-1]
    assert (bound, better) == (4 + tiny, ("s", "a", "s", "b"))
    assert accepts(problem, record, bound)


@pytest.mark.parametrize(("types", "fault"), [(["split"], "left out"), (["next", "split"], "no branch")])
def test_every_branch_must_be_taken_up(types, fault):
    problem, split = instance(0), {"site": 1, "level": 2}
    steps = [{"type": kind} | (split if kind == "split" else {}) for kind in types]
    record = {"kind": "rounds", "sizes": [1] * (len(problem.sites) - 1), "steps": steps, "closes": 1}
    with pytest.raises(Rejected, match=fault):
        replay(problem, record, optimum(problem), Allowance())


def test_the_tolls_of_waiting_branches_count_against_the_memory_limit(monkeypatch):
    monkeypatch.setattr("snowbound.certificates.allowance.MOST_BYTES", 10**6)
    problem = sb.Repairman(sb.Network.from_edges([(v, v + 1, 1) for v in range(9)]), 0)
    cuts = {"type": "cuts", "levels": list(range(300)), "sets": [[1]] * 300, "multipliers": [0, []]}
    split = {"type": "split", "site": 1, "level": 9}

    def nested(depth):  # each waiting branch holds 300 tables of 10 × 10 tolls, or 240 kB
        steps = [cuts, split] * depth + [{"type": "next"}] * depth
        return {"kind": "rounds", "sizes": [1] * 9, "steps": steps, "closes": 1}

    replay(problem, nested(2), Fraction(45), Allowance())
    with pytest.raises(Rejected, match="which is the limit"):
        replay(problem, nested(5), Fraction(45), Allowance())


def test_memories_of_more_than_one_word():
    problem = sb.Repairman(sb.Network.from_edges([(v, v + 1, 1) for v in range(69)]), 0)
    pairs = [[u, v] for u in range(70) for v in range(70)]
    record = {
        "kind": "rounds",
        "sizes": [1] * 69,
        "steps": [{"type": "remember", "pairs": pairs}],
        "closes": 0,
    }
    assert accepts(problem, record, Fraction(69 * 35))
    assert not accepts(problem, record, Fraction(69 * 35 + 1))


def test_a_damaged_record_is_rejected_without_a_traceback():
    problem, rng = instance(1, constrained=False), random.Random(0)
    record, beyond = invented(problem, rng, 100), optimum(problem) + problem.value_unit
    for _ in range(300):
        part = damaged = copy.deepcopy(record)
        while True:
            key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if not isinstance(part[key], dict | list) or rng.random() < 0.2:
                break
            part = part[key]
        part[key] = rng.choice([None, -1, 0, 3, 10**30, 0.5, "track", [], {}, [[]], True])
        assert not accepts(problem, damaged, beyond)


def test_an_enormous_graph_is_refused_before_it_is_built():
    problem = sb.generate("trp", 200, shape="star")
    sizes = [1 + site % 150 for site in range(199)]
    with pytest.raises(Rejected, match="limit"):
        replay(problem, {"kind": "rounds", "sizes": sizes, "steps": [], "closes": 1}, None, Allowance())
