"""The record of the traveler's search, for independent edges."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.beliefs.rules import Rules, broken_premise
from snowbound.certificates.beliefs.skeleton import GOAL
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.content import in_order
from snowbound.problems.errors import NotApplicable
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Builder, Policy
from snowbound.problems.traveler.states import StateSpace
from snowbound.solvers.certify.belief_graph import BeliefGraph, Node
from snowbound.solvers.ctp.exact.compiled_search import CompiledSearch
from snowbound.solvers.ctp.exact.search_trace import SearchTrace
from snowbound.solvers.run import Run

_FEW_UNCERTAIN = 16
"""Up to this many uncertain edges, searching exactly beats loading the compiled search."""


def records(
    run: Run, solution: Policy | None, trace: object
) -> Iterator[tuple[Record, Fraction, Policy | None]]:
    problem = run.problem
    assert isinstance(problem, CanadianTraveler)
    if premise := broken_premise(problem):
        raise NotApplicable(f"no record of the search is written, since {premise}")
    twin, order = in_order(problem)
    ids = [problem.network.edge_ids[edge] for edge in order]
    if trace is None and problem.uncertain.bit_count() > _FEW_UNCERTAIN:
        trace = _search_again(problem, run)
    try:
        rules = Rules(twin, Allowance(run.check))
        graph, skeleton = BeliefGraph(rules, run.check), rules.skeleton
        if isinstance(trace, SearchTrace):
            place = {twin.network.vertices[vertex]: k for k, vertex in enumerate(skeleton.vertices)}
            link = {ids[edge]: k for k, edge in enumerate(skeleton.edges)}
            graph.copy(trace, [place[name] for name in trace.vertices], [link[name] for name in trace.edges])
        while not graph.root.solved:
            graph.lift(graph.root, graph.root.lower + graph.root.lower // 16)
        steps = graph.steps()
    except Rejected as limit:
        raise NotApplicable(str(limit)) from None
    optimum = graph.root.lower * rules.unit
    is_optimal = solution is not None and problem.evaluate(solution) == optimum
    yield {"kind": "beliefs", "steps": steps}, optimum, None if is_optimal else _policy(graph, twin, ids)


def _search_again(problem: CanadianTraveler, run: Run) -> SearchTrace:
    inner, trace = Run(problem, run.options, run.clock), None
    with run.clock.phase(run.clock.remaining / 4):
        search = CompiledSearch(problem, StateSpace(problem, run.check).diagram)
        search.search(inner)
        trace = search.trace()
    if trace is None:
        raise NotApplicable("the search is too large to record")
    return trace


def _policy(graph: BeliefGraph, twin: CanadianTraveler, ids: list[str]) -> Policy:
    """The optimal policy of a solved graph, with these ids for the edges."""
    skeleton, roads, build = graph.rules.skeleton, twin.roads, Builder(ids)

    @cache
    def subtree(node: Node) -> Policy:
        if node.state.at == GOAL:
            return build.stop
        if node.link >= 0:
            return build.check(skeleton.edges[node.link], subtree(node.after[0]), subtree(node.after[1]))
        target = graph.ranked(node)[0][2].target if node.moves else GOAL
        usable = twin.weather.prior.open | sum(1 << skeleton.edges[link] for link in bits(node.state.open))
        last = roads.spread(skeleton.vertices[node.state.at], ~usable)[1]
        then = build.stop if target == GOAL else subtree(node.after[target])
        return build.go(roads.trace(last, skeleton.vertices[target]), then)

    return subtree(graph.root)
