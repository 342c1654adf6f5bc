"""Side constraints and exported files."""

from itertools import permutations

import cases
import highspy
import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

import snowbound as sb


def constrain(formulation, rule):
    if formulation.method == "mip":
        formulation.model.side = pyo.Constraint(expr=rule(formulation.model))
    else:
        formulation.model.add(rule(formulation))


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
@pytest.mark.parametrize("kind", ["trp", "gsp", "multi-gsp"])
def test_a_precedence_constraint(kind, method):
    problem = sb.generate(kind, 6, shape="plane", seed=2)
    free = sb.solve(problem)
    first, last = free.walk[1], free.walk[-1]
    formulation = sb.formulate(problem, method)
    constrain(formulation, lambda parts: parts.rank[last] + 1 <= parts.rank[first])
    result = sb.solve(formulation)
    orders = (("v0", *rest) for rest in permutations(problem.network.vertices[1:]))
    best = min(problem.evaluate(order) for order in orders if order.index(last) < order.index(first))
    assert (result.status, result.exact_value, result.restricted) == ("optimal", best, True)
    assert result.bound is None
    assert result.restricted_bound == pytest.approx(result.value)
    assert best > free.exact_value


@pytest.mark.parametrize("method", ["mip", "cp-sat"])
def test_a_forced_stop(method):
    formulation = sb.formulate("six-villages", method)
    assert (sb.solve(formulation).bound, sb.solve(formulation).restricted) == (57, False)
    constrain(formulation, lambda parts: parts.visit["d"] == 1)
    result = sb.solve(formulation)
    assert (result.status, result.value, "d" in result.walk) == ("optimal", 65, True)


def test_a_fixed_variable_counts_as_a_constraint():
    formulation = sb.formulate("six-villages")
    formulation.model.visit["d"].fix(1)
    result = sb.solve(formulation)
    assert (result.value, result.restricted, result.bound) == (65, True, None)


def test_another_objective_gives_a_walk_and_no_claim():
    formulation = sb.formulate("six-villages")
    formulation.model.cost.set_value(-sum(formulation.model.visit.values()))
    result = sb.solve(formulation)
    assert (result.status, result.restricted_bound, len(set(result.walk))) == ("feasible", None, 6)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    "name",
    [
        "trp-circuit-1",
        "names-that-collide",
        "gsp-0",
        "multi-gsp-paid-1",
        "pq-tsp-0",
        "quota-tsp-coverage-0",
        "pc-tsp-additive-1",
        "pc-tsp-probability-1",
        "ctp-scenario-0",
    ],
)
def test_an_exported_model_is_complete(name, suffix, tmp_path, cli):
    path = tmp_path / f"model{suffix}"
    assert cli("export", cases.path(name), path) == (0, f"wrote {path}\n", "")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(float(cases.OPTIMA[name]), rel=1e-4)


def test_names_are_readable_and_distinct(tmp_path):
    sb.export(cases.load("names-that-collide"), tmp_path / "m.lp")
    text = (tmp_path / "m.lp").read_text()
    assert all(name in text for name in ("step(1,s,a_b)", "step(1,s,a_b)_2", "Quebec", "once"))


def test_an_exported_cp_sat_model_is_complete(tmp_path):
    assert sb.export(cases.load("trp-path-1"), tmp_path / "m.pbtxt") is None
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    assert model.proto.parse_text_format((tmp_path / "m.pbtxt").read_text())
    assert solver.solve(model) == cp_model.OPTIMAL
    assert solver.objective_value == cases.OPTIMA["trp-path-1"]


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".pbtxt"])
def test_a_relaxation_says_so(suffix, tmp_path):
    problem = sb.PrizeCollectingTour(
        sb.load("six-villages").network, "home", lambda missed: 9 * min(3, len(missed))
    )
    assert sb.export(problem, tmp_path / f"m{suffix}")
    assert "RELAXATION" in (tmp_path / f"m{suffix}").read_text().splitlines()[0]


@pytest.mark.parametrize("name", ["multi-gsp-2", "pq-tsp-0", "pq-tsp-budget-0"])
def test_a_rounded_cp_sat_model_says_so(name, tmp_path):
    assert "rounded" in sb.export(cases.load(name), tmp_path / "m.pb")


def test_a_model_too_large_is_refused_quickly():
    with pytest.raises(sb.InputError, match="variables"):
        sb.formulate(sb.generate("trp", 200))


@pytest.mark.parametrize("seed", range(6))
def test_a_forced_stop_is_not_left_on_a_subtour(seed):
    problem = sb.generate("pc-tsp", 9, shape="plane", seed=seed)
    cheap = sb.PrizeCollectingTour(problem.network, "v0", dict.fromkeys(problem.network.vertices, 60))
    results = []
    for method in ("mip", "cp-sat"):
        formulation = sb.formulate(cheap, method)
        constrain(formulation, lambda parts: parts.visit["v4"] + parts.visit["v7"] >= 1)
        results.append(sb.solve(formulation))
    assert {"v4", "v7"} & set(results[0].walk)
    assert results[0].exact_value == results[1].exact_value
