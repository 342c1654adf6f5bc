"""`search`: an optimal policy, or at the limit the best one in hand and a lower bound."""

from contextlib import suppress

from snowbound.problems.beliefs import IndependentWeather
from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.planning import Action, Read, Situation, Travel, first_of, unfold
from snowbound.problems.policy import Policy
from snowbound.problems.states import StateSpace, TooManyStates
from snowbound.solvers.ctp.appraisal import forget_simulation, on_the_clock
from snowbound.solvers.ctp.belief_search import best_move, deepen
from snowbound.solvers.ctp.compiled_search import CompiledSearch, fits
from snowbound.solvers.ctp.corridor import prove_by_corridor
from snowbound.solvers.ctp.optimistic import Optimistic, first_answer, optimistic
from snowbound.solvers.run import Run

_SHARE = 0.8
"""Of the time, for searching. The rest is for reading the policy off and checking it."""
_BEFORE_COMPILING = 200_000
"""States and moves, times vertices: what the exact search gets through in a second or so."""
_FEW_UNCERTAIN = 16
_SMALL = 2_000


class _Guided(Optimistic):
    """Takes the most promising move wherever the search has been, and is optimistic from there on."""

    def __init__(self, space: StateSpace) -> None:
        super().__init__(space.problem)
        self._space = space

    def act(self, now: Situation) -> Action:
        if now.memory is not None:
            return super().act(now)
        if now.unread:
            return Read(first_of(now.unread))
        state = self._space.known_state(now.at, now.belief)
        if state is None or state.moves is None:
            return super().act(now)
        return Travel(self._space.path(state, best_move(self._space, state)))


def search(problem: CanadianTraveler, run: Run) -> None:
    first_answer(problem, run)
    close_gap(problem, run, _SHARE * run.clock.remaining)
    if not run.finished:
        run.reason = "the search needs more time or memory"
        optimistic(problem, run)


def close_gap(problem: CanadianTraveler, run: Run, seconds: float) -> None:
    """Search for this long, and then offer the best policy that the search can spell out."""
    space, compiled = StateSpace(problem, run.check), None
    run.activity = "searching"
    with run.clock.phase(seconds), suppress(TooManyStates):
        if isinstance(problem.weather, IndependentWeather):
            prove_by_corridor(problem, run)
        if fits(problem):
            patience = 1 if problem.uncertain.bit_count() <= _FEW_UNCERTAIN else 20
            space.limit = _BEFORE_COMPILING // (patience * min(40, len(problem.network)))
        _search_exactly(space, run)
        if fits(problem) and not space.root.solved and not run.finished:
            compiled = CompiledSearch(problem, space.diagram)
            compiled.search(run)
    if compiled and compiled.solved:
        _offer(run, compiled.policy(run))
        compiled, space.limit = None, space.capacity
        _search_exactly(space, run)  # at once done, unless the lengths have more digits than a double
    if space.root.solved:
        _offer(run, space.policy(lambda state: best_move(space, state)))
    elif not run.finished and (run.best or problem.scenarios):  # else even a simple tree is too large
        guided = _Guided(space)
        with run.clock.phase(run.clock.remaining / 4), on_the_clock(guided, run):
            _offer(run, unfold(guided, 100_000) if space.root.outcomes else None)


def _search_exactly(space: StateSpace, run: Run) -> None:
    with suppress(TooManyStates):
        while not space.root.solved:
            if run.finished:
                # Only a small search goes on past the tolerance of `finished`, to the very optimum.
                space.limit = min(space.limit, _SMALL)
                if run.options.gap or space.size >= space.limit:
                    return
            deepen(space, space.root)
            run.prove(space.value(space.root.lower))


def _offer(run: Run, policy: Policy | None) -> None:
    if policy is not None:
        run.activity = "checking the policy"
        run.offer(policy)
        forget_simulation(run)
