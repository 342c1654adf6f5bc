"""Tiny instances, rich in zero lengths, ties, parallel edges and probabilities of 0 and 1."""

import math
from fractions import Fraction

from hypothesis import assume
from hypothesis import strategies as st

import snowbound as sb

lengths = st.sampled_from([0, 1, 1, 2, 3, 5, 8, 13, 40, Fraction(7, 2)])
chances = st.sampled_from([Fraction(n, 10) for n in (1, 2, 5, 5, 7, 9, 0, 10)])
rules = st.sampled_from(["free", "paid"])


@st.composite
def graphs(draw, least=1, most=6, extra=4, one_way=False):
    """A connected graph on v0, v1, …; with `extra=0`, a tree."""
    names = [f"v{i}" for i in range(draw(st.integers(least, most)))]
    pairs = [(names[draw(st.integers(0, i - 1))], names[i]) for i in range(1, len(names))]
    pairs += draw(st.lists(st.tuples(st.sampled_from(names), st.sampled_from(names)), max_size=extra))
    edges = [sb.Edge(u, v, draw(lengths), one_way=one_way and draw(st.booleans())) for u, v in pairs]
    return sb.Network.from_edges(edges, vertices=names)


@st.composite
def matrices(draw, most=6, symmetric=True):
    size = draw(st.integers(1, most))
    rows = [[draw(lengths) for _ in range(size)] for _ in range(size)]
    if symmetric:
        rows = [[rows[min(i, j)][max(i, j)] for j in range(size)] for i in range(size)]
    return sb.Network.from_matrix(rows, vertices=[f"v{i}" for i in range(size)])


@st.composite
def distributions(draw, count):
    weights = draw(st.lists(st.integers(0, 5), min_size=count, max_size=count).filter(any))
    return [Fraction(weight, sum(weights)) for weight in weights]


@st.composite
def scenario_lists(draw, members, most=5):
    subsets = st.lists(st.sampled_from(members), max_size=3, unique=True) if members else st.just([])
    return [(chance, draw(subsets)) for chance in draw(distributions(draw(st.integers(1, most))))]


ORDERING_KINDS = ("trp", "gsp", "independent", "scenarios")
ANY_GROUND = graphs() | graphs(one_way=True) | matrices() | matrices(symmetric=False)


@st.composite
def orderings(draw, networks=ANY_GROUND, kinds=ORDERING_KINDS):
    network, kind = draw(networks), draw(st.sampled_from(kinds))
    names = network.vertices
    try:
        if kind == "trp":
            return sb.Repairman(network, "v0", return_to_start=draw(st.booleans()))
        if kind == "gsp":
            return sb.GraphSearch(
                network, "v0", dict(zip(names, draw(distributions(len(names))), strict=True))
            )
        if kind == "independent":
            return sb.MultiTargetSearch(
                network, "v0", {v: draw(chances) for v in names}, on_failure=draw(rules)
            )
        return sb.MultiTargetSearch(
            network, "v0", scenarios=draw(scenario_lists(names)), on_failure=draw(rules)
        )
    except sb.InputError as error:
        assume("one-way" not in str(error))
        raise


FUNCTION_KINDS = ("additive", "cardinality", "probability", "coverage", "callable")


@st.composite
def set_functions(draw, names, kinds=FUNCTION_KINDS):
    kind = draw(st.sampled_from(kinds))
    if kind == "cardinality":
        return sb.Cardinality()
    if kind == "probability":
        return sb.Probability({v: draw(chances) for v in names}, scale=draw(st.sampled_from([1, 30, 100])))
    if kind == "coverage":
        groups = st.tuples(st.lists(st.sampled_from(names), max_size=3), st.integers(0, 30))
        return sb.Coverage(draw(st.lists(groups, max_size=5)))
    weights = {v: draw(st.integers(0, 20)) for v in names}
    if kind == "additive":
        return sb.Additive(weights)
    cap = draw(st.integers(0, 40))
    return lambda vertices: min(cap, sum(weights[v] for v in vertices))


TOUR_KINDS = ("pc", "quota", "orienteering", "pq", "pq-budget")
SYMMETRIC_GROUND = graphs() | matrices()


@st.composite
def tours(draw, networks=SYMMETRIC_GROUND, kinds=TOUR_KINDS, functions=FUNCTION_KINDS):
    network, kind = draw(networks), draw(st.sampled_from(kinds))
    names = network.vertices
    budget = draw(st.sampled_from([0, 2, 6, 10, 16, 30, 100]))
    if kind.startswith("pq"):
        odds = {v: draw(chances) for v in names}
        if kind == "pq-budget":
            return sb.ProbabilityQuotaTour(network, "v0", odds, max_length=budget)
        met_exactly = 1 - math.prod(1 - odds[v] for v in draw(st.sets(st.sampled_from(names))))
        return sb.ProbabilityQuotaTour(network, "v0", odds, quota=draw(chances | st.just(met_exactly)))
    function = draw(set_functions(names, functions))
    if kind == "pc":
        return sb.PrizeCollectingTour(network, "v0", function)
    if kind == "orienteering":
        return sb.QuotaTour(network, "v0", function, max_length=budget)
    return sb.QuotaTour(
        network, "v0", function, max_missed=function(frozenset(names)) * Fraction(draw(st.integers(0, 4)), 4)
    )


SMALL_ROADS = graphs(most=5, extra=3)


@st.composite
def travelers(draw, networks=SMALL_ROADS, models=("independent", "scenarios")):
    network, rule = draw(networks), draw(rules)
    goal, ids = network.vertices[-1], network.edge_ids
    if draw(st.sampled_from(models)) == "independent":
        weather = {"p_open": {edge: draw(chances) for edge in ids}}
    else:
        weather = {"scenarios": draw(scenario_lists(ids))}
    try:
        return sb.CanadianTraveler(network, "v0", goal, on_failure=rule, **weather)
    except sb.InputError as error:
        assume("can never be reached" not in str(error))
        raise
