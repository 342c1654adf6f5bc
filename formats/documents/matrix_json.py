"""Distance matrices in JSON: a bare array, a pandas frame, or the answer of a routing service."""

from pathlib import Path
from typing import Any

from snowbound.formats.documents.json_values import as_list, as_mapping, as_names
from snowbound.formats.draft import Draft, flattened
from snowbound.formats.files import log
from snowbound.formats.matrices import square_entries
from snowbound.formats.tables.columns import Columns
from snowbound.formats.tables.matrix_tables import square_draft
from snowbound.problems.errors import InputError

_MEASURES = ("distances", "durations")


def json_matrix_draft(document: Any, path: Path, columns: Columns) -> Draft | None:
    """None if the document is no such matrix."""
    if isinstance(document, list):
        return _draft(None, document, "matrix", path) if document and isinstance(document[0], list) else None
    if not isinstance(document, dict) or not document or {"format", "problem"} & document.keys():
        return None
    if document.keys() & _MEASURES:
        return _routing_table(document, path, columns)
    if document.keys() == {"columns", "index", "data"}:
        names = as_names(document["index"], "index")
        if names != as_names(document["columns"], "columns"):
            raise InputError("'index' and 'columns' differ; label both by vertex, in the same order")
        return _draft(names, document["data"], "data", path)
    if all(isinstance(inner, dict) and inner.keys() == document.keys() for inner in document.values()):
        rows = [[inner[name] for name in document] for inner in document.values()]
        if rows != [list(column) for column in zip(*rows, strict=True)]:
            raise InputError(
                "the distances differ by direction, and the outer keys could be rows or columns; "
                "save it with to_json(orient='split'), or as CSV"
            )
        return _draft(list(document), rows, "matrix", path)
    return None


def _draft(names: list[str] | None, value: object, key: str, path: Path) -> Draft:
    entries = square_entries(as_list(value, key), names, key)
    return square_draft(names, entries, lambda i, j: f"{key}[{i}][{j}]", path)


def _routing_table(document: dict[str, Any], path: Path, columns: Columns) -> Draft:
    """The table service of OSRM, whose keys Mapbox and openrouteservice share."""
    measures = [key for key in _MEASURES if key in document]
    columns.note(measures)
    key = columns.renamed.get("length", "").casefold()
    if key not in measures:
        key = measures[0]
        if len(measures) > 1:
            log.warning("%s: the lengths are its 'distances'; --columns length=durations takes those", path)
    sources, destinations = (
        [as_mapping(place, side) for place in as_list(document.get(side, []), side)]
        for side in ("sources", "destinations")
    )
    locations = [place.get("location") for place in sources]
    if sources and destinations and locations != [place.get("location") for place in destinations]:
        raise InputError("'sources' and 'destinations' differ; ask for the table between all the places")
    names = as_names(document["vertices"], "vertices") if "vertices" in document else None
    draft = _draft(names, document[key], key, path)
    if len(sources) == len(draft.vertices):
        draft.labels["name"] = [str(place.get("name") or "") for place in sources]
        try:
            places = zip(draft.vertices, locations, strict=True)
            draft.positions = flattened({name: (float(at[0]), float(at[1])) for name, at in places if at})
        except (TypeError, ValueError, LookupError):
            raise InputError("sources: a location is not a point; write [longitude, latitude]") from None
    return draft
