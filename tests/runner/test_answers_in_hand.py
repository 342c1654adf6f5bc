"""Whatever a method raises, the result keeps what it had found."""

from fractions import Fraction

import pytest

import snowbound as sb
from snowbound.problems.errors import NotApplicable, RefusedOption
from snowbound.runner.execution import execute
from snowbound.solvers.estimate import Estimate
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

ERRORS = [
    NotApplicable("too large; use search"),
    MemoryError(),
    RecursionError("deep"),
    SystemExit(3),
    sb.InvalidSolution("the walk jumps"),
]
ALGORITHM, MODEL = Method("mine", "", ""), Method("mine", "", "", backend="pyomo")


def ended_by(error, run, method=ALGORITHM):
    def work():
        raise error

    return execute(method, run, work=work)


def holding_a_walk():
    run = Run(sb.load("rounds"), Options())
    run.offer(sb.solve("rounds", "greedy").walk)
    run.prove(Fraction(5))
    return run


@pytest.mark.parametrize("error", ERRORS, ids=repr)
def test_a_solution_outlives_any_error(error):
    run = holding_a_walk()
    run.guarantee = 2.0
    result = ended_by(error, run)
    assert (result.status, result.bound, result.guarantee) == ("feasible", 5, None)
    assert result.exact_value == run.problem.evaluate(result.walk)
    assert (str(error) or "MemoryError") in result.reason


@pytest.mark.parametrize("error", ERRORS, ids=repr)
def test_a_bound_outlives_any_error(error):
    run = Run(sb.load("rounds"), Options())
    run.prove(Fraction(5))
    result = ended_by(error, run)
    assert (result.status, result.bound) == ("unknown", 5)


def test_an_estimate_outlives_a_refusal():
    run = Run(sb.load("snowstorm"), Options())
    run.estimate, run.planner = Estimate(*[0.5] * len(Estimate._fields)), object()
    result = ended_by(ERRORS[0], run)
    assert (result.status, result.value, result.policy) == ("feasible", 0.5, run.planner)


def test_a_refused_model_is_skipped_and_keeps_its_first_answer():
    run = holding_a_walk()
    result = ended_by(NotApplicable("the licence refuses"), run, MODEL)
    assert (result.status, result.reason) == ("skipped", "the licence refuses")
    assert (result.exact_value, result.bound) == (run.value, 5)


def test_a_refusal_with_nothing_in_hand_is_skipped():
    result = ended_by(ERRORS[0], Run(sb.load("rounds"), Options()))
    assert (result.status, result.reason, result.value) == ("skipped", "too large; use search", None)


def test_a_bad_option_is_still_an_error():
    with pytest.raises(sb.InputError, match="presolv"):
        ended_by(RefusedOption("option presolv=0: unknown"), holding_a_walk())
