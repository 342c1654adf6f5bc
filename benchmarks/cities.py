"""The Canadian traveler on a town, a city and a large grid, each within the default time limit."""

import random
import time
from collections.abc import Iterator

import networkx as nx
from common import Row, public

import snowbound
from snowbound import CanadianTraveler, Edge, Result


def piedmont(**options: object) -> CanadianTraveler:
    return _load("osm/piedmont.graphml", start=53017091, goal=53021742, p_blocked=0.1, **options)


def sydney() -> CanadianTraveler:
    return _load("tntp/Sydney_net.tntp.gz", start=5000, goal=20000, p_blocked=0.02, give_up=400)


def _load(name: str, **options: object) -> CanadianTraveler:
    problem = snowbound.load(public(name), problem="ctp", **options)  # type: ignore[arg-type]
    assert isinstance(problem, CanadianTraveler)
    return problem


def grid(side: int) -> CanadianTraveler:
    rng, pairs = random.Random(0), nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges
    network = snowbound.Network.from_edges([(u, v, rng.randint(5, 15)) for u, v in pairs])
    return CanadianTraveler(network, 0, side * side - 1, p_open=0.95)


def described(result: Result) -> str:
    assert result.value
    words = f"{result.method}: {result.value:,.1f} ± {(result.std_error or 0) / result.value:.2%}"
    return f"{words}, {result.details.get('runs')} journeys, {result.seconds:.0f} s"


def drive(result: Result, p_blocked: float, journeys: int) -> tuple[list[Edge], float]:
    """Every step of some journeys by `follow`, and the seconds that the slowest decision took."""
    steps, slowest = [], 0.0
    for journey in range(journeys):
        follower = snowbound.follow(result)
        while True:
            blocked = [e for e in follower.edges if random.Random(f"{journey} {e.id}").random() < p_blocked]
            started = time.process_time()
            step = follower.observe(blocked)
            slowest = max(slowest, time.process_time() - started)
            if not isinstance(step, Edge):
                break
            steps.append(step)
    return steps, slowest


def rows() -> Iterator[Row]:
    result = snowbound.solve(piedmont(two_way=True))
    bound = f"; sampled bound {result.sampled_bound}"
    yield "Piedmont, two-way", "error under 1%, sampled bound within 5%", described(result) + bound
    result, streets = (
        snowbound.solve(piedmont(give_up=20_000)),
        nx.read_graphml(public("osm/piedmont.graphml")),
    )
    steps = drive(result, 0.1, 200)[0]
    wrong = sum(not streets.has_edge(str(step.u), str(step.v)) for step in steps)
    yield (
        "Piedmont, one-way",
        "no step the wrong way",
        f"{described(result)}; {wrong} of {len(steps):,} steps",
    )
    result = snowbound.solve(sydney())
    slowest = f"; slowest decision {drive(result, 0.02, 5)[1]:.3f} s"
    yield "Sydney", "200 journeys, 2 GB, a decision in 0.1 s", described(result) + slowest
    yield "grid of 100,489 vertices", "an answer in 60 s", described(snowbound.solve(grid(317)))
