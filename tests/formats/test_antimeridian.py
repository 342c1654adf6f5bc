"""A town across longitude 180°, against the same town elsewhere."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

import snowbound as sb
from snowbound.runner.reports.pictures.layout import ground_of, lay_out

ROADS = [[(-4, 0), (-3, 3), (1, 7), (4, 0)], [(4, 0), (5, -2)], [(-4, 0), (-5, -2)]]


def town(folder, east):
    def point(x, y):
        return math.remainder(east + x / 1000, 360), -16.8 + y / 1000

    lines = [{"type": "LineString", "coordinates": [point(*each) for each in road]} for road in ROADS]
    features = [{"type": "Feature", "geometry": line} for line in lines]
    path = folder / f"town{east}.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    ends = {"start": point(-5, -2)[::-1], "goal": point(5, -2)[::-1]}
    return sb.load(path, **ends), ends


def test_its_map_is_that_of_the_same_town_elsewhere(tmp_path):
    across, elsewhere = (town(tmp_path, east)[0].network for east in (180, 20))
    points, expected = lay_out(across).points, lay_out(elsewhere).points
    assert points == pytest.approx(expected, abs=1e-5)
    bend = ground_of(across, points).draw([(-179.999, -16.793)])
    assert bend == pytest.approx(ground_of(elsewhere, expected).draw([(20.001, -16.793)]), abs=1e-5)


@pytest.mark.parametrize("east", [180, 180.003, 180.004, 179.996])
def test_its_route_is_cut_there_and_joins_again_when_read(tmp_path, east):
    shapely = pytest.importorskip("shapely")
    problem, ends = town(tmp_path, east)
    result, path = sb.solve(problem), tmp_path / "route.geojson"
    sb.save_route(result, path)
    degrees = sum(math.dist(a, b) for road in ROADS for a, b in pairwise(road)) / 1000
    drawn = shapely.from_geojson(path.read_text(encoding="utf-8"))
    assert drawn.length == pytest.approx(degrees)
    assert np.all(shapely.is_valid(drawn.geoms))
    again = sb.solve(sb.load(path, **ends, columns={"p_open": "chance"}))
    assert again.value == pytest.approx(result.value, abs=0.01)
    sb.save_route(again, path)
    assert shapely.from_geojson(path.read_text(encoding="utf-8")).length == pytest.approx(degrees)
