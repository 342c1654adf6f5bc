"""The Canadian traveler."""

import math
from fractions import Fraction

from snowbound.problems.kinds.kind import ON_FAILURE, Holds, Key, Kind
from snowbound.problems.kinds.sampling import SIDE, Sample
from snowbound.problems.numbers import spell
from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler


def _open_chances(problem: CanadianTraveler) -> dict[str, Fraction] | None:
    if problem.scenarios is not None:
        return None
    weather = problem.weather.require(IndependentWeather, "a file", "give the instance as scenarios")
    return dict(zip(problem.network.edge_ids, weather.p_open, strict=True))


def _named_scenarios(problem: CanadianTraveler) -> object:
    ids = problem.network.edge_ids
    return problem.scenarios and [(p, [ids[e] for e in sorted(blocked)]) for p, blocked in problem.scenarios]


def _draw(sample: Sample) -> dict[str, object]:
    """The goal is the farthest point. A scenario is a storm that blocks most edges near its centre."""
    network, rng, places = sample.network, sample.rng, sample.network.positions
    goal = max(sample.others, key=lambda vertex: math.dist(places[network.vertices[0]], places[vertex]))
    keys: dict[str, object] = {"goal": goal, "on_failure": sample.on_failure}
    if not sample.scenarios:
        return keys | {"p_open": {edge: Fraction(rng.randint(3, 10), 10) for edge in network.edge_ids}}
    storms: list[list[str | None]] = [[]]  # one fair scenario makes sure that there can be a route
    for _ in range(sample.scenarios - 1):
        centre = rng.uniform(0, SIDE), rng.uniform(0, SIDE)
        near = [edge for edge in network.edges if math.dist(centre, places[edge.u]) < SIDE / 3]
        storms.append([edge.id for edge in near if rng.random() < 0.6])
    return keys | {"scenarios": list(zip(sample.scenario_chances(), storms, strict=True))}


def _identity(problem: CanadianTraveler) -> object:
    """Edges go by their positions, so a certificate sorts them first."""
    if (chances := _open_chances(problem)) is not None:
        return problem.goal, problem.on_failure, list(map(spell, chances.values()))
    return problem.goal, problem.on_failure, [(spell(p), sorted(s)) for p, s in problem.scenarios or ()]


_GOAL = Key("goal", Holds.VERTEX, ("goal",))
_GIVE_UP = Key("give_up", Holds.AMOUNT, ("give_up",), format=2)
_SCENARIOS = Key("scenarios", Holds.CLOSURE_SCENARIOS, ("scenarios", "normalise"), getter=_named_scenarios)
_P_OPEN = Key("p_open", Holds.EDGE_CHANCES, ("p_open", "p_blocked"), getter=_open_chances)

TRAVELER = Kind(
    name=CanadianTraveler.kind,
    cls=CanadianTraveler,
    summary="Canadian traveler: the least expected length to a goal while edges may be blocked",
    keys=(_GOAL, ON_FAILURE, _GIVE_UP, _SCENARIOS, _P_OPEN),
    needs=((_GOAL,),),
    draw=_draw,
    identity=_identity,
)
KINDS = (TRAVELER,)
