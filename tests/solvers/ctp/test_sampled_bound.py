"""The sampled bound, against a plain recursion over all that the traveler can know."""

import itertools
import math
import random
from fractions import Fraction
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest

import snowbound as sb
from snowbound.runner.outcome import collect
from snowbound.solvers.ctp.revealing import bound, front
from snowbound.solvers.ctp.revealing.contraction import Contraction
from snowbound.solvers.ctp.revealing.front import Front
from snowbound.solvers.ctp.revealing.town import Secrets, clairvoyant_cost, town_of
from snowbound.solvers.estimate import Estimate, Sample
from snowbound.solvers.kernel import Kernel
from snowbound.solvers.registry import find_method
from snowbound.solvers.sampled_bound import SampledBound

RULES = ["free", "paid", "give_up"]
NEVER = np.zeros(1, np.int32)


@pytest.fixture(autouse=True)
def short_surveys(monkeypatch):
    monkeypatch.setattr(bound, "_RANKING_WEATHERS", 100)
    monkeypatch.setattr(bound, "_CONTROL_WEATHERS", 100)


def instance(seed, rule, size=5, extra=4):
    rng = random.Random(seed)
    pairs = [(v, v + 1) for v in range(size - 1)] + [rng.sample(range(size), 2) for _ in range(extra)]
    edges, chances = [], {}
    for number, (u, v) in enumerate(pairs):
        one_way = rule == "give_up" and rng.random() < 0.5
        back = rng.randint(0, 9) if seed % 2 and not one_way else None
        edges.append(sb.Edge(u, v, rng.randint(0, 6), f"e{number}", one_way=one_way, reverse_length=back))
        chances[f"e{number}"] = Fraction(rng.choice([1, 2, 2, 3, 3, 4] + [0] * (number >= size)), 4)
    ending = {"give_up": rng.randint(5, 30)} if rule == "give_up" else {"on_failure": rule}
    return sb.CanadianTraveler(sb.Network.from_edges(edges), 0, size - 1, p_open=chances, **ending)


def outcomes(chances, edges):
    for states in itertools.product((0, 1), repeat=len(edges)):
        sight = dict(zip(edges, states, strict=True))
        weight = math.prod(chances[e] if state else 1 - chances[e] for e, state in sight.items())
        yield weight, tuple(sight.get(e, chance) for e, chance in enumerate(chances))


def optimum(problem):
    roads = problem.roads

    def unknown(chances):
        return [e for e, chance in enumerate(chances) if 0 < chance < 1]

    @cache
    def route(chances):
        if edges := unknown(chances)[:1]:
            return sum(weight * route(after) for weight, after in outcomes(chances, edges))
        return problem.has_route(sum(1 << e for e, chance in enumerate(chances) if not chance))

    @cache
    def cost(at, chances):
        if at == problem.destination or (problem.give_up is None and not route(chances)):
            return 0
        if news := [e for e in unknown(chances) if roads.touching[at] >> e & 1]:
            return sum(weight * cost(at, after) for weight, after in outcomes(chances, news))
        hidden = sum(1 << e for e in unknown(chances))
        reach = roads.spread(at, sum(1 << e for e, chance in enumerate(chances) if chance < 1), hidden)[0]
        price = problem.network.unit * (route(chances) if problem.on_failure == "free" else 1)
        targets = [v for v in reach if v == problem.destination or roads.touching[v] & hidden]
        ending = [] if problem.give_up is None else [problem.give_up]
        return min([price * reach[v] + cost(v, chances) for v in targets] + ending)

    return lambda chances: float(cost(problem.origin, chances))


@pytest.mark.parametrize("rule", RULES)
def test_each_sample_is_solved_exactly_or_bounded(rule):
    for seed in range(15):
        problem = instance(seed, rule, size=5 + seed % 2, extra=5)
        town, best, chances = town_of(problem), optimum(problem), problem.weather.p_open
        rng, uncertain = np.random.default_rng(seed), [e for e, p in enumerate(chances) if 0 < p < 1]
        for count in (len(uncertain), 4, 1):
            hidden, weather = rng.permutation(uncertain)[:count], rng.random(len(chances)) < town.p_open
            expected = best(tuple(p if e in hidden else int(weather[e]) for e, p in enumerate(chances)))
            contraction = Contraction(town, hidden)
            graph = contraction.graph(weather)
            solved = contraction.solve(graph, 10_000, NEVER)
            assert solved.is_exact
            assert solved.lower == pytest.approx(expected), (seed, count)
            assert contraction.solve(graph, 12, NEVER).lower <= expected + 1e-9


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("hidden", [2, 30])
def test_it_is_below_the_optimum_and_meets_it_when_all_is_hidden(rule, hidden):
    for seed in range(2):
        problem = instance(seed, rule, size=6)
        run = sb.Run(problem, sb.Options(seed=seed, threads=1))
        bound.Revealing(problem, run).measure(hidden, 80)
        value, error, _ = run.sampled_bound
        excess = value - optimum(problem)(problem.weather.p_open)
        assert (abs(excess) if hidden == 30 else excess) <= 3.5 * error + 1e-9


def mean_over_weathers(problem, cost):
    chances = problem.weather.p_open
    weathers = outcomes(chances, [e for e, p in enumerate(chances) if 0 < p < 1])
    return sum(float(weight) * cost(np.array(states, dtype=bool)) for weight, states in weathers)


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize("rule", RULES)
def test_the_front_bounds_the_optimum_whatever_its_estimates(rule, is_compiled, monkeypatch):
    if not is_compiled:
        monkeypatch.setattr(Kernel, "compiled", property(lambda kernel: kernel.function))
        monkeypatch.setattr(front, "_MOST_WEATHERS", 10)
    gains = 0
    for seed in range(40 if is_compiled else 3):
        problem = instance(seed, rule, size=5 + seed % 3, extra=4)
        town, rng = town_of(problem), np.random.default_rng(seed)
        moving, best = (
            Front(town, rng, sb.Run(problem, sb.Options())),
            optimum(problem)(problem.weather.p_open),
        )
        mean = mean_over_weathers(problem, moving.cost)
        assert mean <= best + 1e-9, seed
        gains += mean - mean_over_weathers(problem, partial(clairvoyant_cost, town))
        moving.ranking.to_go[:] = rng.uniform(0, 30, len(moving.ranking.to_go))
        assert mean_over_weathers(problem, moving.cost) <= best + 1e-9, seed
    assert gains > 0 or not is_compiled


def test_the_front_meets_the_optimum_on_a_chain_of_choices():
    edges = [sb.Edge(v, v + 1, length, f"{v} {length}") for v in range(4) for length in (1, 3 + v)]
    p_open = {edge.id: 0.5 for edge in edges}
    problem = sb.CanadianTraveler(sb.Network.from_edges(edges), 0, 4, p_open=p_open)
    moving = Front(town_of(problem), np.random.default_rng(0), sb.Run(problem, sb.Options()))
    assert mean_over_weathers(problem, moving.cost) == pytest.approx(sb.solve(problem, "search").value)


def test_on_a_town_the_front_closes_most_of_the_clairvoyants_gap():
    roads = nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14))
    rng = random.Random(0)
    network = sb.Network.from_edges([(u, v, rng.randint(5, 15)) for u, v in roads.edges])
    problem = sb.CanadianTraveler(network, 0, 195, p_open=0.9)
    policy, run = sb.solve(problem, "optimistic", runs=1000), sb.Run(problem, sb.Options())
    bound.Revealing(problem, run).measure_front(300)
    value, error, _ = run.sampled_bound
    assert run.details["revealing"]["relaxation"] == "moving front"
    assert (policy.value + policy.details["clairvoyant"]["value"]) / 2 < value
    assert value < policy.value + 3 * math.hypot(error, policy.std_error)


def test_samples_that_the_time_does_not_reach_still_count():
    problem = instance(1, "paid", size=6)
    run = sb.Run(problem, sb.Options(threads=1))
    revealing = bound.Revealing(problem, run)
    run.clock.stop()
    revealing.measure(30, 200)
    value, error, _ = run.sampled_bound
    assert run.details["revealing"]["solved_exactly"] == 0
    assert 0 < value <= optimum(problem)(problem.weather.p_open) + 3 * error


def test_the_choice_of_hidden_edges_does_not_read_them():
    town = town_of(sb.generate("ctp", 14))
    secrets = Secrets(town, np.ones((len(town.ends), 2)))
    for seed in range(10):
        weather = np.random.default_rng(seed).random(len(town.ends)) < town.p_open
        hidden = secrets.keep(4, weather, np.random.default_rng(0))
        weather[hidden] ^= True
        assert list(secrets.keep(4, weather, np.random.default_rng(0))) == list(hidden)


def test_shared_luck_cancels_in_the_gap():
    costs = np.random.default_rng(0).normal(10, 2, 50)
    low, high = (Sample(0, tuple(range(50)), tuple(side), (0.0,) * 50) for side in (costs, 1.1 * costs))
    sampled, estimate = SampledBound(*low.mean(), low), Estimate(*high.mean(), 1, 11, sample=high)
    assert sampled.error_of_gap(estimate) == pytest.approx(high.less(low).mean()[1])
    apart = math.hypot(sampled.std_error, estimate.std_error)
    assert sampled._replace(sample=low._replace(seed=1)).error_of_gap(estimate) == pytest.approx(apart)


def test_the_result_reports_it_apart_from_the_bound(monkeypatch):
    monkeypatch.setattr(bound, "_MOST", 40)
    problem = instance(0, "free", size=6)
    run = sb.Run(problem, sb.Options())
    run.offer(sb.solve(problem, "search").policy)
    bound.add_sampled_bound(problem, run, 30)
    record = sb.Result(**collect(find_method(problem, "optimistic"), run)).to_dict()
    assert (record["status"], record["bound"]) == ("feasible", None)
    assert record["sampled_gap"] == pytest.approx(record["value"] - record["sampled_bound"])
    assert abs(record["sampled_gap"]) <= 4 * record["sampled_gap_std_error"] + 1e-9


@pytest.mark.parametrize("rule", RULES)
def test_the_front_takes_loops_stray_parts_and_one_ways_with_sure_routes(rule):
    for seed in range(30):
        rng, edges = random.Random(seed), []
        has_one_ways = seed % 2 == 1
        for number in range(7):
            u, v, one_way = rng.randrange(6), rng.randrange(6), has_one_ways and rng.random() < 0.5
            edges.append(sb.Edge(u, v, rng.choice([0, 0, 1, 3, 20]), f"e{number}", one_way=one_way))
        chances = {edge.id: Fraction(rng.choice([0, 1, 5, 9, 10]), 10) for edge in edges}
        for v in range(5 if has_one_ways else 1):
            edges.append(sb.Edge(v, 5, 30, f"last {v}", one_way=has_one_ways))
            chances[f"last {v}"] = Fraction(1, 1 if has_one_ways else 2)
        ending = {"give_up": rng.choice([0, 5, 1000])} if rule == "give_up" else {"on_failure": rule}
        problem = sb.CanadianTraveler(sb.Network.from_edges(edges), 0, 5, p_open=chances, **ending)
        moving = Front(town_of(problem), np.random.default_rng(seed), sb.Run(problem, sb.Options()))
        best = optimum(problem)(problem.weather.p_open)
        assert mean_over_weathers(problem, moving.cost) <= best + 1e-9, seed


def test_a_higher_proved_bound_takes_its_place():
    problem = instance(0, "free", size=6)
    run, solved = sb.Run(problem, sb.Options()), sb.solve(problem, "search")
    run.offer(solved.policy)
    run.prove(solved.exact_value / 2)
    run.sampled_bound = SampledBound(solved.value / 4, 0.1)
    result = sb.Result(**collect(find_method(problem, "optimistic"), run))
    assert (result.sampled_bound, result.sampled_bound_std_error) == (result.bound, 0)
