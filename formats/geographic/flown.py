"""Reading the lines of a GPX or GeoJSON file, as longitudes and latitudes. Lone places are no lines."""

import re
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, ParseError

from snowbound.problems.coordinates import DEGREES, Line, Point, are_degrees, usual_name
from snowbound.problems.errors import InputError


def gpx_lines(text: str) -> list[Line]:
    """Each segment of each track; or else, in a file that has only plans, each route."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text), forbid_dtd=True)
    except ParseError as error:
        raise InputError(f"this is not well-formed XML ({error}); is the file cut short?") from None
    except DefusedXmlException:
        raise InputError("GPX has no DOCTYPE, and this file does; remove that declaration") from None
    if root.tag.rpartition("}")[2] != "gpx":
        raise InputError("this XML is not GPX; export the track as GPX or GeoJSON")
    parts = [each.findall("{*}trkpt") for each in root.iterfind("{*}trk/{*}trkseg")]
    if not any(parts):
        parts = [each.findall("{*}rtept") for each in root.iterfind("{*}rte")]
    return _checked([[[point.get("lon"), point.get("lat")] for point in part] for part in parts])


def geojson_lines(document: Mapping[str, object]) -> list[Line]:
    crs = document.get("crs")
    stated = crs.get("properties") if isinstance(crs, Mapping) else None
    if isinstance(stated, Mapping) and usual_name(str(stated.get("name"))) != DEGREES:
        raise InputError(f"crs: the track is in {stated.get('name')!r:.50}; save it in {DEGREES}")
    return _checked(list(_line_strings(document)))


def _line_strings(part: object) -> Iterator[object]:
    if isinstance(part, list):
        for each in part:
            yield from _line_strings(each)
    elif isinstance(part, Mapping):
        coordinates = part.get("coordinates")
        if part.get("type") == "MultiLineString" and isinstance(coordinates, list):
            yield from coordinates
        elif part.get("type") in ("LineString", "MultiLineString"):
            yield coordinates
        elif part.get("type") in ("Polygon", "MultiPolygon"):
            raise InputError("an area does not say how it was searched; give the tracks, as lines")
        yield from _line_strings([part.get(key) for key in ("features", "geometry", "geometries")])


def _checked(parts: list[object]) -> list[Line]:
    lines = []
    for number, part in enumerate(parts, start=1):
        if not isinstance(part, list | tuple):
            raise InputError(f"track {number}: it has no list of points; export it again")
        line = tuple(_point(each, f"track {number}, point {k}") for k, each in enumerate(part, start=1))
        lines += [line] if line else []
    if not lines:
        raise InputError("it holds no track; waypoints alone do not say what was searched")
    return lines


def _point(given: object, where: str) -> Point:
    try:
        east, north = (float(str(each)) for each in (given[:2] if isinstance(given, list | tuple) else ()))
    except ValueError:
        raise InputError(f"{where}: {given!r:.60} is not a longitude and a latitude; correct it") from None
    if not are_degrees([(east, north)]):
        raise InputError(f"{where}: longitude {east:g}, latitude {north:g} is not on the globe; correct it")
    return east, north
