"""Planners: policies that are computed as the traveler goes, and their unfolding into trees."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Builder, Check, Go, Policy
from snowbound.problems.traveler.recursion import Recursive, unwind


class Situation(NamedTuple):
    """Where the traveler is, the edges that it has `seen`, and its `belief` from those that it has read."""

    at: int
    seen: int
    belief: Belief
    memory: Any = None

    @property
    def unread(self) -> int:
        return self.seen & ~(self.belief.open | self.belief.blocked)


class Read(NamedTuple):
    """Take the state of an edge that has been seen into the belief. A tree branches only here."""

    edge: int
    memory: Any = None


class Travel(NamedTuple):
    """Walk these edges, all known to be open."""

    edges: tuple[int, ...]
    memory: Any = None


Action: TypeAlias = Read | Travel | None
"""None ends the journey: there is no route, or the traveler gives up at the cost `give_up`."""


def worthwhile_route(problem: CanadianTraveler, at: int, blocked: int) -> tuple[int, ...] | None:
    """A shortest route to the goal; None if there is none, or giving up costs less."""
    route = problem.roads.to_goal(at, blocked)
    if route is None or problem.give_up is None:
        return route
    return route if problem.roads.length(route, at) * problem.network.unit <= problem.give_up else None


def _unhurried() -> None:
    pass


class Planner(ABC):
    """A policy that is computed as the traveler goes, where a tree would be too large.

    It is deterministic and non-anticipative: it is never shown the realisation, only what it asks to read
    of the edges that it has seen. `snowbound.follow` steps through one.

    Parameters
    ----------
    problem
        The instance that it plans for.

    Examples
    --------
    >>> import snowbound as sb
    >>> planner = sb.solve("snowstorm", "optimistic", runs=10).policy
    >>> planner
    <optimistic planner for 'snowstorm'>
    """

    name: ClassVar[str]
    shares_subtrees: ClassVar[bool] = False
    """Whether `summary` keeps its tree small, however many weathers there are."""
    weighs_chances: ClassVar[bool] = True
    """Whether `act` may read `belief.chance`, which on a long road has many thousands of digits."""

    def __init__(self, problem: CanadianTraveler) -> None:
        self.problem = problem
        self.roads = problem.roads
        self.check: Callable[[], None] = _unhurried
        """Called now and then; it may raise to abandon the work."""

    @abstractmethod
    def act(self, now: Situation) -> Action:
        """What to do next, away from the goal: read an edge, travel, or give up (None).

        Parameters
        ----------
        now
            Where the traveler is, and what it knows.

        Examples
        --------
        >>> import snowbound as sb
        >>> planner = sb.solve("snowstorm", "optimistic", runs=10).policy
        >>> planner.act(planner.outset()) is None
        False
        """

    @property
    def settings(self) -> dict[str, object]:
        """The constructor's keywords as JSON values: with `name`, all that a saved planner needs."""
        return {}

    def summary(self, now: Situation) -> Hashable:
        """A key that situations with the same future share, or None if there is none.

        Parameters
        ----------
        now
            Where the traveler is, and what it knows.
        """
        return None

    def __repr__(self) -> str:
        return f"<{self.name} planner for {self.problem.name!r}>"

    def __getstate__(self) -> dict[str, Any]:
        """Without a run's clock, and without the working memory that is rebuilt on demand."""
        cached = {name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: part for name, part in vars(self).items() if name not in cached} | {"check": _unhurried}

    def outset(self) -> Situation:
        """The situation at the start, before any edge is read."""
        origin = self.problem.origin
        return Situation(origin, self.roads.touching[origin], self.problem.weather.prior)

    def after_reading(self, now: Situation, action: Read, is_open: bool) -> Situation | None:
        """The situation once an edge is read, or None if that state is impossible.

        Parameters
        ----------
        now
            Where the traveler is, and what it knows.
        action
            The edge to read.
        is_open
            Its state.
        """
        belief = self.problem.weather.observe(now.belief, action.edge, is_open)
        return None if belief is None else Situation(now.at, now.seen, belief, action.memory)

    def after_glance(self, now: Situation, action: Read, is_open: bool) -> Situation | None:
        """`after_reading`, for a caller that needs no chance: it is kept only if the planner does.

        Parameters
        ----------
        now
            Where the traveler is, and what it knows.
        action
            The edge to read.
        is_open
            Its state.
        """
        if not self.weighs_chances:
            now = now._replace(belief=now.belief._replace(chance=self.problem.weather.prior.chance))
        return self.after_reading(now, action, is_open)

    def after_travel(self, now: Situation, action: Travel) -> Situation:
        """The situation at the end of a walk.

        Parameters
        ----------
        now
            Where the traveler is, and what it knows.
        action
            The edges to walk.
        """
        at, seen = now.at, now.seen
        for edge in action.edges:
            at = self.problem.network.other_end(edge, at)
            seen |= self.roads.touching[at]
        return Situation(at, seen, now.belief, action.memory)

    def walk(self, blocked: int) -> tuple[int, Situation]:
        """The length walked in one realisation, in the network's unit, and the last situation.

        Parameters
        ----------
        blocked
            A bit set: bit i stands for the edge of index i.

        Examples
        --------
        >>> import snowbound as sb
        >>> planner = sb.solve("snowstorm", "optimistic", runs=10).policy
        >>> units, end = planner.walk(blocked=0)
        >>> end.at == planner.problem.destination
        True
        """
        now, walked = self.outset(), 0
        while now.at != self.problem.destination and (action := self.act(now)):
            self.check()
            if isinstance(action, Travel):
                walked += self.roads.length(action.edges, now.at)
                now = self.after_travel(now, action)
            else:
                after = self.after_glance(now, action, not blocked >> action.edge & 1)
                assert after is not None
                now = after
        return walked, now


class TreePlanner(Planner):
    """A policy tree as a planner, which remembers its node."""

    name = "tree"
    weighs_chances = False

    def __init__(self, problem: CanadianTraveler, root: Policy) -> None:
        super().__init__(problem)
        self._root = root

    def act(self, now: Situation) -> Action:
        node, index = now.memory or self._root, self.problem.network.edge_index
        if isinstance(node, Check):
            edge = index(node.edge)
            if now.unread >> edge & 1:
                return Read(edge, node)
            return Travel((), node.if_open if now.belief.open >> edge & 1 else node.if_blocked)
        return Travel(tuple(map(index, node.edges)), node.then) if isinstance(node, Go) else None


def first_of(edges: int) -> int:
    return (edges & -edges).bit_length() - 1


class _TooLarge(Exception):
    pass


def unfold(planner: Planner, steps: int) -> Policy | None:
    """The planner as a tree, or None if that takes more than this many actions."""
    build = Builder(planner.problem.network.edge_ids)
    shared: dict[Hashable, Policy] = {}

    def grow(now: Situation) -> Recursive[Policy]:
        if now.at == planner.problem.destination:
            return build.stop
        summary = planner.summary(now)
        if summary is None:
            return (yield from grow_afresh(now))
        if summary not in shared:
            shared[summary] = yield from grow_afresh(now)
        return shared[summary]

    def grow_afresh(now: Situation) -> Recursive[Policy]:
        nonlocal steps
        planner.check()
        if (steps := steps - 1) < 0:
            raise _TooLarge
        action = planner.act(now)
        if action is None:
            return build.stop
        if isinstance(action, Travel):
            return build.go(action.edges, (yield grow(planner.after_travel(now, action))))
        branches = []
        for is_open in (True, False):
            if after := planner.after_glance(now, action, is_open):
                branches.append((yield grow(after)))
        return build.check(action.edge, branches[0], branches[-1])

    try:
        return unwind(grow(planner.outset()))
    except _TooLarge:
        return None
