"""A sampled number says so, and samples are ranked by their paired difference."""

import csv
from statistics import fmean, stdev

import networkx as nx
import numpy as np
import pytest
import strategies
import travelers
from hypothesis import assume, given
from matplotlib.figure import Figure
from scipy import stats

import snowbound as sb
from snowbound.problems.traveler.reliability import exact_diagram
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.pages import write_report
from snowbound.runner.reports.tables import write_table
from snowbound.runner.result import Result
from snowbound.runner.sweeps.summary import Summary, Tally
from snowbound.solvers.ctp.planners import weathers
from snowbound.solvers.ctp.planners.connectivity import sample_p_success
from snowbound.solvers.estimate import Sample, difference


def sample(costs, seed=0):
    return Sample(seed, tuple(range(len(costs))), tuple(costs), (0.0,) * len(costs))


def simulated(method, costs):
    value, error = sample(costs).mean()
    return Result(
        sb.load("snowstorm"), method, "feasible", value=value, std_error=error, sample=sample(costs)
    )


@given(strategies.travelers())
def test_sampled_connectivity_matches_brute_force(problem):
    assume(problem.scenarios is None)
    share, error = sample_p_success(problem, np.random.default_rng(0), lambda: None)
    assert abs(share - travelers.p_success(problem)) < 4 * error < 0.015


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_a_few_runs_still_give_a_sharp_p_success(rule, monkeypatch):
    monkeypatch.setattr(weathers, "_EXACT_NODES", 1)
    grid = sb.CanadianTraveler(nx.grid_2d_graph(5, 5), (0, 0), (4, 4), p_open="0.9", on_failure=rule)
    truth = exact_diagram(grid, 100_000).chance
    for seed in range(3):
        result = sb.solve(grid, "optimistic", runs=12, seed=seed)
        assert abs(result.p_success - truth) < 4 * result.to_dict()["p_success_std_error"] < 0.006
        lines = dict(line.split(": ", 1) for line in str(result).splitlines())
        assert all("±" in lines[name] for name in ("value", "p_success", "conditional value", "clairvoyant"))


def test_an_exact_p_success_has_no_error():
    result = sb.solve("snowstorm", "optimistic", runs=20)
    assert (result.p_success, result.p_success_std_error) == (pytest.approx(0.972), None)


def test_piedmont(benchmarks):
    town = benchmarks / "osm/piedmont.graphml"
    problem = sb.load(town, start="53017091", goal="53021742", two_way=True, p_blocked=0.1)
    result = sb.solve(problem, "optimistic", runs=12)
    assert abs(result.p_success - 0.965) < 4 * result.p_success_std_error < 0.006


def test_the_difference_is_that_of_a_paired_t_test():
    rng = np.random.default_rng(0)
    luck = rng.normal(100, 20, 200)
    one, other = luck[:60] + rng.normal(-4, 2, 60), luck
    found = difference(sample(one), sample(other))
    assert found.mean / found.std_error == pytest.approx(stats.ttest_rel(one, other[:60]).statistic)
    assert (found.is_lower, found.runs) == (True, 60)
    unpaired = difference(sample(one, seed=1), sample(other))
    assert unpaired.mean == pytest.approx(fmean(one) - fmean(other))
    assert unpaired.std_error > stdev(one) / 60**0.5 > 5 * found.std_error


def test_a_lucky_mean_does_not_win():
    costs = [10.0, 11.0, 10.0] + [30.0] * 97
    comparison = Comparison(
        sb.load("snowstorm"), (simulated("uct", [11.0, 12.0, 10.0]), simulated("optimistic", costs))
    )
    assert comparison.best.method == "optimistic"
    assert [result.method for result in comparison.undecided] == ["uct"]
    assert "uct against optimistic: undecided, +0.6667 ± 0.33 on the same 3 weathers" in str(comparison)


def test_an_unlucky_mean_can_win():
    costs = [30.0, 40.0] * 20 + [5.0] * 160
    better = simulated("uct", [cost - 8 for cost in costs[:40]])
    comparison = Comparison(better.problem, (simulated("optimistic", costs), better))
    assert (comparison.best.method, comparison.undecided) == ("uct", [])
    assert "optimistic against uct: worse, +8" in str(comparison)


def test_a_sample_with_no_spread_does_not_beat_an_exact_value():
    assert not difference(sample([10.0] * 8), 10.5).is_lower
    assert difference(sample([10.0] * 800), 10.5).is_lower


def test_tables_and_reports_show_errors(tmp_path):
    comparison = sb.compare("snowstorm", ["search", "optimistic"], runs=20)
    assert str(comparison).count("±") == 2
    write_table([comparison], tmp_path / "table.csv")
    exact, sampled = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert exact["ratio_std_error"] == ""
    assert float(sampled["ratio_std_error"]) == float(sampled["std_error"]) / float(exact["value"])


def test_pictures_and_reports_say_undecided(tmp_path):
    comparison = sb.compare("snowstorm", ["optimistic", "hindsight"], runs=4)
    chart = sb.plot(comparison, "map", Figure().add_subplot(), seconds=0.1)
    assert any("±" in text.get_text() and "undecided" in text.get_text() for text in chart.texts)
    curves = sb.plot(comparison, "success", Figure().add_subplot(), seconds=0.1)
    first, second = (text.get_text() for text in curves.get_legend().get_texts())
    assert ("±" in first, "±" in second, "undecided" in second) == (True, True, True)
    write_report([comparison, sb.compare("snowstorm", ["lp"])], tmp_path / "report.html")
    assert "undecided: " in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sweep_summary_shows_errors():
    tally = Tally("uct", value_ratios=[1.0, 1.0], ratio_errors=[0.03, 0.04], time_ratios=[1, 1])
    assert tally.to_dict()["mean_ratio_std_error"] == pytest.approx(0.025)
    assert "1.0000 ± 0.025" in str(Summary(2, {"uct": tally}))
