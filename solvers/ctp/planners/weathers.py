"""The seeded weathers that policies are scored on. No planner draws from this stream."""

import random
from collections.abc import Callable, Iterator
from functools import singledispatch
from itertools import accumulate, count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from snowbound.problems.traveler.beliefs import IndependentWeather, Weather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.reliability import Diagram, exact_diagram, thinned_diagram
from snowbound.solvers.ctp.planners.atlas import atlas_of, is_large, weather_keys
from snowbound.solvers.ctp.planners.connectivity import (
    as_bit_set,
    as_flags,
    sample_p_success,
    share_and_error,
)

_EXACT_NODES, _THINNED_NODES = 100_000, 50_000
_COMMON = 0.05
"""Where a route is at least this likely, weathers are drawn until one has it."""
_REPLICATES = 8
_DIAGRAM_EDGES = 5_000
"""A large graph with more edges than this is not tried for an exact diagram."""
_CONNECTIVITY_WORK = 200_000_000
"""Weathers times edges, on a large graph."""
_too_wide: WeakKeyDictionary[CanadianTraveler, dict[int, tuple[float, float]]] = WeakKeyDictionary()
"""Instances that have no exact diagram, and by seed their sampled chance of a route. A run asks often."""


class Trial(NamedTuple):
    """Two weathers as blocked sets: one given that there is a route, and one drawn with no condition.

    `weight` is the chance of a route or an unbiased estimate of it. `weight_error` is the standard
    error of a weight that all trials share, and None where each `group` has its own estimate. Trials of
    different groups are otherwise independent. `failing` is None where the second weather has a route.
    Where the traveler may give up, every weather counts, and `passable` is drawn with no condition.
    """

    passable: int
    weight: float
    failing: int | None
    group: int
    weight_error: float | None = 0.0


def trials(problem: CanadianTraveler, seed: int, check: Callable[[], None]) -> Iterator[Trial]:
    """An endless stream. It is the same for every method and both failure rules."""
    return draw_trials(problem.weather, Scoring(problem, seed, random.Random(f"scoring {seed}"), check))


class Scoring(NamedTuple):
    problem: CanadianTraveler
    seed: int
    rng: random.Random
    check: Callable[[], None]


@singledispatch
def draw_trials(weather: Weather, scoring: Scoring) -> Iterator[Trial]:
    """From the list of realisations. A model that has too many to list registers its own way."""
    problem, rng, listed = scoring.problem, scoring.rng, weather.listed()
    passable = {blocked for _, blocked in listed if problem.give_up is not None or problem.has_route(blocked)}
    chance = sum(p for p, blocked in listed if blocked in passable)
    weathers = [blocked for _, blocked in listed]
    any_weather = list(accumulate(float(p) for p, _ in listed))
    given_route = list(accumulate(float(p / chance) if blocked in passable else 0 for p, blocked in listed))
    for group in count():
        (first,), (second,) = (rng.choices(weathers, cum_weights=odds) for odds in (given_route, any_weather))
        yield Trial(first, float(chance), None if second in passable else second, group)


def _sampled_chance(problem: CanadianTraveler, seed: int, check: Callable[[], None]) -> tuple[float, float]:
    rng = np.random.default_rng([seed, *b"connectivity"])
    if not is_large(problem):
        return sample_p_success(problem, rng, check)
    atlas, count = atlas_of(problem), min(50_000, max(400, _CONNECTIVITY_WORK // len(problem.network.units)))
    costs = atlas.imagined(atlas.plain, weather_keys(rng, count), check)
    return share_and_error(int(np.isfinite(costs).sum()), count)


@draw_trials.register
def _independent(weather: IndependentWeather, scoring: Scoring) -> Iterator[Trial]:
    problem, seed, rng, check = scoring
    p_open = np.array([float(chance) for chance in weather.p_open])
    uniform = np.random.default_rng(rng.getrandbits(64))

    def draw() -> int:
        check()
        return as_bit_set(uniform.random(len(p_open)) >= p_open)

    is_compiled = is_large(problem)

    def has_route(blocked: int) -> bool:
        if is_compiled:
            return atlas_of(problem).has_route(as_flags(blocked, len(p_open)))
        return problem.has_route(blocked)

    def failing() -> int | None:
        return None if has_route(blocked := draw()) else blocked

    # With one-way edges and no giving up, every weather has a route.
    if problem.give_up is not None or any(problem.network.one_way):
        for group in count():
            yield Trial(draw(), 1.0, None, group)
    may_be_narrow = problem not in _too_wide and not (is_compiled and len(p_open) > _DIAGRAM_EDGES)
    if may_be_narrow and (exact := exact_diagram(problem, _EXACT_NODES, check)):
        for group in count():
            yield Trial(exact.draw(draw(), rng), exact.chance, failing(), group)
    sampled = _too_wide.setdefault(problem, {})
    if seed not in sampled:
        sampled[seed] = _sampled_chance(problem, seed, check)
    share, error = sampled[seed]
    if share >= _COMMON:
        for group in count():
            while not has_route(blocked := draw()):
                pass
            yield Trial(blocked, share, failing(), group, error)
    # A route is rare and the graph is wide: several independent diagrams give the error of each.
    diagrams: list[Diagram] = []
    while True:
        for group in range(_REPLICATES):
            if group == len(diagrams):
                diagrams.append(thinned_diagram(problem, _THINNED_NODES, rng, check))
            diagram = diagrams[group]
            blocked = diagram.draw(draw(), rng) if diagram.has_route else weather.prior.blocked
            yield Trial(blocked, diagram.chance, failing(), group, None)
