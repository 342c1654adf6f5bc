"""An instance's content, apart from its name, its edge ids and the order in which it lists things."""

import hashlib
import math
from fractions import Fraction

from snowbound.problems.errors import NotApplicable
from snowbound.problems.kinds.catalogue import kind_of
from snowbound.problems.network import Edge, Network
from snowbound.problems.numbers import Number, spell
from snowbound.problems.problem import Problem
from snowbound.problems.traveler.beliefs import IndependentWeather
from snowbound.problems.traveler.ctp import CanadianTraveler


def in_order(problem: CanadianTraveler) -> tuple[CanadianTraveler, list[int]]:
    """The same instance with everything sorted and edges called 0, 1, …; and their former indices."""
    network, weather = problem.network, problem.weather
    roads = list(map(_road, network.edges))
    storms = sorted(
        problem.scenarios or (), key=lambda s: (s.probability, sorted(roads[e] for e in s.members))
    )
    chances = weather.p_open if isinstance(weather, IndependentWeather) else [Fraction(1)] * len(roads)
    order = sorted(range(len(roads)), key=lambda e: (roads[e], chances[e], [e in s.members for s in storms]))
    ids = {edge: str(number) for number, edge in enumerate(order)}
    edges = [
        Edge(u, v, length, str(number), one_way, None if back == length else back)
        for number, (u, v, length, one_way, back) in enumerate(roads[edge] for edge in order)
    ]
    keys = kind_of(problem, "certified", NotApplicable).arguments(problem)
    keys |= {
        "goal": str(problem.goal),
        "p_open": {ids[edge]: chances[edge] for edge in order},
        "scenarios": [(chance, [ids[edge] for edge in blocked]) for chance, blocked in storms] or None,
    }
    ordered = Network.from_edges(edges, vertices=sorted(map(str, network.vertices)))
    return CanadianTraveler(ordered, str(problem.start), **keys), order


def _road(edge: Edge) -> tuple[str, str, Number, bool, Number]:
    """Its ends, in order if it is two-way; its length, whether it is one-way, and its length back."""
    u, v, ahead = str(edge.u), str(edge.v), edge.length
    back = ahead if edge.reverse_length is None else edge.reverse_length
    return (u, v, ahead, edge.one_way, back) if edge.one_way or u <= v else (v, u, back, False, ahead)


def fingerprint(problem: Problem) -> str:
    """It tells a mistaken instance early. No proof rests on it: each is checked on the instance given."""
    kind = kind_of(problem, "certified", NotApplicable)
    if isinstance(problem, CanadianTraveler):
        problem = in_order(problem)[0]
    if (rules := kind.identity(problem)) is None:
        raise NotApplicable(
            "a certificate cannot be tied to a Python function; give the set function as Additive, "
            "Cardinality, Probability or Coverage"
        )
    values = kind.values_in(problem).items()
    later = [
        (key.name, value) for key, value in values if key.format > kind.format and key.name != "constraints"
    ]
    if problem.constraints:
        spelled = {(each.kind, *map(str, vars(each).values())) for each in problem.constraints}
        later.append(("constraints", sorted(spelled)))
    content = [kind.name, str(problem.start), _ground(problem.network), rules, *later]
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _ground(network: Network) -> object:
    names = list(map(str, network.vertices))
    if network.matrix is None:
        ends = [((str(e.u), str(e.v)), e.one_way) for e in network.edges]
        pairs = [(list(pair) if one_way else sorted(pair), one_way) for pair, one_way in ends]
        lengths = list(map(spell, network.lengths))
        for edge, back in network.reverse_lengths.items():
            (u, v), ways = ends[edge][0], [lengths[edge], spell(back)]
            lengths[edge] = " and back ".join(ways if u <= v else ways[::-1])
        return sorted(names), sorted(zip(pairs, lengths, strict=True))
    order = sorted(range(len(names)), key=names.__getitem__)
    entries = network.matrix[order][:, order].ravel().tolist()
    shared = math.gcd(*entries)
    return sorted(names), spell(shared * network.unit), [hex(entry // (shared or 1)) for entry in entries]
