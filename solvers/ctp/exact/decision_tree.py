"""`decision-tree`: the MIP over the moves that bounds cannot rule out."""

from contextlib import suppress
from fractions import Fraction

from snowbound.formulations.ctp.caps import cap_in_units
from snowbound.formulations.ctp.decision_tree import DecisionTree, every_move
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import unfold
from snowbound.problems.traveler.states import StateSpace, TooManyStates
from snowbound.solvers.ctp.exact.belief_search import deepen
from snowbound.solvers.ctp.exact.pruning import Pruned, prune
from snowbound.solvers.ctp.planners.appraisal import on_the_clock
from snowbound.solvers.ctp.planners.optimistic import Optimistic
from snowbound.solvers.models import SolverFailure, solve_model
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

MOST_MOVES = 200_000
_MOST_UNCERTAIN = 20
_TREE_STEPS = 200_000
_FEW_MOVES = 400
"""A model this small is worth no more pruning, and fits every solver's free edition."""


def open_space(problem: CanadianTraveler, run: Run | None = None) -> StateSpace:
    uncertain = problem.uncertain.bit_count()
    if problem.weather.is_independent and uncertain > _MOST_UNCERTAIN:
        raise NotApplicable(
            f"{uncertain:,} edges are uncertain, and the model takes {_MOST_UNCERTAIN}; use search"
        )
    return StateSpace(problem, run.check) if run else StateSpace(problem)


def whole_model(space: StateSpace, options: Options, size: int | None = None) -> DecisionTree:
    space.limit = size or MOST_MOVES
    try:
        return DecisionTree(space, every_move(space), cap_in_units(space.problem, options.max_walk))
    finally:
        space.limit = space.capacity


def formulate(problem: CanadianTraveler, options: Options) -> DecisionTree:
    return whole_model(open_space(problem), options)


def offer_optimistic(problem: CanadianTraveler, run: Run) -> None:
    """A model's first answer, unless it is too large or breaks the cap."""
    cap = cap_in_units(problem, run.options.max_walk)
    run.restricted, planner = cap is not None, Optimistic(problem)
    with on_the_clock(planner, run):
        tree = unfold(planner, _TREE_STEPS)
    if tree and (cap is None or problem.assess(tree).worst_walk <= cap * problem.network.unit):
        run.offer(tree)


def decision_tree(problem: CanadianTraveler, run: Run) -> None:
    space = open_space(problem, run)
    offer_optimistic(problem, run)
    try:
        if run.options.unreduced:
            _solve(whole_model(space, run.options), run)
        else:
            _solve_pruned(space, run)
    except TooManyStates as refusal:
        if run.best is None or run.options.unreduced:
            raise
        run.reason = str(refusal)


def _solve(model: DecisionTree, run: Run) -> None:
    run.details |= {"states": len(model.model.states), "moves": len(model.model.moves)}
    run.activity = f"solving, {len(model.model.moves):,} moves"
    solve_model(model, run)


def pruned_to_the_optimum(space: StateSpace, run: Run, cap: int | None = None) -> Pruned:
    while not space.root.solved:
        deepen(space, space.root)
        run.activity = f"pruning, {space.size:,} states and moves"
    return prune(space, space.root.lower, cap, MOST_MOVES, searching=True)


def _solve_pruned(space: StateSpace, run: Run) -> None:
    """Under a cap no good policy may be known. The ceiling then rises until the model holds the optimum."""
    cap, pruned = cap_in_units(space.problem, run.options.max_walk), None
    run.prove(space.value(space.lower))
    if run.value is not None:
        with suppress(TooManyStates):
            pruned = prune(space, int(run.value / space.unit), cap, _FEW_MOVES, searching=False)
    pruned = pruned or pruned_to_the_optimum(space, run, cap)
    while True:
        # The solver's claims hold for this model alone, so it reports to a run of its own.
        inner = Run(space.problem, run.options, run.clock)
        inner.restricted = True
        inner.infeasible = not pruned.moves and bool(space.outcomes(space.root))
        try:
            if not inner.infeasible:
                _solve(DecisionTree(space, pruned.moves, cap), inner)
        finally:
            _report(inner, run, None if pruned.least_lost is None else space.value(pruned.least_lost))
        if run.finished or pruned.least_lost is None or not inner.finished:
            return
        ceiling = pruned.least_lost + max(pruned.least_lost - space.lower, pruned.least_lost // 200)
        if run.value is not None:
            ceiling = min(ceiling, int(run.value / space.unit))
            if ceiling < pruned.least_lost:
                return
        pruned = prune(space, ceiling, cap, MOST_MOVES, searching=True)


def _report(inner: Run, run: Run, least_lost: Fraction | None) -> None:
    run.details |= inner.details
    if inner.best is not None:
        run.offer(inner.best.solution)
    if inner.infeasible:
        holds_incumbent = run.value is not None and (least_lost is None or run.value < least_lost)
        if holds_incumbent or run.options.max_walk is None:
            raise SolverFailure("the solver calls a model infeasible that is known to hold a policy")
        run.infeasible = least_lost is None and run.best is None
        if least_lost is not None:
            run.prove(least_lost)
    elif (bound := inner.bound) is not None:
        run.prove_float(float(min(bound, least_lost or bound)))
