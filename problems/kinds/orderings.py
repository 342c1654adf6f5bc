"""The repairman and the graph searches."""

from snowbound.problems.kinds.identity import spelled_groups, spelled_values
from snowbound.problems.kinds.kind import CONSTRAINTS, ON_FAILURE, PROBABILITIES, Holds, Key, Kind
from snowbound.problems.kinds.sampling import Sample
from snowbound.problems.numbers import spell
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Ordering, Repairman
from snowbound.problems.weights import AdditiveWeight, IndependentWeight, ScenarioWeight


def _named_scenarios(problem: MultiTargetSearch) -> object:
    names = problem.network.names
    return problem.scenarios and [(chance, names(sorted(targets))) for chance, targets in problem.scenarios]


def _draw_one_target(sample: Sample) -> dict[str, object]:
    chances = sample.chances()
    total = sum(chances.values())
    return {"probabilities": {vertex: chance / total for vertex, chance in chances.items()}}


def _draw_targets(sample: Sample) -> dict[str, object]:
    chances, rng, others = sample.chances(), sample.rng, sample.others
    if not sample.scenarios:
        return {"probabilities": chances, "on_failure": sample.on_failure}
    listed = [(p, rng.sample(others, min(len(others), rng.randint(1, 3)))) for p in sample.scenario_chances()]
    return {"scenarios": listed, "on_failure": sample.on_failure}


def _identity(problem: Ordering) -> object:
    network, weight = problem.network, problem.weight
    if isinstance(weight, AdditiveWeight):
        return spell(weight.surcharge), spelled_values(network, weight.shares)
    if isinstance(weight, IndependentWeight):
        return spell(weight.surcharge), "independent", spelled_values(network, weight.chances)
    if isinstance(weight, ScenarioWeight):
        return spell(weight.surcharge), "scenarios", spelled_groups(network, weight.scenarios)
    return None


_RETURN = Key("return_to_start", Holds.SWITCH, ("return_to_start",))
_WHEREABOUTS = Key("probabilities", Holds.DISTRIBUTION, ("probabilities", "normalise"))
_SCENARIOS = Key("scenarios", Holds.TARGET_SCENARIOS, ("scenarios", "normalise"), getter=_named_scenarios)

REPAIRMAN = Kind(
    name=Repairman.kind,
    cls=Repairman,
    summary="Traveling repairman: the least sum of arrival times",
    keys=(_RETURN, CONSTRAINTS),
    draw=lambda sample: {},
    identity=_identity,
)
GRAPH_SEARCH = Kind(
    name=GraphSearch.kind,
    cls=GraphSearch,
    summary="Graph search: the least expected length until the one target is found",
    keys=(_WHEREABOUTS, CONSTRAINTS),
    needs=((_WHEREABOUTS,),),
    draw=_draw_one_target,
    identity=_identity,
)
MULTI_TARGET_SEARCH = Kind(
    name=MultiTargetSearch.kind,
    cls=MultiTargetSearch,
    summary="Multi-target search: the least expected length until any target is found",
    keys=(ON_FAILURE, PROBABILITIES, _SCENARIOS, CONSTRAINTS),
    needs=((PROBABILITIES, _SCENARIOS),),
    draw=_draw_targets,
    identity=_identity,
)
KINDS = (REPAIRMAN, GRAPH_SEARCH, MULTI_TARGET_SEARCH)
