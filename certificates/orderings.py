"""The repairman and graph search as a game: a step costs its length times the weight of the state."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache, reduce

from snowbound.certificates.certificate import Rejected, State
from snowbound.certificates.game import FINE, Move, Tick, WalkGame
from snowbound.problems.distances import total_units
from snowbound.problems.orderings import Ordering
from snowbound.problems.traveler.beliefs import bits


class OrderingGame(WalkGame):
    def __init__(self, problem: Ordering, prices: Mapping[int, Fraction], tick: Tick) -> None:
        weight = self.weight = problem.weight
        heaviest = max(1, weight.of(weight.initial))
        beyond_any_walk = total_units(problem.network) * len(problem.sites) * heaviest
        super().__init__(problem, problem.sites, tick, no_way=beyond_any_walk + 1)
        self.unit = self.length_unit * weight.unit
        self.ceiling = (self.longest * heaviest + 1) * self.unit
        self.returns = problem.return_to_start
        self._knowledge = cache(self._weight_state)
        self._nearest = cache(lambda at: sorted(range(1, len(self.sites)), key=self.near[at].__getitem__))
        self._prices = [math.floor(prices.get(site, 0) / self.unit * FINE) for site in range(len(self.sites))]
        self._priced = self._priced_paths(tick) if prices else None

    def _weight_state(self, left: int) -> int:
        visited = (vertex for site, vertex in enumerate(self.sites) if not left >> site & 1)
        return reduce(self.weight.visit, visited, self.weight.initial)

    def moves(self, state: State) -> Iterator[Move]:
        at, left = state[:2]
        rate = self.weight.of(self._knowledge(left))
        is_over = not left or not rate
        if is_over and self.may_end(state, self.returns):
            yield 0, rate * self.step[at][0] * self.returns, ()
        else:
            for site, after in self.onward(state):
                yield site, rate * self.step[at][site], (after,)

    def floor(self, state: State) -> int:
        """The cost if every site were reached at once, each by its shortest way; or the Lagrangian bound."""
        at, left = state[:2]
        knowledge, cost, radius = self._knowledge(left), 0, 0
        for site in self._nearest(at):
            if left >> site & 1:
                cost += self.weight.of(knowledge) * (self.near[at][site] - radius)
                knowledge, radius = self.weight.visit(knowledge, self.sites[site]), self.near[at][site]
        if self._priced is None:
            return cost
        priced = self._priced[left.bit_count()][at] + sum(self._prices[site] for site in bits(left))
        return max(cost, -(-priced // FINE))

    def least_weights(self) -> list[int]:
        """The least weight after 0, 1, … steps, which comes of visiting the likeliest sites first."""
        weight = self.weight
        if weight.formula not in ("additive", "independent"):
            raise Rejected("prices: they prove nothing in the scenario model")
        likeliest = sorted(self.sites[1:], key=lambda vertex: weight.visit(weight.initial, vertex))
        return weight.along([self.sites[0], *likeliest])

    def _priced_paths(self, tick: Tick) -> list[list[int]]:
        """For k and v, the cheapest k last steps from v, where each visit earns its site's price.

        Sites may recur, though not after one or two steps. A true order earns each price just once.
        """
        *rates, last_rate = self.least_weights()
        # For each site, the two cheapest ways on, each as its cost and its next site.
        ways = [[(last_rate * row[0] * self.returns * FINE, -1)] for row in self.step]
        cheapest = [[options[0][0] for options in ways]]
        for rate in reversed(rates):
            earlier = []
            for at, row in enumerate(self.step):
                tick()
                options = [
                    (
                        rate * FINE * row[site] - self._prices[site] + way[-1 if way[0][1] == at else 0][0],
                        site,
                    )
                    for site, way in enumerate(ways)
                    if site and site != at
                ]
                earlier.append(sorted(options)[:2] or [(0, -1)])
            ways = earlier
            cheapest.append([options[0][0] for options in ways])
        return cheapest
