"""Lines and points with properties, written as GeoJSON, GPX or CSV. They know of no problem."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from snowbound.formats.destinations import check_destination
from snowbound.formats.files import write_atomically
from snowbound.formats.tables.cells import inert
from snowbound.problems.coordinates import Point, in_degrees

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_DECIMALS = 9


class Track(NamedTuple):
    """A line, or a place if it has one point."""

    name: str
    points: Sequence[Point]
    properties: Mapping[str, str | float | None]


def check_tracks(path: Path) -> None:
    check_destination(path, list(_WRITERS), "a route")


def write_tracks(tracks: Sequence[Track], crs: str, path: Path) -> None:
    """The points are in `crs`, and the file has them as longitudes and latitudes."""
    check_tracks(path)
    rows = in_degrees([point for track in tracks for point in track.points], crs).tolist()
    points = ((round(x - 360 * (x > 180), _DECIMALS), round(y, _DECIMALS)) for x, y in rows)
    converted = [track._replace(points=[next(points) for _ in track.points]) for track in tracks]
    write_atomically(path, _WRITERS[path.suffix.lower()](converted))


def _cut_at_the_antimeridian(line: Sequence[Point]) -> list[list[Point]]:
    """As RFC 7946 asks, since readers would draw a step from 179° to -179° round the whole globe."""
    parts = [[line[0]]]
    for (x, y), (next_x, next_y) in pairwise(line):
        if abs(next_x - x) > 180:
            edge = math.copysign(180, x)
            share = (edge - x) / (next_x + 2 * edge - x or 1)
            crossing = round(y + share * (next_y - y), _DECIMALS)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((next_x, next_y))
    return [part for part in parts if len(set(part)) > 1] or parts[:1]


def _geometry(points: Sequence[Point]) -> dict[str, object]:
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    parts = _cut_at_the_antimeridian(points)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _geojson(tracks: Sequence[Track]) -> str:
    def feature(track: Track) -> str:
        properties, geometry = {"name": track.name, **track.properties}, _geometry(track.points)
        return json.dumps(
            {"type": "Feature", "properties": properties, "geometry": geometry}, ensure_ascii=False
        )

    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(map(feature, tracks)) + "\n]}\n"


def _gpx(tracks: Sequence[Track]) -> str:
    def at(point: Point) -> dict[str, str]:
        return {"lat": f"{point[1]:.{_DECIMALS}f}", "lon": f"{point[0]:.{_DECIMALS}f}"}

    root = ElementTree.Element(
        "gpx", version="1.1", creator="snowbound", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for track in sorted(tracks, key=lambda track: len(track.points) > 1):  # the schema puts waypoints first
        is_line = len(track.points) > 1
        element = ElementTree.SubElement(
            root, "trk" if is_line else "wpt", {} if is_line else at(track.points[0])
        )
        facts = "; ".join(f"{key}: {value}" for key, value in track.properties.items() if value is not None)
        for tag, text in (("name", track.name), ("desc", facts)):
            ElementTree.SubElement(element, tag).text = _NOT_IN_XML.sub("", text)
        if is_line:
            segment = ElementTree.SubElement(element, "trkseg")
            for point in track.points:
                ElementTree.SubElement(segment, "trkpt", at(point))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _csv(tracks: Sequence[Track]) -> str:
    keys = list(dict.fromkeys(key for track in tracks for key in track.properties))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["track", "name", "latitude", "longitude", *keys])
    for number, track in enumerate(tracks, start=1):
        name, *facts = (
            inert(v) if isinstance(v, str) else v for v in (track.name, *map(track.properties.get, keys))
        )
        writer.writerows([number, name, north, east, *facts] for east, north in track.points)
    return text.getvalue()


_WRITERS: dict[str, Callable[[Sequence[Track]], str]] = {".geojson": _geojson, ".gpx": _gpx, ".csv": _csv}
