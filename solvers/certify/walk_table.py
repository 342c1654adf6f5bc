"""Tables for orderings and tours, by A* over the checker's own game.

If every state still waiting promises at least B, then B less the cost of reaching a closed state is a
valid cost to go from it. So the search has a proof at every moment, and the table is its closed set.
"""

import heapq
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from snowbound.certificates.certificate import State
from snowbound.certificates.game import Tick, WalkGame

# After so many moves, what is proved so far is handed over, in case time runs out.
CHECKPOINTS = (20_000, 400_000)
MOST_STATES = 1_500_000  # about 600 MB


class Table(NamedTuple):
    """`states` proves that the root costs at least `cost`."""

    cost: int
    states: dict[State, int]


class WalkSearch:
    def __init__(self, game: WalkGame, tick: Tick) -> None:
        self.game, self.tick = game, tick
        self.endings: list[State] = []
        """States from which play ended below the target, cheapest first."""
        self._parent: dict[State, State] = {}
        self._timed: dict[State, list[tuple[int, int]]] = {}

    def tables(self, target: int, *, patient: bool, every_ending: bool = False) -> Iterator[Table]:
        """Ever stronger proofs, up to `target` or the cheapest ending. `every_ending` goes on past that."""
        game, floor = self.game, cache(self.game.floor)
        reached, closed = {game.root: 0}, dict[State, int]()
        waiting = [(floor(game.root), 0, game.root, False)]
        moves, checkpoints = 0, list(CHECKPOINTS)

        def table(cost: int) -> Table:
            return Table(cost, {s: cost - spent for s, spent in closed.items() if cost - spent > floor(s)})

        while waiting and waiting[0][0] < target:
            self.tick()
            if checkpoints and moves > checkpoints[0]:
                checkpoints.pop(0)
                yield table(waiting[0][0])
            if len(reached) > MOST_STATES or not (patient or checkpoints):
                return
            promise, negated, state, ends = heapq.heappop(waiting)
            if ends:
                self.endings.append(state)
                target = target if every_ending else promise
            elif (spent := -negated) == reached[state] and not self._is_outdone(state, spent):
                closed[state] = spent
                for _, cost, afterwards in game.moves(state):
                    moves, total = moves + 1, spent + cost
                    if not afterwards:
                        heapq.heappush(waiting, (total, -total, state, True))
                    elif total < reached.get(after := afterwards[0], target):
                        reached[after], self._parent[after] = total, state
                        if total + floor(after) < target:
                            heapq.heappush(waiting, (total + floor(after), -total, after, False))
        yield table(target)

    def _is_outdone(self, state: State, spent: int) -> bool:
        """Under deadlines: whether a closed state was here no later and for no more, and stands in for it."""
        if len(state) < 3:
            return False
        closed = self._timed.setdefault(state[:2], [])
        if any(walked <= state[2] and cost <= spent for walked, cost in closed):
            return True
        closed.append((state[2], spent))
        return False

    def order(self, state: State) -> list[int]:
        """The sites on the cheapest known way to a state."""
        sites = [state[0]]
        while state in self._parent:
            state = self._parent[state]
            sites.append(state[0])
        return sites[::-1]
