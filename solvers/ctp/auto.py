"""`auto`: the index rule where it is optimal, else the search, else a planner and a sampled bound."""

from contextlib import suppress

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.graph_classes import is_disjoint_paths
from snowbound.problems.traveler.planning import TreePlanner
from snowbound.problems.traveler.states import TooManyStates
from snowbound.solvers.ctp.exact import scenario_sets
from snowbound.solvers.ctp.exact.compiled_search import fits
from snowbound.solvers.ctp.exact.disjoint_paths import path_rule
from snowbound.solvers.ctp.exact.search import SHARE, Search
from snowbound.solvers.ctp.exact.sole_route import settle_sole_route
from snowbound.solvers.ctp.planners.appraisal import Simulation, adopt, appraise, on_the_clock
from snowbound.solvers.ctp.planners.atlas import is_large
from snowbound.solvers.ctp.planners.lookahead import LOOKAHEAD_RUNS, Rollout, appraise_lookahead
from snowbound.solvers.ctp.planners.optimistic import first_answer, optimistic
from snowbound.solvers.ctp.revealing.bound import add_sampled_bound
from snowbound.solvers.estimate import Sample, difference
from snowbound.solvers.run import Run

_WITHIN_REACH = 45
"""With more independent uncertain edges than this, the search seldom finishes and its first turn is short."""
_BEFORE_THE_TABLE = 1.0
_MOST_RUNS = 6_000
_NEARLY_PROVED = 0.9
"""A search whose bound is this share of the value may yet finish, and keeps time for a second turn."""


def auto(problem: CanadianTraveler, run: Run) -> None:
    if run.options.max_walk is not None:
        from snowbound.solvers.ctp.exact.decision_tree import decision_tree

        run.used = "decision-tree"
        decision_tree(problem, run)
        return
    is_independent = problem.weather.is_independent
    if is_independent and problem.is_plain and problem.on_failure == "free" and is_disjoint_paths(problem):
        run.used = "disjoint-paths"
        path_rule(problem, run)
        return
    run.used = "optimistic"
    if settle_sole_route(problem, run):
        return
    first_answer(problem, run)
    search, optimistic_is_exact = Search(problem, run), run.best is not None
    is_hard = is_independent and problem.uncertain.bit_count() > _WITHIN_REACH
    seconds = min(0.08 * run.clock.remaining, 10) if is_hard else 0.65 * run.clock.remaining
    # Where bounds prune well the search ends at once. Where they do not, the table is sure to end.
    has_table = scenario_sets.obstacle(problem) is None
    _search_for(min(seconds, _BEFORE_THE_TABLE) if has_table else seconds, search, run)
    if has_table and not run.finished:
        run.used = "dp"
        scenario_sets.solve(problem, run)
    if run.finished:
        return
    if not optimistic_is_exact:
        _appraise_optimistic(problem, run)
    value = run.estimate.value if run.estimate else run.cutoff
    may_yet_finish = fits(problem) and search.obstacle is None and (run.bound or 0) >= _NEARLY_PROVED * value
    planning, bounding = (0.35, 0.3) if may_yet_finish else (0.55, 0.95)
    if is_large(problem):  # compiled journeys are quick, and the bound is what gains from time
        planning = 0.35
    verdict = _try_rollout(problem, run, (planning if is_independent else 0.95) * run.clock.remaining)
    try:
        add_sampled_bound(problem, run, bounding * run.clock.remaining)
        if search.obstacle is None and not run.finished:
            _search_for(SHARE * run.clock.remaining, search, run)
    finally:
        if not run.finished and not run.clock.interrupted:
            run.reason = "; ".join(filter(None, [search.obstacle or "time limit", verdict]))


def _search_for(seconds: float, search: Search, run: Run) -> None:
    before = run.best
    try:
        search.advance(seconds)
    finally:
        if run.finished or run.best is not before:
            run.used = "search"


def _appraise_optimistic(problem: CanadianTraveler, run: Run) -> None:
    """In earnest, since it is the standard that every other answer has to meet."""
    before = run.best
    with run.clock.phase(run.clock.remaining / 5):
        optimistic(problem, run)
    if run.best is not before:
        run.used = "optimistic"


def _try_rollout(problem: CanadianTraveler, run: Run, seconds: float) -> str | None:
    """Adopt `rollout` only if it is shown to beat the answer in hand. Otherwise say why it was not."""
    own, run.activity = Run(problem, run.options, run.clock), "appraising rollout"
    held: Sample | float | None = run.estimate.sample if run.estimate else None
    try:
        with run.clock.phase(seconds), suppress(TooManyStates):
            held = held or _sample_of_tree(problem, run)
            appraise_lookahead(Rollout, problem, own)
            sample = own.estimate and own.estimate.sample
            if own.planner and sample and run.options.runs is None and len(sample.groups) < _MOST_RUNS:
                appraise(own.planner, own, steps=0, runs=_MOST_RUNS)  # it remembers its decisions so far
    finally:
        found = own.cutoff if own.best else own.estimate and own.estimate.sample
        if run.best and (own.best or held is None):
            held = run.cutoff
        gain = None if found is None or held is None else difference(found, held)
        if gain and gain.is_lower:
            adopt(run, own)
            run.used = "uct"  # the name that scripts know from results of `auto`
    if gain is None:
        return "rollout could not be appraised in time"
    if gain.is_lower or gain.is_higher or not gain.runs:
        return None
    return f"undecided whether rollout is better: {gain}"


def _sample_of_tree(problem: CanadianTraveler, run: Run) -> Sample | None:
    """The tree in hand on the weathers that `rollout` will meet."""
    if run.best is None:
        return None
    simulation = Simulation(TreePlanner(problem, run.best.solution), run.options.seed)
    with run.clock.phase(run.clock.remaining / 8), on_the_clock(simulation.planner, run):
        simulation.extend_to(run.options.runs or LOOKAHEAD_RUNS)
    summary = simulation.summary()
    return summary[0].sample if summary else None
