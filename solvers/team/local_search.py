"""Annealing with restarts, on every core: over a matrix of stops if they are few, then on the walks."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from snowbound.problems.team import TeamSearch
from snowbound.solvers.kernel import Ints
from snowbound.solvers.run import Run
from snowbound.solvers.team.greedy import extended, first_answer
from snowbound.solvers.team.ground import OPEN, Ground
from snowbound.solvers.team.rerouting import Field, Walks, reroute
from snowbound.solvers.team.routes import Routes, hasten
from snowbound.solvers.team.ruin import Schedule, anneal
from snowbound.solvers.team.stops import Stops, are_few

_INTERPRETED_SITES, _INTERPRETED_ROUNDS = 12, 150
_GROWTH = 3

Attempt = Callable[[list[Ints], int, int, Ints], list[Ints]]
"""From the best walks, its rounds, its number among all attempts and a seed, to new walks."""


class Effort(NamedTuple):
    """Attempts grow from `rounds` to `most_rounds`. They end after `patience` batches of those in vain."""

    rounds: int
    most_rounds: int
    patience: int


def solve(problem: TeamSearch, run: Run) -> None:
    """No guarantee. It ends at the time limit, or once restarts stop finding anything better."""
    improve(first_answer(problem, run), run)


def improve(ground: Ground, run: Run) -> None:
    """Search from the run's best plan."""
    run.activity = "local search"
    if run.best is None or not len(ground.sites):
        return
    walks = ground.indices(run.best.solution)
    ground.compiled |= len(ground.sites) > _INTERPRETED_SITES
    brief = are_few(ground)
    if brief:
        stops = Stops(ground, run)
        count = len(stops.task.prizes)
        size = min(count, 2 * len(ground.sites), 100)
        effort = Effort(10 * size, 8 * size**2, 2 + size**2 // 600)
        if not ground.compiled:
            effort = Effort(_INTERPRETED_ROUNDS, _INTERPRETED_ROUNDS, 1)
        if count:
            routes = stops.routes(walks)
            ground.offer(run, _hastened(stops, run, routes))
            walks = _repeat(ground, run, walks, partial(_on_stops, stops, run), effort)
    steps = sum(map(len, walks)) + 20
    most_rounds = steps * min(300 * len(ground.sites), 3000 if brief else 100_000)
    effort = Effort(300 * steps, most_rounds, 1 if brief else 4)
    if not ground.compiled:
        effort = Effort(10 * _INTERPRETED_ROUNDS, 10 * _INTERPRETED_ROUNDS, 1)
    _repeat(ground, run, walks, partial(_on_walks, ground, run), effort)


def _repeat(ground: Ground, run: Run, best: list[Ints], attempt: Attempt, effort: Effort) -> list[Ints]:
    """Batches of attempts, each short enough to cool before the time is up."""
    rng, (rounds, most_rounds, patience) = np.random.default_rng(run.options.seed), effort
    width = run.threads if ground.compiled else 1
    most, idle, tried = ground.share(best), 0, 0
    with ThreadPoolExecutor(width) as workers:
        while idle < patience and not run.finished:
            run.check()
            began = time.monotonic() - run.clock.compiling_seconds
            seeds = rng.integers(1, 2**31 - 1, (width, 1))
            jobs = [workers.submit(attempt, best, rounds, tried + k, seeds[k]) for k in range(width)]
            walks = max((job.result() for job in jobs), key=ground.share)
            share, tried = ground.share(walks), tried + width
            idle = 0 if share > most * (1 + 1e-9) else idle + (rounds == most_rounds)
            if share >= most * (1 - 1e-12):
                best, most = walks, share
                ground.offer(run, best)
            pace = rounds / max(time.monotonic() - run.clock.compiling_seconds - began, 1e-6)
            rounds = min(rounds * _GROWTH, most_rounds)
            affordable = 0.9 * pace * run.clock.remaining
            if affordable < 2 * rounds:  # one long attempt is worth more than two short ones
                rounds = int(max(min(affordable, most_rounds), effort.rounds / 10, 1))
    return best


def _on_stops(stops: Stops, run: Run, best: list[Ints], rounds: int, number: int, seed: Ints) -> list[Ints]:
    """Two attempts in three start afresh."""
    task, routes = stops.task, stops.routes(best)
    taken = task.prizes[routes.route_of >= 0]
    scale = float(taken.mean() if len(taken) else task.prizes.mean())
    price = 0.2 * scale * max(1, len(taken)) / max(1.0, task.budgets.sum(dtype=float))
    hot = 0.4 if number % 3 == 0 else 1.0
    if number % 3 or (routes.spent > task.budgets).any():
        routes = Routes.empty(task)
    anneal.choose(stops.ground.compiled)(
        task, Schedule(rounds, hot * scale, 0.05 * scale, price, seed), routes, run.clock.flag
    )
    return _hastened(stops, run, routes)


def _hastened(stops: Stops, run: Run, routes: Routes) -> list[Ints]:
    hasten.choose(stops.ground.compiled)(stops.task, routes, 5, run.clock.flag)
    return stops.walks(routes)


def _on_walks(ground: Ground, run: Run, best: list[Ints], rounds: int, number: int, seed: Ints) -> list[Ints]:
    """Every other attempt is hot enough to melt the walks."""
    sizes = np.array([len(walk) for walk in best])
    vertices, place = np.zeros((len(best), 2 * sizes.max() + 64), np.int64), np.zeros(ground.size, np.int64)
    for searcher, walk in enumerate(best):
        vertices[searcher, : len(walk)] = walk
        place[walk] = (searcher << 32) + np.arange(len(walk))
    spent = np.array([ground.steps(walk).sum() for walk in best])
    walks = Walks(vertices, sizes, spent, ground.counts(best), place)
    kept = walks._replace(vertices=vertices.copy(), sizes=sizes.copy())
    found = ground.share(best) or float(ground.looks.first.max())
    scale, price = found / float(sizes.sum()), 0.5 * found / max(1.0, spent.sum(dtype=float))
    hot = (0.05, 0.2, 0.1, 0.3)[number % 4]
    field = Field(
        ground.arcs, ground.looks, ground.budgets, ground.ends == OPEN, ground.problem.network.is_symmetric
    )
    schedule = Schedule(rounds, hot * scale, 0.005 * scale, price, seed)
    reroute.choose(ground.compiled)(field, schedule, walks, kept, run.clock.flag)
    return extended(ground, run, [row[:size] for row, size in zip(kept.vertices, kept.sizes, strict=True)])
