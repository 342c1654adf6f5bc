from fractions import Fraction

import pytest
import sweeps

from snowbound import Result
from snowbound.runner.sweeps.log import as_record
from snowbound.runner.sweeps.plan import Instance, Plan, PlannedRun
from snowbound.runner.sweeps.summary import summarize
from snowbound.solvers.options import Options


def summary_of(*rows):
    runs, records = {}, {}
    for name, method, status, value, seconds in rows:
        problem = sweeps.Faulty(name)
        run = PlannedRun(Instance.of(problem, name), method, method, Options())
        exact = None if value is None or method == "simulated" else Fraction(value)
        bound = value if status == "optimal" else None
        result = Result(problem, method, status, seconds=seconds, value=value, exact_value=exact, bound=bound)
        runs[run.key] = run
        records[run.key] = as_record(run, result, "crashed" if status == "unknown" else "finished")
    return summarize(Plan(runs), records)


def test_ratios_and_profiles():
    summary = summary_of(
        ("one", "a", "optimal", 10, 1.0),
        ("one", "b", "optimal", 10, 8.0),
        ("one", "c", "feasible", 40, 0.1),
        ("two", "a", "unknown", None, 9.0),
        ("two", "b", "feasible", 7, 2.0),
        ("two", "c", "feasible", 7, 0.3),
    )
    a, b, c = (tally.to_dict() for tally in summary.tallies.values())
    assert (summary.instances, summary.settled) == (2, 1)
    assert (a["runs"], a["solved"], a["proved"], a["failed"]) == (2, 1, 1, 1)
    assert (c["mean_ratio"], c["worst_ratio"], c["median_seconds"]) == pytest.approx((2, 4, 0.2))
    assert [each["value_profile"]["2"] for each in (a, b, c)] == [0.5, 1, 0.5]
    assert b["time_profile"] == {"1": 0, "2": 0, "10": 0.5, "100": 0.5, "inf": 0.5}
    assert c["time_profile"]["inf"] == 0


def test_zero_optima_infeasibility_and_lucky_simulations():
    summary = summary_of(
        ("zero", "a", "optimal", 0, 0.0),
        ("zero", "b", "feasible", 3, 0.0),
        ("none", "a", "infeasible", None, 0.0),
        ("luck", "a", "optimal", 10, 0.0),
        ("luck", "simulated", "feasible", 9, 0.0),
    )
    assert summary.tallies["a"].value_ratios == summary.tallies["a"].time_ratios == [1, 1, 1]
    assert summary.tallies["b"].to_dict()["value_profile"]["2"] == 0
    assert summary.tallies["simulated"].value_ratios == [0.9]
    assert not summary.disagreements


def test_a_refuted_proof_is_reported():
    summary = summary_of(("one", "a", "optimal", 10, 1.0), ("one", "b", "feasible", 9, 1.0))
    assert "DISAGREEMENT: one: a says that nothing beats 10" in str(summary)
