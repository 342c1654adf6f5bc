import pytest


def assert_optimal(result, optimum):
    """`optimum` is None where there is no solution."""
    if optimum is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.reason, result.exact_value) == ("optimal", None, optimum)
    assert result.bound == pytest.approx(float(optimum), rel=2e-9)
    assert result.problem.evaluate(result.walk or result.policy) == optimum
