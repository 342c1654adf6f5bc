"""The side constraints that an instance may carry. Each speaks of stops, and never of vertices passed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any, ClassVar, TypeAlias

from snowbound.problems.distances import Distances
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.itinerary import without_return
from snowbound.problems.network import Network, Vertex
from snowbound.problems.numbers import Number, brief, nonnegative


@dataclass(frozen=True)
class Precedence:
    """For an ordering: one stop comes before another, though not necessarily just before it.

    Parameters
    ----------
    before, after
        The earlier vertex and the later one.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("a", "b", 2)])
    >>> sb.Repairman(roads, "s", constraints=[sb.Precedence("b", "a")]).evaluate(["s", "b", "a"])
    Fraction(8, 1)
    """

    kind: ClassVar[str] = "precedence"
    before: Vertex
    after: Vertex

    def __str__(self) -> str:
        return f"{self.before!r} before {self.after!r}"


@dataclass(frozen=True)
class Deadline:
    """For an ordering: the walk stops at a vertex before it has grown longer than `length`.

    Parameters
    ----------
    vertex
        The stop.
    length
        The most that may have been walked on arrival. It is kept exactly, as a `Fraction`.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> sb.Repairman(roads, "s", constraints=[sb.Deadline("b", 3)]).evaluate(["s", "a", "b"])
    Traceback (most recent call last):
    snowbound.problems.errors.InvalidSolution: stops: they break the deadline 'b' by 3: it is reached at 4
    """

    kind: ClassVar[str] = "deadline"
    vertex: Vertex
    length: Number

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", nonnegative(self.length, f"the deadline of {self.vertex!r}"))

    def __str__(self) -> str:
        return f"{self.vertex!r} by {brief(Fraction(self.length))}"


@dataclass(frozen=True)
class Forbid:
    """For an ordering or a tour: the stop after `u` is not `v`. The return to the start is a step too.

    It closes no road, and leaves the step from `v` to `u` allowed.

    Parameters
    ----------
    u, v
        Where the step would begin and end.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> sb.Repairman(roads, "s", constraints=[sb.Forbid("s", "a")]).evaluate(["s", "b", "a"])
    Fraction(7, 1)
    """

    kind: ClassVar[str] = "forbid"
    u: Vertex
    v: Vertex

    def __str__(self) -> str:
        return f"no step from {self.u!r} to {self.v!r}"


@dataclass(frozen=True)
class Require:
    """For a tour: it stops at this vertex.

    Parameters
    ----------
    vertex
        The stop, which need not be worth anything.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("s", "a", 1), ("s", "b", 2)])
    >>> sb.PrizeCollectingTour(roads, "s", {"a": 1}, constraints=[sb.Require("b")]).evaluate(["s", "b"])
    Fraction(5, 1)
    """

    kind: ClassVar[str] = "require"
    vertex: Vertex

    def __str__(self) -> str:
        return f"a stop at {self.vertex!r}"


Constraint: TypeAlias = Precedence | Deadline | Forbid | Require
Constraints: TypeAlias = Iterable[Constraint | Mapping[str, object]]
"""A mapping spells a constraint as an instance file does."""

TYPES: Mapping[str, type[Constraint]] = {
    "precedence": Precedence,
    "deadline": Deadline,
    "forbid": Forbid,
    "require": Require,
}


def keys_of(kind: str) -> list[str]:
    return [field.name for field in fields(TYPES[kind])]


def named_by(constraint: Constraint) -> dict[str, Vertex]:
    """Its vertices, by key."""
    return {key: vertex for key, vertex in vars(constraint).items() if key != "length"}


def from_record(record: Mapping[str, object], where: str) -> Constraint:
    kind = record.get("kind")
    if not isinstance(kind, str) or kind not in TYPES:
        fault = "the key 'kind' is missing" if kind is None else f"unknown kind {kind!r:.40}"
        raise InputError(f"{where}: {fault}; {suggestion(kind, TYPES)}")
    keys = keys_of(kind)
    if set(record) != {"kind", *keys}:
        found = ", ".join(f"{key!r:.30}" for key in record if key != "kind") or "none"
        raise InputError(f"{where}: {kind} takes the keys {' and '.join(map(repr, keys))}, and has {found}")
    build: Callable[..., Constraint] = TYPES[kind]
    try:
        return build(*(record[key] for key in keys))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def checked(given: Any, network: Network, problem: str, kinds: Sequence[str], where: str) -> Constraint:
    """One constraint on a `problem` that takes these `kinds`, with the network's names for its vertices."""
    constraint = from_record(given, where) if isinstance(given, Mapping) else given
    if not isinstance(constraint, Constraint):
        examples = ", ".join(TYPES[kind].__name__ for kind in kinds)
        raise InputError(f"{where}: {given!r:.40} is not a constraint; use one of {examples}")
    if constraint.kind not in kinds:
        takes = f"it takes {', '.join(kinds)}" if kinds else "it takes no constraints"
        raise InputError(f"{where}: {constraint.kind} does not apply to {problem}; {takes}")
    names: dict[str, Any] = {
        key: network.vertices[network.index(vertex, where)] for key, vertex in named_by(constraint).items()
    }
    if len(set(names.values())) < len(names):
        raise InputError(f"{where}: {constraint.kind} names one vertex twice; give two different ones")
    return replace(constraint, **names)


def breach(
    constraints: Iterable[Constraint], arrivals: Mapping[Vertex, Fraction], closed: bool
) -> str | None:
    """The first constraint that is broken, and how. `arrivals` holds the stops in order, from the start."""
    stops = list(arrivals)
    rank = {stop: position for position, stop in enumerate(stops)}
    steps = set(pairwise(stops + stops[:1] * closed))
    for each in constraints:
        if isinstance(each, Forbid):
            if (each.u, each.v) in steps:
                return f"the forbidden step from {each.u!r} to {each.v!r}: they take it"
        elif missed := [vertex for vertex in named_by(each).values() if vertex not in rank]:
            noun = "requirement of" if isinstance(each, Require) else each.kind
            return f"the {noun} {each}: {missed[0]!r} is not among them"
        elif isinstance(each, Precedence) and rank[each.before] > rank[each.after]:
            return f"the precedence {each}: {each.after!r} comes first"
        elif isinstance(each, Deadline) and arrivals[each.vertex] > Fraction(each.length):
            return f"the deadline {each}: it is reached at {brief(arrivals[each.vertex])}"
    return None


@dataclass(frozen=True)
class Rules:
    """A problem's constraints by position in its `sites`, where 0 is the start.

    What every order satisfies is left out: the start is not `required`, has no deadline, and is never the
    earlier end of a precedence.
    """

    precedences: tuple[tuple[int, int], ...]
    deadlines: Mapping[int, Fraction]
    """The tightest of each site."""
    forbidden: frozenset[tuple[int, int]]
    required: frozenset[int]
    closed: bool
    """Whether a last step leads back to the start."""

    @classmethod
    def of(
        cls,
        constraints: Sequence[Constraint],
        sites: Sequence[Vertex],
        required: Iterable[Vertex],
        closed: bool,
    ) -> Rules:
        at = {site: position for position, site in enumerate(sites)}
        pairs = ((at[each.before], at[each.after]) for each in constraints if isinstance(each, Precedence))
        deadlines: dict[int, Fraction] = {}
        for each in constraints:
            if isinstance(each, Deadline) and (site := at[each.vertex]):
                length = Fraction(each.length)
                deadlines[site] = min(length, deadlines.get(site, length))
        return cls(
            tuple(dict.fromkeys(pair for pair in pairs if pair[0])),
            deadlines,
            frozenset((at[each.u], at[each.v]) for each in constraints if isinstance(each, Forbid)),
            frozenset(at[vertex] for vertex in required) - {0},
            closed,
        )

    def allows(self, order: Sequence[int], distances: Distances) -> bool:
        """Whether stops at these positions, from 0, keep every rule. A final return to 0 may be left out."""
        stops = list(without_return(order))
        rank = {site: position for position, site in enumerate(stops)}
        steps = list(pairwise(stops + [0] * self.closed))
        if (
            not self.required <= rank.keys()
            or not self.forbidden.isdisjoint(steps)
            or any(rank[before] > rank[after] for before, after in self.precedences)
            or not all(distances.reachable[step] for step in steps)
        ):
            return False
        walked = [0, *accumulate(int(distances.units[step]) for step in steps)]
        unit = distances.network.unit
        return all(walked[rank[site]] * unit <= length for site, length in self.deadlines.items())
