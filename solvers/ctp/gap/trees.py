"""Both optima on one small tree, as fast floating-point functions of its lengths and chances.

In a tree the states, moves and prefixes of orders do not depend on the numbers. They are listed once,
by the exact methods' own code, and are then evaluated for many choices of numbers together.
"""

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import csr_array

from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import Number
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.states import State, StateSpace
from snowbound.solvers.ctp.gap.non_adaptive import Orders, Spots
from snowbound.solvers.kernel import Floats

Node = TypeVar("Node", bound=Hashable)
Steps: TypeAlias = list[tuple[State, int]]
_EFFORT = 150_000


class Twig(NamedTuple):
    """A vertex: its parent (-1 is the start), whether the edge up may be blocked, and whether it has an exit.

    An exit is an edge of length 0 to the goal. A longer one would make the gap unbounded for a
    trivial reason: a non-adaptive policy must take every open exit that it passes.
    """

    parent: int
    is_uncertain: bool
    has_exit: bool


Shape: TypeAlias = tuple[Twig, ...]


def tree_problem(shape: Shape, numbers: Iterable[Iterable[Number]], on_failure: str) -> CanadianTraveler:
    """Each twig's numbers are the length and the chance of the edge up, and the chance of its exit."""
    names = [*"abcdefghijklmnopqr"[: len(shape)], "s"]
    ups, exits = [], []
    for vertex, (twig, (length, p_up, p_exit)) in enumerate(zip(shape, numbers, strict=True)):
        ups.append((Edge(names[twig.parent], names[vertex], length), p_up if twig.is_uncertain else 1))
        exits += [(Edge(names[vertex], "t", 0), p_exit)] * twig.has_exit
    network = Network.from_edges(edge for edge, _ in ups + exits)
    p_open = {name: chance for name, (_, chance) in zip(network.edge_ids, ups + exits, strict=True)}
    return CanadianTraveler(network, "s", "t", p_open=p_open, on_failure=on_failure, name="gap")


def _incidence(rows: list[list[int]], width: int) -> csr_array:
    columns = [column for row in rows for column in row]
    return csr_array((np.ones(len(columns)), columns, np.cumsum([0, *map(len, rows)])), (len(rows), width))


class _Recursion:
    """value(node) = the least, over its options, of the steps' costs plus the values of the next nodes."""

    def __init__(
        self, roots: Iterable[Node], options: Callable[[Node], list[tuple[Steps, list[Node]]]]
    ) -> None:
        found: dict[Node, list[tuple[Steps, list[Node]]]] = {}
        height: dict[Node, int] = {}

        def visit(node: Node) -> int:
            if node not in height:
                found[node] = options(node) or [([], [])]
                height[node] = 1 + max((visit(n) for _, after in found[node] for n in after), default=0)
            return height[node]

        roots = list(roots)
        top = max(map(visit, roots), default=0)
        number = {node: i for i, node in enumerate(sorted(found, key=height.__getitem__))}
        steps = dict.fromkeys(step for listed in found.values() for walk, _ in listed for step in walk)
        self.steps = {step: len(number) + i for i, step in enumerate(steps)}
        self._roots, self._size, self._levels = [number[root] for root in roots], len(number), []
        for level in range(1, top + 1):
            members = [node for node in number if height[node] == level]
            rows = [
                [self.steps[step] for step in walk] + [number[n] for n in after]
                for node in members
                for walk, after in found[node]
            ]
            starts = np.cumsum([0, *(len(found[node]) for node in members[:-1])])
            self._levels.append((number[members[0]], _incidence(rows, len(number) + len(steps)), starts))

    def __call__(self, step_costs: Floats) -> Floats:
        values = np.concatenate([np.zeros((self._size, step_costs.shape[1])), step_costs])
        for first, terms, starts in self._levels:
            values[first : first + len(starts)] = np.minimum.reduceat(terms @ values, starts)
        return values[self._roots].sum(axis=0)  # type: ignore[no-any-return]


class TreeGap:
    """Raises `TooManyStates` for a shape that would be slow."""

    def __init__(self, shape: Shape, on_failure: str, check: Callable[[], None]) -> None:
        self.shape = shape
        problem = tree_problem(shape, [(1, Fraction(1, 2), Fraction(1, 2))] * len(shape), on_failure)
        space = StateSpace(problem, check)
        orders = Orders(space, _EFFORT)

        def moves(state: State) -> list[tuple[Steps, list[State]]]:
            if orders.rule.exit(state.at, state.belief) is not None:
                return []
            return [
                ([(state, e) for e in space.path(state, m)], space.outcomes(m)) for m in space.moves(state)
            ]

        def extensions(spots: Spots) -> list[tuple[Steps, list[Spots]]]:
            legs = (orders.head_for(spots, target) for target in orders.rule.order)
            return [([s for s in leg.steps if s[1] < len(shape)], [leg.spots]) for leg in legs if leg.steps]

        self._recursions = (
            _Recursion([orders.outset().spots], extensions),
            _Recursion(space.outcomes(space.root), moves),
        )
        beliefs = list(dict.fromkeys(state.belief for r in self._recursions for state, _ in r.steps))
        paying = [b for _, b in problem.weather.listed() if on_failure == "paid" or problem.has_route(b)]
        weathers, place = np.array(paying), {belief: i for i, belief in enumerate(beliefs)}
        self._allows = np.array([weathers & (b.open | b.blocked) == b.blocked for b in beliefs], dtype=float)
        self._is_blocked = (weathers[:, None] >> np.arange(len(problem.network.ends)) & 1).astype(float)
        self._steps = [np.array([(place[s.belief], e) for s, e in r.steps]).T for r in self._recursions]

    def __call__(self, numbers: Floats) -> Floats:
        """The gap for each choice. `numbers[twig, :, choice]` is as `tree_problem` takes it."""
        is_uncertain = np.array([[twig.is_uncertain] for twig in self.shape])
        chances = np.concatenate([numbers[:, 1], numbers[[twig.has_exit for twig in self.shape], 2]])
        log_open, log_blocked = np.log(chances), np.log1p(-chances)
        log_open[: len(self.shape)] *= is_uncertain
        weights = self._allows @ np.exp(self._is_blocked @ log_blocked + (1 - self._is_blocked) @ log_open)
        fixed, adaptive = (
            recursion(weights[beliefs] * numbers[edges, 0])
            for recursion, (beliefs, edges) in zip(self._recursions, self._steps, strict=True)
        )
        return fixed / adaptive
