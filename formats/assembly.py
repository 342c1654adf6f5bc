"""From a file's draft and the user's options to a problem."""

from snowbound.formats.draft import Draft
from snowbound.formats.instance_json import PROBLEM_KEYS, problem_kind
from snowbound.formats.options import ReadOptions
from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour

_CLASSES = {
    c.kind: c
    for c in (
        Repairman,
        GraphSearch,
        MultiTargetSearch,
        ProbabilityQuotaTour,
        QuotaTour,
        PrizeCollectingTour,
        CanadianTraveler,
    )
}


def assemble(draft: Draft, options: ReadOptions, name: str) -> Problem:
    facts = draft.facts | {key: getattr(options, key) for key in options.given()}
    kind = problem_kind(facts["problem"], "--problem")
    if draft.matrix is not None:
        network = Network(
            draft.vertices, draft.matrix.unit, matrix=draft.matrix.matrix, positions=draft.positions
        )
    else:
        edges = [Edge(r.u, r.v, r.length, r.id, r.one_way) for r in draft.roads]
        network = Network.from_edges(edges, vertices=draft.vertices, positions=draft.positions)
    facts["penalty"] = facts["missed"] = facts.get("loss")
    if options.probabilities is not None:
        facts["probabilities"] = {v: options.probabilities for v in network.vertices if v != facts["start"]}
    own = {key: facts[key] for key in PROBLEM_KEYS[kind] if key in facts}
    if kind == "ctp":
        own["p_open"] = options.p_open or {
            i: r.p_open for i, r in zip(network.edge_ids, draft.roads) if r.p_open is not None
        }
    return _CLASSES[kind](
        network.closure() if options.closure else network, facts["start"], name=facts.get("name", name), **own
    )
