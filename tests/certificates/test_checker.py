import ast
import math
import sys
from dataclasses import replace
from decimal import Context
from fractions import Fraction
from functools import cache
from pathlib import Path

import cases
import pytest
import strategies
from hypothesis import assume, given
from hypothesis import strategies as st
from proofs import optimum, proof_of

import snowbound as sb
from snowbound.certificates import checker
from snowbound.certificates.certificate import Certificate, Cut, Multipliers, Node
from snowbound.certificates.checker import check, game_of
from snowbound.certificates.content import fingerprint, in_order
from snowbound.certificates.moats import logarithm
from snowbound.problems.traveler.beliefs import bits

TOURS = strategies.tours(functions=[kind for kind in strategies.FUNCTION_KINDS if kind != "callable"])
FAMILIES = {"orderings": strategies.orderings(), "tours": TOURS, "ctp": strategies.travelers()}
SAMPLES = [
    "trp-circuit-0",
    "multi-gsp-scenario-0",
    "pq-tsp-0",
    "pq-tsp-budget-0",
    "pc-tsp-coverage-0",
    "ctp-paid-0",
    "storms-36x12",
]


@cache
def sample(name):
    return cases.load(name), proof_of(cases.load(name))


@pytest.mark.parametrize("family", FAMILIES)
@given(data=st.data())
def test_the_brute_force_optimum_is_proved(family, data):
    problem = data.draw(FAMILIES[family])
    verdict, best = check(problem, proof_of(problem)), optimum(problem)
    assert (verdict.proved, verdict.bound) == ("infeasible" if best is None else "optimal", best)


@pytest.mark.parametrize("family", FAMILIES)
@given(data=st.data())
def test_no_accepted_bound_exceeds_the_optimum(family, data):
    problem = data.draw(FAMILIES[family])
    honest, best = proof_of(problem), optimum(problem)
    assume(best is not None)
    root = game_of(problem, honest, lambda: None).root
    rises = st.sampled_from([0, 1, 1, 10**3, 10**30])
    common = data.draw(rises)
    states = {s: honest.states.get(s, 0) + common + data.draw(rises) for s in [*honest.states, root]}
    for table in (honest.states, states, {}):
        forged = replace(honest, bound=best + Fraction(1, 10**40), states=table, cases=data.draw(rises))
        assert not check(problem, forged)
    assert not check(problem, replace(honest, bound=None))


@given(data=st.data())
@pytest.mark.parametrize("family", ["orderings", "tours"])
def test_no_multipliers_lift_a_floor_above_the_cost_to_go(family, data):
    problem = data.draw(FAMILIES[family].filter(lambda p: getattr(p, "scenarios", None) is None))
    best, count = optimum(problem), len(problem.sites)
    assume(best is not None and count > 1)
    numbers = st.fractions(0, 12, max_denominator=4)
    prices = {site: data.draw(numbers) - 4 for site in range(count)}
    sets = data.draw(st.lists(st.integers(1, 2 ** (count - 1) - 1), max_size=5))
    cuts = tuple(Cut(2 * s, {site: data.draw(numbers) / 3 for site in bits(2 * s)}) for s in sets)
    game = game_of(problem, Certificate("", best, multipliers=Multipliers(prices, cuts)), lambda: None)
    game.aim(best + data.draw(st.sampled_from([0, Fraction(1, 1000), 3])))

    @cache
    def cost_to_go(state):
        least = min((c + sum(map(cost_to_go, after)) for _, c, after in game.moves(state)), default=math.inf)
        assert game.floor(state) <= least
        return least

    cost_to_go(game.root)


@given(st.fractions(1, 10**6) | st.integers(1, 60).map(lambda k: 1 + Fraction(1, 10**k)))
def test_logarithms_are_bracketed(number):
    context = Context(prec=200)
    true = Fraction(context.ln(context.divide(number.numerator, number.denominator)))
    low, high = logarithm(number)
    assert low <= true <= high <= low * (1 + Fraction(1, 10**12))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_better_claimed_value_is_rejected(name):
    problem, proof = sample(name)
    better = proof.value * Fraction(99, 100)
    assert "solution's value" in check(problem, replace(proof, value=better, bound=better)).message


@pytest.mark.parametrize("name", SAMPLES)
def test_a_higher_bound_is_rejected(name):
    problem, proof = sample(name)
    assert not check(problem, replace(proof, bound=proof.bound + Fraction(1, 10**30)))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_dropped_state_or_a_raised_potential_is_rejected(name):
    problem, proof = sample(name)
    game = game_of(in_order(problem)[0] if proof.policy else problem, proof, lambda: None)
    game.aim(proof.bound)
    moves = [move for move in game.moves(game.root) if set(move[2]) & set(proof.states)]
    _, _, afterwards = min(moves, key=lambda m: m[1] + sum(proof.states.get(s, game.floor(s)) for s in m[2]))
    state = next(state for state in afterwards if state in proof.states)
    dropped = {other: cost for other, cost in proof.states.items() if other != state}
    for states in (dropped, {**proof.states, state: proof.states[state] * 2}):
        verdict = check(problem, replace(proof, states=states))
        assert not verdict
        assert "the cost to go is said to be at least" in verdict.message


def two_roads():
    roads = [("s", "a", 1), ("a", "t", 1), ("s", "t", 10)]
    return sb.CanadianTraveler(sb.Network.from_edges(roads), "s", "t", p_open={("a", "t"): 0.5})


@pytest.mark.parametrize(
    ("policy", "fault"),
    [
        ([((), ()), ((0, 1), (0,)), ((2,), (0,)), ((1,), (1, 2))], "which it has not seen"),
        ([((), ()), ((0, 1), (0,))], "may be blocked"),
        ([((), ())], "gives up"),
        ([((0, 0), (0,))], "earlier nodes"),
        ([((), ()), ((7,), (0,))], "unknown edge"),
    ],
)
def test_a_policy_that_cheats_is_rejected(policy, fault):
    problem = two_roads()
    forged = replace(proof_of(problem), policy=tuple(Node(*node) for node in policy), value=Fraction(6))
    assert fault in check(problem, forged).message


def test_another_instance_with_a_lower_optimum_is_rejected():
    def instance(bridge):
        roads = [("s", "a", 4), ("s", "b", 5), ("s", "c", 6), ("a", "c", 7), ("b", "c", bridge)]
        return sb.Repairman(sb.Network.from_edges(roads), "s")

    proof, cheaper = proof_of(instance(30)), instance(1)
    assert optimum(cheaper) < proof.bound
    assert "another instance" in check(cheaper, proof).message
    verdict = check(cheaper, replace(proof, fingerprint=fingerprint(cheaper)))
    assert "the cost to go is said to be" in verdict.message


@pytest.mark.parametrize(
    "multipliers",
    [
        Multipliers(cuts=(Cut(3, {1: Fraction(1)}),)),
        Multipliers(cuts=(Cut(-2, {}),)),
        Multipliers(cuts=(Cut(2, {2: Fraction(1)}),)),
        Multipliers(cuts=(Cut(2, {1: Fraction(-1)}),)),
        Multipliers(orders=((Fraction(1), (1, 1)),)),
    ],
)
def test_malformed_multipliers_are_rejected(multipliers):
    problem, proof = sample("pc-tsp-coverage-0")
    assert check(problem, replace(proof, multipliers=multipliers)).message.startswith(("cuts", "orders"))


def test_the_checker_uses_no_floats_and_imports_only_problems():
    for path in Path(checker.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float)), path
            assert not (isinstance(node, ast.Name) and node.id == "float"), path
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None) or node.names[0].name
                ours = f"{module}.".startswith(("snowbound.problems.", "snowbound.certificates."))
                assert ours or module.split(".")[0] in {"numpy", *sys.stdlib_module_names}, path
