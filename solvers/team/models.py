"""The team's models, with a local search in front of them."""

from snowbound.formulations.base import Formulation, PyomoFormulation
from snowbound.formulations.team.layout import ADVICE, Layout
from snowbound.problems.errors import NotApplicable
from snowbound.problems.team import TeamSearch
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.models import solve_model
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run
from snowbound.solvers.team.greedy import first_answer
from snowbound.solvers.team.local_search import improve

_MOST_ARCS = 100_000
_ARCS_A_SECOND = 5000  # that can be built and handed to a solver, with time left to solve
_ALWAYS_BUILT = 2000
_WARM_UP_SECONDS_AN_ARC = 0.002
_DENSE = 4  # arcs between stops, for each of the network's own, up to which they pay in a MIP
_CIRCUIT_STOPS = 150


def open_layout(problem: TeamSearch, run: Run | None = None) -> Layout:
    """Every step of a graph is a variable, so that a user's rows mean what they say."""
    between_stops = problem.network.matrix is not None
    return Layout(problem, run.check if run else lambda: None, between_stops=between_stops)


def whole_mip(problem: TeamSearch, options: Options) -> Formulation:
    from snowbound.formulations.team.mip import TeamMip

    formulation = TeamMip(open_layout(problem))
    formulation.complete()
    return formulation


def whole_cp_sat(problem: TeamSearch, options: Options) -> Formulation:
    from snowbound.formulations.team.cp_sat import TeamCpSat

    return TeamCpSat(open_layout(problem))


def require_time_for(layout: Layout, run: Run) -> None:
    if layout.size > _MOST_ARCS:
        raise NotApplicable(
            f"the model has {layout.size:,} arcs, over the {_MOST_ARCS:,} allowed; use {ADVICE}"
        )
    if layout.size > max(_ALWAYS_BUILT, _ARCS_A_SECOND * run.clock.remaining):
        raise NotApplicable(
            f"a model of {layout.size:,} arcs cannot be built in the time left; allow more, or use {ADVICE}"
        )


def _prepare(problem: TeamSearch, run: Run, few_stops: bool) -> Layout | None:
    """None if no model is to be built: it is too large, or the gap is closed without it."""
    ground = first_answer(problem, run)
    warms_up = run.options.warm_start and run.used is None  # `auto` has searched already
    try:
        if run.options.unreduced:
            layout = open_layout(problem, run)
        else:
            between_stops = few_stops or problem.network.matrix is not None
            layout = Layout(problem, run.check, between_stops=between_stops, reduced=True)
        require_time_for(layout, run)
    except NotApplicable as obstacle:
        run.reason = f"this plan and bound are from before the model: {obstacle}"
        if warms_up:
            improve(ground, run)
        return None
    if warms_up and not run.options.unreduced:
        with run.clock.phase(min(0.25 * run.clock.remaining, _WARM_UP_SECONDS_AN_ARC * layout.size + 0.1)):
            improve(ground, run)
    if run.finished and not run.options.unreduced:
        return None
    run.details["arcs_kept"] = layout.size
    run.activity = "solving the model"
    return layout


def solve_mip(problem: TeamSearch, run: Run) -> None:
    require_usable(run.options.solver, duals=False)
    if layout := _prepare(problem, run, len(problem.worth) ** 2 <= _DENSE * 2 * len(problem.network.units)):
        from snowbound.formulations.team.mip import TeamMip

        formulation = TeamMip(layout)
        with run.clock.phase(0.5 * run.clock.remaining):
            _cut_at_the_root(formulation, run)
        if not run.finished:
            formulation.complete()
            solve_model(formulation, run)


def _cut_at_the_root(formulation: PyomoFormulation, run: Run) -> None:
    """The cuts make a far stronger relaxation than the flow, and are cheaper to find without it."""
    from snowbound.solvers.backends.session import session

    if not formulation.is_reliable(run.cutoff):
        return
    with session(formulation.model, run, run.cutoff or formulation.magnitude(), relaxed=True) as solver:
        while (report := solver.solve()).stop == "solved" and report.objective is not None:
            if formulation.is_reliable(report.objective):
                run.prove_float(report.objective)
            if run.finished or not formulation.separate():
                return


def solve_cp_sat(problem: TeamSearch, run: Run) -> None:
    if layout := _prepare(problem, run, len(problem.worth) <= _CIRCUIT_STOPS):
        from snowbound.formulations.team.cp_sat import TeamCpSat

        solve_model(TeamCpSat(layout, run.value and run.value / 16), run)
        if not run.finished and run.clock.remaining and not run.clock.interrupted:
            # It gives up early when its next step might overrun, so our own clock shows time to spare.
            run.reason = run.reason or "CP-SAT stopped at its own limit"
