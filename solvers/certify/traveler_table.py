"""Tables for the Canadian traveler, by best-first search over the checker's own game.

An entry is always the least over its state's moves, and entries only rise, so the table is a proof at
every moment.
"""

from collections.abc import Callable
from functools import cache

from snowbound.certificates.certificate import Node, State
from snowbound.certificates.game import Move, Tick
from snowbound.certificates.traveler import TravelerGame
from snowbound.problems.traveler.beliefs import Belief, bits
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop, nodes

# A move is followed until it is this much worse than the next best, lest the search dither between them.
_PATIENCE = 50


class TravelerSearch:
    def __init__(self, game: TravelerGame, tick: Tick) -> None:
        self.game, self.tick = game, tick
        self.moves_seen = 0
        self.solved: dict[State, Move] = {}
        """The best move of each state whose entry is exact."""
        self._entries: dict[State, int] = {}
        self._moves: dict[State, list[Move]] = {}
        self._floor = cache(game.floor)

    def potential(self, state: State) -> int:
        return max(self._entries.get(state, 0), self._floor(state))

    def lift(self, state: State, target: int, most_moves: int) -> None:
        """Raise a state's potential to `target`, unless it is solved first or the moves run out."""
        if state not in self._moves:
            self._moves[state] = list(self.game.moves(state))
            self.moves_seen += sum(len(move[2]) + 1 for move in self._moves[state])
        moves = self._moves[state]
        while True:
            self.tick()
            ranked = sorted((move[1] + sum(map(self.potential, move[2])), n) for n, move in enumerate(moves))
            least, best = ranked[0][0], moves[ranked[0][1]]
            self._entries[state] = least
            unsolved = [after for after in best[2] if after not in self.solved]
            if not unsolved:
                self.solved[state] = best
            if not unsolved or least >= target or self.moves_seen > most_moves:
                return
            rival = ranked[1][0] if ranked[1:] else target
            rise = min(target, rival + rival // _PATIENCE + 1) - least
            after = max(unsolved, key=lambda after: self.game.beliefs[after].chance)
            share = self.game.beliefs[after].chance / sum(self.game.beliefs[s].chance for s in unsolved)
            rise = min(rise, max(int(rise * share), self.potential(after) // _PATIENCE) + 1)
            self.lift(after, self.potential(after) + rise, most_moves)

    def table(self) -> dict[State, int]:
        return {state: cost for state, cost in self._entries.items() if cost > self._floor(state)}


def policy_of(game: TravelerGame, move_from: Callable[[State], Move]) -> Policy:
    """The policy that makes these moves."""
    network = game.problem.network

    def look(at: int, belief: Belief) -> Policy:
        if at == game.problem.destination:
            return Stop()
        for edge in bits(game.unseen(at, belief)):
            sights = (game.weather.observe(belief, edge, is_open) for is_open in (True, False))
            return Check(network.edge_ids[edge], *(look(at, sight) for sight in sights if sight))
        stop = vertex = move_from(game.state(at, belief))[0]
        ways, edges = game.ways(at, belief.open, game.halts(belief)), []
        while vertex != at:
            edges.append(network.edge_ids[ways[vertex][1]])
            vertex = network.other_end(ways[vertex][1], vertex)
        return Go(tuple(edges[::-1]), look(stop, belief)) if edges else Stop()

    return look(game.problem.origin, game.weather.prior)


def as_nodes(policy: Policy, numbers: dict[str, int]) -> tuple[Node, ...]:
    """A policy as a list in which equal subtrees are one, given each edge id's number."""
    positions: dict[Node, int] = {}
    placed: dict[int, int] = {}
    for step in nodes(policy):
        node = Node()
        if isinstance(step, Go):
            node = Node(tuple(numbers[edge] for edge in step.edges), (placed[id(step.then)],))
        elif isinstance(step, Check):
            node = Node((numbers[step.edge],), (placed[id(step.if_open)], placed[id(step.if_blocked)]))
        placed[id(step)] = positions.setdefault(node, len(positions))
    return tuple(positions)
