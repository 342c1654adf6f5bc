"""The chance of a route by sampling, for graphs too wide to compute it. A bit stands for each weather."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from snowbound.problems.traveler.beliefs import IndependentWeather, bits
from snowbound.problems.traveler.ctp import CanadianTraveler

_MOST_WEATHERS, _LEAST_WEATHERS = 20_000, 400
_DRAWS = 20_000_000
"""Weathers times uncertain edges."""


def as_bit_set(flags: np.typing.NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def as_flags(bit_set: int, size: int) -> np.typing.NDArray[np.bool_]:
    packed = np.frombuffer(bit_set.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(bool)


def share_and_error(hits: int, count: int) -> tuple[float, float]:
    # Agresti and Coull's adjustment: a sample with no failure must not claim to be exact.
    adjusted = (hits + 2) / (count + 4)
    return hits / count, math.sqrt(adjusted * (1 - adjusted) / (count + 4))


def sample_p_success(
    problem: CanadianTraveler, rng: np.random.Generator, check: Callable[[], None]
) -> tuple[float, float]:
    """The share of many weathers that have a route, and its standard error."""
    weather = problem.weather.require(IndependentWeather, "sampling")
    count = min(_MOST_WEATHERS, max(_LEAST_WEATHERS, _DRAWS // max(1, problem.uncertain.bit_count())))
    every, p_open = (1 << count) - 1, weather.p_open
    open_in = [every if chance else 0 for chance in p_open]
    for edge in bits(problem.uncertain):
        check()
        open_in[edge] = as_bit_set(rng.random(count) < float(p_open[edge]))
    reached_in = [0] * len(problem.network)
    reached_in[problem.origin] = every
    queue, queued = deque([problem.origin]), {problem.origin}
    while queue:
        check()
        queued.remove(at := queue.popleft())
        undecided = reached_in[at] & ~reached_in[problem.destination]
        for edge, far, _ in problem.roads.around[at]:
            if fresh := undecided & open_in[edge] & ~reached_in[far]:
                reached_in[far] |= fresh
                if far not in queued:
                    queued.add(far)
                    queue.append(far)
    return share_and_error(reached_in[problem.destination].bit_count(), count)
