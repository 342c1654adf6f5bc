import random
from fractions import Fraction

import pytest

import snowbound as sb
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.beliefs.replay import replay
from snowbound.certificates.certificate import Rejected
from snowbound.certificates.content import in_order
from snowbound.solvers.certify import beliefs
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run
from tests.support.travelers import optimum, random_roads

HAIR = Fraction(1, 10**40)


def awkward(seed):
    """Ties, near ties, zero and huge lengths, loops, parallel edges, and chances of 0 and 1."""
    rng = random.Random(seed)
    size, base = rng.randint(2, 6), rng.choice([0, 0, 10**20])
    pairs = [(v, rng.randrange(v)) for v in range(1, size)]
    pairs += [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 4))]
    edges = [sb.Edge(u, v, base + rng.choice([0, 1, 1, 2, 3, 9]), f"e{k}") for k, (u, v) in enumerate(pairs)]
    chances = {f"e{k}": rng.choice(["1/3", "1/2", "9/10", 1, int(k < size)]) for k in range(len(pairs))}
    chances = {name: Fraction(chance) for name, chance in chances.items()}
    rule = rng.choice(["free", "paid"])
    return sb.CanadianTraveler(sb.Network.from_edges(edges), size - 1, 0, p_open=chances, on_failure=rule)


def recorded(problem):
    [found] = beliefs.records(Run(problem, Options()), None, None)  # its limit leaves compiling out
    return found


def check(problem, record, bound):
    return replay(in_order(problem)[0], record, bound, Allowance())


@pytest.mark.parametrize("few", [0, 62], ids=["traced", "untraced"])
def test_the_record_proves_the_optimum_and_no_more(few, monkeypatch):
    monkeypatch.setattr(beliefs, "_FEW_UNCERTAIN", few)
    for seed in range(200):
        problem = awkward(seed)
        record, bound, policy = recorded(problem)
        assert bound == optimum(problem) == problem.evaluate(policy), seed
        assert check(problem, record, bound)
        with pytest.raises(Rejected, match="prove only"):
            check(problem, record, bound + HAIR)


@pytest.mark.parametrize("rule", ["free", "paid"])
def test_no_altered_record_proves_too_much(rule):
    rng = random.Random(0)
    problems = [random_roads(seed, 5, 8, rule, sure=0.15) for seed in range(8)]
    records = [recorded(problem)[0]["steps"] for problem in problems]
    for problem, steps in zip(problems, records, strict=True):
        too_much = optimum(problem) + HAIR
        altered = [*records]
        for _ in range(30):
            at = rng.randrange(len(steps) + 1)
            other = rng.choice([[], [[]], [[rng.randrange(8)]], [[0, 1]], [[10**30]], [None], [[0.5]]])
            altered.append(steps[:at] + other + steps[at + 1 :])
            altered += [steps[:at] + [[]] * leaves for leaves in range(3)]
        for wrong in altered:
            with pytest.raises(Rejected):
                check(problem, {"kind": "beliefs", "steps": wrong}, too_much)


def test_floors_alone_prove_less():
    problem = random_roads(1, 6, 11)
    with pytest.raises(Rejected, match="prove only"):
        check(problem, {"kind": "beliefs", "steps": [[]]}, recorded(problem)[1])


def test_other_premises_are_rejected():
    roads = sb.Network.from_edges([sb.Edge("a", "b", 3, "pass"), sb.Edge("a", "b", 8, "valley")])
    record = {"kind": "beliefs", "steps": [[]]}
    storms = sb.CanadianTraveler(roads, "a", "b", scenarios=[(0.5, ["pass"]), (0.5, [])])
    with pytest.raises(Rejected, match="not independent"):
        check(storms, record, Fraction(0))
    problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6})
    with pytest.raises(Rejected, match="there is one"):
        check(problem, record, None)
    problem = sb.CanadianTraveler(roads, "a", "b", p_open={"pass": 0.6}, give_up=1)
    with pytest.raises(Rejected, match="give up"):
        replay(problem, record, Fraction(0), Allowance())


@pytest.mark.parametrize(("method", "rule"), [("search", "free"), ("optimistic", "paid")])
def test_a_roadmap_is_certified_by_its_record(method, rule, tmp_path):
    problem = random_roads(3, 9, 18, rule)
    best = sb.solve(problem, "search")
    sb.save_certificate(result := sb.certify(sb.solve(problem, method)), tmp_path / "proof.json")
    verdict = sb.verify(problem, tmp_path / "proof.json")
    assert result.certificate.record["kind"] == "beliefs"
    assert (verdict.proved, verdict.bound) == ("optimal", problem.evaluate(best.policy))
