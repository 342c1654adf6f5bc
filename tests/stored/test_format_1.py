"""The files in format-1/ were written by release 864e7c3, and must always open whole. Never rewrite them."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import snowbound as sb
from snowbound.certificates.document import from_document, to_document
from snowbound.runner.sweeps.log import read_records
from snowbound.runner.sweeps.plan import read_plan
from snowbound.runner.sweeps.summary import summarize

STORED = Path(__file__).parent / "format-1"
OPTIMA = {"orderings": Fraction(203, 20), "tours": Fraction(35, 6), "ctp": Fraction(17, 3)}


def content(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("family", OPTIMA)
def test_an_instance_loses_nothing(family, tmp_path):
    sb.save(sb.load(STORED / f"{family}.json"), tmp_path / "again.json")
    assert content(tmp_path / "again.json") == content(STORED / f"{family}.json")


@pytest.mark.parametrize("family", OPTIMA)
def test_a_certificate_still_proves_its_optimum(family):
    path = STORED / f"{family}.certificate.json"
    verdict = sb.verify(STORED / f"{family}.json", path)
    assert (verdict.proved, verdict.value) == ("optimal", OPTIMA[family])
    assert to_document(from_document(content(path))) == content(path)


@pytest.mark.parametrize("kind", ["tree", "planner"])
def test_a_policy_loses_nothing_and_can_be_followed(kind, tmp_path):
    problem, path = sb.load(STORED / "ctp.json"), STORED / f"{kind}.policy.json"
    policy = sb.load_policy(path, problem)
    sb.save_policy(policy, tmp_path / "again.json", problem)
    again, stored = content(tmp_path / "again.json"), content(path)
    assert again.pop("settings", {}).items() >= stored.pop("settings", {}).items()
    assert again == stored
    traveler = sb.follow(policy, problem)
    assert [traveler.observe().id, traveler.observe().id, traveler.observe()] == [
        "north",
        "bridge",
        "arrived",
    ]
    if kind == "tree":
        assert problem.evaluate(policy) == OPTIMA["ctp"]


def test_a_sweep_recognises_every_stored_run():
    plan, records = read_plan(STORED / "study.toml"), read_records(STORED / "study.jsonl")
    assert len(records) == 6
    assert records.keys() == plan.runs.keys()
    for line in (STORED / "study.jsonl").read_text(encoding="utf-8").splitlines():
        stored = json.loads(line)
        assert records[stored["run"]].items() >= stored.items()
        problem = plan.runs[stored["run"]].instance.unpack()
        assert problem.evaluate(stored["walk"]) == Fraction(stored["exact_value"])
    assert "proved on 3 of 3 instances" in str(summarize(plan, records))
