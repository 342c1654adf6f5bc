"""Required stops and forbidden steps, built in and added by hand, against enumeration."""

import math
import random
from itertools import pairwise, permutations

import brute_force
import highspy
import pyomo.environ as pyo
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

import snowbound as sb
from snowbound.data.generators import generate

FEW = settings(max_examples=max(15, settings().max_examples // 3))


def best(problem, required=(), forbidden=()):
    """The least value over every order of the problem's sites, or None."""
    table, start, values = brute_force.distance_table(problem.network), problem.start, []
    others = problem.network.names(problem.sites[1:])
    for stops in (each for count in range(len(others) + 1) for each in permutations(others, count)):
        steps = list(pairwise((start, *stops, start)))
        if not set(required) <= {start, *stops} or set(steps) & set(forbidden):
            continue
        length = sum(table[step] for step in steps)
        if problem.kind == "pq-tsp":
            loss = math.prod(1 - problem.probabilities.get(v, 0) for v in (start, *stops))
        else:
            function = problem.penalty if problem.kind == "pc-tsp" else problem.missed
            loss = function(set(problem.network.vertices) - {start, *stops})
        if problem.max_length is not None:
            values += [loss] * (length <= problem.max_length)
        elif problem.max_loss is not None:
            values += [length] * (loss <= problem.max_loss)
        else:
            values.append(length + loss)
    return min(values, default=None)


def constrain(problem, required, forbidden):
    return problem.with_constraints([*map(sb.Require, required), *(sb.Forbid(*step) for step in forbidden)])


@st.composite
def constrained(draw):
    """A problem, and its optimum."""
    free, rng = draw(strategies.tours()), random.Random(draw(st.integers(0, 999)))
    names, density = free.network.vertices, rng.choice([0, 0.15, 0.3, 0.5])
    required = [v for v in names if rng.random() < 0.35]
    forbidden = [step for step in permutations(names, 2) if rng.random() < density]
    problem = constrain(free, required, forbidden)
    return problem, best(problem, required, forbidden)


def assert_proved(result, optimum):
    assert (result.status, result.exact_value) == ("infeasible" if optimum is None else "optimal", optimum)


@pytest.mark.parametrize("method", ["dp", "search", "mip", "cp-sat"])
@FEW
@given(case=constrained(), start=st.sampled_from(["warm", "cold", "none"]))
def test_exact_methods_match_enumeration(method, case, start):
    options = {} if method == "dp" else {"warm_start": start == "warm"}
    with pytest.MonkeyPatch.context() as patch:
        if start == "none":
            patch.setattr("snowbound.solvers.tours.greedy._greedy_orders", lambda _: [])
            patch.setattr("snowbound.solvers.tours.relaxation._NEIGHBOURS", 1)
        assert_proved(sb.solve(case[0], method, **options), case[1])


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@FEW
@given(case=constrained())
def test_whole_models_match_enumeration(method, case):
    assert_proved(sb.solve(sb.formulate(case[0], method)), case[1])


@FEW
@given(case=constrained())
def test_the_lp_and_local_search_enclose_the_optimum(case):
    problem, optimum = case
    found, relaxed = sb.solve(problem, "local-search"), sb.solve(problem, "lp")
    if optimum is None:
        assert found.value is None
    else:
        assert relaxed.bound <= float(optimum) * (1 + 1e-9)
        assert found.status != "infeasible"
        assert found.value is None or found.exact_value >= optimum


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@FEW
@given(free=strategies.tours(), seed=st.integers(0, 999))
def test_rows_added_by_hand_match_the_same_built_in(method, free, seed):
    rng, names = random.Random(seed), free.network.names(free.sites)
    required = [v for v in names[1:] if rng.random() < 0.3]
    edges = [(u, v) for rank, u in enumerate(names) for v in names[rank + 1 :] if rng.random() < 0.3]
    forbidden = edges + [edge[::-1] for edge in edges]
    formulation = sb.formulate(free, method)
    model = formulation.model
    if method == "mip":
        model.mine = pyo.ConstraintList()
        for row in [model.visit[v] == 1 for v in required] + [model.edge[edge] == 0 for edge in edges]:
            model.mine.add(row)
    else:
        model.add_bool_and([formulation.visit[v] for v in required[1:]])  # the solver alone sees this one
        forbidden += [step for step in permutations(names, 2) if rng.random() < 0.1]
        for v in required[:1]:
            model.add(formulation.visit[v] == 1)
        for u, v in forbidden:
            model.add(formulation.arc[u, v] + formulation.arc[v, u] * ((v, u) in forbidden) == 0)
    optimum = best(free, required, forbidden)
    assert_proved(sb.solve(formulation), optimum)
    built_in = constrain(free, required, forbidden)
    if built_in.sites == free.sites:
        assert_proved(sb.solve(built_in, "dp"), optimum)


def square(*forbidden):
    """The shortest tour is s, a, b, c, of length 4, and the others are of length 6."""
    sides = sb.Network.from_edges([(u, v, 1) for u, v in pairwise("sabcs")])
    return constrain(sb.PrizeCollectingTour(sides, "s", dict.fromkeys("abc", 9)), [], forbidden)


@pytest.mark.parametrize("method", ["dp", "search", "mip", "cp-sat", "local-search"])
def test_a_tour_is_reported_in_the_direction_that_is_allowed(method):
    assert sb.solve(square("ab"), method).walk == tuple("scbas")
    assert sb.solve(square("ba"), method).walk == tuple("sabcs")
    assert sb.solve(square("ab", "cb"), method).value == 6


def test_an_exported_model_knows_the_direction(tmp_path):
    sb.export(square("ab", "cb"), tmp_path / "tour.lp", "mip")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "tour.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(6)


@pytest.mark.parametrize("kind", ["pq-tsp", "quota-tsp", "pc-tsp"])
def test_compiled_local_search_and_search_match_dp(kind):
    free, rng = generate(kind, 18, shape="plane", seed=3), random.Random(1)
    names = free.network.vertices
    forbidden = [step for step in permutations(names, 2) if rng.random() < 0.3]
    problem = constrain(free, rng.sample(names, 2), forbidden)
    optimum = sb.solve(problem, "dp").exact_value
    assert optimum <= sb.solve(problem, "local-search", time_limit=300).exact_value <= 1.05 * optimum
    assert_proved(sb.solve(problem, "search", warm_start=False, time_limit=300), optimum)
