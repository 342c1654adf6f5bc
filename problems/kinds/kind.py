"""What is said of a kind of problem, and of each key that its instances have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from snowbound.problems.kinds.sampling import Sample
from snowbound.problems.problem import Family, Problem


class Holds(Enum):
    """The type of a key's value, which decides how files and options spell it."""

    WORD = auto()
    SWITCH = auto()
    VERTEX = auto()
    AMOUNT = auto()
    CHANCE = auto()
    CHANCES = auto()
    """A probability for each vertex."""
    DISTRIBUTION = auto()
    """Likewise, but they sum to 1."""
    CHANCE_OR_CHANCES = auto()
    """One probability for all vertices, or one for each."""
    AMOUNTS = auto()
    """A number of 0 or more for each vertex."""
    SEARCHERS = auto()
    RASTER = auto()
    SET_FUNCTION = auto()
    CONSTRAINTS = auto()
    TARGET_SCENARIOS = auto()
    CLOSURE_SCENARIOS = auto()
    EDGE_CHANCES = auto()
    """A probability for each edge, which a file writes on the edge itself."""


@dataclass(frozen=True)
class Key:
    """A part of an instance. Its `name` is the same in JSON, in the constructor and as an attribute."""

    name: str
    holds: Holds
    options: tuple[str, ...] = ()
    """The fields of `ReadOptions` that bear on it. The first one gives its value."""
    format: int = 1
    """The first file format that has it. A file is written in the lowest format that holds its keys."""
    default: object = None
    """What stands in for it when a table or a graph is read. The project's own files must state it."""
    getter: Callable[[Any], object] | None = None
    """Gives the constructor's argument, where the attribute is not that."""

    def value_in(self, problem: Problem) -> Any:
        """The argument that builds `problem` again; None if it has none."""
        return getattr(problem, self.name) if self.getter is None else self.getter(problem)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of problem. An instance is `cls(network, start, name=name, **keys)`."""

    name: str
    cls: type[Problem]
    summary: str
    keys: tuple[Key, ...]
    """In the order in which they are written."""
    needs: tuple[tuple[Key, ...], ...] = ()
    """An instance has at least one key of each group."""
    format: int = 1
    draw: Callable[[Sample], Mapping[str, object]]
    """The keys of a random instance."""
    identity: Callable[[Any], object]
    """Its rules as plain values, for a certificate's fingerprint; None if they are a Python function.

    Stored certificates depend on how this is spelled. Keys of later formats are added to it for you.
    """

    @property
    def family(self) -> Family:
        return self.cls.family

    @property
    def options(self) -> frozenset[str]:
        """The read options that it takes, beyond those that every kind does."""
        return frozenset(option for key in self.keys for option in key.options)

    @property
    def has_closures(self) -> bool:
        """Whether its edges may be blocked."""
        return self.key_holding(Holds.EDGE_CHANCES) is not None

    @property
    def scenario_key(self) -> Key | None:
        return self.key_holding(Holds.TARGET_SCENARIOS, Holds.CLOSURE_SCENARIOS)

    def key_holding(self, *types: Holds) -> Key | None:
        return next((key for key in self.keys if key.holds in types), None)

    def values_in(self, problem: Problem) -> dict[Key, Any]:
        """The keys that `problem` sets, and their values."""
        values = ((key, key.value_in(problem)) for key in self.keys)
        return {key: value for key, value in values if value is not None and value != ()}

    def arguments(self, problem: Problem) -> dict[str, Any]:
        """The keywords that build `problem` again."""
        return {key.name: value for key, value in self.values_in(problem).items()}

    def build(self, *ground_and_start: object, **keys: object) -> Problem:
        constructor: Callable[..., Problem] = self.cls
        return constructor(*ground_and_start, **keys)


# Keys that several families have.
ON_FAILURE = Key("on_failure", Holds.WORD, ("on_failure",))
PROBABILITIES = Key("probabilities", Holds.CHANCES, ("probabilities",))
CONSTRAINTS = Key("constraints", Holds.CONSTRAINTS, ("constraints",), format=2)
