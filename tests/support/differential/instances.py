"""Random instances of every problem and set function, from a seeded generator."""

import math
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

import snowbound as sb

FUNCTIONS = ("additive", "cardinality", "probability", "coverage", "callable")
VARIANTS = (
    "trp",
    "trp circuit",
    "gsp",
    *map(" ".join, product(["multi-gsp", "ctp"], ["independent", "scenarios"], ["free", "paid"])),
    *map(" ".join, product(["pc-tsp", "quota-tsp", "orienteering"], FUNCTIONS)),
    "pq-tsp quota",
    "pq-tsp budget",
)
DIRECTED_VARIANTS = tuple(
    f"ctp {model} {rules}"
    for model in ("independent", "scenarios")
    for rules in ("give-up two-way", "give-up one-way", "free uneven", "paid uneven", "free one-way")
)
TEAM_VARIANTS = ("team sure", "team scores", "team alike", "team by-vertex", "team map")

PLAIN_LENGTHS = (
    lambda rng: rng.randint(1, 60),
    lambda rng: rng.randint(1, 60),
    lambda rng: rng.choice([0, 1, 1, 2, 3]),
    lambda rng: Fraction(rng.randint(0, 9999), 100),
)
AWKWARD_LENGTHS = (
    lambda rng: 10**9 + rng.randint(0, 9),
    lambda rng: rng.randint(1, 9) * 10**18 + rng.randint(0, 9),
    lambda rng: Fraction(rng.randint(1, 99), 10**12),
    lambda rng: rng.randint(1, 9) * Fraction(10) ** rng.randint(-6, 9),
    lambda rng: rng.random(),
    lambda rng: rng.choice([127, 128, 255, 256, 2**15, 2**31 - 1, 2**31, 2**53 + 1]),
)
PLAIN_CHANCES = (
    lambda rng: Fraction(rng.randint(1, 30), 100),
    lambda rng: Fraction(rng.randint(1, 9), 10),
    lambda rng: Fraction(rng.choice([0, 1, 1, 2, 2, 3, 5, 5, 10]), 10),
)
AWKWARD_CHANCES = (
    lambda rng: Fraction(rng.randint(1, 9), 10 ** rng.randint(1, 14)),
    lambda rng: 1 - Fraction(1, 10 ** rng.randint(1, 12)),
    lambda rng: Fraction(str(rng.random())),
)


class Numbers:
    """One way of drawing lengths, and one of drawing chances."""

    def __init__(self, rng, awkward):
        self.rng = rng
        self._length = rng.choice(PLAIN_LENGTHS + AWKWARD_LENGTHS * 2 * awkward)
        self._chance = rng.choice(PLAIN_CHANCES + AWKWARD_CHANCES * awkward)

    def length(self):
        return Fraction(str(self._length(self.rng)))

    def chance(self):
        return self._chance(self.rng)

    def distribution(self, count):
        shares = [self.chance() for _ in range(count)]
        shares[-1] = shares[-1] or Fraction(1, 2)
        return [share / sum(shares) for share in shares]


def network(numbers, size, shape):
    rng = numbers.rng
    if shape in ("matrix", "asymmetric"):
        rows = [[numbers.length() for _ in range(size)] for _ in range(size)]
        if shape == "matrix":
            rows = [[rows[min(u, v)][max(u, v)] for v in range(size)] for u in range(size)]
        return sb.Network.from_matrix(rows)
    if shape == "paths":
        ends = [0, size - 1]
        inner = list(range(1, size - 1))
        pairs = []
        while inner or not pairs:
            path = [ends[0], *(inner.pop() for _ in range(min(len(inner), rng.randint(1, 2)))), ends[1]]
            pairs += pairwise(path)
    else:
        pairs = [(0 if shape == "star" else rng.randrange(v), v) for v in range(1, size)]
    if shape == "streets":  # some vertices may be out of reach, or have no way back
        pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(size)]
        streets = [
            sb.Edge(*rng.sample(ends, 2), numbers.length(), one_way=rng.random() < 0.8) for ends in pairs
        ]
        return sb.Network.from_edges(streets, vertices=range(size))
    edges = [sb.Edge(u, v, numbers.length()) for u, v in pairs]
    extra = {"graph": size, "one-way": size, "sparse": min(size, 4)}.get(shape, 0)
    for _ in range(extra):
        u, v = rng.randrange(size), rng.randrange(size)
        edges.append(sb.Edge(u, v, numbers.length(), one_way=shape == "one-way"))
    return sb.Network.from_edges(edges, vertices=range(size))


def set_function(numbers, size, kind):
    rng, vertices = numbers.rng, range(size)
    if kind == "cardinality":
        return sb.Cardinality()
    if kind == "probability":
        scale = sum(numbers.length() for _ in range(size * rng.choice([1, 2, 4])))
        return sb.Probability({v: numbers.chance() for v in vertices}, scale)
    if kind == "coverage":
        groups = [rng.sample(vertices, min(size, rng.randint(1, 3))) for _ in vertices]
        return sb.Coverage([(group, 2 * numbers.length()) for group in groups])
    weights = {v: numbers.length() * rng.choice([0, 1, 1, 2, 3]) for v in vertices}
    if kind == "additive":
        return sb.Additive(weights)
    cap = sum(weights.values()) * Fraction(rng.randint(5, 10), 10)
    return lambda missed: min(cap, sum(weights[v] for v in missed))


def instance(rng, variant, size, awkward=False, shape=None):
    numbers = Numbers(rng, awkward)
    kind, *details = variant.split()
    if kind == "ctp":
        shape = shape or rng.choice(["sparse", "sparse", "sparse", "tree", "paths"])
        return _traveler(numbers, network(numbers, size, shape), *details)
    shapes = ["graph", "graph", "graph", "matrix", "matrix", "tree", "star"]
    if variant == "team map":
        return _map(rng)
    if kind == "team":
        return _team(numbers, size, shape or rng.choice([*shapes, "asymmetric", "one-way"]), *details)
    if kind in ("trp", "gsp", "multi-gsp"):
        ground = network(numbers, size, shape or rng.choice([*shapes, "asymmetric", "one-way"]))
        return _ordering(numbers, ground, kind, details)
    return _tour(numbers, network(numbers, size, shape or rng.choice(shapes)), kind, *details)


def _ordering(numbers, ground, kind, details):
    rng, vertices = numbers.rng, ground.vertices
    if kind == "trp":
        return sb.Repairman(ground, 0, return_to_start=bool(details))
    if kind == "gsp":
        return sb.GraphSearch(ground, 0, dict(enumerate(numbers.distribution(len(vertices)))))
    model, rule = details
    if model == "independent":
        return sb.MultiTargetSearch(ground, 0, {v: numbers.chance() for v in vertices}, on_failure=rule)
    scenarios = [
        (chance, rng.sample(vertices, min(len(vertices), rng.choice([0, 1, 1, 2, 3]))))
        for chance in numbers.distribution(rng.randint(1, min(len(vertices) + 1, 8)))
    ]
    return sb.MultiTargetSearch(ground, 0, scenarios=scenarios, on_failure=rule)


def _team(numbers, size, shape, detail):
    rng, vertices = numbers.rng, range(size)
    if detail in ("alike", "by-vertex"):  # lengths of one size keep the looks few enough to enumerate
        scale = numbers.length() or 1
        numbers.length = lambda: scale * rng.randint(3, 7)
    ground = network(numbers, size, shape)
    searchers = [
        sb.Searcher(
            sum(numbers.length() for _ in range(rng.randint(1, 3))),
            rng.choice([None, None, rng.choice(vertices)]),
            rng.choice([None, None, None, 0, 0, rng.choice(vertices)]),
        )
        for _ in range(rng.randint(1, 2))
    ]
    searchers += searchers[:1] * (len(searchers) == 1 and rng.random() < 0.5)
    if detail == "scores":
        return sb.TeamSearch(ground, 0, weights={v: numbers.length() for v in vertices}, searchers=searchers)
    detection = {"sure": 1, "alike": numbers.chance()}.get(detail, {v: numbers.chance() for v in vertices})
    chances = dict(enumerate(numbers.distribution(size + 1)[:size]))
    return sb.TeamSearch(ground, 0, chances, searchers=searchers, detection=detection)


def _map(rng):
    cells = (
        np.array([[rng.choice([0, 1, 1, 3, 9]) for _ in range(3)] for _ in range(rng.randint(2, 3))]) / 100
    )
    cells[1, 1] = 0.1
    team = {"searchers": rng.randint(1, 2), "max_length": rng.choice([2, 3, 4])}
    team["return_to_start"] = rng.random() < 0.4
    return sb.load(cells, sweep_width=1, detection=rng.choice([1, 0.6]), **team)


def _tour(numbers, ground, kind, detail):
    rng, size = numbers.rng, len(ground)
    budget = sum(numbers.length() for _ in range(rng.randint(1, size)))
    if kind == "pq-tsp":
        chances = {v: numbers.chance() for v in range(size)}
        if detail == "budget":
            return sb.ProbabilityQuotaTour(ground, 0, chances, max_length=budget)
        met_exactly = 1 - math.prod(1 - p for p in chances.values() if rng.random() < 0.6)
        quota = rng.choice([met_exactly, Fraction(rng.randint(0, 10), 10)])
        return sb.ProbabilityQuotaTour(ground, 0, chances, quota=quota)
    function = set_function(numbers, size, detail)
    if kind == "pc-tsp":
        return sb.PrizeCollectingTour(ground, 0, function)
    if kind == "orienteering":
        return sb.QuotaTour(ground, 0, function, max_length=budget)
    met_exactly = function(frozenset(v for v in range(1, size) if rng.random() < 0.4))
    share = function(frozenset(range(size))) * Fraction(rng.randint(0, 8), 10)
    return sb.QuotaTour(ground, 0, function, max_missed=rng.choice([met_exactly, share]))


def _traveler(numbers, ground, model, rule, roads="two-way"):
    """The edges that first join the vertices can be open together, so there may be a route."""
    rng, ids, goal = numbers.rng, ground.edge_ids, len(ground) - 1
    if roads != "two-way":
        ground = _directed(numbers, ground, roads == "one-way", has_traps=rule == "give-up")
    rules = {"on_failure": rule}
    if rule == "give-up":
        fee = sum(numbers.length() for _ in range(rng.choice([1, 3, 6, 12])))
        rules = {"give_up": fee * rng.choice([1, 1, Fraction(6, 7)])}
    if model == "independent":
        uncertain = rng.sample(ids, min(len(ids), rng.randint(3, 7)))
        p_open = {edge: (1 - numbers.chance()) or Fraction(1, 2) for edge in uncertain}
        return sb.CanadianTraveler(ground, 0, goal, p_open=p_open, **rules)
    *chances, fair = numbers.distribution(rng.randint(2, 5))
    scenarios = [(chance, [edge for edge in ids if rng.random() < 0.3]) for chance in chances]
    return sb.CanadianTraveler(ground, 0, goal, scenarios=[*scenarios, (fair, [])], **rules)


def _directed(numbers, ground, one_way, has_traps):
    """The first edges lead away from the start. Without traps, sure ones are added that lead to the goal."""
    rng, goal = numbers.rng, len(ground) - 1
    edges = [
        edge._replace(one_way=True)
        if one_way and rng.random() < 0.5
        else edge._replace(reverse_length=rng.choice([None, numbers.length()]))
        for edge in ground.edges
    ]
    if one_way and not has_traps:
        edges += [
            sb.Edge(v, rng.randint(v + 1, goal), 4 * numbers.length(), f"sure{v}", True) for v in range(goal)
        ]
    return sb.Network.from_edges(edges, vertices=ground.vertices)
