"""Graphs with only one route, such as paths and trees, where there is nothing to search."""

from fractions import Fraction

from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import unfold
from snowbound.solvers.ctp.planners.appraisal import forget_simulation, on_the_clock
from snowbound.solvers.ctp.planners.atlas import is_large
from snowbound.solvers.ctp.planners.optimistic import Optimistic
from snowbound.solvers.run import Run

_LONG_ROUTE = 50
"""In edges. The search, whose time grows with the square of this, takes the shorter ones."""


def settle_sole_route(problem: CanadianTraveler, run: Run) -> bool:
    """If one long route is all there is, prove that walking it is optimal, and say True.

    No detour shows one of its edges sooner, so every policy walks it until it is seen to be blocked.
    """
    weather, roads = problem.weather, problem.roads
    if not weather.is_independent or not problem.is_plain or is_large(problem):
        return False
    route = roads.to_goal(problem.origin, weather.prior.blocked) or ()
    if len(route) < _LONG_ROUTE or problem.vital.bit_count() < len(route):
        return False
    chance, walked = attempt(problem, route)
    least = walked if problem.on_failure == "paid" else chance * roads.length(route)
    run.prove(least * problem.network.unit)
    with on_the_clock(planner := Optimistic(problem), run):
        run.offer(unfold(planner, 4 * len(problem.network)))
    forget_simulation(run)
    return True


def attempt(problem: CanadianTraveler, path: tuple[int, ...]) -> tuple[Fraction, Fraction]:
    """The chance that a path is open, and the expected units walked along it before a blocked edge."""
    weather = problem.weather.require(IndependentWeather, "the closed form")
    # Horner's rule in whole numbers: reducing the fractions at each edge would take most of the time.
    chance, walked, whole = 1, 0, 1
    for edge in reversed(path):
        top, bottom = weather.p_open[edge].as_integer_ratio()
        walked = top * (walked + problem.roads.units[edge] * whole)
        chance, whole = chance * top, whole * bottom
    return Fraction(chance, whole), Fraction(walked, whole)
