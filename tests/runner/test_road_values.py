"""`sensitivity` for the Canadian traveler."""

import random
from fractions import Fraction

import pytest
import travelers
from differential import instances, paths

import snowbound as sb
from snowbound.problems.errors import InputError
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.ctp.planners.optimistic import Optimistic

SAMPLED = {"solvers.ctp.road_values._MOST_UNCERTAIN": 0}
RULES = [{"on_failure": "free"}, {"on_failure": "paid"}, {"give_up": 150}]


def by_definition(problem, edge, rule, value_of):
    """Both falls, with every instance written out as its list of realisations."""
    ids, bit = problem.network.edge_ids, 1 << problem.network.edge_index(edge)

    def part(weathers):
        chance = sum(p for p, _ in weathers)
        if not any(problem.has_route(blocked) for _, blocked in weathers):
            return chance * rule.get("give_up", 0)
        return chance * value_of([(p / chance, blocked) for p, blocked in weathers], ids)

    listed = problem.weather.listed()
    informed = sum(part([each for each in listed if each[1] & bit == state]) for state in (0, bit))
    return part(listed) - informed, part(listed) - part([(p, blocked & ~bit) for p, blocked in listed])


def drawn(seed, model, rule):
    base = instances.instance(random.Random(seed), f"ctp {model} free", 4, shape="sparse")
    ids = base.network.edge_ids
    if model == "independent":
        chances = {"p_open": dict(list(zip(ids, base.weather.p_open, strict=True))[:4])}
    else:
        chances = {"scenarios": [(p, [ids[e] for e in blocked]) for p, blocked in base.scenarios]}
    return sb.CanadianTraveler(base.network, base.start, base.goal, **chances, **rule)


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("model", ["independent", "scenarios"])
@pytest.mark.parametrize("seed", range(4))
def test_exact_rows(seed, model, rule):
    problem = drawn(seed, model, rule)

    def optimum(weathers, ids):
        scenarios = [(p, [name for e, name in enumerate(ids) if blocked >> e & 1]) for p, blocked in weathers]
        ends = problem.network, problem.start, problem.goal
        return travelers.optimum(sb.CanadianTraveler(*ends, scenarios=scenarios, **rule))

    table = sb.sensitivity(problem)
    assert table.complete
    assert len(table.rows) == problem.uncertain.bit_count()
    for row in table.rows:
        expected = by_definition(problem, row.edge, rule, optimum)
        assert (row.value_of_knowing, row.value_of_opening) == pytest.approx(
            tuple(map(float, expected)), abs=1e-6
        )


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_sampled_rows_match_the_planner_on_every_weather(rule):
    rng = random.Random(1)
    pairs = [(0, 1), (1, 2), (2, 4), (0, 3), (3, 2), (1, 4), (3, 5)]
    edges = [sb.Edge(u, v, rng.uniform(10, 50), one_way="give_up" in rule and u == 3) for u, v in pairs]
    network = sb.Network.from_edges(edges)
    chances = {name: Fraction(rng.randint(4, 9), 10) for name in network.edge_ids}

    def planned(p_open):
        problem = sb.CanadianTraveler(network, 0, 4, p_open=p_open, **rule)
        total, planner = 0, Optimistic(problem)
        for chance, blocked in problem.weather.listed():
            units, end = planner.walk(blocked)
            if end.at == problem.destination:
                total += chance * units * network.unit
            elif problem.on_failure != "free":
                total += chance * (units * network.unit + rule.get("give_up", 0))
        return float(total)

    with paths.diverted(SAMPLED, None):
        table = sb.sensitivity(sb.CanadianTraveler(network, 0, 4, p_open=chances, **rule), runs=3000)
    assert "7 of 7 rows are estimates" in str(table)
    assert (table.rows[-1].edge, table.rows[-1].journeys) == ("e6", 0)
    value = planned(chances)
    for row in table.rows:
        opened, closed = (planned(chances | {row.edge: state}) for state in (1, 0))
        informed = (1 - row.p_blocked) * opened + row.p_blocked * closed
        assert row.value_of_opening == pytest.approx(value - opened, abs=4 * row.opening_std_error + 1e-9)
        assert row.value_of_knowing == pytest.approx(value - informed, abs=4 * row.knowing_std_error + 1e-9)


def test_scenarios_fall_back_on_the_planner(monkeypatch):
    def unproved(run, problem):
        raise OutOfTime

    monkeypatch.setattr("snowbound.solvers.ctp.road_values._optimum", unproved)
    roads = sb.Network.from_edges([("s", "a", 1), ("a", "t", 1), ("s", "t", 6)])
    problem = sb.CanadianTraveler(roads, "s", "t", scenarios=[(0.25, []), (0.75, ["e1"])])
    (row,) = sb.sensitivity(problem).rows
    assert row[:6] == ("e1", 1.5, 4.5, None, None, "optimistic")


def test_opening_can_raise_a_value_that_leaves_failure_free():
    problem = sb.CanadianTraveler(sb.Network.from_edges([("s", "t", 8)]), "s", "t", p_open=0.75)
    table = sb.sensitivity(problem)
    assert table.rows[0][:3] == ("e0", 0, -2)
    assert "failure is free, so opening" in str(table)
    assert table.to_frame()["value_of_opening"].tolist() == [-2]
    with pytest.raises(InputError, match="max_walk"):
        sb.sensitivity(problem, max_walk=9)


def test_a_time_limit_leaves_a_row_for_every_road():
    problem = sb.generate("ctp", 60, shape="roads")
    table = sb.sensitivity(problem, time_limit=1e-4)
    assert len(table.rows) == problem.uncertain.bit_count()
    assert "no values (time limit)" in table.reason


def test_the_command(cli, tmp_path):
    records = cli("sensitivity", "snowstorm", "--json", "--plot", str(tmp_path / "roads.svg")).records
    assert [record["edge"] for record in records] == [row.edge for row in sb.sensitivity("snowstorm").rows]
    assert 'id="opening"' in (tmp_path / "roads.svg").read_text()
    assert "may be blocked" in (drawn := (tmp_path / "roads.svg").read_text())
    assert "with this chance" not in drawn  # this map has no chances on it
