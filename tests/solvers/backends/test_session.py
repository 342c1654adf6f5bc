"""Sessions on small models whose answers are known by hand or by enumeration, on every solver."""

import itertools
import random
import shutil
import time
from functools import cache

import pyomo.environ as pyo
import pytest
from ortools.sat.python import cp_model

import snowbound as sb
from snowbound.problems.errors import NotApplicable
from snowbound.solvers.backends import session as sessions
from snowbound.solvers.backends.catalogue import SOLVERS
from snowbound.solvers.backends.cp_sat import solve_cp_sat
from snowbound.solvers.backends.licences import licence
from snowbound.solvers.backends.session import session
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

PROGRAMS = {"glpk": "glpsol", "cbc": "cbc"}
every_solver = pytest.mark.parametrize("solver", [*SOLVERS, *PROGRAMS])


@cache
def is_usable(solver):
    if solver in PROGRAMS:
        return bool(shutil.which(PROGRAMS[solver]))
    standing, why = licence(SOLVERS[solver])
    return standing != "absent" and not (standing == "refused" and "licence" in why)


def run_on(solver, **options):
    if not is_usable(solver):
        pytest.skip(f"{solver} is absent")
    return Run(sb.Repairman([[0]], 0), Options(solver=solver, **options))


def solved(model, solver, **how):
    with session(model, run_on(solver), **how) as opened:
        return opened.solve()


def market_split(rows=8, columns=70):
    """Cornuéjols and Dawande's: easy to satisfy, and hopeless to prove."""
    model, rng = pyo.ConcreteModel(), random.Random(0)
    model.pick, model.miss = pyo.Var(range(columns), domain=pyo.Binary), pyo.Var(bounds=(0, 1e4))
    model.split, model.cost = pyo.ConstraintList(), pyo.Objective(expr=model.miss + 1)
    for _ in range(rows):
        row = [rng.randint(0, 99) for _ in range(columns)]
        excess = sum(weight * model.pick[j] for j, weight in enumerate(row)) - sum(row) // 2
        model.split.add(excess <= model.miss)
        model.split.add(-excess <= model.miss)
    return model


def plane(domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=domain, bounds=(0, 4)), pyo.Var(domain=domain, bounds=(0, 4))
    return model


@every_solver
def test_random_models_against_enumeration(solver):
    for seed in range(25):
        rng, model = random.Random(seed), pyo.ConcreteModel()
        model.x, model.rows = pyo.Var(range(4), domain=pyo.Integers, bounds=(-1, 2.5)), pyo.ConstraintList()
        costs, sign = [rng.randint(-3, 3) for _ in range(4)], rng.choice([1, -1])
        model.cost = pyo.Objective(expr=sum(c * model.x[j] for j, c in enumerate(costs)) + 7, sense=sign)
        model.x[0].fix(rng.randint(-1, 2))
        pins = {j: rng.randint(0, 1) for j in rng.sample([1, 2, 3], rng.randint(0, 3))}
        points = [
            point
            for point in itertools.product([model.x[0].value], *[range(-1, 3)] * 3)
            if all(point[j] == value for j, value in pins.items()) and point[3] <= 0
        ]
        fixed, bounds = [(model.x[j], value) for j, value in pins.items()], [(model.x[3], (None, 0))]
        with session(model, run_on(solver), 10, fixed=fixed, bounds=bounds) as opened:
            for _ in range(3):
                row, least = [rng.randint(-2, 2) for _ in range(4)], rng.randint(-4, 1)
                most = least + rng.choice([0, 4, 9])
                model.rows.add((least, sum(c * model.x[j] for j, c in enumerate(row)), most))
                points = [p for p in points if least <= sum(map(int.__mul__, row, p)) <= most]
                report = opened.solve(warm_start=True)
                if not points:
                    assert (report.stop, report.has_solution) == ("infeasible", False)
                    break
                best = 7 + sign * min(sign * sum(map(int.__mul__, costs, p)) for p in points)
                assert report.stop == "solved"
                assert (report.objective, report.bound) == pytest.approx((best, best))
                assert tuple(round(var.value) for var in model.x.values()) in points


@every_solver
@pytest.mark.parametrize("sign", [1, -1])
def test_duals_of_every_row(solver, sign):
    if solver == "scip":
        return
    model = plane(pyo.Integers)
    model.price = pyo.Param(initialize=2, mutable=True)
    model.cost = pyo.Objective(expr=sign * (model.price * model.x + 3 * model.y + 1), sense=sign)
    model.demand = pyo.Constraint(expr=(3.5, model.x + model.y, 9))
    model.cap, model.idle = pyo.Constraint(expr=2 * model.x <= 3), pyo.Constraint(expr=model.y <= 30)
    report = solved(model, solver, magnitude=10, relaxed=True, duals=True)
    assert (report.objective, report.bound) == pytest.approx((sign * 10, sign * 10))
    assert report.duals == pytest.approx({model.demand: sign * 3, model.cap: sign * -0.5, model.idle: 0})


@every_solver
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_unbounded_is_not_infeasible(solver, domain):
    model = plane(domain)
    model.z = pyo.Var(domain=domain)
    model.cost = pyo.Objective(expr=model.z, sense=pyo.maximize)
    model.some = pyo.Constraint(expr=model.x + model.y + model.z >= 1)
    report = solved(model, solver)
    assert (report.stop, report.bound) == ("unbounded", None)
    model.never = pyo.Constraint(expr=model.x + model.y >= 9)
    assert solved(model, solver).stop == "infeasible"


def with_sos():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 1))
    model.adjacent = pyo.SOSConstraint(var=model.x, sos=2)
    model.some = pyo.Constraint(expr=sum(model.x.values()) <= 3)
    model.cost = pyo.Objective(expr=3 * model.x[0] + model.x[1] + 2 * model.x[2], sense=pyo.maximize)
    return model


def with_square():
    model = plane()
    model.cost = pyo.Objective(expr=(model.x + model.y - 1) ** 2 + model.x**2 + 2 * model.y**2)
    return model


def with_disc():
    model = plane(pyo.Integers)
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 13)
    model.cost = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
    return model


def with_exponential():
    model = plane(pyo.Integers)
    model.growth = pyo.Constraint(expr=pyo.exp(model.x / 2) + model.y**3 <= 6)
    model.cost = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
    return model


@every_solver
@pytest.mark.parametrize(
    ("build", "best", "takers"),
    [
        (with_sos, 4, "gurobi cplex xpress scip cbc"),
        (with_square, 0.4, "gurobi cplex xpress scip highs"),
        (with_disc, 5, "gurobi cplex xpress scip"),
        (with_exponential, 4, "xpress scip"),
    ],
)
def test_parts_that_are_not_linear(solver, build, best, takers):
    if solver in takers:
        assert solved(build(), solver).objective == pytest.approx(best, rel=1e-5)
    else:
        with pytest.raises(NotApplicable, match=r"does not take .*scip"):
            solved(build(), solver)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_max_improving_sols": 1}),
        ("highs", {"mip_max_nodes": 2}),
        ("gurobi", {"SolutionLimit": 1}),
        ("gurobi", {"WorkLimit": 0.02}),
        ("gurobi", {"NodeLimit": 5}),
        ("cplex", {"mip.limits.nodes": 5}),
        ("cplex", {"mip.limits.solutions": 1}),
        ("cplex", {"dettimelimit": 20}),
        ("xpress", {"maxnode": 5}),
        ("xpress", {"maxmipsol": 1}),
        ("scip", {"limits/solutions": 1}),
        ("scip", {"limits/nodes": 5}),
        ("glpk", {"mipgap": 0.999}),
        ("cbc", {"maxNodes": 5}),
        ("cbc", {"maxSolutions": 1}),
    ],
)
def test_a_native_limit_is_a_limit(solver, options):
    model, run = market_split(), run_on(solver, solver_options=options)
    with session(model, run) as opened:
        report = opened.solve()
        assert (report.stop, report.has_solution) == ("limit", True)
        assert report.bound is None or report.bound <= 1 + 1e-6
        assert all(row.slack() > -1e-5 for row in model.split.values())
        model.split.add(model.miss <= -1)
        assert opened.solve().stop == "infeasible"
    assert run.clock.remaining


@every_solver
def test_a_misspelt_option_is_refused_in_silence(solver, capfd):
    run = run_on(solver, solver_options={"presolvv": 0})
    with pytest.raises(sb.InputError, match="option presolvv=0"), session(market_split(1, 4), run) as opened:
        opened.solve()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", PROGRAMS)
def test_a_program_answers_within_a_fractional_limit(solver):
    run_on(solver)
    formulation = sb.formulate(sb.generate("trp", 4))
    formulation.model.hard = hard = market_split()
    hard.cost.deactivate()
    formulation.model.cost.set_value(formulation.model.cost.expr + hard.miss)
    assert sb.solve(formulation, solver=solver, time_limit=3.3).status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_incumbents_arrive_and_a_stop_keeps_the_last(solver):
    model, run, seen = market_split(), run_on(solver), []

    def note():
        seen.append(min(row.slack() for row in model.split.values()))
        run.clock.stop()

    with session(model, run) as opened:
        report = opened.solve(on_solution=note)
    assert (report.stop, report.has_solution, run.clock.interrupted) == ("limit", True, False)
    assert min(seen) > -1e-5


def test_an_error_in_the_listener_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), session(market_split(1, 6), run_on("highs")) as opened:
        opened.solve(on_solution=lambda: 1 / 0)


def test_nothing_is_written_once_the_caller_has_gone():
    model, run = market_split(), run_on("highs", time_limit=5)

    def overrun():
        run.clock.stop()
        time.sleep(1)
        model.miss.value = 123

    with pytest.raises(OutOfTime), session(model, run) as opened:
        opened.solve(on_solution=overrun)
    assert model.miss.value == 123


@every_solver
def test_the_model_is_left_alone_even_while_it_is_open(solver):
    def state():
        columns = [(var.domain, var.bounds, var.fixed) for var in model.component_data_objects(pyo.Var)]
        return columns, [(part.name, part.active) for part in model.component_objects()]

    model = market_split(1, 4)
    before = state()
    with session(model, run_on(solver), 3, relaxed=True, fixed=[(model.pick[0], 0)]) as opened:
        assert opened.solve().stop == "solved"
        assert state() == before


def test_columns_fixed_to_zero_do_not_count_against_a_licence():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(1500), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    assert solved(model, "cplex", fixed=[(model.x[j], 0) for j in range(3, 1500)]).objective == 3


def test_highs_takes_another_number_of_threads():
    for threads in (1, 2, None, 3):
        with session(market_split(1, 6), run_on("highs", threads=threads)) as opened:
            assert opened.solve().stop == "solved"


@pytest.mark.parametrize("solver", ["glpk", "highs"])
def test_any_other_solver_runs_in_a_process_of_its_own(solver, monkeypatch, capfd):
    monkeypatch.delitem(sessions._DRIVERS, solver)
    model = plane(pyo.Integers)
    model.cost = pyo.Objective(expr=2 * model.x + 3 * model.y, sense=pyo.maximize)
    model.room = pyo.Constraint(expr=model.x + model.y <= 5.5)
    report = solved(model, solver)
    assert (report.stop, report.objective, report.bound) == ("solved", 14, 14)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("sense", "weight", "best"), [("maximize", 2, 11), ("minimize", 0.25, 3.5)])
def test_cp_sat_reports_any_objective(sense, weight, best):
    model = cp_model.CpModel()
    getattr(model, sense)(weight * model.new_int_var(2, 4, "x") + 3)
    before = str(model.proto)
    report = solve_cp_sat(model, run_on("highs"), lambda values: None, {})
    assert (report.objective, report.objective_bound) == pytest.approx((best, best))
    assert str(model.proto) == before
