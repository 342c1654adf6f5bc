"""`dp`, `search` and `local-search` under precedences, deadlines and forbidden steps."""

import csv
import random
from contextlib import suppress
from itertools import accumulate, pairwise, permutations

import pytest
import strategies
from differential.paths import diverted
from hypothesis import given
from hypothesis import strategies as st

import snowbound as sb
from snowbound.problems.distances import Distances


def constrain(problem, rng, precedences, deadlines, forbidden, slack=1):
    """Constraints that a hidden order meets, unless `slack` is below 1."""
    distances, names = Distances(problem.network, problem.sites), problem.network.names(problem.sites)
    order = [0, *rng.sample(range(1, len(names)), len(names) - 1)]
    arrivals = [0, *accumulate(int(distances.units[step]) * problem.network.unit for step in pairwise(order))]
    names, places = [names[site] for site in order], range(len(order))
    pairs = [sorted(rng.sample(places, 2)) for _ in range(precedences)]
    steps = [rng.sample(places, 2) for _ in range(forbidden)]
    return problem.with_constraints(
        [sb.Precedence(names[i], names[j]) for i, j in pairs]
        + [sb.Deadline(names[i], arrivals[i] * slack) for i in rng.sample(places, deadlines)]
        + [sb.Forbid(names[i], names[j]) for i, j in steps if j != (i + 1) % len(order)]
    )


@st.composite
def constrained(draw):
    problem = draw(strategies.orderings().filter(lambda problem: len(problem.network) > 1))
    vertex = st.sampled_from(problem.network.vertices)
    pair = st.lists(vertex, min_size=2, max_size=2, unique=True)
    constraint = st.one_of(
        pair.map(lambda ends: sb.Precedence(*ends)),
        pair.map(lambda ends: sb.Forbid(*ends)),
        st.builds(sb.Deadline, vertex, st.lists(strategies.lengths, min_size=1, max_size=3).map(sum)),
    )
    try:
        return problem.with_constraints(draw(st.lists(constraint, min_size=1, max_size=3)))
    except sb.InputError:  # a named vertex is out of reach
        return problem.with_constraints([sb.Deadline(problem.start, 0)])


def enumerated(problem):
    """The least that the evaluator gives any order of stops, or None."""
    others, values = problem.network.names(problem.sites[1:]), []
    for count in range(len(problem.rules.required), len(others) + 1):
        for stops in permutations(others, count):
            with suppress(sb.InvalidSolution):
                values.append(problem.evaluate([problem.start, *stops]))
    return min(values, default=None)


def assert_settled(result, optimum):
    assert (result.status, result.exact_value) == ("infeasible" if optimum is None else "optimal", optimum)


@given(constrained())
def test_small_instances_match_enumeration(problem):
    optimum = enumerated(problem)
    assert_settled(sb.solve(problem, "dp"), optimum)
    assert_settled(sb.solve(problem, "search"), optimum)
    assert_settled(sb.solve(problem, "search", warm_start=False), optimum)
    found = sb.solve(problem, "local-search")
    assert found.exact_value is None or (found.bound or 0) - 1e-9 <= optimum <= found.exact_value


@pytest.mark.parametrize("seed", range(12))
def test_search_matches_dp_when_it_must_tighten(seed):
    rng, kind = random.Random(seed), ("trp", "gsp", "multi-gsp")[seed % 3]
    free = sb.generate(kind, 13, shape=rng.choice(["plane", "roads"]), seed=seed)
    problem = constrain(free, rng, rng.randint(0, 3), rng.randint(0, 4), 20, rng.choice([1, 0.7, 0.4]))
    constants = {
        "solvers.orderings.relaxation.FEW_LABELS": 0,
        "solvers.orderings.local_search._INTERPRETED_SITES": 0,
    }
    constants |= {f"solvers.orderings.relaxation._INTERPRETED{each}_SITES": 0 for each in ("", "_UNEVEN")}
    optimum = sb.solve(problem, "dp").exact_value
    with diverted(constants, compiled=None):
        assert_settled(sb.solve(problem, "search", warm_start=False, time_limit=300), optimum)
        assert sb.solve(problem, "local-search", time_limit=300).exact_value == optimum


def test_a_dearer_path_is_kept_when_only_it_meets_a_deadline():
    for seed in range(6):
        free = (
            sb.generate("multi-gsp", 7, scenarios=4, seed=seed)
            if seed % 2
            else sb.generate("gsp", 7, seed=seed)
        )
        problem = constrain(free, random.Random(seed), 0, 3, 0, slack=0.8)
        optimum = enumerated(problem)
        assert_settled(sb.solve(problem, "dp"), optimum)
        assert_settled(sb.solve(problem, "search", warm_start=False), optimum)


def test_dp_obeys_constraints_with_a_custom_weight():
    roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2), ("b", "c", 4)])
    problem = sb.CustomOrdering(roads, "s", lambda seen: 5 - len(seen), constraints=[sb.Precedence("c", "a")])
    assert_settled(sb.solve(problem), enumerated(problem))


def test_published_precedences(benchmarks):
    with open(benchmarks / "precedence.csv") as table:
        rows = list(csv.DictReader(table))
    for row in rows:
        free = sb.load(benchmarks / row["file"], return_to_start=True)
        pairs = (map(int, pair.split("<")) for pair in row["precedences"].split())
        problem = free.with_constraints([sb.Precedence(*pair) for pair in pairs])
        assert_settled(sb.solve(problem, time_limit=300), int(row["latency"]))
    assert rows


@pytest.mark.parametrize("method", ["mip", "lp"])
def test_a_mip_declines_a_deadline_on_enormous_lengths(method):
    roads = sb.Network.from_edges([(0, 1, 5 * 10**18), (0, 2, 4 * 10**18), (1, 2, 2 * 10**18)])
    problem = sb.Repairman(roads, 0, constraints=[sb.Deadline(1, 5 * 10**18)])
    result = sb.solve(problem, method, warm_start=False, unreduced=True)
    assert "a larger unit of length" in result.reason
    assert sb.solve(problem, "search").exact_value == 12 * 10**18


def test_flows_that_the_reduction_pins_down_do_not_mislead_the_solver():
    roads = sb.Network.from_edges([(0, 1, 8), (0, 2, 42), (2, 3, 57), (2, 4, 13), (0, 5, 3)])
    forbidden = [sb.Forbid(u, v) for u, v in [(5, 2), (3, 4), (0, 4), (1, 2), (4, 1)]]
    problem = sb.MultiTargetSearch(
        roads,
        0,
        dict(enumerate([0.07, 0.16, 0.05, 0.02, 0.02, 0.27])),
        constraints=[*forbidden, sb.Precedence(3, 1), sb.Deadline(1, 232)],
    )
    result = sb.solve(problem, "mip", warm_start=False)
    assert (result.status, result.exact_value) == ("optimal", sb.solve(problem, "dp").exact_value)
