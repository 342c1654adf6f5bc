"""Several searchers, each with a limited range, whose looks can miss."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from immutabledict import immutabledict

from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.graphs import Ground
from snowbound.problems.network import Name, Network, Vertex, Walk
from snowbound.problems.numbers import SUM_ROUNDING, Number, common_unit, nonnegative, probability, readable
from snowbound.problems.problem import Problem, by_index, read_values
from snowbound.problems.raster import Raster
from snowbound.problems.team_paths import path_within

Walks: TypeAlias = Sequence[Sequence[Vertex]]
MAX_SEARCHERS = 1000


@dataclass(frozen=True)
class Searcher:
    """One member of a `TeamSearch`.

    Parameters
    ----------
    max_length
        How far it may go.
    start
        Where it begins; by default at the instance's start.
    end
        Where it must finish; by default anywhere.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Searcher(12, end="base")
    Searcher(max_length=12, start=None, end='base')
    """

    max_length: Number
    start: Vertex | None = None
    end: Vertex | None = None


class Member(NamedTuple):
    """A searcher by vertex index."""

    start: int
    end: int | None
    max_length: Fraction


class TeamSearch(Problem[Walks]):
    """Team search (`team-search`): walks within budgets that leave the least chance of missing the target.

    A searcher looks at its start, and again at each arrival. Looks are independent, and the value is the sum
    of p(v) × (1 − detection(v)) ^ looks(v). A matrix is used as given, and a walk on it may return anywhere.

    Parameters
    ----------
    graph
        A `Network`, a networkx graph or a matrix of lengths.
    start
        Where the searchers begin, unless they have starts of their own.
    probabilities
        For each vertex, the chance that the one target is there. They sum to at most 1.
    weights
        In their place, a score for each vertex.
    searchers
        A `Searcher` for each member of the team.
    detection
        The chance that one look finds what is there: a number, or a mapping in which it is 1 unless listed.
        Where a second look can gain anything, every length must be positive.
    name
        What results and files call this instance.
    raster
        The map behind the graph, which `load` supplies.

    Attributes
    ----------
    worth
        The positive probabilities or weights, by vertex index.
    total
        Their sum.
    crew
        Each searcher as (start, end or None, max_length), by vertex index.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("base", "mill", 2), ("base", "farm", 5)])
    >>> team = [sb.Searcher(6), sb.Searcher(5)]
    >>> problem = sb.TeamSearch(roads, "base", {"mill": 0.4, "farm": 0.6}, searchers=team, detection=0.5)
    >>> problem.evaluate([["base", "mill", "base", "mill"], ["base", "farm"]])
    Fraction(2, 5)
    """

    kind = "team-search"
    family = "team"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        probabilities: Mapping[Name, Number] | None = None,
        *,
        weights: Mapping[Name, Number] | None = None,
        searchers: Iterable[Searcher],
        detection: Number | Mapping[Name, Number] = 1,
        name: str | None = None,
        raster: Raster | None = None,
    ) -> None:
        super().__init__(graph, start, name)
        if (probabilities is None) == (weights is None):
            raise InputError("team-search: give either 'probabilities' or 'weights', and not both")
        self.raster = raster
        if raster is not None:
            raster.sites(self.network.vertices)  # refuses a graph that is not a map's
        self.probabilities = None if probabilities is None else _whereabouts(probabilities)
        self.weights = None if weights is None else read_values(weights, nonnegative, "weights")
        where = "probabilities" if weights is None else "weights"
        listed = by_index(self.network, self.probabilities or self.weights or {}, where)
        self.worth: Mapping[int, Fraction] = immutabledict((v, p) for v, p in listed.items() if p)
        # Whole multiples of one unit add up far faster than fractions do.
        unit = self._unit = common_unit(self.worth.values())
        self._shares = {
            v: p.numerator * (unit.denominator // p.denominator) // unit.numerator
            for v, p in self.worth.items()
        }
        self.total = sum(self._shares.values()) * unit
        self.detection = _detection(detection)
        self._usual_detection = self.detection if isinstance(self.detection, Fraction) else Fraction(1)
        table = {} if isinstance(self.detection, Fraction) else self.detection
        self._detections = by_index(self.network, table, "detection")
        self.searchers, self.crew = _team(searchers, self.network, self.origin)
        if not self.looks_are_sure:
            _require_positive_lengths(self.network)

    def detection_at(self, vertex: int) -> Fraction:
        """The chance that one look finds what is at a vertex.

        Parameters
        ----------
        vertex
            Its index.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.generate("team-search", 5, shape="star").detection_at(1)
        Fraction(4, 5)
        """
        return self._detections.get(vertex, self._usual_detection)

    @cached_property
    def looks_are_sure(self) -> bool:
        """Whether no second look gains anything: detection is 0 or 1 wherever there is something to find."""
        return all(self.detection_at(vertex).denominator == 1 for vertex in self.worth)

    @cached_property
    def value_step(self) -> Fraction | None:
        return self._unit if self.looks_are_sure else None

    @cached_property
    def direct_walks(self) -> tuple[Walk | None, ...]:
        """For each searcher, a walk to its end within its budget, or None. With no end, it stays put."""
        paths = {
            member: path_within(self.network, member.start, member.end, member.max_length)
            for member in set(self.crew)
        }
        return tuple(
            None if (path := paths[each]) is None else self.network.names(path) for each in self.crew
        )

    @property
    def is_feasible(self) -> bool:
        return None not in self.direct_walks

    def evaluate(self, solution: Walks) -> Fraction:
        """The exact chance, or weight, that a plan misses. Raises `InvalidSolution` if it breaks a rule.

        Parameters
        ----------
        solution
            A walk for each searcher in order: its vertices from its start, edge by edge.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("base", "mill", 2), ("base", "farm", 5)])
        >>> problem = sb.TeamSearch(roads, "base", weights={"mill": 4, "farm": 6}, searchers=[sb.Searcher(5)])
        >>> problem.evaluate([["base", "farm"]])
        Fraction(4, 1)
        """
        looks = Counter(vertex for walk, _ in self._traced(solution) for vertex in walk)
        alike: dict[tuple[int, int, int], int] = defaultdict(int)
        for vertex in looks.keys() & self._shares.keys():
            alike[*self.detection_at(vertex).as_integer_ratio(), looks[vertex]] += self._shares[vertex]
        found = sum(share * (1 - (1 - Fraction(a, b)) ** k) for (a, b, k), share in alike.items())
        return self.total - found * self._unit

    def delay(self, walks: Walks) -> Fraction:
        """The length walked until the find, weighted by its chance. All set out together, at one speed.

        Of two plans with one value, the one with less delay is preferred.

        Parameters
        ----------
        walks
            A walk for each searcher.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([("base", "mill", 2), ("base", "farm", 5)])
        >>> problem = sb.TeamSearch(roads, "base", {"mill": 0.5, "farm": 0.5}, searchers=[sb.Searcher(12)])
        >>> problem.delay([["base", "mill", "base", "farm"]])
        Fraction(11, 2)
        """
        looks = sorted(look for walk, at in self._traced(walks) for look in zip(at, walk, strict=True))
        earlier: Counter[int] = Counter()
        alike: dict[tuple[int, int, int], int] = defaultdict(int)
        for walked, vertex in looks:
            if share := self._shares.get(vertex):
                alike[*self.detection_at(vertex).as_integer_ratio(), earlier[vertex]] += share * walked
                earlier[vertex] += 1
        total = sum(part * Fraction(a, b) * (1 - Fraction(a, b)) ** k for (a, b, k), part in alike.items())
        return total * self._unit * self.network.unit

    def lengths(self, walks: Walks) -> tuple[Fraction, ...]:
        """How far each searcher goes.

        Parameters
        ----------
        walks
            A walk for each searcher.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.generate("team-search", 5, shape="star").lengths([["v0"], ["v0"]])
        (Fraction(0, 1), Fraction(0, 1))
        """
        return tuple(walked[-1] * self.network.unit for _, walked in self._traced(walks))

    def _traced(self, walks: Walks) -> list[tuple[list[int], list[int]]]:
        """For each searcher, the indices at which it looks, and the units walked to each look."""
        listed = as_walks(walks)
        if len(listed) != len(self.crew):
            raise InvalidSolution(
                f"walks: there are {len(listed)}, and the team has {len(self.crew)}; give one for each "
                "searcher, and for one that stays put, its start alone"
            )
        traced = []
        for number, (walk, member) in enumerate(zip(listed, self.crew, strict=True), start=1):
            try:
                traced.append(self._trace(walk, member))
            except InputError as error:
                raise InvalidSolution(f"searcher {number}, {error}") from None
        return traced

    def _trace(self, names: Walk, member: Member) -> tuple[list[int], list[int]]:
        network = self.network
        walk = [vertex for vertex, _ in groupby(network.indices(names, "walk"))]
        if walk[:1] != [member.start]:
            raise InvalidSolution(f"walk: it must begin at {network.vertices[member.start]!r}")
        if member.end not in (None, walk[-1]):
            raise InvalidSolution(f"walk: it must end at {network.vertices[member.end or 0]!r}")
        matrix = network.matrix
        steps = network.step_units(walk) if matrix is None else [int(matrix[step]) for step in pairwise(walk)]
        walked = [0, *accumulate(steps)]
        if (length := walked[-1] * network.unit) > member.max_length:
            raise InvalidSolution(
                f"walk: its length, {readable(length)}, exceeds max_length, "
                f"{readable(member.max_length)}; shorten it"
            )
        return walk, walked


def as_walks(given: object) -> tuple[Walk, ...]:
    """A copy of a plan, which must be a list of lists."""

    def listed(part: object) -> Walk:
        if not isinstance(part, Iterable) or isinstance(part, str | bytes | Set | Mapping):
            raise InvalidSolution(f"walks: {part!r:.40} is not a list; give each searcher a list of vertices")
        return tuple(part)

    return tuple(map(listed, listed(given)))


def _whereabouts(probabilities: Mapping[Name, Number]) -> Mapping[Vertex, Fraction]:
    """Only the rounding error of floats is rescaled away."""
    chances = read_values(probabilities, probability, "probabilities")
    bottom = common_unit(chances.values()).denominator
    total = Fraction(sum(p.numerator * (bottom // p.denominator) for p in chances.values()), bottom)
    if total > 1 + SUM_ROUNDING:
        raise InputError(
            f"probabilities: they sum to {readable(total)}, and there is one target; divide each by their "
            "sum, read the file with --normalise, or give them as weights"
        )
    return chances if total <= 1 else immutabledict((vertex, p / total) for vertex, p in chances.items())


def _detection(given: Number | Mapping[Name, Number]) -> Fraction | Mapping[Vertex, Fraction]:
    if isinstance(given, Mapping):
        return read_values(given, probability, "detection")
    return probability(given, "detection")


def _team(given: object, network: Network, origin: int) -> tuple[tuple[Searcher, ...], tuple[Member, ...]]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not 1 <= len(listed) <= MAX_SEARCHERS:
        raise InputError(f"searchers: there are {len(listed)}; give from 1 to {MAX_SEARCHERS}")
    searchers, crew = [], []
    for position, each in enumerate(listed):
        where = f"searchers[{position}]"
        if not isinstance(each, Searcher) or not isinstance(given, Iterable):
            raise InputError(f"searchers: {each!r:.40} is no list of them; write [Searcher(max_length), …]")
        start = origin if each.start is None else network.index(each.start, f"{where}.start")
        end = None if each.end is None else network.index(each.end, f"{where}.end")
        crew.append(Member(start, end, nonnegative(each.max_length, f"{where}.max_length")))
        searchers.append(Searcher(crew[-1].max_length, each.start, each.end))
    return tuple(searchers), tuple(crew)


def _require_positive_lengths(network: Network) -> None:
    """Or a searcher could look again and again for nothing, and no plan would be the best."""
    if network.matrix is not None:
        pairs = np.argwhere(network.matrix == 0)
    else:
        free = (network.units == 0) | (network.reverse_units == 0)
        pairs = np.column_stack([network.tails[free], network.heads[free]])
    for u, v in pairs[pairs[:, 0] != pairs[:, 1]][:1].tolist():
        raise InputError(
            f"detection: below 1, it needs positive lengths, and the step from {network.vertices[u]!r} to "
            f"{network.vertices[v]!r} has length 0; merge the two, or give it a length"
        )
