"""Under side constraints a solution is its stops, and a replaced objective is reported."""

import math
import random
from itertools import accumulate, pairwise, permutations

import pyomo.environ as pyo
import pytest
from brute_force import distance_table
from differential import instances, oracle

import snowbound as sb

SHORTCUT = sb.Network.from_edges([("s", "a", 1), ("a", "b", 1), ("s", "b", 5)])
METHODS = ["mip", "cp-sat"]


def constrain(formulation, rule):
    if formulation.method == "mip":
        formulation.model.side = pyo.Constraint(expr=rule(formulation.model))
    else:
        formulation.model.add(rule(formulation))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "rule", [lambda parts: parts.arc["s", "a"] == 0, lambda parts: parts.rank["b"] + 1 <= parts.rank["a"]]
)
def test_passing_earns_nothing(method, rule):
    formulation = sb.formulate(sb.Repairman(SHORTCUT, "s"), method)
    constrain(formulation, rule)
    result = sb.solve(formulation)
    assert (result.status, result.value, result.restricted_bound) == ("optimal", 5, 5)
    assert (result.stops, result.arrivals) == (("s", "b", "a"), (0, 2, 3))
    assert result.walk == ("s", "a", "b", "a")


def test_an_unconstrained_walk_stops_where_it_first_meets_a_site():
    record = sb.solve(sb.Repairman(SHORTCUT, "s", return_to_start=True)).to_dict()
    assert (record["stops"], record["arrivals"]) == (["s", "a", "b"], [0, 1, 2])


def value_of_stops(problem, stops):
    """None if they are no solution."""
    table = distance_table(problem.network)
    closed = problem.family == "tours" or problem.return_to_start
    legs = [table[leg] for leg in pairwise([*stops, stops[0]] if closed else stops)]
    if math.inf in legs:
        return None
    if problem.family == "tours":
        return oracle.tour_value(problem, sum(legs), oracle.loss(problem, frozenset(stops)))
    weights = [oracle.weight(problem, seen) for seen in accumulate(({v} for v in stops), set.union)]
    if weights[-1] > problem.return_to_start:
        return None
    return sum(leg * weight for leg, weight in zip(legs, weights, strict=False))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("variant", [v for v in instances.VARIANTS if not v.startswith("ctp")])
def test_a_side_constraint_matches_enumeration(variant, method):
    checked = 0
    for seed in range(4):
        rng = random.Random(seed)
        problem = instances.instance(rng, variant, 6, shape=("graph", "matrix")[seed % 2])
        if len(problem.sites) < 3:
            continue
        u, v = rng.sample(problem.sites[1:], 2)
        formulation = sb.formulate(problem, method)
        if problem.family == "tours":
            constrain(formulation, lambda parts, u=u, v=v: parts.visit[u] - parts.visit[v] == 1)
        elif problem.kind == "trp":
            constrain(formulation, lambda parts, u=u, v=v: parts.rank[u] + 2 <= parts.rank[v])
        else:
            constrain(formulation, lambda parts, u=u, v=v: parts.arc[u, v] == 1)

        def obeys(stops, u=u, v=v, problem=problem):
            if problem.family == "tours":
                return u in stops and v not in stops
            gap = stops.index(v) - stops.index(u) if u in stops and v in stops else 0
            return gap >= 2 if problem.kind == "trp" else gap == 1

        sites = problem.sites[1:]
        orders = [(0, *rest) for count in range(len(sites) + 1) for rest in permutations(sites, count)]
        values = {value_of_stops(problem, stops) for stops in filter(obeys, orders)} - {None}
        result = sb.solve(formulation)
        checked += 1
        if not values:
            assert result.status == "infeasible"
            continue
        assert (result.status, result.exact_value) == ("optimal", min(values))
        assert obeys(result.stops)
        assert value_of_stops(problem, result.stops) == result.exact_value
    assert checked


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("maximise", [False, True])
def test_a_replaced_objective_is_reported_beside_the_problems_own(method, maximise):
    formulation = sb.formulate(sb.Repairman(SHORTCUT, "s"), method)
    if method == "mip":
        formulation.model.cost.deactivate()
        sense = pyo.maximize if maximise else pyo.minimize
        formulation.model.mine = pyo.Objective(expr=10 * formulation.model.rank["a"] + 1, sense=sense)
    else:
        model = formulation.model
        (model.maximize if maximise else model.minimize)(10 * formulation.rank["a"] + 1)
    result = sb.solve(formulation)
    objective, value = (21, 5) if maximise else (11, 3)
    assert (result.objective, result.objective_bound) == (pytest.approx(objective), pytest.approx(objective))
    assert (result.status, result.value, result.bound, result.restricted_bound) == (
        "feasible",
        value,
        None,
        None,
    )


def test_a_new_body_for_a_part_of_the_cost_is_a_new_objective():
    formulation = sb.formulate("six-villages")
    formulation.model.length.set_value(2 * formulation.model.length.expr)
    result = sb.solve(formulation)
    assert (result.objective, result.value, result.bound) == (pytest.approx(82), 82, None)  # it stays at home


def test_an_assumption_is_a_constraint():
    formulation = sb.formulate("six-villages", "cp-sat")
    formulation.model.add_assumption(formulation.visit["d"])
    result = sb.solve(formulation)
    assert (result.value, result.restricted, result.bound) == (65, True, None)


def test_the_tutorials_precedence_cut_short_on_scip():
    pytest.importorskip("pyscipopt")
    formulation = sb.formulate("rounds")
    constrain(formulation, lambda parts: parts.rank["quarry"] + 1 <= parts.rank["hut"])
    result = sb.solve(formulation, solver="scip", time_limit=10)
    assert (result.restricted_bound or 0) <= 810 <= (result.value or math.inf)
    assert result.status != "optimal" or result.value == 810
    assert result.stops is None or result.stops.index("quarry") < result.stops.index("hut")
