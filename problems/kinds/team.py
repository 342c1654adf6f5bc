"""The team of searchers."""

import math

from snowbound.problems.kinds.identity import spelled_values
from snowbound.problems.kinds.kind import Holds, Key, Kind
from snowbound.problems.kinds.sampling import SIDE, Sample
from snowbound.problems.numbers import spell
from snowbound.problems.team import Searcher, TeamSearch


def _draw(sample: Sample) -> dict[str, object]:
    """Two searchers, of which the second returns. Each can reach a part of the points."""
    chances = sample.chances()
    total, reach = sum(chances.values()), SIDE + math.isqrt(len(sample.network)) * SIDE // 10
    return {
        "probabilities": {vertex: chance / total for vertex, chance in chances.items()},
        "searchers": [Searcher(reach), Searcher(reach, end=sample.network.vertices[0])],
        "detection": "0.8",
    }


def _identity(problem: TeamSearch) -> object:
    network = problem.network
    names = network.vertices
    crew = [(str(names[s]), None if e is None else str(names[e]), spell(most)) for s, e, most in problem.crew]
    detection = {vertex: problem.detection_at(vertex) for vertex in problem.worth}
    return crew, spelled_values(network, problem.worth), spelled_values(network, detection)


_PROBABILITIES = Key("probabilities", Holds.CHANCES, ("probabilities", "normalise"))
_WEIGHTS = Key("weights", Holds.AMOUNTS, ("penalties",))
_DETECTION = Key("detection", Holds.CHANCE_OR_CHANCES, ("detection", "sweep_width"))
_SEARCHERS = Key("searchers", Holds.SEARCHERS, ("searchers", "max_length", "goal", "return_to_start"))

TEAM_SEARCH = Kind(
    name=TeamSearch.kind,
    cls=TeamSearch,
    summary="Team search: the walks within budgets that are least likely to miss the target",
    keys=(_SEARCHERS, _DETECTION, _PROBABILITIES, _WEIGHTS, Key("raster", Holds.RASTER)),
    needs=((_PROBABILITIES, _WEIGHTS), (_SEARCHERS,)),
    format=2,
    draw=_draw,
    identity=_identity,
)
KINDS = (TEAM_SEARCH,)
