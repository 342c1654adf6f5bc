"""`search`: an optimal policy, or at the limit the best one in hand and a lower bound."""

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Action, Read, Situation, Travel, first_of, unfold
from snowbound.problems.traveler.policy import Policy
from snowbound.problems.traveler.states import StateSpace, TooManyStates, TooWide
from snowbound.solvers.ctp.exact.belief_search import best_move, deepen
from snowbound.solvers.ctp.exact.compiled_search import CompiledSearch, fits
from snowbound.solvers.ctp.exact.corridor import prove_by_corridor
from snowbound.solvers.ctp.exact.sole_route import settle_sole_route
from snowbound.solvers.ctp.planners.appraisal import forget_simulation, on_the_clock
from snowbound.solvers.ctp.planners.optimistic import Optimistic, first_answer, optimistic
from snowbound.solvers.run import Run

SHARE = 0.8
"""Of the time, for searching. The rest is for reading the policy off and checking it."""
_BEFORE_COMPILING = 200_000
"""States and moves, times vertices: what the exact search gets through in a second or so."""
_FEW_UNCERTAIN = 16
"""With more uncertain edges than this, the compiled search takes over twenty times sooner."""
_SMALL = 2_000
_GUIDED_STEPS = 100_000
_NO_MEMORY = "the search needs more memory"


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
        path = self._space.path(state, best_move(self._space, state))
        return Travel(path) if path else None


def search(problem: CanadianTraveler, run: Run) -> None:
    if settle_sole_route(problem, run):
        return
    first_answer(problem, run)
    searching = Search(problem, run)
    searching.advance(SHARE * run.clock.remaining)
    if not run.finished:
        run.reason = searching.obstacle or "the search needs more time"
        optimistic(problem, run)


class Search:
    """The exact search, and the compiled one that takes over from it. Each turn goes on from the last."""

    def __init__(self, problem: CanadianTraveler, run: Run) -> None:
        self._problem, self._run = problem, run
        self._space = StateSpace(problem, run.check)
        self._compiled: CompiledSearch | None = None
        self._is_first_turn = True
        self.obstacle: str | None = None
        """Why more time would not help."""

    def advance(self, seconds: float) -> None:
        """Search for this long, and then offer the best policy that the search can spell out."""
        run, space = self._run, self._space
        run.activity = "searching"
        with run.clock.phase(seconds):
            try:
                self._search()
            except TooWide:
                self.obstacle = "the graph is too wide for the exact search"
        if self._compiled and self._compiled.solved:
            run.trace = self._compiled.trace()
            _offer(run, self._compiled.policy(run))
            self._compiled = None
            self._search_in_full()  # at once done, unless the lengths have more digits than a double
        # Where even the optimistic tree is too large, so is a guided one, unless scenarios keep it small.
        may_fit = run.best or (self._is_first_turn and not self._problem.weather.is_independent)
        self._is_first_turn = False
        if space.root.solved:
            _offer(run, space.policy(lambda state: best_move(space, state)))
        elif not run.finished and may_fit and space.root.outcomes:
            guided = _Guided(space)
            with run.clock.phase(run.clock.remaining / 4), on_the_clock(guided, run):
                _offer(run, unfold(guided, _GUIDED_STEPS))

    def _search(self) -> None:
        problem, run, space = self._problem, self._run, self._space
        if self._is_first_turn and problem.weather.is_independent:
            prove_by_corridor(problem, run)
        if not fits(problem):
            self._search_in_full()
            return
        if self._compiled is None:
            haste = 1 if problem.uncertain.bit_count() <= _FEW_UNCERTAIN else 20
            work = max(min(40, len(problem.network)), len(problem.network) // 10)
            _search_exactly(space, run, _BEFORE_COMPILING // (haste * work))
            if space.root.solved or run.finished:
                return
            self._compiled = CompiledSearch(problem, space.diagram)
        self._compiled.search(run)
        run.check()
        if not self._compiled.solved and not run.finished:
            self.obstacle = _NO_MEMORY

    def _search_in_full(self) -> None:
        _search_exactly(self._space, self._run)
        if not self._space.root.solved and not self._run.finished:
            self.obstacle = _NO_MEMORY


def _search_exactly(space: StateSpace, run: Run, limit: int | None = None) -> None:
    """Until it is solved, or has `limit` states and moves. The limit binds this call alone."""
    space.limit = space.capacity if limit is None else min(limit, space.capacity)
    try:
        while not space.root.solved:
            if run.finished:
                # Only a small search goes on past the tolerance of `finished`, to the very optimum.
                space.limit = min(space.limit, _SMALL)
                if run.options.gap or space.size >= space.limit:
                    return
            deepen(space, space.root)
            run.prove(space.value(space.root.lower))
    except TooWide:
        raise
    except TooManyStates:
        pass
    finally:
        space.limit = space.capacity


def _offer(run: Run, policy: Policy | None) -> None:
    if policy is not None:
        run.activity = "checking the policy"
        run.offer(policy)
        forget_simulation(run)
