"""Which sites a greedy order may take next, under constraints."""

import numpy as np

from snowbound.solvers.kernel import Bools, Ints
from snowbound.solvers.orderings.conditions import Conditions


class Lookahead:
    """It plans to take the urgent sites by earliest due date, and allows the detours that the plan can bear.

    A site is urgent if it has a deadline, or precedes one that has. The precedences must have no cycle.
    """

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        precedes, due, timed = conditions.precedes, conditions.due, conditions.timed
        self._waiting_for = precedes[1:].sum(axis=0)
        urgency = np.minimum(
            due, np.where(precedes[:, timed], due[timed], np.inf).min(axis=1, initial=np.inf)
        )
        urgency[0] = np.inf
        ranked = np.lexsort((self._waiting_for, urgency))
        # The plan runs backwards, and each site has the latest arrival that keeps the rest on time.
        self._plan: list[tuple[int, float]] = []
        for site in ranked[urgency[ranked] < np.inf][::-1].tolist():
            latest = due[site]
            if self._plan:
                following, its_latest = self._plan[-1]
                latest = min(latest, its_latest - conditions.ticks[site, following])
            self._plan.append((site, latest))
        self._at, self._now = 0, 0.0

    def choices(self, left: Ints) -> Ints:
        """Never none: where every choice breaks something, local search is left to mend it."""
        conditions, at = self._conditions, self._at
        ready: Ints = left[self._waiting_for[left] == 0]
        is_open: Bools = conditions.open[at, ready]
        if not self._plan:
            return ready[is_open] if is_open.any() else ready
        urgent, latest = self._plan[-1]
        arrival = self._now + conditions.ticks[at, ready] + conditions.ticks[ready, urgent]
        in_time: Bools = (ready == urgent) | (arrival <= latest) & conditions.open[ready, urgent]
        return ready[in_time & is_open] if (in_time & is_open).any() else ready[in_time]

    def go(self, site: int) -> None:
        self._now += self._conditions.ticks[self._at, site]
        self._at = site
        self._waiting_for -= self._conditions.precedes[site]
        self._plan = [planned for planned in self._plan if planned[0] != site]
