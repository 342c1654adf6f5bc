import json
import random

import cases
import pytest
from proofs import proof_of

import snowbound as sb
from snowbound.certificates.checker import check
from snowbound.certificates.content import fingerprint


@pytest.mark.parametrize(
    "name", ["gsp-0", "multi-gsp-scenario-1", "quota-tsp-coverage-0", "ctp-paid-0", "ctp-scenario-0"]
)
def test_a_certificate_survives_a_new_name_and_layout(name, tmp_path):
    data, rng = json.loads(cases.path(name).read_text()), random.Random(1)
    for listed in (data["edges"], data.get("scenarios", [])):
        rng.shuffle(listed)
    for edge in data["edges"]:
        edge["u"], edge["v"] = edge["v"], edge["u"]
        if "scenarios" not in data:
            edge.pop("id", None)
    (tmp_path / "other.json").write_text(json.dumps({**data, "name": "other"}))
    assert check(sb.load(tmp_path / "other.json"), proof_of(cases.load(name))).proved == "optimal"


def test_a_matrix_may_be_permuted_and_spelled_otherwise():
    first = sb.Network.from_matrix([[0, 2, 8], [4, 0, 6], [2, 2, 0]], vertices="abc")
    second = sb.Network.from_matrix([[0, 2.0, 2], [6, 0, 4], [8, 2, 0]], vertices="cba")
    assert check(sb.Repairman(second, "a"), proof_of(sb.Repairman(first, "a"))).proved == "optimal"


def test_different_instances_have_different_fingerprints():
    problems = [cases.load(name) for name in cases.OPTIMA]
    problems.append(sb.load(cases.path("ctp-0"), on_failure="paid"))
    problems.append(sb.load(cases.path("trp-path-0"), return_to_start=True))
    assert len(set(map(fingerprint, problems))) == len(problems)
