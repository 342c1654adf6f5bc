import strategies
from hypothesis import given
from proofs import optimum

from snowbound.solvers.ctp.exact import scenario_sets
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run


@given(strategies.travelers(strategies.graphs(most=7, extra=6), models=["scenarios"]))
def test_it_finds_the_brute_force_optimum(problem):
    run = Run(problem, Options())
    scenario_sets.solve(problem, run)
    assert run.value == run.bound == optimum(problem)
