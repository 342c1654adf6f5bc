"""Reductions among the repairman, graph search and the Canadian traveler."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from snowbound.problems.distances import total_units
from snowbound.problems.errors import InputError
from snowbound.problems.network import Edge, Network, Vertex, Walk
from snowbound.problems.numbers import spell
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.reductions.reduction import Reduction, fresh_name, vertices_passed
from snowbound.reductions.sources import MinSumVertexCover


def _customers(source: Repairman) -> list[Vertex]:
    if source.return_to_start:
        raise InputError("trp: a search does not return to its start; leave out return_to_start")
    return [vertex for vertex in source.network.vertices if vertex != source.start]


def repairman_to_search(source: Repairman) -> Reduction:
    """The one target is equally likely at every vertex but the start."""
    customers = _customers(source) or [source.start]
    count = len(customers)
    chances = dict.fromkeys(customers, Fraction(1, count))
    target = GraphSearch(source.network, source.start, chances, name=source.name)
    return Reduction(source, target, f"trp = {count} × gsp", answer=lambda optimum: optimum * count)


def search_to_multi_target(source: GraphSearch) -> Reduction:
    """Each scenario has one target."""
    scenarios = [(chance, [vertex]) for vertex, chance in source.probabilities.items() if chance]
    target = MultiTargetSearch(source.network, source.start, scenarios=scenarios, name=source.name)
    return Reduction(source, target, "gsp = multi-gsp")


def repairman_to_multi_target(source: Repairman) -> Reduction:
    """Theorem 2: targets so rare that a second one hardly matters. A tree stays a tree.

    A walk of latency C costs between p·C·(1 − n·p) and p·C. Some walk has C < 2·n·W, where W ≤ n^ℓ is the
    sum of the lengths, so with p = 1/(2·n^(ℓ+2)) the optimum loses less than one unit of latency.
    """
    network, size = source.network, max(2, len(source.network))
    total = total_units(network) if network.matrix is None else size * int(network.matrix.max())
    total *= size if any(network.one_way) else 1  # then a walk may have to pass an edge once for each vertex
    power = 1
    while power < total:
        power *= size
    chance = Fraction(1, 2 * power * size**2)
    target = MultiTargetSearch(
        network, source.start, dict.fromkeys(_customers(source), chance), name=source.name
    )
    return Reduction(
        source,
        target,
        f"trp = {spell(1 / chance)} × multi-gsp, rounded up to a multiple of {spell(network.unit)}",
        answer=lambda optimum: math.ceil(optimum / chance / network.unit) * network.unit,
    )


def vertex_cover_to_search(source: MinSumVertexCover) -> Reduction:
    """Theorem 7: a unit star with a leaf for each vertex, and a two-target scenario for each edge."""
    centre, count = fresh_name("s", source.vertices), len(source.edges)
    star = Network.from_edges((centre, leaf, 1) for leaf in source.vertices)
    scenarios = [(Fraction(1, count), edge) for edge in source.edges]
    return Reduction(
        source,
        MultiTargetSearch(star, centre, scenarios=scenarios, name=source.name),
        f"msvc = {count} × (multi-gsp + 1) / 2",
        forward=lambda order: tuple(stop for leaf in order for stop in (centre, leaf)),
        backward=lambda walk: tuple(dict.fromkeys(star.names([*map(star.index, walk), *range(len(star))])))[
            1:
        ],
        answer=lambda optimum: count * (optimum + 1) / 2,
    )


def multi_target_to_traveler(source: MultiTargetSearch) -> Reduction:
    """Theorem 1: a vertex holds a target just when its edge of length 0 to a new goal is open.

    The start has such an edge too, if it may hold a target.
    """
    network, weight = source.network, source.weight
    if not network.is_metric:
        raise InputError(
            "multi-gsp: the traveler's roads are two-way and may be walked again; pass --two-way for "
            "one-way streets, or --closure for a symmetric matrix that breaks the triangle inequality"
        )
    if not source.p_success:
        raise InputError(
            "multi-gsp: there is never a target, so there would never be a route; give one a chance"
        )
    goal, roads = fresh_name("t", network.vertices), _roads(network)
    holders = [v for v in range(len(network)) if v != source.origin or v in weight.support]
    exits = [Edge(network.vertices[vertex], goal, 0) for vertex in holders]
    graph = Network.from_edges([*roads, *exits], vertices=network.vertices)
    exit_of = dict(zip(holders, graph.edge_ids[len(roads) :], strict=True))
    if source.scenarios is None:
        p_open = dict.fromkeys(exit_of.values(), Fraction(0))
        p_open |= {exit_of[network.index(v)]: p for v, p in (source.probabilities or {}).items() if p}
        scenarios = None
    else:
        p_open = None
        scenarios = [(p, [exit_of[v] for v in holders if v not in held]) for p, held in source.scenarios]
    target = CanadianTraveler(
        graph,
        source.start,
        goal,
        p_open=p_open,
        scenarios=scenarios,
        on_failure=source.on_failure,
        name=source.name,
    )

    def until_over(walk: list[int]) -> list[int]:
        weights = weight.along(walk)
        return walk[: weights.index(0) + 1] if 0 in weights else walk

    def forward(walk: Sequence[Vertex]) -> Policy:
        source.evaluate(walk)
        stops = until_over(source.indices(walk))
        policy: Policy = Stop()
        for position, at in reversed(list(enumerate(stops))):
            if at in exit_of:
                policy = Check(exit_of[at], Go((exit_of[at],), Stop()), policy)
            if position:
                ways = [e for e in graph.incident[at] if graph.other_end(e, at) == stops[position - 1]]
                policy = Go((graph.edge_ids[min(ways, key=graph.lengths.__getitem__)],), policy)
        return policy

    def backward(policy: Policy) -> Walk:
        """The search is what the traveler does for as long as every way out is blocked."""
        target.evaluate(policy)
        walk: list[int] = []
        for at in vertices_passed(target, policy, frozenset(range(len(roads), len(graph.ends)))):
            walk.append(at)
            if not weight.at(walk):
                break
        moving = [at for position, at in enumerate(walk) if walk[position - 1 : position] != [at]]
        return network.names(moving if network.matrix is None else dict.fromkeys(walk))

    return Reduction(source, target, "multi-gsp = ctp", forward, backward)


def _roads(network: Network) -> Sequence[Edge]:
    if network.matrix is None:
        return network.edges
    names, rows = network.vertices, network.matrix.tolist()
    return [
        Edge(names[u], names[v], rows[u][v] * network.unit) for u, v in combinations(range(len(names)), 2)
    ]
