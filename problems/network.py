"""The ground that a problem is played on: a graph, or a matrix that is used as given."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar
from unicodedata import normalize

import numpy as np
from immutabledict import immutabledict
from numpy.typing import ArrayLike, NDArray

from snowbound.problems.edge import Edge as Edge
from snowbound.problems.edge import Vertex as Vertex
from snowbound.problems.errors import InputError, InvalidSolution, suggestion
from snowbound.problems.geography import Geography
from snowbound.problems.immutable import Immutable
from snowbound.problems.numbers import (
    Number,
    common_unit,
    exact,
    is_no_connection,
    nonnegative,
    whole_spelling,
)

Walk: TypeAlias = tuple[Vertex, ...]
Name = TypeVar("Name", bound=Hashable)
"""The caller's own type of vertex, for the keys of a mapping."""
Positions: TypeAlias = Mapping[Name, Sequence[float]]
# Whole multiples of `Network.unit`: int64 where any two can be added, else Python integers.
Units: TypeAlias = NDArray[Any]


def as_units(whole_numbers: ArrayLike) -> Units:
    array = whole_numbers if isinstance(whole_numbers, np.ndarray) else np.array(whole_numbers, dtype=object)
    units = array.astype(np.int64 if array.size == 0 or array.max() < 2**62 else object)
    units.flags.writeable = False
    return units


def _in_common_unit(lengths: Sequence[Fraction]) -> tuple[Units, Fraction]:
    unit = common_unit(lengths)
    top, bottom = unit.numerator, unit.denominator
    return as_units([length.numerator * (bottom // length.denominator) // top for length in lengths]), unit


class Network(Immutable):
    """A graph or a distance matrix, with exact lengths. Build one with `from_edges` or `from_matrix`.

    Algorithms refer to a vertex by its index, which is its position in `vertices`, and hold each length as a
    whole multiple of `unit`. Edge `e` joins the indices `tails[e]` and `heads[e]`, and its length is
    `units[e] * unit`, or `reverse_units[e] * unit` from its head to its tail. A matrix has no edges.

    Parameters
    ----------
    vertices
        Their names: any hashable values that differ as text.
    unit
        The length of which all others are whole multiples.
    edges, units
        A graph's edges, and the length of each in multiples of `unit`.
    reverse_units
        The length of each from its head to its tail; by default the same.
    matrix
        In place of those, the distance from each row to each column, in multiples of `unit`.
    positions
        A point (x, y) for each vertex, for pictures.
    geography
        True coordinates, and the roads' shapes and names.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("a", "b", 1.5), ("b", "c", 2)])
    >>> roads.vertices, roads.unit, roads.units.tolist()
    (('a', 'b', 'c'), Fraction(1, 2), [3, 4])
    """

    def __init__(
        self,
        vertices: Iterable[Vertex],
        unit: Fraction,
        *,
        edges: Sequence[Edge] = (),
        units: Units | None = None,
        reverse_units: Units | None = None,
        matrix: Units | None = None,
        positions: Positions[Any] | None = None,
        geography: Geography | None = None,
    ) -> None:
        self.geography = geography
        self.vertices = tuple(vertices)
        self._indices: dict[Vertex, int] = {str(vertex): i for i, vertex in enumerate(self.vertices)}
        if len(self._indices) < len(self.vertices):
            name = Counter(map(str, self.vertices)).most_common(1)[0][0]
            raise InputError(f"vertices: two are called {name!r}; give each its own name")
        self._indices.update({vertex: i for i, vertex in enumerate(self.vertices)})
        self.unit = unit
        self.matrix = matrix
        self.units = as_units([]) if units is None else units
        self.reverse_units = self.units if reverse_units is None else reverse_units
        self.tails = as_units(np.array([self._indices[edge.u] for edge in edges], dtype=np.int64))
        self.heads = as_units(np.array([self._indices[edge.v] for edge in edges], dtype=np.int64))
        self.one_way = tuple(edge.one_way for edge in edges)
        self.edge_ids = _edge_ids(edges)
        self.positions: Mapping[Vertex, tuple[float, float]] = immutabledict(
            (self.vertices[self.index(vertex, "positions")], _point(point, f"positions[{vertex!r}]"))
            for vertex, point in (positions or {}).items()
        )

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Edge | tuple[Vertex, Vertex, Number]],
        *,
        vertices: Iterable[Vertex] = (),
        positions: Positions[Name] | None = None,
    ) -> Network:
        """A graph from a list of its edges.

        Parameters
        ----------
        edges
            Each is an `Edge` or a triple (u, v, length). Several may join the same two vertices.
        vertices
            Fixes the order of the vertices, and may add some that no edge touches.
        positions
            A point (x, y) for each vertex, for pictures.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.Network.from_edges([("a", "b", 4), sb.Edge("b", "c", "1/3", one_way=True)])
        Network(3 vertices, 2 edges)
        """
        listed = [edge if isinstance(edge, Edge) else _edge(edge, i) for i, edge in enumerate(edges)]
        names = dict.fromkeys([*vertices, *(end for edge in listed for end in edge[:2])])
        ahead = [
            nonnegative(e.length, f"edges[{i}] ({e.u!r} to {e.v!r}), length") for i, e in enumerate(listed)
        ]
        back = {i: _reverse_length(e, i) for i, e in enumerate(listed) if e.reverse_length is not None}
        both, unit = _in_common_unit([*ahead, *back.values()])
        units, reverse = both[: len(ahead)], both[: len(ahead)].copy()
        reverse[list(back)] = both[len(ahead) :]
        reverse.flags.writeable = False
        return cls(names, unit, edges=listed, units=units, reverse_units=reverse, positions=positions)

    @classmethod
    def from_matrix(
        cls,
        distances: ArrayLike | Sequence[Sequence[Number]],
        *,
        vertices: Iterable[Vertex] | None = None,
        positions: Positions[Name] | None = None,
        unit: Number = 1,
    ) -> Network:
        """A square distance matrix, which is used as given: a walk on it meets each vertex once.

        An entry that is None, infinite, NaN or masked means no connection. The network is then the
        graph of the other entries, on which a walk may pass through any vertex.

        Parameters
        ----------
        distances
            From each row to each column. The diagonal is ignored.
        vertices
            A name for each row; by default 0, 1, …
        positions
            A point (x, y) for each vertex, for pictures.
        unit
            Every entry is multiplied by this.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.Network.from_matrix([[0, 4], [5, 0]], vertices=["depot", "clinic"])
        Network(2 vertices, matrix)
        """
        array = np.array(distances, dtype=None if isinstance(distances, np.ndarray) else object)
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size:
            raise InputError("distances: not a square matrix; give one row and one column for each vertex")
        size = len(array)
        names = tuple(range(size) if vertices is None else vertices)
        if len(names) != size:
            raise InputError(f"distances: {size} rows for {len(names)} vertices; give one row for each")
        absent = _absent(distances, array)
        array[absent] = 0
        np.fill_diagonal(array, 0)
        whole = array.dtype.kind in "iu" or all(type(entry) is int for entry in array.flat)
        if whole and array.min() >= 0 and array.max() < 2**62:
            units, step = as_units(array), Fraction(1)
        else:
            units, step = _in_common_unit(
                [nonnegative(entry, f"distances[{i}][{j}]") for (i, j), entry in np.ndenumerate(array)]
            )
        matrix, step = units.reshape(size, size), step * exact(unit, "unit")
        if not absent.any():
            return cls(names, step, matrix=matrix, positions=positions)
        return cls.from_edges(
            _present_edges(names, matrix, step, ~absent), vertices=names, positions=positions
        )

    def with_geography(self, geography: Geography | None) -> Network:
        """The same network, placed on the Earth.

        Parameters
        ----------
        geography
            True coordinates, and the roads' shapes and names.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4)])
        >>> roads.with_geography(sb.Geography(streets={0: "Mill Lane"})).geography.streets
        {0: 'Mill Lane'}
        """
        placed = copy(self)
        vars(placed)["geography"] = geography
        return placed

    def __len__(self) -> int:
        return len(self.vertices)

    def __repr__(self) -> str:
        size = "matrix" if self.matrix is not None else f"{len(self.units)} edges"
        return f"Network({len(self)} vertices, {size})"

    def index(self, vertex: Vertex, where: str = "vertex") -> int:
        """The index of `vertex`. The number 7 and the texts "7" and "7.0" name the same one.

        Parameters
        ----------
        vertex
            A name in `vertices`.
        where
            Begins the `InputError` that an unknown name raises.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.index("c")
        2
        """
        found = self._indices.get(vertex) if isinstance(vertex, Hashable) else None
        if found is None:
            accented = (normalize("NFC", str(vertex)), normalize("NFD", str(vertex)))  # two ways to write "é"
            spellings = (str(vertex), whole_spelling(str(vertex)), f"{vertex}.0", *accented)
            found = next((self._indices[text] for text in spellings if text in self._indices), None)
        if found is None:
            raise InputError(f"{where}: unknown vertex {vertex!r}; {suggestion(vertex, self.vertices)}")
        return found

    def indices(self, vertices: Sequence[Vertex], where: str) -> list[int]:
        """The index of each vertex.

        Parameters
        ----------
        vertices
            Their names.
        where
            Begins the `InputError` that an unknown name raises.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.indices(["c", "a"], "walk")
        [2, 0]
        """
        try:
            return list(map(self._indices.__getitem__, vertices))
        except (KeyError, TypeError):
            return [self.index(vertex, where) for vertex in vertices]

    def names(self, indices: Iterable[int]) -> Walk:
        """The vertices at these indices.

        Parameters
        ----------
        indices
            Positions in `vertices`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.names([2, 0])
        ('c', 'a')
        """
        return tuple(map(self.vertices.__getitem__, indices))

    def edge_index(self, edge: object, where: str = "edge") -> int:
        """The position of an edge in `edges`.

        Parameters
        ----------
        edge
            Its id; or the pair of its ends, if no other edge has them.
        where
            Begins the `InputError` that an unknown name raises.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.edge_index("e1"), roads.edge_index(("c", "b"))
        (1, 1)
        """
        if isinstance(edge, tuple) and len(edge) == 2:
            u, v = (self.index(end, where) for end in edge)
            matches = [e for e in self.incident[u] if self.other_end(e, u) == v]
            if len(matches) != 1:
                raise InputError(
                    f"{where}: {len(matches)} edges join {edge[0]!r} and {edge[1]!r}; name one edge by its id"
                )
            return matches[0]
        if str(edge) not in self._edge_indices:
            raise InputError(f"{where}: unknown edge id {edge!r}; {suggestion(edge, self.edge_ids)}")
        return self._edge_indices[str(edge)]

    def as_floats(self, units: Units) -> NDArray[np.float64]:
        """Lengths as floats.

        Parameters
        ----------
        units
            An array of whole multiples of `unit`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.as_floats(roads.units).tolist()
        [4.0, 3.0]
        """
        if units.dtype == object:
            return np.asarray(units * self.unit.numerator / self.unit.denominator, dtype=float)
        return np.asarray(units * float(self.unit))

    def other_end(self, edge: int, vertex: int) -> int:
        """The index of the vertex across an edge.

        Parameters
        ----------
        edge, vertex
            The indices of the edge and of one of its ends.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.other_end(1, 2)
        1
        """
        u, v = self.ends[edge]
        return v if vertex == u else u

    def edge_label(self, edge: int) -> str:
        """An edge as messages show it: its ends, and its id if another edge has the same ends.

        Parameters
        ----------
        edge
            The edge's index.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.edge_label(0)
        'a–b'
        """
        u, v = self.ends[edge]
        label = f"{self.vertices[u]}–{self.vertices[v]}"
        parallel = sum(self.other_end(other, u) == v for other in self.incident[u]) > 1
        return f"{label} ({self.edge_ids[edge]})" if parallel else label

    @cached_property
    def _edge_indices(self) -> dict[str, int]:
        return {name: edge for edge, name in enumerate(self.edge_ids)}

    @cached_property
    def ends(self) -> tuple[tuple[int, int], ...]:
        """The indices of each edge's two ends."""
        return tuple(zip(self.tails.tolist(), self.heads.tolist(), strict=True))

    @cached_property
    def lengths(self) -> tuple[Fraction, ...]:
        """Each edge's exact length."""
        return tuple(units * self.unit for units in self.units.tolist())

    @cached_property
    def reverse_lengths(self) -> Mapping[int, Fraction]:
        """The exact length from head to tail, by edge index, of the edges where that differs."""
        uneven = np.flatnonzero(self.units != self.reverse_units).tolist()
        return immutabledict((edge, int(self.reverse_units[edge]) * self.unit) for edge in uneven)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """The edges by name, as `from_edges` takes them."""
        names, back = self.vertices, self.reverse_lengths
        return tuple(
            Edge(names[u], names[v], self.lengths[e], self.edge_ids[e], self.one_way[e], back.get(e))
            for e, (u, v) in enumerate(self.ends)
        )

    @cached_property
    def incident(self) -> tuple[tuple[int, ...], ...]:
        """The edges that touch each vertex, whichever way they run."""
        touching: list[list[int]] = [[] for _ in self.vertices]
        for edge, (u, v) in enumerate(self.ends):
            touching[u].append(edge)
            if u != v:
                touching[v].append(edge)
        return tuple(map(tuple, touching))

    @cached_property
    def successors(self) -> tuple[dict[int, int], ...]:
        """For each vertex of a graph, its neighbours and the units of the shortest edge to each."""
        reach: list[dict[int, int]] = [{} for _ in self.vertices]
        rows = zip(self.ends, self.units.tolist(), self.reverse_units.tolist(), self.one_way, strict=True)
        for (u, v), ahead, back, one_way in rows:
            for tail, head, units in ((u, v, ahead),) if one_way else ((u, v, ahead), (v, u, back)):
                if tail != head and units < reach[tail].get(head, units + 1):
                    reach[tail][head] = units
        return tuple(reach)

    @cached_property
    def is_symmetric(self) -> bool:
        """No edge is one-way or longer one way than the other, and a matrix equals its transpose."""
        if self.matrix is None:
            return not any(self.one_way) and not self.reverse_lengths
        return np.array_equal(self.matrix, self.matrix.T)

    @cached_property
    def obeys_triangle_inequality(self) -> bool:
        """Always true of a graph, where distances are those of shortest paths."""
        matrix = self.matrix
        if matrix is None:
            return True
        if matrix.max() < 2**30:
            matrix = matrix.astype(np.int32)
        return all((matrix[:, via, None] + matrix[via] >= matrix).all() for via in range(len(self)))

    @property
    def is_metric(self) -> bool:
        """What every approximation guarantee assumes."""
        return self.is_symmetric and self.obeys_triangle_inequality

    def closure(self) -> Network:
        """The metric closure of a matrix: each entry is lowered to the shortest way through other vertices.

        A graph is returned as it is.

        Examples
        --------
        >>> import snowbound as sb
        >>> matrix = sb.Network.from_matrix([[0, 1, 9], [1, 0, 1], [9, 1, 0]])
        >>> matrix.is_metric, matrix.closure().is_metric
        (False, True)
        """
        if self.matrix is None:
            return self
        matrix = self.matrix.copy()
        for via in range(len(self)):
            np.minimum(matrix, matrix[:, via, None] + matrix[via], out=matrix)
        return Network(
            self.vertices,
            self.unit,
            matrix=as_units(matrix),
            positions=self.positions,
            geography=self.geography,
        )

    def step_units(self, walk: Sequence[int]) -> list[int]:
        """The length of each step of a walk, in multiples of `unit`.

        Parameters
        ----------
        walk
            Vertex indices, edge by edge. On a matrix none may recur, except for a return at the end.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
        >>> roads.step_units([0, 1, 2, 1])
        [4, 3, 3]
        """
        if self.matrix is not None:
            stops = walk[:-1] if len(walk) > 1 and walk[0] == walk[-1] else walk
            if len(set(stops)) < len(stops):
                name = self.vertices[Counter(stops).most_common(1)[0][0]]
                raise InvalidSolution(
                    f"walk: {name!r} is visited twice, but a matrix allows no shortcuts; "
                    "take its closure to allow them"
                )
            return [int(self.matrix[u, v]) for u, v in pairwise(walk)]
        successors = self.successors
        steps = [successors[u].get(v, -1) for u, v in pairwise(walk)]
        if -1 in steps:
            step = steps.index(-1) + 1
            tail, head = self.names(walk[step - 1 : step + 1])
            raise InvalidSolution(
                f"walk, step {step}: no edge leads from {tail!r} to {head!r}; list every vertex on the way"
            )
        return steps


def _absent(given: object, array: NDArray[Any]) -> NDArray[np.bool_]:
    """Where a matrix has no connection."""
    absent = np.zeros(array.shape, dtype=bool)
    if isinstance(given, np.ndarray):
        absent |= getattr(given, "mask", False)
    if array.dtype.kind == "f":
        absent |= np.isnan(array) | np.isposinf(array)
    elif array.dtype.kind not in "iu":
        flags = [type(entry) is not int and is_no_connection(entry) for entry in array.flat]
        absent |= np.reshape(flags, array.shape)
    np.fill_diagonal(absent, False)
    return absent


def _present_edges(names: Walk, matrix: Units, unit: Fraction, present: NDArray[np.bool_]) -> list[Edge]:
    """Two entries that mirror each other are one two-way edge."""
    mirrored = present & present.T & (matrix == matrix.T)
    listed = np.triu(mirrored, 1) | (present & ~mirrored)
    entries = zip(
        np.argwhere(listed).tolist(), matrix[listed].tolist(), mirrored[listed].tolist(), strict=True
    )
    return [Edge(names[u], names[v], units * unit, None, not both) for (u, v), units, both in entries]


def _edge(given: Any, position: int) -> Edge:
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError(f"edges[{position}]: {given!r:.60} is not an edge; write (u, v, length)")
    return Edge(*given)


def _reverse_length(edge: Edge, position: int) -> Fraction:
    where = f"edges[{position}] ({edge.u!r} to {edge.v!r}), reverse_length"
    if edge.one_way:
        raise InputError(f"{where}: a one-way edge has no way back; leave out one of the two")
    return nonnegative(edge.reverse_length, where)


def _edge_ids(edges: Sequence[Edge]) -> tuple[str, ...]:
    given = Counter(str(edge.id) for edge in edges if edge.id is not None)
    for name, count in given.items():
        if count > 1:
            raise InputError(f"edges: {count} have the id {name!r}; give each its own")
    ids = []
    for position, edge in enumerate(edges):
        name = f"e{position}" if edge.id is None else str(edge.id)
        while edge.id is None and name in given:
            name += "'"
        ids.append(name)
    return tuple(ids)


def _point(point: Sequence[float], where: str) -> tuple[float, float]:
    try:
        x, y = map(float, point)
    except (TypeError, ValueError, OverflowError):
        x = y = float("nan")
    if not np.isfinite(x + y):
        raise InputError(f"{where}: {point!r:.40} is not a point; write [x, y]")
    return x, y
