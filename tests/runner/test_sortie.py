"""The instance after a search that found nothing."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import snowbound as sb

ROADS = sb.Network.from_edges([("s", "a", 1), ("a", "b", 2), ("s", "c", 4), ("b", "c", 3)])
CHANCES = {"a": "1/2", "b": "1/4", "c": "1/4"}
LAKESIDE = {"start": "8.005,38.503", "max_length": 5000, "searchers": 2, "sweep_width": 100, "detection": 0.7}
FLAGS = [word for key, value in LAKESIDE.items() for word in ("--" + key.replace("_", "-"), str(value))]


def gpx(*points):
    listed = "".join(f'<trkpt lat="{north}" lon="{east}"/>' for east, north in points)
    return f"<gpx><trk><trkseg>{listed}</trkseg></trk></gpx>"


def test_two_sorties_miss_what_one_team_of_both_would():
    first, second = ["s", "a", "b", "a"], ["s", "a", "s", "c"]
    one, both = (
        sb.TeamSearch(ROADS, "s", CHANCES, searchers=[sb.Searcher(6)] * k, detection=0.5) for k in (1, 2)
    )
    assert sb.after_search(one, first).evaluate([second]) == both.evaluate([first, second])
    assert sb.after_search(one, [first, second]).worth == sb.after_search(one, first, second).worth
    assert sb.after_search(one, first, conditional=True).probabilities == {"a": 0.25, "b": 0.25, "c": 0.5}


@pytest.mark.parametrize(
    "problem",
    [
        sb.GraphSearch(ROADS, "s", CHANCES),
        sb.MultiTargetSearch(ROADS, "s", CHANCES, on_failure="paid"),
        sb.MultiTargetSearch(
            ROADS, "s", scenarios=[(0.5, ["a", "b"]), (0.25, ["c"]), (0.25, [])], on_failure="paid"
        ),
    ],
)
def test_a_walk_costs_its_first_part_and_after_a_failure_the_rest(problem):
    rest = sb.after_search(problem, ["s", "a"])
    assert problem.evaluate("sabc") == 1 + Fraction(1, 2) * rest.evaluate("abc")


def test_a_track_off_the_lattice_takes_its_swath_once_for_each_pass():
    options = {"cell_size": 0.0005, "crs": "EPSG:4326", "max_length": 500, "sweep_width": 80}
    problem = sb.load(np.full((20, 20), 1 / 400), detection=0.5, **options)
    across = [[-0.001, 0.0033], [0.011, 0.0052]]
    swath = 80 / 1105.7 * np.hypot(1, 0.19 / 1.2)
    for line, share in ((across, 0.5), ([*across, across[0]], 0.75)):
        left = sb.after_search(problem, {"type": "LineString", "coordinates": line})
        assert float(problem.total - left.total) == pytest.approx(swath * share, rel=0.02)


def test_every_record_of_a_sortie_leaves_about_the_same(cli, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    for name in ("a.gpx", "a.geojson"):
        printed = cli("solve", "lakeside", *FLAGS, "--method", "spiral", "--route", name, "--json").out
    Path("a.json").write_text(printed)
    missed = json.loads(printed)["value"]
    assert float(sb.load("lakeside", searched="a.json", **LAKESIDE).total) == missed
    moved = LAKESIDE | {"start": "8.012,38.52"}
    for name, options in (("a.gpx", LAKESIDE), ("a.geojson", LAKESIDE), ("a.json", moved)):
        assert float(sb.load("lakeside", searched=name, **options).total) == pytest.approx(missed, abs=0.015)
    cli("convert", "lakeside", "next.json", *FLAGS, "--searched", "a.json", "--searched", "a.gpx")
    assert "not conditioned" in caplog.text
    assert sb.load("next.json").total < missed
    assert "also an input" in cli("solve", "lakeside", *FLAGS, "--searched", "a.gpx", "--route", "a.gpx").err


def test_a_track_on_roads_ends_where_the_search_goes_on(tmp_path):
    town = sb.load("riverside").network
    problem = sb.MultiTargetSearch(town, "depot", dict.fromkeys(town.vertices, 0.1))
    walk = sb.solve(problem, "greedy").walk[:3]
    (tmp_path / "a.gpx").write_text(gpx(*(np.add(town.geography.coordinates[v], 5e-5) for v in walk)))
    rest = sb.after_search(problem, tmp_path / "a.gpx")
    assert (rest.start, set(rest.probabilities)) == (walk[-1], set(town.vertices) - set(walk))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "DOCTYPE"),
        ("<gpx><trk>", "cut short"),
        ("<kml/>", "not GPX"),
        ('<gpx><wpt lat="8" lon="38"/></gpx>', "no track"),
        (gpx((38.5, "north")), "track 1, point 1"),
        (gpx((38.5, 8), (38.5, "nan")), "point 2"),
        (gpx((8, 38.5), (8.01, 38.5)), "near the map"),
        ('{"type": "Polygon", "coordinates": []}', "an area"),
        ('{"walks": null}', "no walk"),
        ('[["E0N0", "E4N0"]]', "E4N0"),
    ],
)
def test_a_bad_record_gets_one_error(text, complaint, tmp_path):
    (tmp_path / "record").write_text(text)
    with pytest.raises(sb.InputError, match=complaint):
        sb.load("lakeside", searched=tmp_path / "record", **LAKESIDE)


def test_a_search_that_cannot_have_failed_is_refused():
    with pytest.raises(sb.InputError, match="sure to find"):
        sb.after_search(sb.GraphSearch(ROADS, "s", CHANCES), list("sabc"))
    with pytest.raises(sb.InputError, match="not to trp"):
        sb.after_search(sb.Repairman(ROADS, "s"), ["s"])
