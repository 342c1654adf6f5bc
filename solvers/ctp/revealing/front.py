"""A sampled bound for towns: reveal the edges behind a front that moves with the traveler, and charge a
clairvoyant for its luck (Brown, Smith and Sun, 2010). docs/sampled-bound.md has the argument."""

import math

import numpy as np

from snowbound.solvers.ctp.planners.rollout_kernels import shortest
from snowbound.solvers.ctp.revealing import front_kernels as kernels
from snowbound.solvers.ctp.revealing.front_kernels import Labels, Ranking
from snowbound.solvers.ctp.revealing.kernels import Town
from snowbound.solvers.ctp.revealing.town import draw, scratch_for
from snowbound.solvers.kernel import Bools
from snowbound.solvers.run import Run

_FEWEST_WEATHERS, _MOST_WEATHERS, _WEATHERS_TIMES_EDGES = 4, 1000, 1_000_000


class Front:
    def __init__(self, town: Town, rng: np.random.Generator, run: Run) -> None:
        self._town, self._run = town, run
        length, scratch, goal = town.leaving.length, scratch_for(town), town.leaving.goal
        may_be_open = np.where(town.p_open.repeat(2) > 0, length, np.inf)
        shortest.compiled(town.entering, may_be_open, np.zeros(len(scratch.distance)), goal, -1, scratch)
        nearest = scratch.distance
        order = np.lexsort((np.arange(len(nearest)) == goal, -nearest))
        is_two_way = bool(np.isfinite(length).all())
        most = min(town.give_up, 2 * float(length[np.isfinite(length)].sum()) + 1)
        to_go = np.where(nearest < most, 0.0, most)
        self.ranking = Ranking(
            order.argsort(), order, nearest, to_go, most, is_two_way and town.give_up == math.inf
        )
        count = int(np.clip(_WEATHERS_TIMES_EDGES // len(town.ends), _FEWEST_WEATHERS, _MOST_WEATHERS))
        kernels.estimate_to_go.compiled(
            town, self.ranking, draw(town, rng, count), Labels.blank(town), run.clock.flag
        )
        run.check()

    def cost(self, weather: Bools) -> float:
        """One sample of the bound. Nothing is paid where there is no route and no giving up."""
        self._run.check()
        labels = Labels.blank(self._town)
        least = kernels.least_cost.compiled(self._town, self.ranking, weather, labels, self._run.clock.flag)
        self._run.check()
        return least if least < math.inf else 0.0
