"""GraphML, node-link JSON and networkx graphs, whose attributes are read as the columns of two tables."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.parsers import expat

from snowbound.formats import limits
from snowbound.formats.documents.json_values import as_list, as_mapping, as_name, as_switch
from snowbound.formats.draft import Draft
from snowbound.formats.tables import cells
from snowbound.formats.tables.columns import Columns, plain
from snowbound.formats.tables.edge_lists import edge_draft, points_in, positions_in
from snowbound.formats.tables.table import Table
from snowbound.problems.coordinates import DEGREES, are_degrees, usual_name
from snowbound.problems.errors import InputError, suggestion

if TYPE_CHECKING:
    import networkx as nx

# Attributes that would hide an edge's ends or a node's name.
_IGNORED = ("u", "v", "vertex")
_NOT_LENGTHS = {"u", "v", "id", "key", "p_open", "p_blocked", "geometry"}


class _Item(NamedTuple):
    where: str
    attributes: dict[str, str]


@dataclass
class _Graph:
    nodes: list[_Item] = field(default_factory=list)
    edges: list[_Item] = field(default_factory=list)
    directed: list[bool] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)

    def name_edges(self, ids: Sequence[str]) -> None:
        """Ids that repeat are a multigraph's keys, which is how networkx saves those."""
        role = "id" if len(set(ids)) == len(ids) else "key"
        for edge, name in zip(self.edges, ids, strict=True):
            if name:
                edge.attributes.setdefault(role, name)

    def draft(self, path: Path, columns: Columns) -> Draft:
        limits.require_at_most(len(self.nodes), limits.MAX_VERTICES, "vertices")
        limits.require_at_most(len(self.edges), limits.MAX_EDGES, "edges")
        if not self.edges:
            raise InputError("the graph has no edges")
        # As in networkx, edges with no attributes at all have unit lengths.
        if all(edge.attributes.keys() <= _NOT_LENGTHS for edge in self.edges):
            for edge in self.edges:
                edge.attributes["length"] = "1"
        draft = edge_draft(Table.of_records(path, self.edges, columns), False, self.directed)
        draft.rows_may_mirror, draft.is_undirected = False, not any(self.directed)
        if self.nodes:
            draft.vertex_table = Table.of_records(path, self.nodes, columns)
            draft.vertices = draft.vertex_table.filled("vertex")
            headings = [name for name in draft.vertex_table.header if plain(name) in ("name", "label", "id")]
            draft.labels = {heading: draft.vertex_table.under(heading) for heading in headings}
            known = set(draft.vertices)
            for road in draft.roads:
                for end in {road.u, road.v} - known:
                    raise InputError(f"{road.where}: unknown node {end!r}; {suggestion(end, draft.vertices)}")
            in_degrees = re.search(r"4326|longlat|crs84", self.attributes.get("crs", ""), re.IGNORECASE)
            draft.positions = positions_in(draft.vertex_table, bool(in_degrees))
            if crs := usual_name(self.attributes.get("crs", "")):
                draft.crs, draft.coordinates = crs, points_in(draft.vertex_table, ("x", "y"))
            elif (degrees := points_in(draft.vertex_table)) and are_degrees(list(degrees.values())):
                draft.crs, draft.coordinates = DEGREES, degrees
        return draft


def record_table(records: list[Any], path: Path, columns: Columns) -> Table:
    """A JSON list of objects, as pandas writes with orient="records"."""
    limits.require_at_most(len(records), limits.MAX_EDGES, "rows")
    items = [_Item(f"[{k}]", _texts(record, f"[{k}]")) for k, record in enumerate(records)]
    return Table.of_records(path, items, columns)


class _GraphmlReader:
    """Expat's events are enough for GraphML, and they come with line numbers."""

    def __init__(self) -> None:
        self.graph = _Graph()
        self.parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._open
        self.parser.EndElementHandler = self._close
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.parser.EntityDeclHandler = self._refuse_entity
        self._path: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._edge_default: str | None = None
        self.edge_ids: list[str] = []

    @property
    def _where(self) -> str:
        return f"line {self.parser.CurrentLineNumber}"

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self._where}: XML entities are never expanded; write the text out in full")

    def _required(self, tag: str, given: dict[str, str], name: str) -> str:
        if not given.get(name):
            raise InputError(f"{self._where}: <{tag}> has no {name}; give it one")
        return cells.tidy(given[name])

    def _open(self, qualified: str, given: dict[str, str]) -> None:
        tag = qualified.rpartition(" ")[2]
        parent = self._path[-1][0] if self._path else None
        self._path.append((tag, given))
        self._text = []
        limits.require_at_most(len(self._path), limits.MAX_NESTING, "levels of nested elements")
        if parent is None and tag != "graphml":
            raise InputError(f"this XML is <{tag:.40}>, not GraphML; save the network with OSMnx or networkx")
        if tag == "hyperedge" or (tag == "graph" and self._edge_default is not None):
            raise InputError(f"{self._where}: hyperedges, nested graphs and second graphs cannot be read")
        if tag == "graph":
            self._edge_default = given.get("edgedefault", "undirected")
        elif tag == "key" and parent == "graphml":
            key = self._required(tag, given, "id")
            self._names[key] = given.get("attr.name", key)
        elif tag == "node" and parent == "graph":
            fixed = {"vertex": self._required(tag, given, "id")}
            self.graph.nodes.append(_Item(self._where, self._defaults[tag] | fixed))
        elif tag == "edge" and parent == "graph":
            fixed = {"u": self._required(tag, given, "source"), "v": self._required(tag, given, "target")}
            self.graph.edges.append(_Item(self._where, self._defaults[tag] | fixed))
            usual = str(self._edge_default == "directed")
            self.graph.directed.append(cells.switch(given.get("directed", usual), f"{self._where}, directed"))
            self.edge_ids.append(given.get("id", ""))

    def _close(self, _: str) -> None:
        tag, given = self._path.pop()
        parent, above = self._path[-1] if self._path else ("", {})
        if tag == "default" and parent == "key":
            for owner, defaults in self._defaults.items():
                if above.get("for", "all") in (owner, "all"):
                    defaults[above.get("attr.name", above.get("id", ""))] = cells.tidy("".join(self._text))
        elif tag == "data":
            key = self._required(tag, given, "key")
            name, value = self._names.get(key, key), cells.tidy("".join(self._text))
            items = {"node": self.graph.nodes, "edge": self.graph.edges}.get(parent)
            if parent == "graph":
                self.graph.attributes[name] = value
            elif items and name not in _IGNORED:
                items[-1].attributes[name] = value


def read_graphml(text: str, path: Path, columns: Columns) -> Draft:
    limits.require_at_most(text.count("<node "), limits.MAX_VERTICES, "vertices")
    limits.require_at_most(text.count("<edge "), limits.MAX_EDGES, "edges")
    reader = _GraphmlReader()
    try:
        reader.parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        line = error.lineno + text[: len(text) - len(text.lstrip())].count("\n")
        ending = "" if re.search(r"</(\w+:)?graphml\s*>\s*$", text[-200:]) else "; is the file cut short?"
        raise InputError(f"line {line}: not valid XML ({expat.ErrorString(error.code)}){ending}") from None
    reader.graph.name_edges(reader.edge_ids)
    return reader.graph.draft(path, columns)


def is_node_link(document: object) -> bool:
    return isinstance(document, dict) and "nodes" in document and "problem" not in document


def read_node_link(document: dict[str, Any], path: Path, columns: Columns) -> Draft:
    key = "links" if "links" in document else "edges"
    if key not in document:
        raise InputError("there are 'nodes' but no 'edges' or 'links'; save it with networkx.node_link_data")
    graph = _Graph(attributes=_texts(document.get("graph") or {}, "graph"))
    for k, value in enumerate(as_list(document["nodes"], "nodes")):
        where = f"nodes[{k}]"
        attributes = _texts(value, where) | {"vertex": _node_name(value, "id", where)}
        if isinstance(point := value.get("pos"), list) and len(point) >= 2:
            attributes |= {"x": str(point[0]), "y": str(point[1])}
        graph.nodes.append(_Item(where, attributes))
    for k, value in enumerate(as_list(document[key], key)):
        where = f"{key}[{k}]"
        attributes = {
            name: text for name, text in _texts(value, where).items() if name not in ("source", "target")
        }
        ends = {"u": _node_name(value, "source", where), "v": _node_name(value, "target", where)}
        graph.edges.append(_Item(where, attributes | ends))
    graph.directed = [as_switch(document.get("directed", False), "directed")] * len(graph.edges)
    return graph.draft(path, columns)


def _texts(record: object, where: str) -> dict[str, str]:
    pairs = as_mapping(record, where).items()
    return {name: as_name(cells.tidy(str(value)), where) for name, value in pairs if value is not None}


def _node_name(record: dict[str, Any], key: str, where: str) -> str:
    if key not in record:
        raise InputError(f"{where}: the key {key!r} is missing; add it")
    name = record[key]
    if isinstance(name, list):  # a tuple, as in a grid graph
        name = "(" + ", ".join(map(str, name)) + ")"
    return cells.tidy(as_name(name, f"{where}.{key}"))


def read_networkx(given: nx.Graph[Any], path: Path, columns: Columns) -> Draft:
    """The draft that the graph would give as GraphML, except that it remembers the vertices themselves."""
    names = {vertex: str(vertex) for vertex in given}
    originals = {name: vertex for vertex, name in names.items()}
    if len(originals) < len(names):
        name = Counter(names.values()).most_common(1)[0][0]
        raise InputError(f"two nodes are spelled {name!r:.40}; give each its own name")
    graph = _Graph(attributes={"crs": str(given.graph.get("crs") or "")})
    node_default, edge_default = (_cells(given.graph.get(f"{of}_default", {})) for of in ("node", "edge"))
    for vertex, data in given.nodes(data=True):
        attributes = node_default | _cells(data) | {"vertex": names[vertex]}
        if isinstance(point := data.get("pos"), Iterable) and not isinstance(point, str):
            attributes |= dict(zip("xy", map(str, point), strict=False))
        graph.nodes.append(_Item(f"node {names[vertex]}", attributes))
    for u, v, data in given.edges(data=True):
        attributes = edge_default | _cells(data) | {"u": names[u], "v": names[v]}
        graph.edges.append(_Item(f"edge {names[u]}–{names[v]}", attributes))
    if given.is_multigraph():
        graph.name_edges([str(edge[-1]) for edge in given.edges])
    graph.directed = [given.is_directed()] * len(graph.edges)
    draft = graph.draft(path, columns)
    draft.originals = originals
    draft.facts["name"] = str(given.name or "")
    return draft


def _cells(attributes: Mapping[Hashable, object] | Mapping[str, object]) -> dict[str, str]:
    """Attributes as text. A list, such as the ways of a merged road, is spelled as OSMnx saves it."""
    return {
        str(name): cells.tidy(str(list(map(str, value)) if isinstance(value, list) else value))
        for name, value in attributes.items()
        if value is not None and name not in _IGNORED
    }
