"""Recognising the graphs on which the Canadian traveler problem is known to be easy or hard."""

from snowbound.problems.network import Network
from snowbound.problems.traveler.ctp import CanadianTraveler


def disjoint_paths(problem: CanadianTraveler) -> list[tuple[int, ...]] | None:
    """Each path's edges from the start, if a plain instance is just paths that share only their ends."""
    if not problem.is_plain:
        return None
    network, start, goal = problem.network, problem.origin, problem.destination
    paths = []
    for first in network.incident[start]:
        path, at = [first], network.other_end(first, start)
        while at not in (start, goal) and len(network.incident[at]) == 2:
            (edge,) = set(network.incident[at]) - {path[-1]}
            if network.other_end(edge, at) == at:
                return None
            path.append(edge)
            at = network.other_end(edge, at)
        if at != goal or at == start:
            return None
        paths.append(tuple(path))
    return paths if paths and sum(map(len, paths)) == len(network.ends) else None


def is_disjoint_paths(problem: CanadianTraveler) -> bool:
    return disjoint_paths(problem) is not None


def is_cactus(network: Network) -> bool:
    """Whether the graph is connected and no edge lies on two cycles. Two parallel edges are a cycle."""
    depth, up = _spanning_tree(network, 0)
    if len(depth) < len(network):
        return False
    on_a_cycle: set[int] = set()
    for edge in set(range(len(network.ends))) - set(up.values()):
        u, v = network.ends[edge]
        while u != v:
            u, v = (u, v) if depth[u] >= depth[v] else (v, u)
            if up[u] in on_a_cycle:
                return False
            on_a_cycle.add(up[u])
            u = network.other_end(up[u], u)
    return True


def is_series_parallel(network: Network) -> bool:
    """Whether the graph has no K₄ minor: series, parallel and leaf reductions take all of it away."""
    around: dict[int, set[int]] = {vertex: set() for vertex in range(len(network))}
    for u, v in network.ends:
        if u != v:
            around[u].add(v)
            around[v].add(u)
    waiting = list(around)
    while waiting:
        vertex = waiting.pop()
        if vertex in around and len(around[vertex]) <= 2:
            neighbours = around.pop(vertex)
            for neighbour in neighbours:
                around[neighbour] |= neighbours - {neighbour}
                around[neighbour].remove(vertex)
            waiting += neighbours
    return not around


def is_tree_without_goal(problem: CanadianTraveler) -> bool:
    """Whether deleting the goal leaves a tree."""
    network, goal = problem.network, problem.destination
    if problem.origin == goal:
        return False
    depth, _ = _spanning_tree(network, problem.origin, without=goal)
    return len(depth) == len(network) - 1 == len(network.ends) - len(network.incident[goal]) + 1


def graph_classes(problem: CanadianTraveler) -> list[str]:
    """The names of the classes that the problem's graph belongs to."""
    belongs = {
        "disjoint paths": is_disjoint_paths(problem),
        "cactus": is_cactus(problem.network),
        "series-parallel": is_series_parallel(problem.network),
        "tree without the goal": is_tree_without_goal(problem),
    }
    return [name for name, holds in belongs.items() if holds]


def _spanning_tree(network: Network, root: int, without: int = -1) -> tuple[dict[int, int], dict[int, int]]:
    """The depth of each vertex that is reached, and the edge to its parent."""
    depth, up, queue = {root: 0}, {}, [root]
    for vertex in queue:
        for edge in network.incident[vertex]:
            neighbour = network.other_end(edge, vertex)
            if neighbour not in depth and neighbour != without:
                depth[neighbour], up[neighbour] = depth[vertex] + 1, edge
                queue.append(neighbour)
    return depth, up
