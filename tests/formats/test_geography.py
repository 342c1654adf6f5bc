"""Networks with true coordinates, and places by latitude and longitude."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import snowbound as sb
from snowbound.certificates.content import fingerprint
from snowbound.problems.coordinates import metres_between

TOWN = Path(__file__).with_name("files") / "riverside.geojson"
TNTP = """<NUMBER OF ZONES> 2
<NUMBER OF NODES> 5
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 8
<END OF METADATA>
~ init_node term_node capacity length free_flow_time ;
""" + "".join(
    f"{u} {v} 9 {length} 1 ;\n{v} {u} 9 {length} 1 ;\n"
    for u, v, length in [(3, 1, 1), (1, 4, 1), (3, 5, 10), (5, 4, 20)]
)


def collection(folder, *lines):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": points}}
        for kind, points, properties in lines
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "map.geojson"


def test_distances_agree_with_pyproj():
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    rng = np.random.default_rng(0)
    first = rng.uniform((-179, -85), (179, 85), (200, 2))
    second = first + rng.uniform(-0.12, 0.12, (200, 2))
    assert metres_between(first, second) == pytest.approx(geod.inv(*first.T, *second.T)[2], abs=1e-3)


def test_lines_join_at_shared_points_and_not_where_they_merely_cross(tmp_path, caplog):
    path = collection(
        tmp_path,
        ("LineString", [[0, 0], [0.001, 0], [0.004, 0]], {"length": 8, "name": "Main", "oneway": -1}),
        ("MultiLineString", [[[0.001, 0], [0.001, 0.001]], [[0.002, -0.001], [0.002, 0.001]]], {"length": 3}),
    )
    network = sb.load(path, start="0,0.004", goal="0,0", give_up=99).network
    x = {vertex: point[0] for vertex, point in network.geography.coordinates.items()}
    assert [(x[e.u], x[e.v], e.length, e.one_way) for e in network.edges] == [
        (0.004, 0.001, 6, True),
        (0.001, 0, 2, True),
        (0.001, 0.001, 1, False),
        (0.002, 0.002, 2, False),
    ]
    assert network.geography.streets == {0: "Main", 1: "Main"}
    assert "2 separate networks" in caplog.text


def test_a_road_drawn_once_for_each_direction_is_one_road(tmp_path):
    line = [[0, 0], [0.001, 0.001], [0.002, 0]]
    path = collection(tmp_path, *(("LineString", each, {"name": "Bow"}) for each in (line, line[::-1])))
    network = sb.load(path, start="0,0", directed=True).network
    assert network.one_way == (False,)
    assert (network.geography.bends, network.geography.streets) == ({0: ((0.001, 0.001),)}, {0: "Bow"})


def test_saving_loses_no_geography_and_no_fingerprint_depends_on_it(tmp_path):
    problem = sb.load(TOWN, start="depot", goal="clinic", two_way=True)
    sb.save(problem, tmp_path / "town.json")
    assert json.loads((tmp_path / "town.json").read_text())["format"] == 2
    assert sb.load(tmp_path / "town.json").network.geography == problem.network.geography
    full, bare = (
        sb.CanadianTraveler(network, "depot", "clinic")
        for network in (problem.network, problem.network.with_geography(None))
    )
    assert fingerprint(bare) == fingerprint(full)
    sb.save_policy(sb.solve(bare), tmp_path / "policy.json")
    assert sb.load_policy(tmp_path / "policy.json", full)


@pytest.mark.parametrize("start", ["47.0036,8.5001", " 47.0036° N, 8.5001° E", (47.0036, 8.5001)])
def test_the_start_by_coordinates(start, caplog):
    assert sb.load("riverside", start=start).start == "depot"
    assert not caplog.text


def test_coordinates_that_seem_wrong(caplog):
    sb.load("riverside", start="8.5,47.0036")
    assert "km away; the latitude comes first, so did you mean 47.0036,8.5?" in caplog.text
    with pytest.raises(sb.InputError, match=r"not on the globe.*did you mean 37.8,-122.2"):
        sb.load("riverside", start="-122.2,37.8")
    with pytest.raises(sb.InputError, match="no latitudes and longitudes"):
        sb.load("snowstorm", start="47.1,8.5")


def test_negative_coordinates_and_a_name_that_looks_like_them(cli, tmp_path):
    path = collection(
        tmp_path,
        ("LineString", [[-70, -33], [-70.001, -33], [-70.002, -33]], {}),
        ("Point", [-70.001, -33], {"name": "-33,-70"}),
    )
    outcome = cli("solve", str(path), "--start", "-33,-70", "--goal", "-33.0,-70.002", "--json")
    assert json.loads(outcome.out)["value"] == pytest.approx(93.45, abs=0.01)


@pytest.mark.parametrize("option", ["probabilities", "vertices"])
def test_sites_by_coordinates(option, tmp_path):
    def search(source):
        return sb.load(TOWN, problem="gsp", start="depot", **{option: source})

    sites = tmp_path / "sites.csv"
    sites.write_text("lat,lon,probability\n47.0038,8.517,0.75\n47,8.5,0.25\n")
    points = [("Point", [8.517, 47.0038], {"p": 0.75}), ("Point", [8.5, 47], {"p": 0.25})]
    for source in (sites, collection(tmp_path, *points)):
        assert dict(search(source).probabilities) == {"clinic": 0.75, "j1": 0.25}
    sites.write_text("lat,lon,probability\n47.0038,8.517,0.5\n47.0037,8.517,0.5\n")
    with pytest.raises(sb.InputError, match="fall on one vertex"):
        search(sites)


def test_no_tntp_route_passes_through_a_zone(tmp_path):
    path = tmp_path / "a_net.tntp"
    path.write_text(TNTP)
    (tmp_path / "a_node.tntp").write_text(
        "Node X Y ;\n" + "".join(f"{k} 8.{k} 47.5 ;\n" for k in range(1, 6))
    )
    assert sb.solve(sb.load(path, start=3, goal="47.5,8.4")).value == 30
    assert sb.solve(sb.load(path, start=3, goal=4, columns="length=free_flow_time")).value == 2
    zone = sb.load(path, start=1, goal=5, give_up=99).network
    assert [(e.u, e.v) for e in zone.edges if e.one_way] == [("1", "3"), ("1", "4")]
    assert sb.solve(sb.load(path, start=3)).value == 10 + 30
    path.write_text(TNTP.rsplit("\n", 2)[0])
    with pytest.raises(sb.InputError, match="announces 8 links and has 7"):
        sb.load(path, start=3)


def test_dimacs(tmp_path):
    (tmp_path / "a.gr").write_text("c roads\np sp 3 4\na 1 2 5\na 2 1 5\na 2 3 7\na 3 2 7\n")
    (tmp_path / "a.co").write_text(
        "p aux sp co 3\n" + "".join(f"v {k} -7353{k}000 41085396\n" for k in "123")
    )
    problem = sb.load(tmp_path / "a.gr", start=(41.0854, -73.531), goal=3)
    assert (problem.start, len(problem.network.edges), sb.solve(problem).value) == ("1", 2, 12)
    with pytest.raises(sb.InputError, match="only coordinates"):
        sb.load(tmp_path / "a.co")


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp"])
def test_layers_in_a_projected_system(name, tmp_path, monkeypatch):
    pyogrio, pyproj, shapely = map(pytest.importorskip, ("pyogrio", "pyproj", "shapely"))
    lines = [each for each in json.loads(TOWN.read_text())["features"] if each["geometry"]["type"] != "Point"]
    swiss = pyproj.Transformer.from_crs(4326, 2056, always_xy=True)
    shapes = [shapely.LineString(swiss.itransform(each["geometry"]["coordinates"])) for each in lines]
    names = np.array([each["properties"]["name"] for each in lines], dtype=object)
    pyogrio.raw.write(
        tmp_path / name,
        shapely.to_wkb(shapes),
        [names],
        ["name"],
        crs="EPSG:2056",
        geometry_type="LineString",
    )
    read, town = (sb.load(path, problem="trp", start="47,8.5").network for path in (tmp_path / name, TOWN))
    assert list(map(float, read.lengths)) == pytest.approx(list(map(float, town.lengths)), abs=0.02)
    assert read.geography.streets == town.geography.streets
    assert read.geography.coordinates["j1"] == pytest.approx((8.5, 47), abs=1e-7)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(sb.InputError, match=r"snowbound\[geo\]"):
        sb.load(tmp_path / name)


def test_anaheim_is_the_same_in_both_formats(benchmarks):
    def roads(name):
        network = sb.load(benchmarks / "tntp" / name, start=100, goal=300, give_up=10**6).network
        return {
            (network.vertices[u], network.vertices[v], units * network.unit)
            for u, heads in enumerate(network.successors)
            for v, units in heads.items()
            if min(map(int, network.names((u, v)))) >= 39
        }

    assert roads("anaheim.geojson") == roads("Anaheim_net.tntp")
