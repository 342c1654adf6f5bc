"""Reading an instance from a networkx graph, or from a file, whose content tells its format."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from snowbound.formats.assembly import assemble
from snowbound.formats.benchmarks.chao import is_chao, read_chao
from snowbound.formats.benchmarks.road_networks import is_dimacs, is_tntp, read_dimacs, read_tntp
from snowbound.formats.benchmarks.roadmaps import is_roadmap, read_roadmap
from snowbound.formats.benchmarks.salehipour import is_salehipour, read_salehipour
from snowbound.formats.benchmarks.tsplib import is_tsplib, read_tsplib
from snowbound.formats.documents.instance_json import read_document
from snowbound.formats.documents.matrix_json import json_matrix_draft
from snowbound.formats.draft import Draft
from snowbound.formats.files import decode, naming, parse_json, read_bytes
from snowbound.formats.foreign import refuse_foreign_text
from snowbound.formats.geographic.features import geojson_features, is_geojson, layer_features, layered_format
from snowbound.formats.geographic.lines import line_draft
from snowbound.formats.graph_files import (
    is_node_link,
    read_graphml,
    read_networkx,
    read_node_link,
    record_table,
)
from snowbound.formats.options import ReadOptions, flag
from snowbound.formats.rasters.grids import Grid, array_grid, ascii_grid, binary_grid, is_ascii_grid
from snowbound.formats.rasters.placing import MAP_OPTIONS, map_search
from snowbound.formats.tables.columns import Columns
from snowbound.formats.tables.layouts import read_delimited, read_workbook, table_draft
from snowbound.formats.tables.table import Dialect
from snowbound.formats.tables.workbooks import is_workbook
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Problem

if TYPE_CHECKING:
    import networkx as nx

_ROUNDINGS = ("tsplib", "floor", "none")
_FOR_FORMATS = {
    "directed": ("CSV", "xlsx", "GeoJSON", "GeoPackage", "shapefile"),
    "sheet": ("xlsx", "GeoPackage"),
}
_SUFFIXES = {".json": "JSON", ".tsp": "TSPLIB", ".atsp": "TSPLIB", ".oplib": "TSPLIB", ".graph": "roadmap"}
_NO_OPTIONS = ReadOptions()


def read_instance(path: Path, options: ReadOptions = _NO_OPTIONS) -> Problem:
    """The problem that a file and `options` pose. Each error is one line, and begins with a file's name."""
    return _read(lambda dialect: _read_draft(Path(path), options, dialect), Path(path), options)


def read_array(array: ArrayLike, options: ReadOptions = _NO_OPTIONS) -> Problem:
    """The search that a map and `options` pose, as if the array had been saved as a .npy file."""
    return _read(lambda _: array_grid(array), Path("map"), options)


def read_graph(graph: nx.Graph[Any], options: ReadOptions = _NO_OPTIONS) -> Problem:
    """The problem that a networkx graph and `options` pose, as if the graph had been saved as GraphML.

    The vertices stay what they are, such as tuples or integers, and the graph is not changed.
    """
    label = Path("graph")  # stands for a file's name in errors and warnings

    def draft(dialect: Dialect) -> Draft:
        _require_options_fit("a networkx graph", options)
        return read_networkx(graph, label, dialect.columns)

    return _read(draft, label, options)


def _read(draft_of: Callable[[Dialect], Draft | Grid], path: Path, options: ReadOptions) -> Problem:
    with naming(path):
        if options.rounding is not None and options.rounding not in _ROUNDINGS:
            raise InputError(
                f"--rounding: unknown rule {options.rounding!r}; {suggestion(options.rounding, _ROUNDINGS)}"
            )
        dialect = Dialect(Columns(options.columns), options.decimal, options.encoding)
        draft = draft_of(dialect)
        if isinstance(draft, Grid):
            return map_search(draft, options, path)
        for name in set(MAP_OPTIONS).intersection(options.given()):
            raise InputError(f"{flag(name)} applies to maps, and this is not one; leave it out")
        if options.rounding is not None and not draft.takes_rounding:
            raise InputError("--rounding applies to TSPLIB and Salehipour files and to points; leave it out")
        if options.directed and draft.matrix is not None:
            raise InputError("--directed applies to edge lists, and this is not one; leave it out")
        problem = assemble(draft, options, dialect, path)
        dialect.columns.require_all_found()
        if options.decimal is not None and not dialect.read_any:
            raise InputError("--decimal applies to tables, and none was read; leave it out")
        return problem


def _require_options_fit(kind: str, options: ReadOptions) -> None:
    for name in options.given():
        if kind not in _FOR_FORMATS.get(name, (kind,)):
            formats = " and ".join(", ".join(_FOR_FORMATS[name]).rsplit(", ", 1))
            raise InputError(f"{flag(name)} applies to {formats} files, and this is {kind}; leave it out")


def _read_draft(path: Path, options: ReadOptions, dialect: Dialect) -> Draft | Grid:
    content = read_bytes(path)
    if grid := binary_grid(content):
        return grid
    if layered := layered_format(content):
        _require_options_fit(layered, options)
        features = layer_features(path, layered, options.sheet, options.encoding)
        return line_draft(features, path, dialect.columns, options.directed)
    text = "" if is_workbook(content) else decode(content, path, options.encoding)
    if is_ascii_grid(text):
        return ascii_grid(text, path)
    kind = _format_of(text, path) if text else "xlsx"
    document: Any = parse_json(text) if kind == "JSON" else None
    kind = "GeoJSON" if is_geojson(document) else kind
    _require_options_fit(kind, options)
    match kind:
        case "GeoJSON":
            return line_draft(geojson_features(document, path), path, dialect.columns, options.directed)
        case "TNTP":
            return read_tntp(text, path, dialect.columns, options)
        case "DIMACS":
            return read_dimacs(text, path, dialect.columns)
        case "xlsx":
            return read_workbook(content, path, dialect, options)
        case "JSON":
            return _json_draft(document, path, options, dialect)
        case "GraphML":
            return read_graphml(text, path, dialect.columns)
        case "TSPLIB":
            return read_tsplib(text, path, options.rounding)
        case "Salehipour":
            return read_salehipour(text, options.rounding)
        case "Chao":
            return read_chao(text, options.rounding)
        case "roadmap":
            return read_roadmap(text)
    return read_delimited(text, path, dialect, options)


def _json_draft(document: object, path: Path, options: ReadOptions, dialect: Dialect) -> Draft:
    if isinstance(document, dict) and is_node_link(document):
        return read_node_link(document, path, dialect.columns)
    if isinstance(document, list) and document and isinstance(document[0], dict):
        return table_draft(record_table(document, path, dialect.columns), options)
    return json_matrix_draft(document, path, dialect.columns) or read_document(document)


def _format_of(text: str, path: Path) -> str:
    # Blank lines are dropped, because the patterns would try each of them against all that follow.
    head = "\n".join(filter(None, map(str.strip, text.lstrip()[:20_000].split("\n"))))
    if not re.search(r'"(problem|nodes)"\s*:', head):  # whose attributes may hold anything
        refuse_foreign_text(head)
    if re.match(r"\{|\[\s*[\[{\]]", head):
        return "JSON"
    if re.search(
        r'"type"\s*:\s*"FeatureCollection"', head
    ):  # so that what stands before it gets JSON's error
        return "JSON"
    if is_tntp(head):
        return "TNTP"
    if is_chao(head):
        return "Chao"
    if is_dimacs(head):
        return "DIMACS"
    if re.match(r"<[?!\w]", head):
        return "GraphML"
    for kind, recognises in (("Salehipour", is_salehipour), ("TSPLIB", is_tsplib), ("roadmap", is_roadmap)):
        if recognises(head):
            return kind
    return _SUFFIXES.get(path.suffix.lower(), "CSV")
