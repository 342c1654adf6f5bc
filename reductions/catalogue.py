"""Every reduction, and chains of them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from snowbound.problems.errors import InputError, suggestion
from snowbound.reductions import cactus, quotas, searches
from snowbound.reductions.reduction import Reduction, Source

Step: TypeAlias = Callable[[Any], Reduction]

STEPS: dict[str, dict[str, Step]] = {
    "trp": {"gsp": searches.repairman_to_search, "multi-gsp": searches.repairman_to_multi_target},
    "gsp": {"multi-gsp": searches.search_to_multi_target},
    "multi-gsp": {"ctp": searches.multi_target_to_traveler},
    "msvc": {"multi-gsp": searches.vertex_cover_to_search},
    "x3c": {"ctp": cactus.exact_cover_to_traveler},
    "partition": {"pq-tsp": quotas.partition_to_probability_quota},
    "k-tsp": {"quota-tsp": quotas.k_tour_to_quota},
    "pq-tsp": {
        "quota-tsp": quotas.probability_quota_to_polymatroid,
        "additive-quota": quotas.probability_quota_to_additive,
    },
}
"""By the kind of the source, and then of the target."""


def chain(source: Source, to: str | Sequence[str] | None = None) -> Reduction[Source]:
    """Reduce `source` to each kind of `to` in turn, by the fewest steps; by default, by one step."""
    kind = getattr(source, "kind", type(source).__name__)
    if kind not in STEPS:
        raise InputError(f"no reduction begins at {kind}; they begin at {', '.join(STEPS)}")
    if getattr(source, "constraints", ()):
        raise InputError("constraints: no reduction carries them over; reduce the instance without them")
    stops = (
        [stop.strip() for stop in to.split(",")] if isinstance(to, str) else to or [next(iter(STEPS[kind]))]
    )
    steps: list[Step] = []
    for stop in stops:
        ways = _ways_from(kind)
        if stop not in ways:
            advice = suggestion(stop, ways) if ways else "none begins there"
            raise InputError(f"to: no reduction leads from {kind} to {stop!r}; {advice}")
        steps, kind = steps + ways[stop], stop
    whole = steps[0](source)
    for step in steps[1:]:
        whole = whole.then(step(whole.target))
    return whole


def _ways_from(kind: str) -> dict[str, list[Step]]:
    ways = {target: [step] for target, step in STEPS[kind].items()} if kind in STEPS else {}
    for target, first in list(ways.items()):
        for further, rest in _ways_from(target).items():
            if further not in ways or len(first + rest) < len(ways[further]):
                ways[further] = first + rest
    return ways
