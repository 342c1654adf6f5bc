"""One-way roads, a different length each way, and giving up."""

import csv
import math
import random
from dataclasses import replace
from fractions import Fraction

import cases
import pyomo.environ as pyo
import pytest
import travelers
from differential import instances, trials

import snowbound as sb
from snowbound.certificates.content import fingerprint
from snowbound.solvers.registry import METHODS

with open(cases.FOLDER / "one-way" / "optima.csv") as table:
    OPTIMA = {f"one-way/{row['case']}": Fraction(row["exact"]) for row in csv.DictReader(table)}
EXACT = [m for m in METHODS["ctp"] if m.name in ("search", "dp", "decision-tree", "staged", "lp")]
RAMP = sb.Network.from_edges(
    [sb.Edge("s", "a", 1, "ramp", one_way=True), sb.Edge("a", "t", 2, "bridge"), sb.Edge("s", "t", 9, "ring")]
)


def ramp(**keys):
    return sb.CanadianTraveler(RAMP, "s", "t", p_open={"bridge": 0.5}, **keys)


def drawn(seed, size):
    variants = instances.DIRECTED_VARIANTS
    return instances.instance(random.Random(seed), variants[seed % len(variants)], size)


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize("method", ["search", "decision-tree"])
def test_known_optima_are_found_and_certified(name, method):
    result = sb.certify(sb.solve(cases.load(name), method))
    assert (result.status, result.exact_value, result.certified) == ("optimal", OPTIMA[name], True)


@pytest.mark.parametrize("seed", range(30))
def test_exact_methods_agree_with_brute_force(seed):
    trial = trials.draw(seed, variants=instances.DIRECTED_VARIANTS)
    del trial.options["runs"], trial.options["rollouts"]
    assert trials.carry_out(trial, EXACT) == []


@pytest.mark.parametrize("seed", range(20))
def test_a_cap_limits_the_walk_and_not_the_cost_of_giving_up(seed):
    problem = drawn(seed, 4)
    cap = problem.assess(sb.solve(problem, "search").policy).worst_walk * Fraction(9, 10)
    best = travelers.optimum(problem, cap)
    for method in ["decision-tree", *["staged"] * (problem.scenarios is not None)]:
        assert sb.solve(problem, method, max_walk=cap).exact_value == (None if best == math.inf else best)


@pytest.mark.parametrize("method", ["decision-tree", "staged"])
def test_the_parts_for_each_weather_add_up_to_the_cost(method):
    problem = sb.CanadianTraveler(RAMP, "s", "t", scenarios=[(0.5, []), (0.5, ["bridge"])], give_up=10)
    formulation = sb.formulate(problem, method)
    walk_length, gives_up = formulation.model.walk_length, formulation.model.gives_up
    assert sb.solve(formulation).value == 7
    assert [pyo.value(part[k]) for k in (0, 1) for part in (walk_length, gives_up)] == pytest.approx(
        [3, 0, 1, 1]
    )


@pytest.mark.parametrize(
    ("fee", "value", "p_success"), [(0, 0, 0), (3, 3, 0), ("10.5", 7.25, 0.5), (99, 9, 1)]
)
def test_the_dearer_giving_up_is_the_less_is_risked(fee, value, p_success):
    result = sb.certify(sb.solve(ramp(give_up=fee), "search"))
    assert (result.value, result.p_success, result.certified) == (value, p_success, True)


def test_a_policy_may_not_go_the_wrong_way():
    back = sb.Go(("ramp", "ramp", "ring"), sb.Stop())
    with pytest.raises(sb.InvalidSolution, match="wrong way"):
        ramp(give_up=5).evaluate(back)


def test_the_rules_of_an_instance():
    with pytest.raises(sb.InputError, match=r"from 'a' to the goal; pass --give-up .* --two-way"):
        ramp()
    with pytest.raises(sb.InputError, match="on_failure: with give_up"):
        ramp(give_up=5, on_failure="paid")
    with pytest.raises(sb.InputError, match="give_up"):
        ramp(give_up=-1)


@pytest.mark.parametrize("method", ["backtrack", "disjoint-paths", "non-adaptive"])
def test_methods_that_walk_back_decline(method):
    result = sb.solve(ramp(give_up=5), method)
    assert result.status == "skipped"
    assert "two-way roads" in result.reason


def test_a_proof_holds_for_its_own_directions_and_cost_alone():
    problem = ramp(give_up=10)
    proof = sb.certify(sb.solve(problem, "search")).certificate
    two_way = sb.Network.from_edges([edge._replace(one_way=False) for edge in RAMP.edges])
    for other in (ramp(give_up=9), sb.CanadianTraveler(two_way, "s", "t", p_open={"bridge": 0.5}, give_up=9)):
        assert not sb.verify(other, proof)
        assert not sb.verify(other, replace(proof, fingerprint=fingerprint(other), policy=(), value=None))


def test_a_saved_instance_keeps_give_up(tmp_path):
    sb.save(ramp(give_up="1/3"), tmp_path / "ramp.json")
    assert fingerprint(sb.load(tmp_path / "ramp.json")) == fingerprint(ramp(give_up="1/3"))
    assert sb.load(tmp_path / "ramp.json", give_up=7).give_up == 7


def test_the_adaptivity_gap_is_refused():
    with pytest.raises(sb.InputError, match="needs two-way roads"):
        sb.adaptivity_gap(ramp(give_up=5))
