"""The traveler's search graph over the checker's own states, in exact arithmetic.

It first copies the compiled search's graph. The checker's floors are simpler than that search's, and it tells
near ties apart, so the graph then grows by AO* wherever the exact bounds fall short.
"""

from dataclasses import dataclass, field

from snowbound.certificates.beliefs.rules import Move, Rules, State
from snowbound.certificates.beliefs.skeleton import GOAL
from snowbound.certificates.game import Tick
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import bits
from snowbound.solvers.ctp.exact.search_trace import SearchTrace

MOST_STATES = 2_000_000
_OVERSHOOT = 32


@dataclass(slots=True, eq=False)
class Node:
    state: State
    lower: int = 0
    solved: bool = False
    link: int = -1
    """The link that it reads, if it has been expanded so."""
    moves: list[Move] | None = None
    after: "dict[int, Node]" = field(default_factory=dict)
    """By the target of each move that is followed; or 0 if the link is open and 1 if it is blocked."""


class BeliefGraph:
    def __init__(self, rules: Rules, tick: Tick) -> None:
        self.rules, self._tick = rules, tick
        self._nodes: dict[State, Node] = {}
        self.root = self._node(rules.root)

    def _node(self, state: State) -> Node:
        if state not in self._nodes:
            self._tick()
            if len(self._nodes) >= MOST_STATES:
                raise NotApplicable(f"the proof needs more than {MOST_STATES:,} states")
            self._nodes[state] = Node(state, self.rules.floor(state), not state.unknown)
        return self._nodes[state]

    def _expand(self, node: Node, link: int = -1) -> None:
        """Read `link` if it is in sight, or else the most promising that is; with none, list the moves."""
        rules, state, skeleton = self.rules, node.state, self.rules.skeleton
        if not (in_sight := rules.in_sight(state)):
            node.moves = rules.moves(state)
            return
        if link < 0 or not in_sight >> link & 1:
            ahead, links = skeleton.to_goal(state.open | state.unknown), skeleton.links
            link = min(bits(in_sight), key=lambda k: links[k][2] + ahead[sum(links[k][:2]) - state.at])
        node.link, node.after = link, dict(enumerate(map(self._node, rules.sights(state, link))))

    def ranked(self, node: Node) -> list[tuple[int, bool, Move]]:
        """Its moves, best first, each after its bound and whether that may yet rise."""
        return sorted(
            (move.cost + after.lower, not after.solved, move)
            if (after := node.after.get(move.target))
            else (move.floor, move.target != GOAL, move)
            for move in node.moves or ()
        )

    def _update(self, node: Node) -> None:
        if node.moves is None:
            if_open, if_blocked = node.after.values()
            node.lower = self.rules.skeleton.mean(node.link, if_open.lower, if_blocked.lower)
            node.solved = if_open.solved and if_blocked.solved
        else:
            node.lower, may_rise, _ = self.ranked(node)[0]
            node.solved = not may_rise

    def copy(self, trace: SearchTrace, places: list[int], links: list[int]) -> None:
        """Expand what the compiled search did, given our numbers for its places and uncertain edges."""

        def follow(node: Node, index: int) -> None:
            if node.solved or node.after or node.moves or not trace.arcs[index]:
                return
            edge, first = int(trace.edge[index]), int(trace.first[index])
            self._expand(node, links[edge] if edge >= 0 else -1)
            for arc in range(first, first + int(trace.arcs[index])):
                if edge >= 0 and node.link == links[edge]:
                    follow(node.after[arc - first], trace.node[arc])
                elif edge < 0 and trace.node[arc] > 0:
                    target = places[trace.target[arc]]
                    if any(move.target == target for move in node.moves or ()):
                        node.after[target] = self._node(self.rules.after(node.state, target))
                        follow(node.after[target], trace.node[arc])
            self._update(node)

        follow(self.root, trace.root)

    def lift(self, node: Node, ceiling: int) -> None:
        """Raise its bound until it is exact or above `ceiling`."""
        if not (node.solved or node.after or node.moves):
            self._expand(node)
        while not node.solved:
            self._tick()
            self._update(node)
            if node.solved or node.lower > ceiling:
                return
            if node.moves is None:
                top, bottom = self.rules.skeleton.odds[node.link]
                side = max((0, 1), key=lambda s: (not node.after[s].solved, s))
                child, share = node.after[side], bottom - top if side else top
                self.lift(child, child.lower + (ceiling - node.lower) * bottom // share)
            else:
                (_, _, move), *rivals = self.ranked(node)
                limit = min([ceiling, *(rival + rival // _OVERSHOOT for rival, _, _ in rivals)])
                if move.target not in node.after:
                    node.after[move.target] = self._node(self.rules.after(node.state, move.target))
                self.lift(node.after[move.target], limit - move.cost)

    def steps(self) -> list[list[int]]:
        """The record, in the order in which the checker meets the states."""
        steps: list[list[int]] = []
        met: set[Node] = set()

        def write(node: Node) -> None:
            if node in met or not node.state.unknown:
                return
            self._tick()
            met.add(node)
            followed = sorted(node.after)
            if node.moves is not None:
                # A move whose floor already reaches the state's bound needs no more proof. But an empty
                # step stands for the state's own floor, so one move is always named.
                needed = {move.target for move in node.moves if move.floor < node.lower}
                followed = [target for target in followed if target in needed] or [node.moves[0].target]
            steps.append([node.link] if node.link >= 0 else followed)
            for branch in followed:
                write(node.after.get(branch) or self._node(self.rules.after(node.state, branch)))

        write(self.root)
        return steps
