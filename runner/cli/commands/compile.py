"""`snowbound compile`."""

import math
from itertools import islice

import numpy as np

from snowbound.data.generators import generate
from snowbound.formats.loading import read_array
from snowbound.formats.options import ReadOptions
from snowbound.problems.constraints import Deadline, Precedence
from snowbound.problems.distances import Distances
from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.cli import terminal
from snowbound.runner.sensitivities import measure_sensitivity
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

# Instances just large enough to use each compiled loop. A test holds that they reach every kernel.
_WORK = (
    ("trp", 45, "search"),
    ("trp", 70, "search"),
    ("trp", 20, "mip"),
    ("constrained", 30, "search"),
    ("pc-tsp", 25, "local-search"),
    ("pc-tsp", 160, "local-search"),
    ("pc-tsp", 25, "primal-dual"),
    ("pq-tsp", 45, "search"),
    ("team-search", 18, "local-search"),
    ("ctp", 10, "search"),
    ("ctp", 30, "optimistic"),
    ("ctp", 30, "hindsight"),
    ("ctp", 30, "rollout"),
    ("ctp", 300, "rollout"),
)


def _instance(kind: str, size: int) -> Problem:
    if kind != "constrained":
        return generate(kind, size, shape="roads" if kind == "ctp" else "plane")
    network = _instance("trp", size).network
    names, farthest = network.vertices, float(Distances(network, range(size)).floats.max())
    precedences = [Precedence(names[site], names[site + 1]) for site in range(1, 12, 2)]
    return Repairman(network, names[0], constraints=[*precedences, Deadline(names[-1], farthest)])


def _sample_a_bound() -> None:
    """No method does so on an instance that it ends quickly."""
    from snowbound.solvers.ctp.revealing.bound import Revealing

    roads = Network.from_edges([Edge(u, v, v - u + 1) for u in range(4) for v in range(u + 1, 5)])
    problem = CanadianTraveler(roads, 0, 4, p_open=0.5)
    revealing = Revealing(problem, Run(problem, Options(time_limit=math.inf)))
    revealing.measure(hidden=6, samples=20)
    revealing.measure_front(samples=30)


def _bound_a_large_ordering() -> None:
    from snowbound.solvers.orderings.large_bound import LargeBound
    from snowbound.solvers.orderings.stops import Stops

    problem = _instance("trp", 20)
    assert isinstance(problem, Repairman)
    list(islice(LargeBound(Stops(problem, Run(problem, Options(time_limit=math.inf)))).rounds(), 2))


def _plan_on_a_map() -> None:
    from snowbound.solvers.team.map_planning import plan_on_map

    problem = read_array(np.eye(4) / 4, ReadOptions(start="2,2", max_length="3"))
    assert isinstance(problem, TeamSearch)
    plan_on_map(problem, Run(problem, Options(time_limit=math.inf)))


def compile_() -> int:
    """Compile the hot loops now, so that no later run spends its time limit on that."""
    from snowbound.solvers.compiling import cache

    if cache.lasting_folder() is None:
        raise NotApplicable(cache.NOWHERE_TO_KEEP)
    for kind, size, method in _WORK:
        problem = _instance(kind, size)
        options = Options(time_limit=math.inf, runs=2 if size in (30, 300) else None)
        with terminal.progress("compiling") as progress:
            result = run_method(problem, method, options, progress)
        if result.interrupted or result.failed:
            terminal.warn(f"{method}: {result.reason or 'interrupted'}")
            return 1
    with terminal.progress("compiling"):
        _sample_a_bound()
        _bound_a_large_ordering()
        _plan_on_a_map()
    # With this many uncertain roads, `sensitivity` samples at once.
    if measure_sensitivity(_instance("ctp", 200), Options(time_limit=math.inf, runs=2)).interrupted:
        terminal.warn("sensitivity: interrupted")
        return 1
    terminal.say("compiled")
    return 0
