"""An instance's content, apart from its name, its edge ids and the order in which it lists things."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import spell
from snowbound.problems.orderings import Ordering
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Additive, Coverage, Probability
from snowbound.problems.tours import TourProblem
from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.weights import AdditiveWeight, IndependentWeight, ScenarioWeight


def in_order(problem: CanadianTraveler) -> tuple[CanadianTraveler, list[int]]:
    """The same instance with everything sorted and edges called 0, 1, …; and their former indices."""
    network, weather = problem.network, problem.weather
    roads = [(*sorted([str(edge.u), str(edge.v)]), edge.length) for edge in network.edges]
    storms = sorted(
        problem.scenarios or (), key=lambda s: (s.probability, sorted(roads[e] for e in s.members))
    )
    chances = weather.p_open if isinstance(weather, IndependentWeather) else [Fraction(1)] * len(roads)
    order = sorted(range(len(roads)), key=lambda e: (roads[e], chances[e], [e in s.members for s in storms]))
    ids = {edge: str(number) for number, edge in enumerate(order)}
    edges = [Edge(*roads[edge], ids[edge]) for edge in order]  # type: ignore[arg-type,call-arg]
    twin = CanadianTraveler(
        Network.from_edges(edges, vertices=sorted(map(str, network.vertices))),
        str(problem.start),
        str(problem.goal),
        p_open={ids[edge]: chances[edge] for edge in order},
        scenarios=[(chance, [ids[edge] for edge in blocked]) for chance, blocked in storms] or None,
        on_failure=problem.on_failure,
    )
    return twin, order


def fingerprint(problem: Problem) -> str:
    """It tells a mistaken instance early. No proof rests on it: each is checked on the instance given."""
    if isinstance(problem, CanadianTraveler):
        problem = in_order(problem)[0]
    content = [problem.kind, str(problem.start), _ground(problem.network), _rules(problem)]
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _ground(network: Network) -> object:
    names = list(map(str, network.vertices))
    if network.matrix is None:
        ends = [((str(e.u), str(e.v)), e.one_way) for e in network.edges]
        pairs = [(list(pair) if one_way else sorted(pair), one_way) for pair, one_way in ends]
        return sorted(names), sorted(zip(pairs, map(spell, network.lengths), strict=True))
    order = sorted(range(len(names)), key=names.__getitem__)
    entries = network.matrix[order][:, order].ravel().tolist()
    shared = math.gcd(*entries)
    return sorted(names), spell(shared * network.unit), [hex(entry // (shared or 1)) for entry in entries]


def _rules(problem: Problem) -> object:
    names = list(map(str, problem.network.vertices))

    def groups(weighted: Iterable[tuple[Fraction, Iterable[int]]]) -> object:
        return sorted(
            (spell(weight), sorted(names[v] for v in group)) for weight, group in weighted if weight
        )

    def values(by_vertex: Mapping[int, Fraction]) -> object:
        return groups((value, [vertex]) for vertex, value in by_vertex.items())

    match problem:
        case CanadianTraveler(weather=IndependentWeather(p_open=chances)):
            return problem.goal, problem.on_failure, list(map(spell, chances))
        case CanadianTraveler():
            return (
                problem.goal,
                problem.on_failure,
                [(spell(p), sorted(s)) for p, s in problem.scenarios or ()],
            )
        case Ordering(weight=AdditiveWeight() as shares):
            return spell(shares.surcharge), values(shares.shares)
        case Ordering(weight=IndependentWeight() as targets):
            return spell(targets.surcharge), "independent", values(targets.chances)
        case Ordering(weight=ScenarioWeight() as listed):
            return spell(listed.surcharge), "scenarios", groups(listed.scenarios)
        case TourProblem(function=function):
            limit = problem.form, spell(problem.max_loss or problem.max_length or Fraction(0))
            if isinstance(function, Additive):
                return limit, "additive", values(function.weights)  # type: ignore[arg-type]
            if isinstance(function, Probability):
                return limit, spell(function.scale), values(function.probabilities)  # type: ignore[arg-type]
            if isinstance(function, Coverage):
                return limit, "coverage", groups((w, group) for group, w in function.groups)  # type: ignore[misc]
    raise NotApplicable(
        "a certificate cannot be tied to a Python function; give the set function as Additive, "
        "Cardinality, Probability or Coverage"
    )
