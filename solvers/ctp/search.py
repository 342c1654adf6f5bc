"""`search`: an optimal policy, or at the limit the best one in hand and a lower bound."""

from contextlib import suppress
from fractions import Fraction

from snowbound.problems.beliefs import IndependentWeather
from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.planning import Action, Read, Situation, Travel, first_of, unfold
from snowbound.problems.policy import Policy
from snowbound.problems.reliability import thinned_diagram
from snowbound.problems.states import StateSpace, TooManyStates
from snowbound.solvers.ctp.appraisal import forget_simulation, on_the_clock
from snowbound.solvers.ctp.belief_search import best_move, deepen
from snowbound.solvers.ctp.compiled_search import CompiledSearch, fits
from snowbound.solvers.ctp.optimistic import Optimistic, first_answer, optimistic
from snowbound.solvers.run import Run

_SHARE = 0.8
"""Of the time, for searching. The rest is for reading the policy off and checking it."""
_BEFORE_COMPILING = 4_000
_ROUNDING = Fraction(1, 10**11)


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
        optimistic(problem, run)


def close_gap(problem: CanadianTraveler, run: Run, seconds: float) -> None:
    """Search for this long, and then offer the best policy that the search can spell out."""
    space, compiled = StateSpace(problem, run.check), None
    run.activity = "searching"
    with run.clock.phase(seconds), suppress(TooManyStates):
        if isinstance(problem.weather, IndependentWeather):
            _prove_first_bound(problem, run)
        space.limit = _BEFORE_COMPILING if fits(problem) else space.capacity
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
    elif not run.finished:
        guided = _Guided(space)
        with run.clock.phase(run.clock.remaining / 4), on_the_clock(guided, run):
            _offer(run, unfold(guided, 100_000) if space.root.outcomes else None)


def _search_exactly(space: StateSpace, run: Run) -> None:
    with suppress(TooManyStates):
        while not space.root.solved and not run.finished:
            deepen(space, space.root)
            run.prove(space.value(space.root.lower))


def _prove_first_bound(problem: CanadianTraveler, run: Run) -> None:
    """No weather beats the shortest route, and a route exists at least as often as a thinned diagram says."""
    shortest = problem.roads.length(
        problem.roads.to_goal(problem.origin, problem.weather.prior.blocked) or ()
    )
    chance = thinned_diagram(problem, 50_000, check=run.check).chance
    sure = Fraction(chance) * (1 - _ROUNDING) if chance > 1e-280 else Fraction(0)
    run.prove(sure * shortest * problem.network.unit)


def _offer(run: Run, policy: Policy | None) -> None:
    if policy is not None:
        run.activity = "checking the policy"
        run.offer(policy)
        forget_simulation(run)
