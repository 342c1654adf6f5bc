"""Tours under constraints: rows added to a model by hand, and the built-in ones."""

import random
from collections.abc import Iterator
from itertools import pairwise

import pyomo.environ as pyo
from common import Row, public, warm

import snowbound
from snowbound.problems.tours import TourProblem

CHANGES = ("edge forbidden", "visit forced", "visit banned", "stops capped")


def instances() -> dict[str, TourProblem]:
    made = {kind: snowbound.generate(kind, 100, shape="plane", seed=0) for kind in ("pq-tsp", "pc-tsp")}
    return made | {"kroA100": snowbound.load(public("oplib/kroA100-gen2-50.oplib"))}


def changed(problem: TourProblem, method: str, change: str, stops: list[object]) -> snowbound.Formulation:
    """The model with one row that the tour through `stops` breaks."""
    formulation = snowbound.formulate(problem, method)
    model, sites = formulation.model, problem.network.names(problem.sites)
    visit = model.visit if method == "mip" else formulation.visit
    u, v = sorted(stops[len(stops) // 2 :][:2], key=sites.index)
    if change == "edge forbidden":
        row = (model.edge[u, v] if method == "mip" else formulation.arc[u, v] + formulation.arc[v, u]) == 0
    elif change == "visit forced":
        row = visit[next(site for site in sites if site not in stops)] == 1
    elif change == "visit banned":
        row = visit[v] == 0
    else:
        row = sum(visit[site] for site in sites) <= len(stops) - 2
    if method == "mip":
        model.mine = pyo.Constraint(expr=row)
    else:
        model.add(row)
    return formulation


def outcome(result: snowbound.Result) -> str:
    if result.status in ("optimal", "infeasible"):
        return f"{result.seconds:.1f} s"
    return "no tour" if result.value is None else f"gap {1 - (result.bound or 0) / result.value:.1%}"


def by_hand() -> Iterator[Row]:
    warm("pc-tsp", "search", "mip", "cp-sat")
    for name, problem in instances().items():
        stops = list(dict.fromkeys(snowbound.solve(problem).walk))
        for change in CHANGES:
            results = [
                snowbound.solve(changed(problem, method, change, stops), time_limit=60)
                for method in ("mip", "cp-sat")
            ]
            assert len({result.exact_value for result in results if result.status == "optimal"}) <= 1
            yield f"{name}, {change} by hand: HiGHS, CP-SAT", "60 s", ", ".join(map(outcome, results))


def built_in() -> Iterator[Row]:
    """Five required stops, and five steps of a good free tour forbidden each way."""
    warm("pc-tsp", "search")
    for kind in ("pq-tsp", "quota-tsp", "pc-tsp"):
        free, rng = snowbound.generate(kind, 200, shape="plane", seed=0), random.Random(0)
        steps = rng.sample(list(pairwise(snowbound.solve(free, "local-search", time_limit=2).walk)), 10)
        forbidden = steps[:5] + [step[::-1] for step in steps[5:]]
        required = rng.sample(free.network.vertices, 5)
        problem = free.with_constraints(
            [*map(snowbound.Require, required), *(snowbound.Forbid(*step) for step in forbidden)]
        )
        result = snowbound.solve(problem, time_limit=5)
        yield f"`{kind}` at 200 vertices with 15 constraints, by `auto`", "a tour in 5 s", outcome(result)
