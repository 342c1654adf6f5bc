"""An instance as arrays, and what many cheap weathers say of it."""

import math
from typing import NamedTuple

import numpy as np

from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.clock import Clock
from snowbound.solvers.ctp.planners.rollout_kernels import Map, Scratch
from snowbound.solvers.ctp.revealing import kernels
from snowbound.solvers.ctp.revealing.kernels import Town
from snowbound.solvers.kernel import Bools, Floats, Ints

_DRAWS_PER_CALL = 200_000
_ROUNDS = (2.5, 1.8, 1.4, 1.15, 1.0)
"""The edges still hidden after each round, as multiples of those that stay so."""
_DRAWS_PER_ROUND, _FEWEST_REDRAWS, _MOST_REDRAWS = 50_000, 40, 600
_PRIOR = 0.1
"""The weight of an edge's worth over all weathers, beside its worth in the one in hand."""


def town_of(problem: CanadianTraveler) -> Town:
    network, weather = problem.network, problem.weather.require(IndependentWeather, "the sampled bound")
    ends = np.array(network.ends, np.int64)
    length = np.column_stack([network.units, network.reverse_units]).astype(float) * float(network.unit)
    length[np.array(network.one_way), 1] = np.inf

    def by_vertex(near: Ints, far: Ints) -> Map:
        arcs = np.argsort(near, kind="stable")
        arcs = arcs[length.ravel()[arcs] < np.inf]
        first = np.searchsorted(near[arcs], np.arange(len(network) + 1))
        return Map(first, np.column_stack([far[arcs], arcs]), length.ravel(), problem.destination)

    tails, heads = ends.ravel(), ends[:, ::-1].ravel()
    return Town(
        leaving=by_vertex(tails, heads),
        entering=by_vertex(heads, tails),
        ends=ends,
        p_open=np.array([float(chance) for chance in weather.p_open]),
        start=problem.origin,
        give_up=math.inf if problem.give_up is None else float(problem.give_up),
        is_free=problem.on_failure == "free",
    )


def scratch_for(town: Town) -> Scratch:
    return Scratch.for_graph(len(town.leaving.first) - 1, len(town.ends))


def draw(town: Town, rng: np.random.Generator, count: int) -> Bools:
    return rng.random((count, len(town.p_open))) < town.p_open


def clairvoyant_cost(town: Town, weather: Bools) -> float:
    """Nothing is paid where there is no route and no giving up."""
    (cost,) = kernels.survey.compiled(town, weather[None], np.zeros((0, 2)), scratch_for(town))
    return float(cost) if cost < math.inf else 0.0


class Survey(NamedTuple):
    costs: Floats
    """The clairvoyant's in each weather; infinite where there is no route."""
    stakes: Floats


def survey(
    town: Town, rng: np.random.Generator, clock: Clock, seconds: float, most: int, with_stakes: bool
) -> Survey:
    """Of at most about `most` weathers, drawn for about this long."""
    stakes, scratch = np.zeros((len(town.ends) * with_stakes, 2)), scratch_for(town)
    batch, end = max(2, _DRAWS_PER_CALL // len(town.ends)), clock.remaining - seconds
    costs: list[Floats] = []
    while not costs or (len(costs) * batch < most and clock.remaining > end):
        clock.check()
        costs.append(kernels.survey.compiled(town, draw(town, rng, batch), stakes, scratch))
    return Survey(np.concatenate(costs), stakes)


def _worth(stakes: Floats) -> Floats:
    """Shares of 1. The first stake alone overlooks that the other ways are uncertain too."""
    worth = np.sqrt(stakes[:, 0]) * np.sqrt(stakes[:, 1])
    return worth / (worth.sum() or 1.0)  # type: ignore[no-any-return]


class Secrets:
    """Which edges stay hidden. The start shows its own for nothing, so they are never among them."""

    def __init__(self, town: Town, stakes: Floats) -> None:
        self._town, self._worth = town, _worth(stakes)
        is_secret = (town.p_open > 0) & (town.p_open < 1) & (town.ends != town.start).all(axis=1)
        ranked = np.argsort(-self._worth, kind="stable")
        self.ranked = ranked[(is_secret & (town.ends[:, 0] != town.ends[:, 1]))[ranked]]

    def keep(self, count: int, weather: Bools, rng: np.random.Generator) -> Ints:
        """Reveal in rounds, each time the edges that matter least given those revealed so far.

        The choice never reads an edge that stays hidden, so these keep their own, independent chances.
        """
        town, draws = self._town, min(_MOST_REDRAWS, _DRAWS_PER_ROUND // len(weather))
        sizes = [round(count * factor) for factor in _ROUNDS] if draws >= _FEWEST_REDRAWS else [count]
        hidden: Ints = self.ranked[: sizes[0]]
        scratch = scratch_for(town)
        for size in sizes[1:]:
            if size < len(hidden):
                weathers, stakes = np.tile(weather, (draws, 1)), np.zeros((len(weather), 2))
                weathers[:, hidden] = rng.random((draws, len(hidden))) < town.p_open[hidden]
                kernels.survey.compiled(town, weathers, stakes, scratch)
                worth = _worth(stakes[hidden]) + _PRIOR * self._worth[hidden]
                hidden = hidden[np.argsort(-worth, kind="stable")[:size]]
        return hidden
