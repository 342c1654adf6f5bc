"""A team's pictures show its plan."""

from itertools import pairwise

import pytest

import snowbound as sb
from snowbound.runner.reports.pictures.panels import Scene
from snowbound.runner.reports.pictures.teams import finds_by_distance


def test_the_curve_ends_at_the_chance_and_encloses_the_delay():
    problem = sb.generate("team-search", 5, shape="star")
    result = sb.solve(problem, "dp")
    curve = finds_by_distance(problem, result.walks)
    assert curve[-1][1] == pytest.approx(result.p_success)
    delay = sum(far * (now - before) for (_, before), (far, now) in pairwise(curve))
    assert delay == pytest.approx(float(problem.delay(result.walks)))
    assert len(Scene(result, 1).figure(["map", "success"]).axes) == 2


def test_the_map_shows_each_track_and_the_lake():
    problem = sb.load("lakeside", max_length=2000, searchers=2, sweep_width=150)
    result = sb.solve(problem, "spiral")
    (ax,) = Scene(result, 1).figure(["map"]).axes
    assert {len(walk) for walk in result.walks} <= {len(line.get_xdata()) for line in ax.lines}
    assert 0.03 < ax.images[0].get_array().mask.mean() < 0.06
