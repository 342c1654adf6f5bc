"""What it is worth to know an uncertain road's state before setting out, and to keep the road open.

Both are falls in the expected cost. Knowing splits the instance in two by the road's state, which among
scenarios tells of other roads too. Opening takes the road out of every closure, and changes no other.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from typing import Literal, NamedTuple

from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.ctp.planners.optimistic import Optimistic
from snowbound.solvers.options import Options
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

_FEW_UNCERTAIN, _MOST_UNCERTAIN = 45, 200
"""Independent edges. With more than a few the first solve gets little time, and beyond the most, none."""

Valuation = Callable[[CanadianTraveler], Fraction]


class Worth(NamedTuple):
    """The two values under a `policy`. Sampled ones have errors, and count the `journeys` that met it."""

    knowing: float
    opening: float
    policy: Literal["optimal", "optimistic"]
    knowing_error: float | None = None
    opening_error: float | None = None
    journeys: int | None = None


def value_roads(problem: CanadianTraveler, run: Run, found: dict[int, Worth]) -> None:
    """Fill in `found` by edge: from optimal values while time allows, then from the optimistic planner's."""
    clock, edges = run.clock, _nearest_first(problem)
    is_independent = problem.weather.is_independent
    if edges and (len(edges) <= _MOST_UNCERTAIN or not is_independent):
        optimum: Fraction | None = None
        is_hard = is_independent and len(edges) > _FEW_UNCERTAIN
        run.activity = "solving the instance"
        with clock.phase(clock.remaining / (30 if is_hard else 6)):
            optimum = _optimum(run, problem)
        if optimum is not None:
            with clock.phase(0.8 * clock.remaining):
                for edge, falls in _falls(problem, edges, optimum, partial(_optimum, run)):
                    found[edge] = Worth(*falls, "optimal")
                    run.activity = f"{len(found)} of {len(edges)} roads solved"
    if not (edges := [edge for edge in edges if edge not in found]):
        return
    run.activity = "simulating the optimistic planner"
    if not is_independent:
        planned = partial(_planner_value, run)
        for edge, falls in _falls(problem, edges, planned(problem), planned):
            found[edge] = Worth(*falls, "optimistic")
        return
    from snowbound.solvers.ctp.planners.paired_journeys import PairedJourneys

    sample = PairedJourneys(problem, edges)
    try:
        sample.draw(run)
    finally:
        for edge, (knowing, opening), errors, journeys in sample.estimates():
            found[edge] = Worth(knowing, opening, "optimistic", errors[0], errors[1], journeys)


def _nearest_first(problem: CanadianTraveler) -> list[int]:
    """The uncertain edges, by the shortest route through them, since the time may not serve for all."""
    roads, blocked = problem.roads, problem.weather.prior.blocked
    behind, ahead = roads.spread(problem.origin, blocked)[0], roads.distances_to_goal(blocked)

    def through(edge: int) -> float:
        u, v = problem.network.ends[edge]
        ways = (behind[a] + ahead[b] for a, b in ((u, v), (v, u)) if a in behind and b in ahead)
        return float(min(ways, default=math.inf)) + int(roads.forward[edge])

    return sorted(bits(problem.uncertain), key=through)


def _optimum(run: Run, problem: CanadianTraveler) -> Fraction:
    """Raises `OutOfTime` if it is not proved."""
    run.check()
    own = Run(problem, Options(seed=run.options.seed, threads=run.options.threads), run.clock)
    with suppress(NotApplicable):
        find_method(problem, "auto" if problem.is_plain else "search").run(problem, own)
    if not own.optimal or own.value is None:
        raise OutOfTime
    return own.value


def _planner_value(run: Run, problem: CanadianTraveler) -> Fraction:
    """Exactly, by one journey in each realisation."""
    planner, total = Optimistic(problem), Fraction(0)
    planner.check = run.check
    for chance, blocked in problem.weather.listed():
        units, end = planner.walk(blocked)
        if end.at == problem.destination:
            total += chance * units * problem.network.unit
        elif problem.on_failure != "free":
            total += chance * (units * problem.network.unit + (problem.give_up or 0))
    return total


def _falls(
    problem: CanadianTraveler, edges: list[int], value: Fraction, valuation: Valuation
) -> Iterator[tuple[int, tuple[float, float]]]:
    """Each edge, with how far knowing it and opening it bring the cost below `value`."""
    weather, ids = problem.weather, problem.network.edge_ids
    variant = partial(
        CanadianTraveler,
        problem.network,
        problem.start,
        problem.goal,
        on_failure=problem.on_failure,
        give_up=problem.give_up,
    )
    hopeless = problem.give_up or Fraction(0)  # a traveler who knows that there is no route stays at home

    @cache
    def part_among(scenarios: tuple[tuple[Fraction, int], ...]) -> Fraction:
        """The chance of these scenarios, times the value given that one of them holds."""
        chance = sum((p for p, _ in scenarios), Fraction(0))
        if not any(problem.has_route(blocked) for _, blocked in scenarios):
            return chance * hopeless
        named = [(p / chance, [ids[edge] for edge in bits(blocked)]) for p, blocked in scenarios]
        return chance * valuation(variant(scenarios=named))

    for edge in edges:
        bit = 1 << edge
        if isinstance(weather, IndependentWeather):
            chances, p = dict(zip(ids, weather.p_open, strict=True)), weather.p_open[edge]
            opened, closed = valuation(variant(p_open=chances | {ids[edge]: 1})), hopeless
            if problem.has_route(weather.prior.blocked | bit):
                closed = valuation(variant(p_open=chances | {ids[edge]: 0}))
            informed = p * opened + (1 - p) * closed
        else:
            listed = weather.listed()
            halves = (tuple(each for each in listed if each[1] & bit == state) for state in (0, bit))
            informed = sum(map(part_among, halves), Fraction(0))
            opened = part_among(tuple((chance, blocked & ~bit) for chance, blocked in listed))
        yield edge, (float(value - informed), float(value - opened))
