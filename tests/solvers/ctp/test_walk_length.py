"""Each realisation's walk as a part of the models, against brute force over all policies."""

import math
import pickle
import random
from itertools import product

import pyomo.environ as pyo
import pytest
import travelers

import snowbound as sb

MODELS = ("decision-tree", "staged")


def instance(seed, independent=False):
    rng = random.Random(seed)
    ends = ["sa", "sb", "ab", "at", "bt", "at"]
    network = sb.Network.from_edges(
        [sb.Edge(*pair, rng.randrange(9), f"e{i}") for i, pair in enumerate(ends)]
    )
    rule, last = ("free", "paid")[seed % 2], ["e3", "e4", "e5"]
    if independent:
        return sb.CanadianTraveler(network, "s", "t", p_open={"e3": 0.4, "e4": 0.7, "e5": 0}, on_failure=rule)
    cut_off = last if seed % 3 else rng.sample(last, 2)
    scenarios = [(0.6, rng.sample(last, 1)), (0, []), (0.25, cut_off), (0.15, ["e2", *rng.sample(last, 2)])]
    return sb.CanadianTraveler(network, "s", "t", scenarios=scenarios, on_failure=rule)


def every_outcome(problem):
    """The walk in each weather, for every policy that goes edge by edge and makes no idle loop."""
    network, listed = problem.network, travelers.weathers(problem)

    def arrive(at, possible, passed):
        parts = {}
        for k in possible:
            parts.setdefault(listed[k][1] & set(network.incident[at]), []).append(k)
        passed = (passed if len(parts) == 1 else set()) | {at}
        choices = product(*(list(leave(at, part, passed)) for part in parts.values()))
        return ({k: walk for each in choice for k, walk in each.items()} for choice in choices)

    def leave(at, possible, passed):
        if at == problem.destination or all(
            travelers.shortest(problem, listed[k][1]) is None for k in possible
        ):
            yield dict.fromkeys(possible, 0)
            return
        for edge in set(network.incident[at]) - listed[possible[0]][1]:
            if (far := network.other_end(edge, at)) not in passed:
                for rest in arrive(far, possible, passed):
                    yield {k: walk + network.lengths[edge] for k, walk in rest.items()}

    return [
        [(chance, walks[k]) for k, (chance, _) in enumerate(listed)]
        for walks in arrive(problem.origin, range(len(listed)), set())
    ]


def cvar(outcome, tail):
    """The mean of the longest walks, which together have the chance `tail`."""
    left, total = tail, 0
    for chance, walk in sorted(outcome, key=lambda each: -each[1]):
        total, left = total + min(left, chance) * walk, max(0, left - chance)
    return total / tail


def walked(problem, policy, blocked):
    network, length = problem.network, 0
    while not isinstance(policy, sb.Stop):
        if isinstance(policy, sb.Check):
            policy = policy.if_blocked if policy.edge in blocked else policy.if_open
        else:
            length += sum(network.lengths[network.edge_ids.index(edge)] for edge in policy.edges)
            policy = policy.then
    return length


def assert_literal(formulation, result):
    model, problem = formulation.model, formulation.problem
    for k, length in model.walk_length.items():
        assert pyo.value(length) == pytest.approx(walked(problem, result.policy, model.blocked[k]), abs=1e-6)
    paid = [k for k in model.probability if model.has_route[k] or problem.on_failure == "paid"]
    assert result.value == pytest.approx(sum(model.probability[k] * model.walk_length[k]() for k in paid))


@pytest.mark.parametrize(
    ("method", "independent", "seed"),
    [*product(MODELS, [False], range(6)), *product(MODELS[:1], [True], range(2))],
)
def test_cvar_is_that_of_brute_force(method, independent, seed):
    problem, tail = instance(seed, independent), 0.3
    formulation = sb.formulate(problem, method)
    model = formulation.model
    model.level, model.excess = pyo.Var(), pyo.Var(list(model.walk_length), bounds=(0, None))
    model.tail = pyo.Constraint(
        list(model.walk_length), rule=lambda m, k: m.excess[k] >= m.walk_length[k] - m.level
    )
    model.cost.expr = model.level + sum(p * model.excess[k] for k, p in model.probability.items()) / tail
    result = sb.solve(formulation)
    best = min(cvar(outcome, tail) for outcome in every_outcome(problem))
    assert (result.objective, result.objective_bound) == pytest.approx((best, best), abs=1e-5)
    assert_literal(formulation, result)
    assert -math.inf < sb.solve(formulation, "lp").objective_bound <= best + 1e-6


@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize("seed", [1, 2])
def test_no_idle_walking_counts_where_length_is_rewarded(method, seed):
    formulation = sb.formulate(instance(seed), method)
    formulation.model.cost.expr = -formulation.model.walk_length[2]
    assert_literal(formulation, sb.solve(formulation))


@pytest.mark.parametrize("method", MODELS)
def test_using_it_is_no_change(method):
    problem = instance(4)
    formulation = sb.formulate(problem, method)
    model = formulation.model
    clone = model.clone()
    assert list(model.walk_length) == list(clone.walk_length) == [0, 2, 3]
    assert formulation.changes() == (False, False)
    result = sb.solve(formulation)
    assert (result.status, result.restricted) == ("optimal", False)
    assert result.exact_value == travelers.optimum(problem)
    assert_literal(formulation, result)
    assert len(pickle.loads(pickle.dumps(model)).walk_length) == 3
    assert not hasattr(model, "walk_lengths")


def test_the_names_are_free_for_a_users_own_parts(caplog):
    model = sb.formulate(instance(0)).model
    model.probability = own = pyo.Var()
    assert model.probability is own
    assert not caplog.records
