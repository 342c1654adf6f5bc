"""Best-first search over the states of a `StateSpace`, in exact arithmetic.

It is AO* in recursive form. A call works on one state until that is solved or its lower bound passes
a ceiling: the point at which another move, somewhere above, looks better. Bounds only ever rise, so
the search can be stopped and resumed.
"""

from snowbound.problems.traveler.recursion import Recursive, unwind
from snowbound.problems.traveler.states import Move, State, StateSpace

# Working a little past the second best move spares the search much switching to and fro.
_OVERSHOOT = 32


def best_move(space: StateSpace, state: State) -> Move:
    """The move of least bound: an optimal one, if the state is solved."""
    return min(space.moves(state), key=lambda move: (move.lower, not move.solved))


def sharpen(space: StateSpace, move: Move, ceiling: int) -> None:
    """Raise the move's bound until it is exact or above `ceiling`."""
    unwind(_improve_move(space, move, ceiling))


def deepen(space: StateSpace, move: Move) -> None:
    """Raise the move's bound by a few percent, or make it exact."""
    sharpen(space, move, move.lower + move.lower // _OVERSHOOT)


def solve_state(space: StateSpace, state: State) -> int:
    """The state's exact cost-to-go."""
    while not state.solved:
        unwind(_improve_state(space, state, 2 * state.lower))
    return state.lower


def _improve_move(space: StateSpace, move: Move, ceiling: int) -> Recursive[None]:
    while not move.solved and move.lower <= ceiling:
        space.check()
        outcomes = space.outcomes(move)
        unsolved = [state for state in outcomes if not state.solved]
        slack = ceiling - move.cost - sum(state.lower for state in outcomes)
        weight = sum(state.weight for state in unsolved)
        for state in unsolved:
            if slack < 0:
                break
            before = state.lower
            yield _improve_state(space, state, before + slack * state.weight // weight)
            slack, weight = slack - (state.lower - before), weight - state.weight
        move.lower = max(move.lower, move.cost + sum(state.lower for state in outcomes))
        move.solved = all(state.solved for state in unsolved)


def _improve_state(space: StateSpace, state: State, ceiling: int) -> Recursive[None]:
    while not state.solved and state.lower <= ceiling:
        best = best_move(space, state)
        state.lower, state.solved = max(state.lower, best.lower), best.solved
        if not state.solved and state.lower <= ceiling:
            rival = min((move.lower for move in space.moves(state) if move is not best), default=ceiling)
            yield _improve_move(space, best, min(ceiling, rival + rival // _OVERSHOOT))
