"""The quota tours and the prize-collecting tour."""

import math
from fractions import Fraction

from snowbound.problems.kinds.identity import spelled_groups, spelled_values
from snowbound.problems.kinds.kind import CONSTRAINTS, PROBABILITIES, Holds, Key, Kind
from snowbound.problems.kinds.sampling import SIDE, Sample
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import spell
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour, TourProblem


def _draw_probability_quota(sample: Sample) -> dict[str, object]:
    """The quota is the chance of a find at every other vertex."""
    chances = sample.chances()
    quota = 1 - math.prod(1 - chance for chance in list(chances.values())[:200:2])
    return {"probabilities": chances, "quota": quota}


def _prizes(sample: Sample) -> dict[Vertex, int]:
    """Prizes near the spacing of the points make it worth visiting some of them and not all."""
    sample.chances()  # unused, but a seed's instance depends on their having been drawn
    most = math.ceil(1.6 * SIDE / math.sqrt(len(sample.network))) + 1
    return {vertex: sample.rng.randint(1, most) for vertex in sample.others}


def _draw_quota(sample: Sample) -> dict[str, object]:
    prizes = _prizes(sample)
    return {"missed": prizes, "max_missed": sum(prizes.values()) // 2}


def _identity(problem: TourProblem) -> object:
    network, function = problem.network, problem.function
    limit = problem.form, spell(problem.max_loss or problem.max_length or Fraction(0))
    if isinstance(function, Additive):
        return limit, "additive", spelled_values(network, function.weights)
    if isinstance(function, Probability):
        return limit, spell(function.scale), spelled_values(network, function.probabilities)
    if isinstance(function, Coverage):
        return limit, "coverage", spelled_groups(network, ((w, group) for group, w in function.groups))
    return None


_QUOTA = Key("quota", Holds.CHANCE, ("quota",))
_MAX_LENGTH = Key("max_length", Holds.AMOUNT, ("max_length",))
_MAX_MISSED = Key("max_missed", Holds.AMOUNT, ("max_missed",))
_MISSED = Key("missed", Holds.SET_FUNCTION, ("penalties",), default=Cardinality())
_PENALTY = Key("penalty", Holds.SET_FUNCTION, ("penalties",))

KINDS = (
    Kind(
        name=ProbabilityQuotaTour.kind,
        cls=ProbabilityQuotaTour,
        summary="Probability quota TSP: the shortest tour that is likely enough to find a target",
        keys=(_QUOTA, _MAX_LENGTH, PROBABILITIES, CONSTRAINTS),
        needs=((PROBABILITIES,), (_QUOTA, _MAX_LENGTH)),
        draw=_draw_probability_quota,
        identity=_identity,
    ),
    Kind(
        name=QuotaTour.kind,
        cls=QuotaTour,
        summary="Polymatroid quota TSP: the shortest tour that misses little enough",
        keys=(_MAX_MISSED, _MAX_LENGTH, _MISSED, CONSTRAINTS),
        needs=((_MAX_MISSED, _MAX_LENGTH),),
        draw=_draw_quota,
        identity=_identity,
    ),
    Kind(
        name=PrizeCollectingTour.kind,
        cls=PrizeCollectingTour,
        summary="Prize-collecting TSP: the least length plus penalty for what is missed",
        keys=(_PENALTY, CONSTRAINTS),
        needs=((_PENALTY,),),
        draw=lambda sample: {"penalty": _prizes(sample)},
        identity=_identity,
    ),
)
