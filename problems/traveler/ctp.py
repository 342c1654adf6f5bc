"""The Canadian traveler problem, and the exact value of a policy tree."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar

from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable
from snowbound.problems.graphs import Ground, edge_attributes
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import Number, nonnegative, probability
from snowbound.problems.problem import FailureRule, Problem, failure_rule
from snowbound.problems.scenarios import read_scenarios
from snowbound.problems.traveler.beliefs import Belief, IndependentWeather, ScenarioWeather, Weather, bits
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.problems.traveler.roads import Roads
from snowbound.problems.traveler.shared_subtrees import BreaksRules, SharedEvaluation

EdgeName = TypeVar("EdgeName", bound=Hashable)
"""An edge's id, or the pair of its ends."""


class Ending(NamedTuple):
    """One leaf of a policy: its chance, the length walked, and whether the goal was reached."""

    chance: Fraction
    length: Fraction
    arrived: bool


class Assessment(NamedTuple):
    """`conditional_value` is the expected length given a route; `worst_walk` the longest of any weather.

    With `give_up`, the condition is that the policy arrives, and the length is 0 if it never does.
    """

    value: Fraction
    p_success: Fraction
    conditional_value: Fraction
    worst_walk: Fraction


class CanadianTraveler(Problem):
    """The Canadian traveler (`ctp`): reach `goal` at the least expected length while edges may be blocked.

    Arriving at a vertex, the start included, shows the state of all its edges, incoming ones too. An edge
    is named by its id, or by the pair of its ends. `weather` is the uncertainty model, and `destination` the
    goal's index.

    Parameters
    ----------
    graph
        A `Network` or a networkx graph. One-way edges need `give_up`, unless sure edges lead from every
        vertex to the goal.
    start
        Where the traveler begins.
    goal
        Where the traveler must go.
    p_open
        The chance that an edge is open, independently of the others: one number, or a mapping by edge.
        Otherwise the graph's `p_open` or `p_blocked` attributes give it, or else it is 1.
    scenarios
        In place of `p_open`: pairs of (probability, blocked edges), of which exactly one holds.
    on_failure
        What a realisation with no route costs: nothing if "free" (the default), and the walk if "paid".
    give_up
        In place of `on_failure`: the cost at which the journey may be ended at any vertex. Every walk is
        then paid for.
    name
        What results and files call this instance.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
    >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
    >>> sb.solve(problem).value
    5.0
    """

    kind = "ctp"
    family = "ctp"

    def __init__(
        self,
        graph: Ground,
        start: Vertex,
        goal: Vertex,
        *,
        p_open: Number | Mapping[EdgeName, Number] | None = None,
        scenarios: Iterable[tuple[Number, Iterable[Hashable]]] | None = None,
        on_failure: str | None = None,
        give_up: Number | None = None,
        name: str | None = None,
    ):
        super().__init__(graph, start, name)
        network = self.network
        if network.matrix is not None:
            raise InputError("ctp: a matrix has no edges to block; give a graph")
        self.destination = network.index(goal, "goal")
        self.goal = network.vertices[self.destination]
        self.give_up = None if give_up is None else nonnegative(give_up, "give_up")
        if give_up is not None and on_failure is not None:
            raise InputError("on_failure: with give_up every walk is paid for; leave out one of the two")
        rule = failure_rule("free" if on_failure is None else on_failure)
        self.on_failure: FailureRule | None = rule if give_up is None else None
        chances = self._read_chances(graph, p_open)
        self.scenarios = (
            None if scenarios is None else read_scenarios(scenarios, network.edge_index, "blocked")
        )
        if self.scenarios is not None and any(chance != 1 for chance in chances):
            raise InputError("ctp: give either 'p_open' or 'scenarios', and not both")
        self.weather: Weather = self._uncertainty_model(chances)
        if not self.may_have_route(self.weather.prior):
            raise InputError(
                f"goal: {self.goal!r} can never be reached from the start, {self.start!r}; "
                "connect them by edges that can be open together"
            )
        if give_up is None and any(network.one_way):
            self._require_sure_routes()

    def _require_sure_routes(self) -> None:
        network, everything = self.network, (1 << len(self.network.ends)) - 1
        safe = self._leading_to_goal(everything ^ self.weather.prior.open)
        if len(safe) < len(network):
            trap = next(name for vertex, name in enumerate(network.vertices) if vertex not in safe)
            raise InputError(
                f"ctp: edge {network.edge_label(network.one_way.index(True))!r} is one-way, and no sure "
                f"route leads from {trap!r} to the goal; pass --give-up LENGTH (give_up), the cost of ending "
                "the journey, or --two-way (an undirected graph) to treat all roads as two-way"
            )

    def _leading_to_goal(self, blocked: int, wanted: int = -1) -> set[int]:
        """The vertices that have a route, or as many of them as it takes to find the `wanted` one."""
        into, closed = self.roads.into, set(bits(blocked))
        seen, stack = {self.destination}, [self.destination]
        while stack and wanted not in seen:
            for edge, neighbour, _ in into[stack.pop()]:
                if neighbour not in seen and edge not in closed:
                    seen.add(neighbour)
                    stack.append(neighbour)
        return seen

    @property
    def is_plain(self) -> bool:
        """Whether every road is two-way and as long each way, and there is no `give_up`."""
        return self.give_up is None and self.network.is_symmetric

    def require_plain(self, who: str) -> None:
        """Raise `NotApplicable` unless `is_plain`.

        Parameters
        ----------
        who
            What the message calls the method that declines.

        Examples
        --------
        >>> import snowbound as sb
        >>> sb.load("snowstorm").require_plain("my method")
        """
        if not self.network.is_symmetric:
            raise NotApplicable(f"{who} needs two-way roads that are as long each way; use search")
        if self.give_up is not None:
            raise NotApplicable(f"{who} cannot weigh giving up; use search")

    def _uncertainty_model(self, chances: list[Fraction]) -> Weather:
        """A variant of the problem overrides this to bring its own."""
        if self.scenarios is None:
            return IndependentWeather(chances)
        return ScenarioWeather(self.scenarios, len(chances))

    def _read_chances(
        self, graph: Ground, p_open: Number | Mapping[EdgeName, Number] | None
    ) -> list[Fraction]:
        network = self.network
        if p_open is not None and not isinstance(p_open, Mapping):
            return [probability(p_open, "p_open")] * len(network.units)
        chances = [Fraction(1)] * len(network.units)
        for edge, data in enumerate(edge_attributes(graph)):
            if "p_open" not in data and "p_blocked" not in data:
                continue
            where = f"edge {network.edge_label(edge)!r}"
            if "p_open" in data and "p_blocked" in data:
                raise InputError(f"{where}: it has both p_open and p_blocked; keep one")
            chances[edge] = probability(data.get("p_open", 1), f"{where}, p_open")
            chances[edge] -= probability(data.get("p_blocked", 0), f"{where}, p_blocked")
        for name, chance in (p_open or {}).items():
            edge = network.edge_index(name, "p_open")
            chances[edge] = probability(chance, f"edges[{edge}] ({network.edge_label(edge)!r}), p_open")
        return chances

    @cached_property
    def roads(self) -> Roads:
        """Shortest routes in the network, for any set of closed edges."""
        return Roads(self.network, self.destination)

    @cached_property
    def uncertain(self) -> int:
        """The bit set of edges that are open in some weathers and blocked in others."""
        prior = self.weather.prior
        return (1 << len(self.network.ends)) - 1 & ~(prior.open | prior.blocked)

    @cached_property
    def routable(self) -> int:
        """The bit set of scenarios that have a route; 0 in a model that has no scenarios."""
        return self.weather.routable(self)

    @cached_property
    def vital(self) -> int:
        """The bit set of edges that lie on every route because they are bridges between its ends."""
        blocked = self.weather.prior.blocked
        route = self.roads.to_goal(self.origin, blocked) or ()
        stops = list(
            accumulate(route, lambda at, edge: self.network.other_end(edge, at), initial=self.origin)
        )
        place = {stop: position for position, stop in enumerate(stops)}
        closed = blocked | sum(1 << edge for edge in route)
        met: set[int] = set()
        vital = farthest = 0
        for position, edge in enumerate(route):
            if stops[position] not in met:
                met |= (aside := self.roads.side(stops[position], closed)[0])
                farthest = max(farthest, *(place.get(vertex, 0) for vertex in aside))
            if farthest <= position:
                vital |= 1 << edge
        return vital

    def has_route(self, blocked: int) -> bool:
        """Whether a route leads from the start to the goal when these edges are blocked.

        Parameters
        ----------
        blocked
            A bit set: bit i stands for the edge of index i.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
        >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
        >>> problem.has_route(0b01), problem.has_route(0b11)
        (True, False)
        """
        return self.origin in self._leading_to_goal(blocked, self.origin)

    def may_have_route(self, belief: Belief) -> bool:
        """Whether some realisation that agrees with a belief has a route.

        Parameters
        ----------
        belief
            `weather.prior`, or what `weather.observe` has made of it.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
        >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
        >>> problem.may_have_route(problem.weather.prior)
        True
        """
        return self.weather.may_have_route(belief, self)

    def evaluate(self, solution: Policy) -> Fraction:
        """The exact expected length of a policy.

        Raises `InvalidSolution` if it acts on what it has not seen (it must be non-anticipative), goes
        the wrong way, or without `give_up` stops while there may be a route.

        Parameters
        ----------
        solution
            A tree of `Go`, `Check` and `Stop`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
        >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
        >>> problem.evaluate(sb.solve(problem).policy)
        Fraction(5, 1)
        """
        return self.assess(solution).value

    def assess(self, policy: Policy) -> Assessment:
        """A policy's exact value, its chance of arriving, its value given a route, and its worst walk.

        Parameters
        ----------
        policy
            A tree of `Go`, `Check` and `Stop`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
        >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
        >>> problem.assess(sb.solve(problem).policy).worst_walk
        Fraction(8, 1)
        """
        p_success, arriving, in_vain, worst = self._totals(policy)
        value = arriving if self.on_failure == "free" else arriving + in_vain
        value += (1 - p_success) * (self.give_up or 0)
        return Assessment(value, p_success, arriving / (p_success or 1), worst)

    def _totals(self, policy: Policy) -> tuple[Fraction, Fraction, Fraction, Fraction]:
        if self.weather.is_independent:
            with suppress(BreaksRules, InvalidSolution):  # the leaves, below, name the fault
                chance, good, bad, longest = SharedEvaluation(self, policy, self._policy_edge).totals()
                unit = self.network.unit
                return chance, good * unit, bad * unit, longest * unit
        p_success = arriving = in_vain = worst = Fraction(0)
        for chance, length, arrived in self.endings(policy):
            worst = max(worst, length)
            if arrived:
                p_success += chance
                arriving += chance * length
            else:
                in_vain += chance * length
        return p_success, arriving, in_vain, worst

    def endings(self, policy: Policy) -> Iterator[Ending]:
        """The leaves of a policy: the chance of each, the length walked, and whether it arrives.

        Parameters
        ----------
        policy
            A tree of `Go`, `Check` and `Stop`.

        Examples
        --------
        >>> import snowbound as sb
        >>> roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
        >>> problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
        >>> sorted(float(end.length) for end in problem.endings(sb.solve(problem).policy))
        [3.0, 8.0]
        """
        network = self.network
        stack = [(policy, self.origin, 1 << self.origin, self.weather.prior, 0)]
        while stack:
            node, at, visited, belief, walked = stack.pop()
            if at == self.destination:
                yield Ending(belief.chance, walked * network.unit, True)
            elif isinstance(node, Check):
                edge = self._policy_edge(node.edge)
                if not any(visited >> end & 1 for end in network.ends[edge]):
                    raise self._broken(at, f"checks {network.edge_label(edge)!r}, which it has not seen")
                for is_open, branch in ((True, node.if_open), (False, node.if_blocked)):
                    if (after := self.weather.observe(belief, edge, is_open)) is not None:
                        stack.append((branch, at, visited, after, walked))
            elif isinstance(node, Go):
                for edge in map(self._policy_edge, node.edges):
                    if at not in network.ends[edge]:
                        raise self._broken(at, f"takes {network.edge_label(edge)!r}, which is elsewhere")
                    if not belief.open >> edge & 1:
                        raise self._broken(at, f"takes {network.edge_label(edge)!r}, which may be blocked")
                    if (step := self.roads.step(edge, at)) is None:
                        raise self._broken(at, f"takes {network.edge_label(edge)!r} the wrong way")
                    at, walked = network.other_end(edge, at), walked + step
                    visited |= 1 << at
                    if at == self.destination:
                        break
                stack.append((node.then, at, visited, belief, walked))
            elif not isinstance(node, Stop):
                raise InvalidSolution(f"policy: {node!r:.40} is not a Go, a Check or a Stop")
            elif self.give_up is None and self.may_have_route(belief):
                raise self._broken(at, "gives up while there may be a route")
            else:
                yield Ending(belief.chance, walked * network.unit, False)

    def _policy_edge(self, name: str) -> int:
        try:
            return self.network.edge_index(name, "policy")
        except InputError as error:
            raise InvalidSolution(str(error)) from None

    def _broken(self, at: int, fault: str) -> InvalidSolution:
        return InvalidSolution(f"policy: at {self.network.vertices[at]!r} it {fault}")
