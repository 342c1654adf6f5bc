"""The features of GeoJSON, and with the `geo` extra those of GeoPackages and shapefiles."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from snowbound.formats.documents.json_values import as_list, as_mapping, as_name, as_point
from snowbound.formats.files import log
from snowbound.formats.geographic.lines import Feature, in_true_degrees
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import Columns
from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import DEGREES, Line, are_degrees, geo_library, usual_name
from snowbound.problems.errors import InputError, suggestion

_LAYERED = {b"SQLite format 3\0": "GeoPackage", b"\0\0\x27\x0a": "shapefile"}


def is_geojson(document: object) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature")


def geojson_features(document: Mapping[str, Any], path: Path) -> list[Feature]:
    listed = [document] if document["type"] == "Feature" else as_list(document.get("features"), "features")
    crs = DEGREES
    if document.get("crs") is not None:  # older GeoJSON may name another system
        name = as_mapping(as_mapping(document["crs"], "crs").get("properties"), "crs.properties").get("name")
        crs = usual_name(as_name(name, "crs.properties.name"))
    records = ((f"features[{k}]", as_mapping(each, f"features[{k}]")) for k, each in enumerate(listed))
    return in_true_degrees(_features(records, path), crs)


def point_table(features: Iterable[Feature], path: Path, columns: Columns) -> Table:
    """The points, as a table of sites."""
    points = [each for each in features if each.is_point]
    if not points:
        raise InputError("it holds no points; give the sites as Point features")
    table = Table.of_records(path, [(each.where, each.properties) for each in points], columns)
    for axis, role in enumerate(("longitude", "latitude")):
        table.supply(role, [repr(each.parts[0][0][axis]) for each in points])
    return table


def _features(records: Iterable[tuple[str, Mapping[str, Any]]], path: Path) -> list[Feature]:
    features, others = [], []
    for where, record in records:
        given = as_mapping(record.get("properties") or {}, f"{where}.properties")
        given = given if record.get("id") is None else {"id": record["id"], **given}
        texts = {
            name: as_name(cells.tidy(str(value)), where) for name, value in given.items() if value is not None
        }
        if parts := _parts(as_mapping(record.get("geometry") or {}, f"{where}.geometry"), where):
            features.append(Feature(where, texts, parts))
        else:
            others.append(where)
    if others:
        log.warning(
            "%s: features that are no line or point are left out: %d, from %s", path, len(others), others[0]
        )
    return features


def _parts(geometry: Mapping[str, Any], where: str) -> list[Line]:
    kind = geometry.get("type")
    given: Any = geometry.get("coordinates")
    if kind not in ("Point", "LineString", "MultiLineString") or given in ([], ()):
        return []
    if kind == "Point":
        return [(as_point(given, where),)]
    parts = [given] if kind == "LineString" or not isinstance(given, list | tuple) else given
    if not all(isinstance(part, list | tuple) and len(part) > 1 for part in parts):
        raise InputError(f"{where}: a line needs two points or more; mend it, or remove the feature")
    return [tuple(as_point(point, where) for point in part) for part in parts]


def layered_format(content: bytes) -> str | None:
    return next((name for mark, name in _LAYERED.items() if content.startswith(mark)), None)


def layer_features(path: Path, kind: str, layer: str | None, encoding: str | None) -> list[Feature]:
    """The features of the layer of lines in a GeoPackage or a shapefile."""
    pyogrio, shapely = (geo_library(name, f"reading a {kind}") for name in ("pyogrio", "shapely"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on file names and on measured lines
            chosen = _layer(dict(pyogrio.list_layers(path.absolute()).tolist()), layer)
            about, _, shapes, fields = pyogrio.raw.read(path.absolute(), layer=chosen, encoding=encoding)
        lines = shapely.from_wkb(shapes)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        beside = "; keep its .shx, .dbf and .prj files beside it" if kind == "shapefile" else ""
        raise InputError(f"it cannot be read as a {kind} ({error!s:.150}){beside}") from None

    def records() -> Iterator[tuple[str, dict[str, Any]]]:
        for k, (line, *row) in enumerate(zip(lines, *(field.tolist() for field in fields), strict=True)):
            given = {name: value for name, value in zip(about["fields"], row, strict=True) if value == value}
            yield f"feature {k + 1}", {"properties": given, "geometry": line and line.__geo_interface__}

    features = _features(records(), path)
    if not about["crs"]:
        if not are_degrees([point for each in features for part in each.parts for point in part]):
            raise InputError("it names no coordinate system; assign one, as a shapefile's .prj file does")
        log.warning("%s: it names no coordinate system, so it is read as longitudes and latitudes", path)
    return in_true_degrees(features, usual_name(about["crs"] or DEGREES))


def _layer(kinds: Mapping[str, str | None], wanted: str | None) -> str:
    lines = [name for name, kind in kinds.items() if kind and ("LineString" in kind or kind == "Unknown")]
    if not lines:
        raise InputError("no layer holds lines; give the roads as lines")
    if wanted is not None and wanted not in lines:
        raise InputError(f"--sheet: no layer of lines is called {wanted!r:.40}; {suggestion(wanted, lines)}")
    if wanted is None and len(lines) > 1:
        raise InputError(
            f"{len(lines)} layers hold lines; choose one of {', '.join(lines)} with --sheet NAME"
        )
    return wanted or lines[0]
