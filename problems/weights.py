"""The weight w(S) of an ordering: what a unit of length costs once the set S has been visited.

Each weight is a small state machine over vertex indices, in whole multiples of `unit`. Whole numbers
keep a thousand-step product exact without a thousand gcds.

`visit` and `of` are all that evaluation, `dp` and `greedy` need. The other methods rest on a formula for
w. They ask the weight for it, and a weight that has none declines.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import ClassVar, Generic, Literal, NamedTuple, TypeVar

from snowbound.problems.errors import NotApplicable
from snowbound.problems.long_numbers import expected_length, product, ratio
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import Number, common_unit, hazard, nonnegative
from snowbound.problems.scenarios import Scenario

Units = TypeVar("Units", int, Fraction)
_ZERO, _ONE = Fraction(0), Fraction(1)


class Flow(NamedTuple):
    """A part of the weight: `mass` times a flow that leaves the start at 1.

    The i-th site passes on `keep[i]` times what it receives, less `drop[i]`.
    """

    mass: Fraction
    keep: list[Fraction]
    drop: list[Fraction]


class Weight(ABC, Generic[Units]):
    formula: ClassVar[Literal["additive", "independent", "scenarios"] | None] = None
    """How the kernels and the bounds may compute w. With None, they must not."""
    by_position: ClassVar[bool] = False
    """Whether w counts the sites left, so that a step's position in the order fixes it."""
    is_whole: ClassVar[bool] = True
    """Whether `of` gives whole numbers."""
    needs_every_visit = False
    """Whether w is known to stay above zero until all of `support` has been visited."""
    scenarios: tuple[Scenario, ...] = ()
    """The scenarios that have a target, if the formula is made of them."""
    unit: Fraction
    support: frozenset[int]
    """The vertices whose visit can lower the weight."""
    initial: int
    """The state before any visit, even to the start."""
    surcharge: Fraction
    """The part of w that stays to the end: the return trip, or the chance of a paid failure."""

    @abstractmethod
    def visit(self, state: int, vertex: int) -> int:
        """The state after the first visit to `vertex`."""

    @abstractmethod
    def of(self, state: int) -> Units:
        """w in this state, in multiples of `unit`."""

    def along(self, walk: Iterable[int]) -> list[Units]:
        """w after each vertex of a walk, in multiples of `unit`."""
        state, weight, seen, weights = self.initial, self.of(self.initial), set(), []
        for vertex in walk:
            if vertex in self.support and vertex not in seen:
                seen.add(vertex)
                before, state = state, self.visit(state, vertex)
                weight = weight if state == before else self.of(state)
            weights.append(weight)
        return weights

    def over_at(self, walk: Sequence[int]) -> int | None:
        """The first position in a walk at which w is zero, if there is one."""
        return next((position for position, w in enumerate(self.along(walk)) if not w), None)

    def cost(self, walk: Sequence[int], steps: Sequence[int]) -> tuple[Fraction, bool]:
        """The sum of each step's length times w at its tail, and whether w is zero at the end."""
        weights = self.along(walk)
        return sum(step * w for step, w in zip(steps, weights, strict=False)) * self.unit, not weights[-1]

    def at(self, visited: Iterable[int]) -> Fraction:
        """w(visited)."""
        return (self.along(visited) or [self.of(self.initial)])[-1] * self.unit

    def refusal(self) -> NotApplicable:
        """What a method raises if it needs a formula that this weight does not have."""
        return NotApplicable("it needs the weight of trp, gsp or multi-gsp; use dp, greedy or auto")

    def vertex_values(self) -> Mapping[int, Fraction]:
        """Each vertex's share or chance, where one number for each vertex defines w."""
        raise self.refusal()

    def amounts(self, sites: Sequence[int]) -> list[float]:
        """For each site, a number whose sum over S fixes the part of w(S) that is not in `scenarios`."""
        raise self.refusal()

    def flows(self, sites: Sequence[int]) -> list[Flow]:
        """w, less its surcharge, as flows along a path through `sites` that begins at the first."""
        raise self.refusal()

    def star_gains(self) -> Mapping[int, Fraction]:
        """Gains such that, on a star, it is optimal to visit the leaves by falling gain over length."""
        raise self.refusal()


class AdditiveWeight(Weight[int]):
    """The sum of `shares` outside S, plus `surcharge`. The state is that sum."""

    formula = "additive"
    needs_every_visit = True

    def __init__(self, shares: Mapping[int, Fraction], surcharge: Fraction = Fraction(0)) -> None:
        self.shares = {vertex: share for vertex, share in shares.items() if share}
        self.surcharge = surcharge
        self.support = frozenset(self.shares)
        self.unit = common_unit([*self.shares.values(), surcharge])
        self._whole = {vertex: int(share / self.unit) for vertex, share in self.shares.items()}
        self.initial = sum(self._whole.values()) + int(surcharge / self.unit)

    def visit(self, state: int, vertex: int) -> int:
        return state - self._whole.get(vertex, 0)

    def of(self, state: int) -> int:
        return state

    def vertex_values(self) -> Mapping[int, Fraction]:
        return self.shares

    def amounts(self, sites: Sequence[int]) -> list[float]:
        return [float(self.shares.get(site, 0)) for site in sites]

    def flows(self, sites: Sequence[int]) -> list[Flow]:
        mass = self.at(sites[:1]) - self.surcharge
        if mass <= 0:
            return []
        return [Flow(mass, [_ONE] * len(sites), [self.shares.get(site, _ZERO) / mass for site in sites])]

    def star_gains(self) -> Mapping[int, Fraction]:
        return self.shares


class CountingWeight(AdditiveWeight):
    """The number of customers outside S, and one more if the way back counts."""

    by_position = True

    def __init__(self, customers: Iterable[int], returns: bool) -> None:
        super().__init__(dict.fromkeys(customers, _ONE), Fraction(returns))


class IndependentWeight(Weight[int]):
    """Q(S) − Q(V) if failure is free; Q(S), until nothing is left to find, if it is paid.

    Q(S) is the chance that S holds no target, and it is the state.
    """

    formula = "independent"

    def __init__(self, chances: Mapping[int, Fraction], paid: bool) -> None:
        self.chances = {vertex: chance for vertex, chance in chances.items() if chance}
        self.support = frozenset(self.chances)
        self.initial = product([chance.denominator for chance in self.chances.values()])
        self.unit = Fraction(1, self.initial)
        self._empty = product([chance.denominator - chance.numerator for chance in self.chances.values()])
        self._paid = paid
        self.p_failure = ratio(self._empty, self.initial)
        self.needs_every_visit = self.p_failure > 0
        self.surcharge = self.p_failure if paid else Fraction(0)

    def visit(self, state: int, vertex: int) -> int:
        chance = self.chances.get(vertex, 0)
        return state // chance.denominator * (chance.denominator - chance.numerator)

    def of(self, state: int) -> int:
        return state if self._paid and state > self._empty else state - self._empty

    def over_at(self, walk: Sequence[int]) -> int | None:
        left = dict(self.chances)
        for position, vertex in enumerate(walk):
            if left.pop(vertex, 0) == 1 or not left:
                return position
        return None

    def cost(self, walk: Sequence[int], steps: Sequence[int]) -> tuple[Fraction, bool]:
        """By halves: `along` would hold a number as long as the whole product for every step."""
        end = self.over_at(walk)
        length, onward, whole = self._expected(walk, steps, end)
        if self._paid:
            return ratio(length, whole), end is not None
        if end is None:
            return ratio(length, whole) - self.p_failure * sum(steps), False
        return ratio(length - onward * sum(steps[:end]), whole), True

    def cost_given_a_target(self, walk: Sequence[int], steps: Sequence[int]) -> Fraction:
        """The expected length of a finished search, given that there is a target."""
        end = self.over_at(walk)
        length, onward, whole = self._expected(walk, steps, end)
        return ratio(length - onward * sum(steps[:end]), whole - onward)

    def _expected(self, walk: Sequence[int], steps: Sequence[int], end: int | None) -> tuple[int, int, int]:
        left = dict(self.chances)
        return expected_length(
            [(left.pop(v, 0), step) for v, step in zip(walk, [*steps[:end], 0], strict=False)]
        )

    def vertex_values(self) -> Mapping[int, Fraction]:
        return self.chances

    def amounts(self, sites: Sequence[int]) -> list[float]:
        return [hazard(self.chances.get(site, _ZERO)) for site in sites]

    def flows(self, sites: Sequence[int]) -> list[Flow]:
        mass = self.at(sites[:1]) - self.surcharge
        if mass <= 0:
            return []
        # Q(S) − Q(V) becomes (1 − p)(Q(S) − Q(V)) − p·Q(V), which keeps its digits when p is tiny.
        chances = [self.chances.get(site, _ZERO) for site in sites]
        return [Flow(mass, [1 - p for p in chances], [p * self.p_failure / mass for p in chances])]

    def star_gains(self) -> Mapping[int, Fraction]:
        """The way back from a leaf is walked only after a miss."""
        return {leaf: chance / (2 - chance) for leaf, chance in self.chances.items()}


class ScenarioWeight(Weight[int]):
    """The chance of the scenarios that have a target, none of them in S; the state is their bit set.

    If failure is paid, the scenarios without a target count too, until only they remain.
    """

    formula = "scenarios"

    def __init__(self, scenarios: Sequence[Scenario], paid: bool) -> None:
        self.scenarios = tuple(scenario for scenario in scenarios if all(scenario))
        self.support = frozenset(vertex for _, targets in self.scenarios for vertex in targets)
        self.unit = common_unit(chance for chance, _ in scenarios)
        self.initial = (1 << len(self.scenarios)) - 1
        self.p_failure = 1 - sum((chance for chance, _ in self.scenarios), Fraction(0))
        self.surcharge = self.p_failure if paid else Fraction(0)
        self._whole = [int(chance / self.unit) for chance, _ in self.scenarios]
        self._ended_by = dict.fromkeys(self.support, 0)
        for bit, (_, targets) in enumerate(self.scenarios):
            for vertex in targets:
                self._ended_by[vertex] |= 1 << bit

    def visit(self, state: int, vertex: int) -> int:
        return state & ~self._ended_by.get(vertex, 0)

    def of(self, state: int) -> int:
        alive = sum(whole for whole, bit in zip(self._whole, bin(state)[:1:-1], strict=False) if bit == "1")
        return alive + int(self.surcharge / self.unit) if state else 0

    def amounts(self, sites: Sequence[int]) -> list[float]:
        return [0.0] * len(sites)

    def flows(self, sites: Sequence[int]) -> list[Flow]:
        return [
            Flow(chance, [Fraction(site not in targets) for site in sites], [_ZERO] * len(sites))
            for chance, targets in self.scenarios
            if sites[0] not in targets
        ]

    def star_gains(self) -> Mapping[int, Fraction]:
        if any(len(targets) > 1 for _, targets in self.scenarios):
            raise NotApplicable("with two targets in a scenario even a star is NP-hard")
        gains: dict[int, Fraction] = defaultdict(Fraction)
        for chance, (leaf,) in self.scenarios:
            gains[leaf] += chance
        return gains


class FunctionWeight(Weight[Fraction]):
    """Any function of the visited ones among `vertices`, until all are. The state is their bit set."""

    is_whole = False
    unit, initial, surcharge = _ONE, 0, _ZERO

    def __init__(
        self, function: Callable[[frozenset[Vertex]], Number], vertices: Mapping[int, Vertex]
    ) -> None:
        self.function, self.support = function, frozenset(vertices)
        self._names = list(vertices.values())
        self._bits = {vertex: 1 << bit for bit, vertex in enumerate(vertices)}

    def visit(self, state: int, vertex: int) -> int:
        return state | self._bits.get(vertex, 0)

    def of(self, state: int) -> Fraction:
        visited = frozenset(name for bit, name in enumerate(self._names) if state >> bit & 1)
        if len(visited) == len(self._names):
            return _ZERO
        return nonnegative(self.function(visited), f"weight of a set of {len(visited)}")
