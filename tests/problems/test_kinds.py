"""One description of a kind serves files, generators and certificates, and passes for nothing else."""

import inspect
import json
from dataclasses import fields, replace
from fractions import Fraction

import pytest

import snowbound as sb
from snowbound.certificates.content import fingerprint
from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import NotApplicable
from snowbound.problems.kinds.catalogue import KINDS
from snowbound.problems.kinds.kind import Holds, Key
from snowbound.problems.orderings import Ordering
from snowbound.problems.weights import AdditiveWeight

LINE = sb.Network.from_edges([("a", "b", 1), ("b", "c", 2)])


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_description_is_whole(kind):
    taken = set(inspect.signature(kind.cls).parameters) - {"graph", "start", "name"}
    assert {key.name for key in kind.keys} == taken
    assert kind.options <= {field.name for field in fields(ReadOptions)}
    for scenarios in {None, kind.scenario_key and 3}:
        problem = sb.generate(kind.name, 6, shape="grid", scenarios=scenarios)
        again = kind.build(problem.network, problem.start, **kind.arguments(problem))
        assert fingerprint(again) == fingerprint(problem)


class Timed(sb.Repairman):
    kind = "timed"

    def __init__(self, graph, start, *, return_to_start=False, max_length=None, name=None):
        super().__init__(graph, start, return_to_start=return_to_start, name=name)
        self.max_length = max_length


def test_a_new_kind_with_a_key_of_format_2_is_one_description(monkeypatch, tmp_path):
    keys = (*KINDS["trp"].keys, Key("max_length", Holds.AMOUNT, ("max_length",), format=2))
    timed = replace(KINDS["trp"], name="timed", cls=Timed, keys=keys, draw=lambda _: {"max_length": 9})
    monkeypatch.setitem(KINDS, "timed", timed)
    path = tmp_path / "timed.json"
    assert sb.generate("timed", 3).max_length == 9
    sb.save(Timed(LINE, "a"), path)
    assert json.loads(path.read_text())["format"] == 1
    plain, limited = sb.load(path), sb.load(path, max_length="2.5")
    assert fingerprint(plain) != fingerprint(limited)
    sb.save(limited, path)
    document = json.loads(path.read_text())
    assert (document["format"], sb.load(path).max_length) == (2, Fraction(5, 2))
    path.write_text(json.dumps(document | {"format": 1}))
    with pytest.raises(sb.InputError, match="'max_length' needs format 2"):
        sb.load(path)


class Doubled(sb.Repairman):
    def evaluate(self, solution):
        return 2 * super().evaluate(solution)


class Weighted(sb.Repairman):
    def __init__(self, graph, start):
        Ordering.__init__(self, graph, start, None)
        self.weight = AdditiveWeight({1: Fraction(1), 2: Fraction(5)})


class Toll(sb.CanadianTraveler):
    kind = "toll"


@pytest.mark.parametrize(
    "problem",
    [Timed(LINE, "a"), Doubled(LINE, "a"), Weighted(LINE, "a"), Toll(LINE, "a", "c"), sb.KTour(LINE, "a", 2)],
    ids=lambda problem: type(problem).__name__,
)
def test_a_problem_of_the_users_own_is_not_taken_for_its_parent(problem, tmp_path):
    with pytest.raises(sb.InputError, match=f"a {type(problem).__name__} cannot be saved"):
        sb.save(problem, tmp_path / "own.json")
    assert not list(tmp_path.iterdir())
    with pytest.raises(NotApplicable, match="cannot be certified"):
        fingerprint(problem)


def test_certify_says_why_it_declines():
    result = sb.certify(sb.solve(Weighted(LINE, "a"), "dp"))
    assert not result.certified
    assert "a Weighted cannot be certified" in result.certificate_note


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_subclass_that_only_adds_is_its_parent(kind, tmp_path):
    problem = sb.generate(kind.name, 4, shape="grid")
    labelled = type("Labelled", (kind.cls,), {"label": lambda self: self.name.upper()})
    own = labelled(problem.network, problem.start, **kind.arguments(problem))
    sb.save(own, tmp_path / "own.json")
    assert fingerprint(sb.load(tmp_path / "own.json")) == fingerprint(own) == fingerprint(problem)
