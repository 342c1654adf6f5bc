import math

import numpy as np
import pytest

import snowbound as sb
from snowbound.problems.raster_swath import Swath
from snowbound.solvers.team import map_planning


def planned(problem, monkeypatch, effort=400):
    for name, value in (("_FIRST_EFFORT", effort), ("_MOST_EFFORT", effort), ("_PATIENCE", 2)):
        monkeypatch.setattr(map_planning, name, value)
    run = sb.Run(problem, sb.Options(time_limit=math.inf))
    map_planning.plan_on_map(problem, run)
    return run


@pytest.mark.parametrize("seed", range(12))
def test_plans_keep_the_rules_and_match_the_spiral(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    cells = np.where(rng.random((10, 12)) < 0.15, np.nan, rng.random((10, 12)) ** 4)
    problem = sb.load(
        cells,
        max_length=[0, 3, 15, 90][seed % 4],
        searchers=1 + seed % 3,
        return_to_start=seed % 5 < 2,
        detection=0.6 if seed > 7 else 1,
    )
    spiral, lawnmower = (sb.solve(problem, method) for method in ("spiral", "lawnmower"))
    run = planned(problem, monkeypatch, effort=20)
    assert lawnmower.bound <= float(run.value) + 1e-12
    assert problem.evaluate(lawnmower.walks) == lawnmower.exact_value
    assert problem.evaluate(run.best.solution) <= spiral.exact_value
    assert Swath(problem, problem.raster).chance(run.best.solution) >= spiral.details["p_swept"] - 1e-6


def test_planning_nears_the_optimum_of_a_small_map(monkeypatch):
    problem = sb.load(np.random.default_rng(1).random((4, 4)), max_length=6)
    best = sb.solve(problem, "dp")
    assert best.status == "optimal"
    run = planned(problem, monkeypatch)
    assert run.value >= best.exact_value
    assert Swath(problem, problem.raster).chance(run.best.solution) >= 0.97 * best.details["p_swept"]


@pytest.mark.parametrize("seed", range(6))
def test_a_round_trip_is_flown_the_way_that_finds_sooner(seed, monkeypatch):
    cells = np.random.default_rng(seed).random((12, 12)) ** 4
    problem = sb.load(cells, max_length=25, return_to_start=True, detection=0.6 if seed % 2 else 1)
    (walk,) = planned(problem, monkeypatch, effort=50).best.solution
    assert problem.delay([walk]) <= problem.delay([walk[::-1]])


def test_planning_goes_round_a_wall_to_a_far_spot(monkeypatch):
    cells = np.zeros((20, 20))
    cells[1:4, 16:19], cells[:15, 10] = 0.1, np.nan
    problem = sb.load(cells, start="2.5,17.5", max_length=60)
    assert sb.solve(problem, "spiral").p_success == 0
    assert planned(problem, monkeypatch).value < 0.05


@pytest.mark.parametrize("method", ["spiral", "lawnmower"])
def test_patterns_waste_little_on_even_ground(method):
    result = sb.solve(sb.load(np.ones((40, 40)), max_length=400), method)
    assert 0.95 * 400 / 1600 < result.details["p_swept"] < result.p_success < 402 / 1600


def test_the_swath_of_a_line_is_a_stadium():
    problem = sb.load(
        np.ones((20, 20)), max_length=20, sweep_width=2, start="4,10", detection=0.5, searchers=2
    )
    line, swath = ["E0N0", "E2N0", "E4N0", "E6N0"], Swath(problem, problem.raster)
    area = (3 * problem.raster.step * 2 + math.pi) / 400
    assert swath.chance([line, line]) == pytest.approx(0.75 * area, rel=0.01)


def test_patterns_need_a_map():
    assert "probability map" in sb.solve(sb.generate("team-search", 5), "spiral").reason
