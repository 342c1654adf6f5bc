"""Non-adaptive policies: one order of the vertices in every weather (van Ee and Sitters, Definition 5)."""

from collections.abc import Iterable
from fractions import Fraction

from snowbound.problems.errors import InputError
from snowbound.problems.network import Vertex
from snowbound.problems.traveler.beliefs import Belief
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Action, Planner, Read, Situation, Travel, first_of, unfold

_STEPS = 2_000_000


class FixedOrder(Planner):
    """Head for the first vertex of `order` that is neither visited nor known to be cut off.

    The way there is a shortest path that avoids the goal and the edges known to be blocked. At any
    vertex with an open edge to the goal, take the shortest such edge. Vertices that `order` leaves out
    come after it, in the network's order. The planner remembers the vertices that it has visited.
    """

    name = "non-adaptive"

    def __init__(self, problem: CanadianTraveler, order: Iterable[Vertex] = ()) -> None:
        problem.require_plain("a fixed order")
        super().__init__(problem)
        network = problem.network
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise InputError(f"order: {order!r:.40} is not a list of vertices; write one such as ['a', 'b']")
        given = [network.index(vertex, "order") for vertex in order]
        if len(set(given)) < len(given):
            twice = next(vertex for vertex in given if given.count(vertex) > 1)
            raise InputError(f"order: {network.vertices[twice]!r} is listed twice; keep one")
        ends = (problem.origin, problem.destination)
        self.order = [v for v in dict.fromkeys([*given, *range(len(network))]) if v not in ends]
        self._exits = [
            sorted(
                (edge for edge, far, _ in around if far == self.roads.goal), key=self.roads.units.__getitem__
            )
            for around in self.roads.around
        ]
        self._ways: dict[tuple[int, int], dict[int, int]] = {}

    @property
    def settings(self) -> dict[str, object]:
        return {"order": [str(vertex) for vertex in self.problem.network.names(self.order)]}

    def exit(self, at: int, belief: Belief) -> int | None:
        """The shortest edge from here to the goal that may be open."""
        return next((edge for edge in self._exits[at] if not belief.blocked >> edge & 1), None)

    def towards(self, target: int, at: int, belief: Belief) -> int | None:
        """The next edge on the way to another vertex; None if that is cut off."""
        if (target, belief.blocked) not in self._ways:
            if len(self._ways) * len(self.order) > 1_000_000:
                self._ways.clear()
            self._ways[target, belief.blocked] = self.roads.spread(target, belief.blocked)[1]
        return self._ways[target, belief.blocked].get(at)

    def act(self, now: Situation) -> Action:
        at, belief, visited = now.at, now.belief, (now.memory or 0) | 1 << now.at
        if (edge := self.exit(at, belief)) is not None:
            return Travel((edge,)) if belief.open >> edge & 1 else Read(edge, visited)
        if now.unread:
            return Read(first_of(now.unread), visited)
        if self.problem.may_have_route(belief):
            for target in self.order:
                if not visited >> target & 1 and (edge := self.towards(target, at, belief)) is not None:
                    return Travel((edge,), visited)
        return None


def evaluate_order(problem: CanadianTraveler, order: Iterable[Vertex]) -> Fraction:
    """The exact value of the non-adaptive policy that tries the vertices in this order."""
    if not isinstance(problem, CanadianTraveler):
        raise InputError("problem: only a Canadian traveler problem has non-adaptive policies")
    tree = unfold(FixedOrder(problem, order), _STEPS)
    if tree is None:
        raise InputError(f"order: its policy has over {_STEPS:,} nodes, too many to evaluate exactly")
    return problem.evaluate(tree)
