"""Routes in true coordinates, read back by other libraries."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import snowbound as sb

TOWN = Path(__file__).parents[2] / "formats" / "files" / "riverside.geojson"
DEPOT, CLINIC = (8.5, 47.003597), (8.517105, 47.003777)


def read_back(path):
    """Each feature's properties, with its points as GDAL reads them."""
    pyogrio, shapely = map(pytest.importorskip, ("pyogrio", "shapely"))
    about, _, shapes, fields = pyogrio.raw.read(path)
    assert about["crs"] == "EPSG:4326"
    return [
        dict(zip(about["fields"], row, strict=True), points=list(shape.coords))
        for shape, *row in zip(shapely.from_wkb(shapes), *fields, strict=True)
    ]


def metres(points):
    return pytest.importorskip("pyproj").Geod(ellps="WGS84").line_length(*zip(*points, strict=True))


def test_the_tutorial_goes_from_two_coordinates_to_the_right_place(cli, tmp_path):
    path = tmp_path / "route.geojson"
    outcome = cli(
        "solve", "riverside", "--start", "47.0036,8.5", "--goal", "47.0038,8.517", "--route", str(path)
    )
    assert "if Old Bridge (" in outcome.out
    *roads, start, goal = read_back(path)
    assert (start["points"], goal["points"]) == ([DEPOT], [CLINIC])
    for road in roads:
        assert metres(road["points"]) == pytest.approx(road["length"], abs=0.01)
    by_name = {road["name"]: road for road in roads}
    assert (by_name["Market Street"]["chance"], by_name["Market Street"]["points"][0]) == (1, DEPOT)
    assert by_name["Old Bridge"]["chance"] == pytest.approx(0.7)
    assert sum(road["chance"] for road in roads if road["points"][-1] == CLINIC) == pytest.approx(1)


def test_a_walk_follows_each_road_the_right_way_round(tmp_path):
    gpxpy = pytest.importorskip("gpxpy")
    result = sb.solve(sb.load(TOWN, problem="trp", start="clinic"), "greedy")
    assert "\nstreets: " in str(result)
    for suffix in ("geojson", "gpx", "csv"):
        sb.save_route(result, tmp_path / f"walk.{suffix}")
    line, *stops = read_back(tmp_path / "walk.geojson")
    assert line["points"][0] == CLINIC
    assert metres(line["points"]) == pytest.approx(result.arrivals[-1], abs=0.05)
    assert [stop["name"] for stop in stops] == list(result.stops)
    gpx = gpxpy.parse((tmp_path / "walk.gpx").read_text(encoding="utf-8"))
    assert [(p.longitude, p.latitude) for p in gpx.tracks[0].segments[0].points] == line["points"]
    rows = csv.DictReader((tmp_path / "walk.csv").read_text(encoding="utf-8").splitlines())
    assert [(float(r["longitude"]), float(r["latitude"])) for r in rows if r["track"] == "1"] == line[
        "points"
    ]


def test_sampled_chances_have_errors(tmp_path, monkeypatch):
    monkeypatch.setattr("snowbound.runner.reports.pictures.journeys._MOST_BRANCHES", 1)
    sb.save_route(sb.solve("riverside"), tmp_path / "route.geojson")
    roads = {each["name"]: each for each in read_back(tmp_path / "route.geojson")}
    assert (
        0
        < abs(roads["Old Bridge"]["chance"] - 0.7) + 1e-9
        < 4 * roads["Old Bridge"]["chance_std_error"]
        < 0.1
    )


def test_a_route_is_checked_before_solving(cli, tmp_path):
    for instance, name, fault in (
        ("snowstorm", "a.gpx", "true coordinates"),
        ("riverside", "a.kml", ".geojson"),
    ):
        outcome = cli("solve", instance, "--route", str(tmp_path / name))
        assert (outcome.status, outcome.out) == (2, "")
        assert fault in outcome.err


def test_a_map_has_a_unit_and_says_when_the_traveler_gives_up():
    result = sb.evaluate(sb.load(TOWN, start="depot", goal="clinic", give_up=1500), sb.Go(("e0",), sb.Stop()))
    assert "give up" in str(result)
    assert "no route" not in str(result)
    ax = sb.plot(result, "map", pytest.importorskip("matplotlib.figure").Figure().add_subplot())
    assert "200 m" in [text.get_text() for text in ax.texts]
    assert {"one-way", "gives up, in 100%"} <= {text.get_text() for text in ax.get_legend().get_texts()}


def test_the_sampled_bound_is_printed_with_its_errors():
    sampled = {
        "sampled_bound": 90.0,
        "sampled_bound_std_error": 1.5,
        "sampled_gap": 10.0,
        "sampled_gap_std_error": 2.0,
    }
    text = str(replace(sb.solve("riverside"), value=100.0, **sampled))
    assert "sampled bound: 90 ± 1.5\ngap to the sampled bound: 10 ± 2, or 10.0 ± 2 % of the value" in text


def test_piedmont(benchmarks, tmp_path):
    nx = pytest.importorskip("networkx")
    path = benchmarks / "osm" / "piedmont.graphml"
    nodes = nx.read_graphml(path).nodes
    start, goal = ((float(nodes[v]["y"]), float(nodes[v]["x"])) for v in ("53017091", "53021742"))
    result = sb.solve(sb.load(path, problem="gsp", start=start, probabilities={goal: 1}))
    sb.save_route(result, tmp_path / "route.geojson")
    line = read_back(tmp_path / "route.geojson")[0]["points"]
    assert (line[0], line[-1]) == (start[::-1], goal[::-1])
    assert len(line) > 3 * len(result.walk)
    assert metres(line) == pytest.approx(result.value, rel=0.004)  # OSMnx measures on a sphere
