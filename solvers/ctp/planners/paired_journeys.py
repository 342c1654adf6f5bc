"""The optimistic planner in one weather, again and again with a single road changed.

A road that lies on none of a journey's plans, and that it does not see blocked, cannot change that journey.
So only the others are tried. Each is tried in both of its states, whichever was drawn, and so a road that is
seldom blocked is valued as well as any.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.solvers.ctp.planners.atlas import atlas_of, weather_keys
from snowbound.solvers.ctp.planners.repair_kernels import (
    BLOCKED,
    CUTS,
    EDGE,
    FAR,
    OPEN,
    UNKNOWN,
    Guide,
    Mind,
    Streets,
    is_open_in,
    note_blocked,
    whole_route,
)
from snowbound.solvers.kernel import Bools, Flag, Floats, Ints, kernel, stopped
from snowbound.solvers.run import Run

RUNS = 10_000
_AS_DRAWN, _OPENED, _CLOSED, _FORETOLD = 0, 1, 2, 3


class Trial(NamedTuple):
    """A `weather`'s key, and the edges that are `wanted`. `met` holds an arc of each edge that mattered."""

    weather: int
    failure_is_free: bool
    wanted: Bools
    met: Ints


@kernel
def _journey(
    streets: Streets, guide: Guide, mind: Mind, trial: Trial, at: int, change: tuple[int, int]
) -> float:
    """The cost when `change` holds: an edge, and what is done to it. As drawn, it fills in `trial.met`."""
    road, manner = change
    arcs, state, path, met = streets.arcs, mind.state, mind.path, trial.met
    walked, seen, step, steps = 0.0, 0, 0, -1
    if manner == _FORETOLD:
        state[road], mind.sights[0], seen = BLOCKED, road, 1
        note_blocked(arcs, guide.tree, mind.cuts, mind.counts, met[road])
    while at != streets.goal:
        for arc in range(streets.first[at], streets.first[at + 1]):
            edge = arcs[arc, EDGE]
            if state[edge] != UNKNOWN:
                continue
            is_open = is_open_in(trial.weather, edge, streets.p_open[edge])
            state[edge], mind.sights[seen], seen = OPEN, edge, seen + 1
            if not (manner == _OPENED if edge == road else is_open):
                state[edge], steps = BLOCKED, -1
                note_blocked(arcs, guide.tree, mind.cuts, mind.counts, arc)
                if manner == _AS_DRAWN:
                    met[edge] = arc
        if steps < 0:
            step, steps = 0, whole_route(streets, guide, mind, at)
            if steps < 0:
                break
            for ahead in range(steps if manner == _AS_DRAWN else 0):
                met[arcs[path[ahead], EDGE]] = path[ahead]
        walked, at, step = walked + streets.length[path[step]], arcs[path[step], FAR], step + 1
    for sight in range(seen):
        state[mind.sights[sight]] = UNKNOWN
    mind.counts[CUTS] = 0
    if at == streets.goal:
        return walked
    return 0.0 if trial.failure_is_free else walked + (streets.give_up if streets.give_up < np.inf else 0.0)


@kernel
def savings(streets: Streets, guide: Guide, mind: Mind, trial: Trial, start: int, flag: Flag) -> Floats:
    """For each edge that is blocked unannounced, what knowing of it saves, and what opening it does."""
    saved = np.zeros((len(trial.met), 2))
    trial.met[:] = -1
    drawn = _journey(streets, guide, mind, trial, start, (-1, _AS_DRAWN))
    for edge in range(len(trial.met)):
        if trial.met[edge] >= 0 and trial.wanted[edge] and not stopped(flag):
            was_open = is_open_in(trial.weather, edge, streets.p_open[edge])
            other = _journey(streets, guide, mind, trial, start, (edge, _CLOSED if was_open else _OPENED))
            opened, closed = (drawn, other) if was_open else (other, drawn)
            saved[edge, 0] = closed - _journey(streets, guide, mind, trial, start, (edge, _FORETOLD))
            saved[edge, 1] = closed - opened
    return saved


class PairedJourneys:
    """A growing sample of the savings on some uncertain edges of an instance with independent edges."""

    def __init__(self, problem: CanadianTraveler, edges: Sequence[int]) -> None:
        size = len(problem.network.units)
        self._problem, self._edges, self._runs = problem, edges, 0
        self._means, self._squares = np.zeros((size, 2)), np.zeros((size, 2))
        self._journeys = np.zeros(size, np.int64)

    def draw(self, run: Run) -> None:
        problem, atlas = self._problem, atlas_of(self._problem)
        mind, met = Mind.blank(atlas.streets), np.empty_like(self._journeys)
        wanted = np.isin(np.arange(len(met)), self._edges)
        rng = np.random.default_rng([run.options.seed, *b"sensitivity"])
        for _ in range(run.options.runs or RUNS):
            trial = Trial(int(weather_keys(rng, 1)[0]), problem.on_failure == "free", wanted, met)
            saved = savings.compiled(atlas.streets, atlas.plain, mind, trial, problem.origin, run.clock.flag)
            run.check()  # a weather that was cut short does not count
            self._runs += 1
            self._journeys += met >= 0
            surprise = saved - self._means  # Welford's update
            self._means += surprise / self._runs
            self._squares += surprise * (saved - self._means)

    def estimates(self) -> Iterator[tuple[int, list[float], list[float], int]]:
        """Each edge, its two values, their standard errors, and the journeys that met it."""
        if self._runs < 2:  # too few for an error
            return
        risks, errors = self._problem.weather.risks(), np.sqrt(self._squares / self._runs / (self._runs - 1))
        for edge in self._edges:
            risk = risks.get(edge, 0.0)
            yield (
                edge,
                (risk * self._means[edge]).tolist(),
                (risk * errors[edge]).tolist(),
                int(self._journeys[edge]),
            )
