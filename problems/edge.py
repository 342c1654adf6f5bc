"""An edge as users write it."""

from collections.abc import Hashable
from typing import NamedTuple, Self, TypeAlias

from snowbound.problems.numbers import Number

Vertex: TypeAlias = Hashable


class _Fields(NamedTuple):
    u: Vertex
    v: Vertex
    length: Number
    id: str | None = None
    one_way: bool = False


class Edge(_Fields):
    """An edge between two named vertices.

    Parameters
    ----------
    u, v
        Its two ends.
    length
        A number, 0 or more. It is kept exactly: 0.1 is 1/10, and so is "1/10".
    id
        What policies and scenarios call it. By default "e" and its position: "e0", "e1", …
    one_way
        Whether it runs only from `u` to `v`.
    reverse_length
        The length from `v` to `u`, where a two-way road is longer one way than the other.

    Examples
    --------
    >>> import snowbound as sb
    >>> ferry = sb.Edge("quay", "island", 2.5, id="ferry")
    >>> sb.Network.from_edges([ferry, ("quay", "town", 1)]).edge_ids
    ('ferry', 'e1')
    """

    # Programs unpack an edge into its five fields, so this one is no part of the tuple.
    reverse_length: Number | None = None

    def __new__(
        cls,
        u: Vertex,
        v: Vertex,
        length: Number,
        id: str | None = None,
        one_way: bool = False,
        reverse_length: Number | None = None,
    ) -> Self:
        edge = tuple.__new__(cls, (u, v, length, id, one_way))
        if reverse_length is not None:
            vars(edge)["reverse_length"] = reverse_length
        return edge

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an edge cannot be changed; use _replace")

    def _replace(self, **changes: object) -> Self:
        return type(self)(**{**self._asdict(), "reverse_length": self.reverse_length, **changes})

    __replace__ = _replace

    def __eq__(self, other: object) -> bool:
        is_same_tuple = isinstance(other, tuple) and tuple(self) == tuple(other)
        return is_same_tuple and self.reverse_length == getattr(other, "reverse_length", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __repr__(self) -> str:
        back = "" if self.reverse_length is None else f", reverse_length={self.reverse_length!r}"
        return f"{super().__repr__()[:-1]}{back})"
