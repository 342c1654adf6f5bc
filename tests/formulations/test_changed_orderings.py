"""Constraints on the ordering models, by hand and built in, against every order."""

import random
from fractions import Fraction
from itertools import accumulate, pairwise, permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest

import snowbound as sb
from snowbound.solvers import narrowing
from snowbound.solvers.orderings import stretches

MODELS = ["mip", "cp-sat"]


def add(formulation, row):
    if formulation.method == "cp-sat":
        formulation.model.add(row)
    else:
        formulation.model.add_component(f"side{len(list(formulation.model.component_map()))}", as_row(row))


def as_row(row):
    return pyo.Constraint(expr=row)


def parts(formulation):
    return formulation.model if formulation.method == "mip" else formulation


def drawn(seed, size=6):
    """An instance with zero lengths and ties, its table of lengths, and its weight by the set visited."""
    rng, others = random.Random(seed), range(1, size)
    table = np.array(
        [[0 if u == v else rng.choice([0, 2, 3, 3, 5, 8, 9]) for v in range(size)] for u in range(size)]
    )
    for via in range(size):
        table = np.minimum(table, table[:, [via]] + table[[via]])
    table = table.tolist()
    roads = sb.Network.from_matrix(table)
    chance = {v: Fraction(rng.randint(1, 4), 5) for v in others}
    if seed % 4 < 2:
        closed = seed % 4
        return sb.Repairman(roads, 0, return_to_start=closed), table, lambda seen: size - len(seen) + closed
    if seed % 4 == 2:
        share = {v: p / sum(chance.values()) for v, p in chance.items()}
        return sb.GraphSearch(roads, 0, share), table, lambda seen: 1 - sum(share[v] for v in seen[1:])

    def searching(seen):
        return np.prod([1 - chance[v] for v in seen[1:]]) if len(seen) < size else 0

    return sb.MultiTargetSearch(roads, 0, chance, on_failure="paid"), table, searching


def orders(table, weight):
    """Each order, the length walked to each of its stops, and its value."""
    for rest in permutations(range(1, len(table))):
        order = (0, *rest)
        steps = [table[u][v] for u, v in pairwise((*order, 0))]
        value = sum(step * Fraction(weight(order[: k + 1])) for k, step in enumerate(steps))
        yield order, dict(zip(order, accumulate([0, *steps]), strict=False)), value


@pytest.mark.parametrize(("seed", "method"), list(product(range(8), MODELS)))
def test_by_hand_and_built_in_agree_with_brute_force(seed, method):
    problem, table, weight = drawn(seed)
    every = list(orders(table, weight))
    free, walked, _ = min(every, key=lambda each: each[2])
    a, b, late, (u, v) = free[4], free[2], free[-1], free[:2]
    limit = walked[late] // (2 if seed < 4 else 4)
    best = min(
        (
            value
            for order, at, value in every
            if order.index(a) < order.index(b) and at[late] <= limit and (u, v) not in pairwise(order)
        ),
        default=None,
    )
    formulation = sb.formulate(problem, method)
    add(formulation, parts(formulation).rank[a] + 1 <= parts(formulation).rank[b])
    add(formulation, parts(formulation).arrival[late] <= limit)
    add(formulation, parts(formulation).arc[u, v] == 0)
    built_in = problem.with_constraints([sb.Precedence(a, b), sb.Deadline(late, limit), sb.Forbid(u, v)])
    results = [
        sb.solve(formulation),
        sb.solve(built_in, method, warm_start=seed < 4),
        sb.solve(sb.formulate(built_in, method)) if seed < 4 else sb.solve(built_in, method, unreduced=True),
    ]
    assert {(r.status, r.exact_value) for r in results} == {
        ("infeasible" if best is None else "optimal", best)
    }
    if best is not None and method == "mip":
        assert sb.solve(built_in, "lp").bound <= best + 1e-6


@pytest.mark.parametrize(("seed", "method"), list(product([1, 2], MODELS)))
def test_arrival_is_exact_from_below_and_in_an_objective(seed, method):
    problem, table, weight = drawn(seed, 5)
    every, formulation = list(orders(table, weight)), sb.formulate(problem, method)
    arrival, latest = formulation.arrival, max(at[2] for _, at, _ in every)
    assert formulation.changes() == (False, False)
    add(formulation, arrival[2] >= latest)
    assert sb.solve(formulation).exact_value == min(value for _, at, value in every if at[2] == latest)
    if method == "mip":
        formulation.model.cost.set_value(-arrival[3])
    else:
        formulation.model.minimize(-arrival[3])
    assert sb.solve(formulation).objective == pytest.approx(
        -max(at[3] for _, at, _ in every if at[2] == latest)
    )


@pytest.mark.parametrize("method", MODELS)
def test_a_deadline_that_is_missed_by_a_hair(method):
    hair = Fraction(1, 10**15)
    roads = sb.Network.from_edges([("s", "a", 1), ("a", "b", 1 + hair), ("s", "b", 2)])
    problem = sb.Repairman(roads, "s", constraints=[sb.Deadline("b", 2)])
    assert sb.solve(problem, method, unreduced=True).stops == ("s", "b", "a")


@pytest.mark.parametrize("method", MODELS)
def test_a_named_vertex_of_no_weight_is_a_stop_that_costs_nothing_after_the_search(method):
    roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    for pair, value in [("ab", 1), ("ba", 5)]:
        rule = [sb.Precedence(*pair)]
        problem = sb.MultiTargetSearch(roads, "s", {"a": 0.5}, on_failure="paid", constraints=rule)
        for unreduced in (False, True):
            result = sb.solve(problem, method, unreduced=unreduced)
            assert (result.status, result.stops, result.value) == ("optimal", ("s", *pair), value)


@pytest.mark.parametrize("method", MODELS)
def test_the_way_home_can_be_forbidden(method):
    problem, table, weight = drawn(1)
    last = min(orders(table, weight), key=lambda each: each[2])[0][-1]
    result = sb.solve(problem.with_constraints([sb.Forbid(last, 0)]), method, unreduced=True)
    assert result.exact_value == min(value for order, _, value in orders(table, weight) if order[-1] != last)


@pytest.mark.parametrize("method", MODELS)
def test_rows_that_cannot_hold_are_proved_so(method):
    formulation = sb.formulate(sb.generate("trp", 6, shape="plane"), method)
    rank = parts(formulation).rank
    add(formulation, rank["v1"] + rank["v2"] <= 2)
    assert sb.solve(formulation).status == "infeasible"


def test_a_solve_leaves_only_the_best_values_behind():
    problem = sb.generate("trp", 8, shape="plane", seed=1)
    last, mip, sat = sb.solve(problem).walk[-1], sb.formulate(problem), sb.formulate(problem, "cp-sat")
    add(mip, mip.model.rank[last] <= 3)
    add(sat, sat.rank[last] <= 3)
    rows, text = mip.model.nconstraints(), str(sat.model.proto)
    assert sb.solve(mip).value == sb.solve(sat).value == pytest.approx(pyo.value(mip.model.cost))
    assert (mip.model.nconstraints(), str(sat.model.proto)) == (rows, text)


def test_only_a_model_that_gained_constraints_is_narrowed():
    def is_narrowed(change):
        formulation = sb.formulate(drawn(2, 4)[0])
        change(formulation.model)
        return formulation._compared()[2]

    assert is_narrowed(lambda model: model.arc[0, 1].fix(0))
    assert is_narrowed(lambda model: model.arrival[1].setub(3))
    assert not is_narrowed(lambda model: model.once[1].deactivate())
    assert not is_narrowed(lambda model: model.visit[1].setlb(0))
    assert not is_narrowed(lambda model: model.arrival[1].setlb(-1))
    assert not is_narrowed(lambda model: setattr(model.arc[0, 1], "domain", pyo.UnitInterval))
    assert not is_narrowed(lambda model: model.cost.set_value(model.rank[1]))


@pytest.mark.parametrize(("kind", "method"), list(product(["trp", "gsp"], MODELS)))
def test_neighbourhoods_alone_find_a_solution_and_claim_no_proof(kind, method, monkeypatch):
    def improve_only(descent):
        descent._size = 3
        descent._improve()
        return "limit"

    monkeypatch.setattr(narrowing.Descent, "solve", improve_only)
    problem = sb.generate(kind, 7, shape="plane", seed=3)
    free, formulation = sb.solve(problem).stops, sb.formulate(problem, method)
    add(formulation, parts(formulation).rank[free[-1]] + 1 <= parts(formulation).rank[free[2]])
    result = sb.solve(formulation)
    assert result.status == "feasible"
    assert result.stops.index(free[-1]) < result.stops.index(free[2])


@pytest.mark.parametrize(("kind", "method"), [("trp", "mip"), ("gsp", "cp-sat")])
def test_local_search_keeps_rows_on_arrival_and_rank(kind, method, monkeypatch):
    monkeypatch.setattr(narrowing.Descent, "solve", lambda descent: descent._guess(0.5) or "limit")
    problem = sb.generate(kind, 10, shape="plane", seed=3)
    free, formulation = sb.solve(problem).stops, sb.formulate(problem, method)
    add(formulation, formulation.arrival[free[-1]] <= formulation.arrival[free[2]])
    add(formulation, parts(formulation).rank[free[1]] >= 3)
    stops = sb.solve(formulation).stops
    assert stops.index(free[-1]) < stops.index(free[2])
    assert stops.index(free[1]) >= 3


@pytest.mark.parametrize("closed", [False, True])
def test_the_steps_of_a_neighbourhood_are_those_of_its_cheap_orders(closed):
    rng = np.random.default_rng(0)
    lengths = rng.integers(0, 9, (9, 9)).astype(float)
    first, *rest = pieces = stretches.cut(range(9), 4, lengths, rng)
    costs = {}
    for sequence, turns in product(permutations(rest), product([1, -1], repeat=4)):
        order = np.concatenate([first, *(piece[::turn] for piece, turn in zip(sequence, turns, strict=True))])
        walked = lengths[order, np.roll(order, -1)].cumsum()
        costs[tuple(order)] = walked[: 8 + closed].sum()
    limit = sorted(costs.values())[5] + 0.5
    cheap = {
        (k, *step) for order in costs if costs[order] < limit for k, step in enumerate(pairwise(order), 1)
    }
    assert set(map(tuple, np.argwhere(stretches.steps(pieces, lengths, closed, limit)))) == cheap
