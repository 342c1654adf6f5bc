"""Proofs under precedences, deadlines, forbidden steps and required stops, against enumeration."""

import random
from dataclasses import replace
from fractions import Fraction

import cases
import pytest
from differential import constrained, instances

import snowbound as sb
from snowbound.certificates.certificate import Certificate
from snowbound.certificates.checker import check
from snowbound.certificates.content import fingerprint
from snowbound.runner.result import Result

VARIANTS = [each for each in instances.VARIANTS if not each.startswith("ctp") and "callable" not in each]
VARIANTS += [each for each in VARIANTS if "gsp" in each or "trp" in each]


def drawn(seed):
    rng = random.Random(seed)
    problem = instances.instance(rng, VARIANTS[seed % len(VARIANTS)], rng.randint(2, 6), rng.random() < 0.15)
    return rng, problem.with_constraints(constrained.draw(rng, problem))


def conflict(problem, stops, detours=1):
    record = {"kind": "conflict", "stops": stops, "detours": detours}
    return Certificate(fingerprint(problem), None, record=record)


@pytest.mark.parametrize("name", cases.CONSTRAINED)
def test_every_case_is_certified_and_verified(name, tmp_path):
    result = sb.certify(sb.solve(cases.load(name), "dp"))
    assert result.certified
    assert result.certificate.walk == tuple(map(str, result.stops))
    sb.save_certificate(result, tmp_path / "proof.json")
    assert sb.verify(cases.path(name), tmp_path / "proof.json").bound == cases.CONSTRAINED[name]


@pytest.mark.parametrize("seed", range(120))
def test_the_optimum_is_proved_and_nothing_more(seed):
    rng, problem = drawn(seed)
    best, proof = constrained.optimum(problem), sb.certify(Result(problem, "none", "unknown")).certificate
    assert (proof.bound, proof.value) == (best, best)
    assert check(problem, proof)
    if best is not None:
        bare = replace(proof, walk=(), value=None)
        raised = {state: entry + rng.choice([1, 10**9]) for state, entry in proof.states.items()}
        for bound in (None, best + Fraction(1, 10**30)):
            assert not check(problem, replace(bare, bound=bound))
            assert not check(problem, replace(bare, bound=bound, states=raised))
    # The table of a tighter instance must not carry over to a looser one.
    looser = problem.with_constraints(problem.constraints[1:])
    moved = replace(proof, fingerprint=fingerprint(looser), walk=(), value=None)
    if check(looser, moved) and (floor := constrained.optimum(looser)) is not None:
        assert best is not None
        assert best <= floor


@pytest.mark.parametrize("seed", range(120))
def test_no_set_of_stops_refutes_a_feasible_instance(seed):
    rng, problem = drawn(seed)
    names = list(map(str, problem.network.names(problem.sites[site] for site in problem.rules.required)))
    is_feasible = constrained.optimum(problem) is not None
    for size in range(len(names) + 1):
        accepted = check(problem, conflict(problem, rng.sample(names, size), rng.randint(0, 1)))
        assert not (accepted and is_feasible)
    if problem.constraints and problem.family == "orderings" and len(names) + 1 == len(problem.sites):
        assert bool(check(problem, conflict(problem, names))) != is_feasible


def test_a_stop_that_is_not_required_proves_nothing():
    roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 9)])
    problem = sb.QuotaTour(roads, "s", {"b": 1}, max_length=2, constraints=[sb.Require("a")])
    assert "need not make" in check(problem, conflict(problem, ["b"])).message


def test_a_search_with_nothing_to_find_can_still_take_a_step_of_one():
    roads = sb.Network.from_edges([("s", "a", 1)])
    problem = sb.MultiTargetSearch(roads, "s", {"a": 0}, constraints=[sb.Deadline("a", 1)])
    assert not check(problem, Certificate(fingerprint(problem), None, states={(0, 2): 10**9}))


LINE = sb.Network.from_edges([(k, k + 1, 1) for k in range(4000)])


@pytest.mark.parametrize(
    "constraints",
    [
        [sb.Precedence(k, k % 500 + 1) for k in range(1, 501)],
        [sb.Precedence(7, 0)],
        [sb.Deadline(900, 899), sb.Forbid(0, 1)],
        [sb.Precedence(30, 10), sb.Deadline(10, 49)],
    ],
    ids=["cycle", "before the start", "deadline", "both"],
)
def test_a_conflict_is_certified_at_any_size(constraints):
    problem = sb.Repairman(LINE, 0, constraints=constraints)
    result = sb.certify(Result(problem, "mine", "infeasible", conflict=problem.constraints))
    assert (result.certified, result.certificate.record["kind"]) == (True, "conflict")


def test_a_stop_with_no_way_in_is_a_conflict():
    free = sb.generate("trp", 40)
    *others, last = (vertex for vertex in free.network.vertices)
    problem = free.with_constraints([sb.Forbid(vertex, last) for vertex in others])
    result = sb.certify(Result(problem, "mine", "infeasible", conflict=problem.constraints))
    assert (result.certified, result.certificate.record["stops"]) == (True, [str(last)])


def test_the_order_of_constraints_does_not_matter():
    problem = cases.load("constrained/constraints-gsp-0")
    proof = sb.certify(sb.solve(problem, "dp")).certificate
    assert check(problem.with_constraints(problem.constraints[::-1]), proof)
    assert "another instance" in check(problem.with_constraints(problem.constraints[1:]), proof).message
