"""The search for large tours with additive prizes: growing populations are annealed, bred and polished."""

import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.solvers.kernel import Floats, Ints
from snowbound.solvers.run import Run
from snowbound.solvers.tours import crossover, moves, priced_moves
from snowbound.solvers.tours.moves import BUDGET, PENALTY, QUOTA, Task
from snowbound.solvers.tours.priced_moves import Cooling, Goal, Ground, Links

Made = TypeVar("Made")

_NEIGHBOURS = 24
_FEWEST_TOURS, _MOST_TOURS, _GROWTH = 4, 256, 4
_ROUNDS_PER_SITE, _HEAT = 2, 0.2
_POLISH_HEAT, _FIRMNESS = 0.1, 0.8
_SOFTEST, _STIFFEST, _CLOSE = 3.0, 30.0, 0.01
_IDLE_GENERATIONS = 6
_LONGEST_RESERVE = 10.0  # seconds


class Member(NamedTuple):
    links: Links
    length: float
    prize: float


def evolve(layout: Layout, task: Task, run: Run, patience: int) -> None:
    """Improve the run's tour until `patience` populations in a row bring nothing."""
    with ThreadPoolExecutor(run.threads) as workers:
        search, count, idle = _Evolution(layout, task, run, workers), _FEWEST_TOURS, 0
        while idle < patience and not run.finished:
            before, started = run.value, time.monotonic()
            search.live_through(count)
            idle = idle + 1 if run.value == before else 0
            if idle:
                search.reprice()
            # A larger population also takes more generations.
            room = (0.85 * run.clock.remaining / max(time.monotonic() - started, 1e-9)) ** 0.8
            growth = room if room < 2 * _GROWTH else _GROWTH
            count = int(np.clip(count * growth, _FEWEST_TOURS, _MOST_TOURS))


def ground_of(lengths: Floats, prizes: Floats) -> Ground:
    size = len(prizes)
    width = min(_NEIGHBOURS, size - 1)
    near = np.empty((size, width), np.int32)
    for site in range(size):
        row = lengths[site].copy()
        row[site] = np.inf
        nearest = row.argpartition(width - 1)[:width]
        near[site] = nearest[np.lexsort((nearest, row[nearest]))]
    return Ground(lengths, prizes, near, np.take_along_axis(lengths, near, axis=1))


def links_of(order: list[int], size: int) -> Links:
    links = np.repeat(np.arange(size, dtype=np.int32), 2).reshape(size, 2)
    links[order, 0], links[order, 1] = np.roll(order, -1), np.roll(order, 1)
    return links


def order_of(links: Links) -> list[int]:
    order, pairs = [0], links.tolist()
    site = pairs[0][0]
    while site:
        order.append(site)
        site = sum(pairs[site]) - order[-2]
    return order


class _Evolution:
    def __init__(self, layout: Layout, task: Task, run: Run, workers: Executor) -> None:
        self.layout, self.task, self.run, self.workers = layout, task, run, workers
        self.rng = np.random.default_rng(run.options.seed)
        self.ground = ground_of(task.lengths, task.prizes)
        in_reach = 2 * task.lengths[0] <= (task.limit if task.form == BUDGET else np.inf)
        self.wanted = np.flatnonzero((task.prizes > 0) & in_reach)
        links = links_of(self._incumbent(), layout.size)
        length, prize, _ = priced_moves.measure.compiled(self.ground, links)
        self.leader = Member(links, length, prize)
        """The best tour within the limit so far. The price may favour another."""
        self.champions = [self.leader]
        """The tour that was given, and the best of each population so far."""
        # Stops beyond the present ones come dearer than those did on average.
        price = 1.4 * length / prize if task.form != PENALTY and length and prize else 1.0
        self.goal = self.first_goal = Goal(task.form, float(task.limit), price, _SOFTEST)

    def live_through(self, count: int) -> None:
        """Make `count` tours, breed them until they agree, and offer the best."""
        run, size = self.run, self.layout.size
        run.check()
        reserve = min(0.07 * run.clock.remaining, _LONGEST_RESERVE)
        share = len(self._incumbent()) / max(len(self.wanted), 1)
        founded = self._each(lambda _, seed: self._found(share, seed), count)
        members = [member for member, _ in founded]
        self.goal = self.goal._replace(price=float(np.median([price for _, price in founded])))
        members = self._breed(members, reserve)[: 2 * _FEWEST_TOURS]
        # The champions join late, lest every population end as the first did.
        best = self._breed([*members, *self.champions[-_FEWEST_TOURS:]], reserve)[0]
        cooling = Cooling(size * (3 + count // 4), _POLISH_HEAT, _FIRMNESS)
        orders = [order_of(best.links), order_of(self.leader.links)]
        polished = self._each(lambda i, seed: self._anneal(links_of(orders[i], size), cooling, seed), 2)
        for member in [self._within_limit(member) for member, _ in polished]:
            run.offer_if_valid(self.layout.tour(order_of(member.links)))
            self.leader = min(self.leader, member, key=self._standing)
        self.champions.append(min([best, *(member for member, _ in polished)], key=self._cost))
        is_close = abs(priced_moves.excess(self.goal, best.length, best.prize)) < _CLOSE
        stiffness = np.clip(self.goal.stiffness * (0.5 if is_close else 2), _SOFTEST, _STIFFEST)
        self.goal = self.goal._replace(stiffness=float(stiffness))

    def reprice(self) -> None:
        """Several prices may meet the limit, each with its own choice of clusters. Try for another."""
        if self.goal.form != PENALTY:
            self.goal = self.first_goal._replace(price=self.first_goal.price * 3 ** self.rng.uniform(-1, 1))

    def _incumbent(self) -> list[int]:
        return self.layout.order(self.run.best.solution) if self.run.best else [0]

    def _each(self, make: Callable[[int, Ints], Made], count: int) -> list[Made]:
        """Each job has its own seed, so the number of threads does not alter what is made."""
        seeds = self.rng.integers(1, 2**31 - 1, (count, 1))
        shares = np.array_split(np.arange(count), min(self.run.threads, count))
        done = self.workers.map(lambda share: [make(i, seeds[i]) for i in share.tolist()], shares)
        return [made for share in done for made in share]

    def _cost(self, member: Member) -> float:
        return priced_moves.cost(self.goal, member.length, member.prize, 0.0)

    def _standing(self, member: Member) -> tuple[float, float]:
        return priced_moves.standing(self.goal, member.length, member.prize)

    def _anneal(self, links: Links, cooling: Cooling, seed: Ints) -> tuple[Member, float]:
        price = priced_moves.anneal.compiled(
            self.ground, self.goal, cooling, links, seed, self.run.clock.flag
        )
        return Member(links, *priced_moves.measure.compiled(self.ground, links)[:2]), price

    def _within_limit(self, member: Member) -> Member:
        """No price meets some limits, such as a quota of everything. One round under the hard limit does."""
        if self._standing(member)[0] < np.inf or not self.run.clock.remaining:
            return member
        size, start = self.layout.size, np.array(order_of(member.links))
        once = moves.Schedule(1, 0.0, self.ground.near.astype(np.int64), np.ones(1, np.int64))
        order = moves.anneal.compiled(self.task, once, start, moves.Tour.blank(size), self.run.clock.flag)[1]
        links = links_of(order.tolist(), size)
        return Member(links, *priced_moves.measure.compiled(self.ground, links)[:2])

    def _found(self, share: float, seed: Ints) -> tuple[Member, float]:
        """A tour through the surroundings of a few random sites, which the price then thins."""
        self.run.check()
        rng, wanted, size = np.random.default_rng(seed), self.wanted, self.layout.size
        links = links_of([0], size)
        if len(wanted):
            anchors = np.append(0, rng.choice(wanted, 2 ** int(rng.integers(6))))
            remoteness = self.ground.lengths[np.ix_(anchors, wanted)].min(axis=0)
            region = wanted[remoteness.argsort()[: int(len(wanted) * share * rng.uniform(1, 1.8)) + 1]]
            priced_moves.insert_all.compiled(self.ground, links, rng.permutation(region), self.run.clock.flag)
        return self._anneal(links, Cooling(_ROUNDS_PER_SITE * size, _HEAT, 0.0), seed)

    def _breed(self, members: list[Member], reserve: float) -> list[Member]:
        """The last generation, best first. Breeding ends early to leave `reserve` seconds."""
        size, count, idle = self.layout.size, len(members), 0
        shares = np.arange(count + 2) / count
        entropy = -shares * np.log(np.maximum(shares, 1e-300))
        census = crossover.Census(np.zeros((size, size), np.int16), entropy)
        for member in members:
            crossover.recount.compiled(census, np.full_like(member.links, -1), member.links)
        for generation in range(size):
            if idle == _IDLE_GENERATIONS or self.run.clock.remaining <= reserve:
                break
            parents = [members[i] for i in self.rng.permutation(count)]
            members, idle = self._children(parents, census), idle + 1
            for parent, child in zip(parents, members, strict=True):
                if self._cost(child) < self._cost(parent) - 1e-7 * parent.length:
                    idle = 0
                crossover.recount.compiled(census, parent.links, child.links)
            self.leader = min(self.leader, *members, key=self._standing)
            over = np.median([priced_moves.excess(self.goal, m.length, m.prize) for m in members])
            nudge = float(np.clip(over, -0.02, 0.02)) * (1 if self.goal.form == QUOTA else -1)
            damping = 0.7 * 0.98**generation  # a price that kept swinging would let no population settle
            self.goal = self.goal._replace(price=self.goal.price * (1 + damping * nudge))
        return sorted(members, key=self._cost)

    def _children(self, parents: list[Member], census: crossover.Census) -> list[Member]:
        def child(i: int, seed: Ints) -> Member:
            couple, flag = (parents[i].links, parents[i - 1].links), self.run.clock.flag
            return Member(*crossover.cross.compiled(self.ground, self.goal, census, *couple, seed, flag))

        return self._each(child, len(parents))
