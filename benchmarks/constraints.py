"""Orderings with built-in constraints."""

import random
import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

from common import Row, proof, public, published
from orderings import repairman

import snowbound
from snowbound import Deadline, Forbid, Precedence
from snowbound.problems.constraints import Constraint
from snowbound.problems.network import Vertex
from snowbound.problems.problem import Problem

_SEEDS = range(3)


def _arrivals(problem: Problem, stops: list[Vertex]) -> list[Fraction]:
    network = problem.network
    steps = network.step_units([network.index(stop) for stop in stops])
    return [network.unit * units for units in accumulate(steps, initial=0)]


def _best_stops(problem: Problem, method: str) -> list[Vertex]:
    return list(dict.fromkeys(snowbound.solve(problem, method).walk or ()))


def broken_by(problem: Problem, stops: list[Vertex], kind: str, seed: int) -> list[Constraint]:
    """Three pairs of these stops the other way round, or two of their later half due in half the time."""
    rng = random.Random(seed)
    if kind == "precedences":
        places = rng.sample(range(1, len(stops)), 6)
        return [
            Precedence(stops[max(pair)], stops[min(pair)])
            for pair in zip(places[:3], places[3:], strict=True)
        ]
    arrivals = _arrivals(problem, stops)
    return [Deadline(stops[at], arrivals[at] / 2) for at in rng.sample(range(len(stops) // 2, len(stops)), 2)]


def met_by_a_hidden_order(problem: Problem, deadlines: int, slack: int) -> list[Constraint]:
    """Deadlines with up to `slack` per cent to spare, 20 precedences, and the greedy steps forbidden."""
    rng, network = random.Random(0), problem.network
    scores = {vertex: rng.randint(1, 100) for vertex in network.vertices}
    chances = {vertex: Fraction(score, sum(scores.values())) for vertex, score in scores.items()}
    stops = _best_stops(snowbound.GraphSearch(network, network.vertices[0], chances), "greedy")
    arrivals, places = _arrivals(problem, stops), range(1, len(stops))
    taken = set(pairwise(stops + stops[:1]))
    return [
        *(
            Deadline(stops[at], arrivals[at] * (100 + rng.randint(0, slack)) / 100)
            for at in rng.sample(places, deadlines)
        ),
        *(Precedence(*(stops[at] for at in sorted(rng.sample(places, 2)))) for _ in range(20)),
        *(Forbid(*step) for step in pairwise(_best_stops(problem, "greedy")) if step not in taken),
    ]


def proofs() -> Iterator[Row]:
    for row in published("precedence.csv"):
        free = snowbound.load(public(row["file"]), return_to_start=True)
        pairs = (map(int, pair.split("<")) for pair in row["precedences"].split())
        problem = free.with_constraints([Precedence(*pair) for pair in pairs])
        yield (
            f"{free.name} with its published precedences",
            "proved",
            proof(problem, "auto", 60, int(row["latency"]))[1],
        )
    for name in ("bays29", "dantzig42"):
        free = repairman(name)
        stops = _best_stops(free, "auto")
        for kind in ("precedences", "deadlines"):
            problems = (free.with_constraints(broken_by(free, stops, kind, seed)) for seed in _SEEDS)
            times = ", ".join(proof(problem, "auto", 60)[1] for problem in problems)
            yield f"{name}, {kind} that the free optimum breaks, three draws", "60 s each", times


def first_orders() -> Iterator[Row]:
    free = repairman("kroA200")
    for deadlines, slack in ((2, 0), (20, 0), (199, 0), (100, 3), (199, 5), (199, 20)):
        problem = free.with_constraints(met_by_a_hidden_order(free, deadlines, slack))
        started = time.monotonic()
        result = snowbound.solve(problem, gap=0.99, time_limit=5)
        measured = f"{time.monotonic() - started:.1f} s" if result.value else "none found"
        yield (
            f"kroA200: a first order, with {deadlines} deadlines and up to {slack}% of slack",
            "5 s",
            measured,
        )
