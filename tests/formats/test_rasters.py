import gzip
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import snowbound as sb
from snowbound.problems.coordinates import in_degrees, metres_between, turning_points

CELLS = np.array([[0.5, 0, 0, 0], [0, np.nan, 0, 0], [0, 0, 0, 0.25]])
ROWS = "0.5 0 0 0\n0 -9999 0 0\n0 0 0 0.25\n"
GRID = "ncols 4\nnrows 3\nxllcorner 500000\nyllcorner 5600000\ncellsize 10\nNODATA_value -9999\n" + ROWS


def loaded(folder, text, name="map.asc", **options):
    (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return sb.load(folder / name, **{"max_length": 100} | options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("map.asc", GRID),
        ("map.asc.gz", GRID.upper()),
        (
            "map.txt",
            GRID.replace("corner 500000", "center 500005").replace("corner 5600000", "center 5600005"),
        ),
        ("map.asc", GRID.replace("NODATA_value -9999\n", "").replace(".", ",")),
        ("map.asc", GRID.replace("-9999", "nan").replace("cellsize 10", "dx 10\ndy 10")),
    ],
)
def test_spellings_of_a_grid(tmp_path, name, text):
    problem = loaded(tmp_path, text, name, start="500005,5600025", max_length=0)
    np.testing.assert_array_equal(problem.raster.values[::-1], CELLS)
    assert problem.raster.extent == (500000, 500040, 5600000, 5600030)
    assert (problem.kind, problem.total) == ("team-search", 0.75)
    assert problem.worth[problem.origin] >= 0.4  # the first row is the northernmost


@pytest.mark.parametrize("is_north_up", [True, False])
def test_geotiff(tmp_path, is_north_up):
    rasterio = pytest.importorskip("rasterio")
    place = rasterio.Affine(10, 0, 500000, 0, *((-10, 5600030) if is_north_up else (10, 5600000)))
    shape = {"width": 4, "height": 3, "count": 1, "dtype": "float32", "nodata": -1}
    with rasterio.open(tmp_path / "map.tif", "w", crs="EPSG:32630", transform=place, **shape) as file:
        file.write(np.nan_to_num(CELLS, nan=-1)[:: 1 if is_north_up else -1], 1)
    east, north = in_degrees([(500005, 5600025)], "EPSG:32630")[0]
    raster = sb.load(tmp_path / "map.tif", max_length=50, start=(north, east)).raster
    np.testing.assert_array_equal(raster.values[::-1], CELLS)
    assert raster.start == pytest.approx((500005, 5600025), abs=1e-3)
    assert (raster.corner, raster.scale) == ((500000, 5600000), (1, 1))


def test_arrays_are_normalised_with_a_note(tmp_path, caplog):
    np.save(tmp_path / "map.npy", CELLS * 4)
    masked = np.ma.MaskedArray(np.nan_to_num(CELLS * 4, nan=7), np.isnan(CELLS))
    first, second = (sb.load(source, max_length=3) for source in (tmp_path / "map.npy", masked))
    assert first.total == 1
    assert first.probabilities == second.probabilities
    assert "sum to 3, so they are normalised" in caplog.text


def test_degrees_to_tracks_and_back_from_json(tmp_path):
    (tmp_path / "map.prj").write_text('GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984"]]')
    text = "ncols 20\nnrows 10\nxllcorner 10\nyllcorner 60\ncellsize 0.001\n" + "0.004 " * 200
    problem = loaded(tmp_path, text, start="60.005,10.01", max_length=2000, searchers=2, sweep_width=80)
    sb.save(problem, tmp_path / "map.json")
    result, again = (sb.solve(each, "spiral") for each in (problem, sb.load(tmp_path / "map.json")))
    assert (result.routes, result.details) == (again.routes, again.details)
    for route in result.routes:
        assert route[0] == (10.01, 60.005)
        assert 1900 < metres_between(route[:-1], route[1:]).sum() <= 2000
    sb.save_route(result, tmp_path / "out.gpx")
    tracks = ElementTree.parse(tmp_path / "out.gpx").findall("{*}trk")
    for track, route in zip(tracks, result.routes, strict=True):
        points = [(float(p.get("lon")), float(p.get("lat"))) for p in track.findall(".//{*}trkpt")]
        np.testing.assert_allclose(points, route, atol=1e-8, rtol=0)


def test_a_team_on_roads_has_tracks(tmp_path):
    network = sb.load("riverside").network
    start, end = network.names(network.ends[0])
    team = [sb.Searcher(network.lengths[0], end=end), sb.Searcher(0)]
    result = sb.solve(sb.TeamSearch(network, start, {end: 1}, searchers=team), "dp")
    sb.save_route(result, tmp_path / "out.geojson")
    line, point = (
        each["geometry"] for each in json.loads((tmp_path / "out.geojson").read_text())["features"]
    )
    assert line["coordinates"][-1] == pytest.approx(network.geography.coordinates[end])
    assert point["coordinates"] == line["coordinates"][0]


def test_turning_points_keep_a_reversal():
    line = [(0, 0), (1, 0), (1, 0), (2, 0), (1, 0), (1, 1)]
    assert turning_points(line) == ((0, 0), (2, 0), (1, 0), (1, 1))
    assert turning_points([(3, 4)]) == ((3, 4),)


@pytest.mark.parametrize("width", [0.4, 1, 2.7, 30])
def test_mass_is_kept_and_no_edge_crosses_closed_ground(width):
    rng = np.random.default_rng(5)
    cells = np.where(rng.random((9, 11)) < 0.2, np.nan, rng.random((9, 11)) / 200)
    problem = sb.load(cells, max_length=5, sweep_width=width)
    assert float(problem.total) == pytest.approx(np.nansum(cells), abs=1e-11)
    points = problem.raster.points(problem.network.vertices)
    for u, v in problem.network.ends:
        x, y = (np.linspace(points[u], points[v], 50) + 1e-9).T.astype(int)
        assert not np.isnan(cells[8 - y, x]).any()


@pytest.mark.parametrize("shape", [(1, 12), (12, 1)])
def test_a_passage_one_cell_wide_is_open(shape):
    result = sb.solve(sb.load(np.ones(shape), start="0.5,0.5", max_length=30), "spiral")
    assert result.p_success > 0.99
    assert len(result.routes[0]) == 2


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (GRID[:-5], {}, "11 values for 3 rows of 4"),
        (GRID.replace("ncols 4\nnrows 3", "ncols 3\nnrows 4"), {}, "swap nrows and ncols"),
        (GRID.replace("0.25", "x"), {}, "line 9: 'x' is not a number"),
        (GRID.replace("0.25", "-1"), {}, "row 3, column 4: -1"),
        (GRID.replace("cellsize 10\n", ""), {}, "without cellsize"),
        (GRID.replace("0.25", "0").replace("0.5", "0"), {}, "nothing to find"),
        (GRID, {"start": "1,2"}, "off the map"),
        (GRID, {"start": "500015,5600015"}, "no data"),
        (GRID, {"sweep_width": 0}, "--sweep-width"),
        (GRID, {"sweep_width": 0.001}, "wider --sweep-width"),
        (GRID, {"problem": "trp"}, "poses team-search"),
        (GRID, {"quota": 1}, "does not apply to a map"),
        ("u,v,length\na,b,1\n", {"crs": "EPSG:4326"}, "applies to maps"),
    ],
)
def test_errors(tmp_path, text, options, words):
    with pytest.raises(sb.InputError, match=words):
        loaded(tmp_path, text, **options)


def with_searchers(folder, searchers):
    sb.save(loaded(folder, GRID, start="500005,5600025", sweep_width=3), path := folder / "team.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"searchers": searchers}))
    return sb.load(path)


def test_a_searcher_of_a_saved_map_starts_and_ends_nearest_to_its_places(tmp_path):
    places = np.random.default_rng(0).uniform((500020, 5600000), (500040, 5600030), (40, 2)).round(3)
    team = [{"max_length": 50, "start": f"{x},{y}", "end": f"{x},{y}"} for x, y in places]
    problem = with_searchers(tmp_path, [*team, {"max_length": 9, "start": "E2N0"}])
    vertices = problem.network.vertices
    points = problem.raster.points(vertices)
    inside = problem.raster.is_open(problem.raster.offsets(vertices))
    for searcher, place in zip(problem.searchers, places, strict=False):
        nearest = vertices[np.where(inside, np.hypot(*(points - place).T), np.inf).argmin()]
        assert (searcher.start, searcher.end) == (nearest, nearest)
    assert problem.searchers[-1] == sb.Searcher(9, "E2N0")


@pytest.mark.parametrize(("place", "fault"), [("1,2", "off the map"), ("500015,5600015", "no data")])
def test_a_searcher_at_a_bad_place(tmp_path, place, fault):
    with pytest.raises(sb.InputError, match=rf"searchers\[0\].end: .*{fault}"):
        with_searchers(tmp_path, [{"max_length": 50, "end": place}])
