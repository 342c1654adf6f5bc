"""Which moves the decision-tree model needs, if only policies that cost at most a ceiling matter."""

from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from snowbound.problems.traveler.states import Move, State, StateSpace, TooManyStates
from snowbound.solvers.ctp.exact.belief_search import sharpen


class Pruned(NamedTuple):
    moves: dict[State, list[Move]]
    least_lost: int | None
    """No policy within the cap that is lost costs less than this. None if none is lost."""


def prune(space: StateSpace, ceiling: int, cap: int | None, most_moves: int, searching: bool) -> Pruned:
    """Drop each move that no policy within the ceiling and the cap can make.

    A state's budget is the ceiling less a bound on all that is paid outside its subtree. The bounds
    ignore the cap, which can only raise costs. `searching` sharpens them as far as the budget needs.
    """
    budget: dict[State, int] = {}
    walked: dict[State, int] = {}
    waiting: list[tuple[int, int, State]] = []
    order, kept, size = count(), {}, 0
    lost: list[int] = []

    def admit(move: Move, allowed: int, behind: int) -> bool:
        if cap is not None and behind + move.length + _longest_ahead(space, move) > cap:
            return False
        if searching:
            sharpen(space, move, allowed)
        lower = move.lower
        if lower <= allowed:
            lower = move.cost + sum(state.lower for state in space.outcomes(move))
        if lower > allowed:
            lost.append(ceiling + lower - allowed)
            return False
        for state in space.outcomes(move):
            if state not in budget:
                heappush(waiting, (state.knowledge, next(order), state))
            budget[state] = max(budget.get(state, 0), allowed - lower + state.lower)
            walked[state] = min(walked.get(state, behind + move.length), behind + move.length)
        return True

    admit(space.root, ceiling, 0)
    while waiting:
        state = heappop(waiting)[2]
        kept[state] = [move for move in space.moves(state) if admit(move, budget[state], walked[state])]
        if (size := size + len(kept[state])) > most_moves:
            raise TooManyStates(f"even when pruned, the model has more than {most_moves:,} moves; use search")
    return Pruned(_without_dead_ends(space, kept), min(lost, default=None))


def _longest_ahead(space: StateSpace, move: Move) -> int:
    """In some weather the walk from the move's end is at least this long."""
    if space.problem.give_up is not None:
        return 0
    return max((far[move.target] for _, far in space.best_cases(move.belief)), default=0)


def _without_dead_ends(space: StateSpace, kept: dict[State, list[Move]]) -> dict[State, list[Move]]:
    alive: dict[State, list[Move]] = {}
    for state in reversed(kept):
        if moves := [move for move in kept[state] if all(after in alive for after in space.outcomes(move))]:
            alive[state] = moves
    entered = set(space.outcomes(space.root))
    if not entered <= alive.keys():
        return {}
    for state in kept:
        if state in entered:
            entered.update(after for move in alive[state] for after in space.outcomes(move))
    return {state: alive[state] for state in kept if state in entered}
