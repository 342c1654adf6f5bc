import gzip
import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import cases
import pytest

import snowbound as sb
from snowbound.data.generators import generate
from snowbound.problems.errors import NotApplicable
from snowbound.runner import certification
from snowbound.runner.certification import certify, save_certificate, verify
from snowbound.runner.result import Result
from snowbound.solvers.certify import prover, walk_table

ROADS = sb.Network.from_edges([("s", "a", 1), ("s", "b", 5)])


def claiming(problem, walk, status):
    value = problem.evaluate(walk)
    return Result(
        problem, "mip", status, value=float(value), exact_value=value, bound=float(value), walk=walk
    )


@pytest.mark.parametrize("name", cases.OPTIMA)
def test_every_case_is_certified_and_verified(name, tmp_path):
    result, best = certify(sb.solve(cases.load(name))), cases.OPTIMA[name]
    assert result.certified
    assert (result.status, result.exact_value) == ("infeasible" if best is None else "optimal", best)
    save_certificate(result, tmp_path / "proof.json")
    verdict = verify(cases.path(name), tmp_path / "proof.json")
    assert (verdict.proved, verdict.bound) == (result.status, best)


@pytest.mark.parametrize("kind", ["trp", "gsp", "multi-gsp", "pq-tsp", "quota-tsp", "pc-tsp"])
def test_fourteen_vertices_are_within_reach(kind):
    problem = generate(kind, 14)
    assert certify(sb.solve(problem, "dp")).certified


@pytest.mark.parametrize(
    "name",
    [
        "trp-circuit-0",
        "pq-tsp-0",
        "pq-tsp-budget-0",
        "pc-tsp-probability-0",
        "pc-tsp-coverage-0",
        "quota-tsp-additive-0",
        "quota-tsp-coverage-0",
    ],
)
def test_duals_prove_their_bound_with_no_table(name):
    problem = cases.load(name)
    for method in ["lp", "primal-dual"] if problem.family == "tours" else ["lp"]:
        found = sb.solve(problem, method)
        proof = certify(found).certificate
        assert found.duals.dual_value * (1 - 1e-6) <= verify(problem, proof).bound <= cases.OPTIMA[name]
        assert not proof.states


@pytest.mark.parametrize("name", ["gsp-0", "multi-gsp-scenario-0", "ctp-scenario-0"])
def test_a_table_proves_the_other_lp_bounds(name):
    found = sb.solve(cases.load(name), "lp")
    result = certify(found)
    assert found.bound <= verify(found.problem, result.certificate).bound <= cases.OPTIMA[name]
    assert not result.certified
    assert result.answered


def test_duals_that_close_the_gap_need_no_table(monkeypatch):
    monkeypatch.setattr(prover, "_TABLED_SITES", 30)
    result = certify(sb.solve(generate("pc-tsp", 30), "mip"))
    assert result.certified
    assert result.certificate.multipliers.cuts
    assert not result.certificate.states


def test_a_wrong_optimal_is_corrected_and_its_solution_kept():
    result = certify(claiming(sb.Repairman(ROADS, "s"), ("s", "b", "s", "a"), "optimal"))
    assert (result.status, result.certified, result.value, result.bound) == ("feasible", False, 16, 8)
    assert result.reason.startswith("not optimal")
    assert (result.walk, result.certificate.walk) == (("s", "b", "s", "a"), ("s", "a", "s", "b"))


def test_a_wrong_infeasible_is_corrected():
    result = certify(Result(cases.load("pq-tsp-0"), "mip", "infeasible"))
    assert (result.status, result.certified, result.bound) == ("unknown", False, 80)


def test_a_heuristic_is_raised_to_optimal():
    result = certify(
        replace(claiming(sb.Repairman(ROADS, "s"), ("s", "a", "s", "b"), "feasible"), bound=None)
    )
    assert (result.status, result.certified, result.bound) == ("optimal", True, 8)


def test_a_simulated_value_is_not_certified():
    result = certify(Result(cases.load("ctp-0"), "uct", "feasible", value=49.9, std_error=0.1))
    assert (result.status, result.certified) == ("feasible", False)
    assert result.certificate.bound == cases.OPTIMA["ctp-0"]


def test_where_the_table_grows_too_large_a_bound_is_proved(monkeypatch):
    monkeypatch.setattr(walk_table, "CHECKPOINTS", (50,))
    monkeypatch.setattr(walk_table, "MOST_STATES", 100)
    found = sb.solve(generate("multi-gsp", 14, scenarios=30), "dp")
    result = certify(found)
    assert (result.status, result.certified, result.bound) == ("optimal", False, found.bound)
    assert "too large a table" in result.details["certificate"]
    assert 0 < verify(found.problem, result.certificate).bound == Fraction(result.details["certified_bound"])


@pytest.mark.parametrize("interrupted", [False, True])
def test_a_stopped_search_keeps_what_it_proved(monkeypatch, interrupted):
    proofs = prover.proofs

    def stopping(run, *rest):
        for certificate in proofs(run, *rest):
            yield certificate
            run.clock.stop(interrupted)

    monkeypatch.setattr(prover, "proofs", stopping)
    result = certify(sb.solve(cases.load("trp-path-0")))
    assert result.interrupted == interrupted
    assert ("interrupted" if interrupted else "time limit") in result.details["certificate"]
    assert verify(result.problem, result.certificate).proved == "bound"


def test_nothing_is_certified_that_the_checker_rejects(monkeypatch):
    monkeypatch.setattr(certification, "check", lambda *_: certification.Verdict(False, "no"))
    result = certify(sb.solve(cases.load("trp-path-0")))
    assert (result.certified, result.certificate) == (False, None)
    assert "rejected" in result.details["certificate"]


@pytest.mark.parametrize(
    ("result", "why"),
    [
        (
            replace(claiming(sb.Repairman(ROADS, "s"), ("s", "b", "s", "a"), "optimal"), restricted=True),
            "side",
        ),
        (claiming(sb.PrizeCollectingTour(ROADS, "s", len), ("s",), "optimal"), "Python function"),
        (Result(sb.Repairman(ROADS, "s"), "dp", "skipped"), "skipped"),
    ],
)
def test_refusals_lose_nothing(result, why, tmp_path):
    refused = certify(result)
    assert replace(refused, details={}) == result
    with pytest.raises(NotApplicable, match=why):
        save_certificate(refused, tmp_path / "proof.json")


@pytest.fixture
def proof(tmp_path):
    save_certificate(certify(sb.solve(cases.load("trp-path-0"))), tmp_path / "proof.json")
    return tmp_path / "proof.json"


def altered(proof, **changes):
    proof.write_text(json.dumps({**json.loads(proof.read_text()), **changes}))
    return proof


def test_verify_says_what_was_proved(cli, proof):
    instance = cases.path("trp-path-0")
    assert cli("verify", instance, proof)[:2] == (0, "accepted: the solution is optimal, at 635\n")
    assert cli("verify", instance, proof, "--json").records[0]["bound"] == "635"
    assert cli("verify", instance, proof, "--return-to-start").status == 1
    outcome = cli("verify", instance, altered(proof, bound="636"))
    assert outcome.status == 1
    assert outcome.out.startswith("rejected: the bound 636 needs")


@pytest.mark.parametrize(
    "changes",
    [
        {"format": 3},
        {"record": {}},
        {"format": 2, "record": []},
        {"bound": 634.5},
        {"bound": "1/0"},
        {"bound": None},
        {"states": [[1, 2]]},
        {"states": [[[0, 2]]]},
        {"walk": "abc"},
        {"prices": [["x", "1"]]},
        {"stats": []},
    ],
)
def test_an_unreadable_certificate_gets_one_line(cli, proof, changes):
    status, out, err = cli("verify", cases.path("trp-path-0"), altered(proof, **changes))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert str(proof) in err


def test_an_instance_is_not_a_certificate(cli):
    instance = cases.path("trp-path-0")
    assert "not a certificate" in cli("verify", instance, instance).err
    assert cli("verify", instance, "missing.json").status == 2


def test_verifying_loads_no_solver_and_no_search(proof):
    script = (
        "import sys; from snowbound.runner.cli import run; status = run(['verify', *sys.argv[1:]]); "
        "slow = ('pyomo', 'ortools', 'highspy', 'numba', 'scipy', 'snowbound.solvers.certify'); "
        "sys.exit(status or [name for name in sys.modules if name.startswith(slow)] or 0)"
    )
    subprocess.run([sys.executable, "-c", script, cases.path("trp-path-0"), proof], check=True)


def test_a_name_that_ends_in_gz_is_gzipped(tmp_path):
    result = certify(sb.solve(cases.load("huge-lengths")))
    save_certificate(result, tmp_path / "proof.json.gz")
    assert json.loads(gzip.decompress((tmp_path / "proof.json.gz").read_bytes()))["format"] == 1
    assert verify(result.problem, (tmp_path / "proof.json.gz").rename(tmp_path / "proof")).proved == "optimal"


def test_a_large_file_is_gzipped_whatever_its_name(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("snowbound.formats.documents.certificate_json.LARGEST_PLAIN", 100)
    save_certificate(certify(sb.solve("rounds")), tmp_path / "proof.json")
    assert "gzipped" in caplog.text
    assert gzip.decompress((tmp_path / "proof.json").read_bytes())


def test_verify_takes_a_time_limit(cli, proof):
    outcome = cli("verify", cases.path("trp-path-0"), proof, "--time-limit", "1e-9")
    assert (outcome.status, "could not be checked" in outcome.out) == (1, True)
    assert cli("verify", cases.path("trp-path-0"), proof, "--time-limit", "-1").status == 2


def test_a_refused_record_is_a_failure(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(prover, "_TABLED_SITES", 0)
    monkeypatch.setattr(prover, "records", lambda *_: [({"kind": "hearsay"}, Fraction(727), None)])
    result = certify(sb.solve("rounds"))
    assert (result.certified, result.failed, "checker rejected" in result.reason) == (False, True, True)
    assert cli("solve", "rounds", "--certificate", tmp_path / "proof.json").status == 1
    assert cli("compare", "rounds", "--methods", "dp", "--certify").status == 1


def detour(problem, run):
    run.offer(["s", "b", "s", "a"])


def test_a_comparison_searches_for_one_proof(monkeypatch):
    calls, proofs = [], prover.proofs
    monkeypatch.setattr(prover, "proofs", lambda *given: calls.append(given) or proofs(*given))
    found = sb.compare(sb.Repairman(ROADS, "s"), [detour, "greedy", "dp"], certify=True)
    assert [(r.status, r.certified) for r in found] == [("feasible", False), *[("optimal", True)] * 2]
    assert (len(calls), found["detour"].bound, found.disagreements) == (1, None, [])


def test_a_certificate_refutes_a_false_optimum_in_a_comparison():
    def boast(problem, run):
        run.prove(run.offer(["s", "b", "s", "a"]))

    found = sb.compare(sb.Repairman(ROADS, "s"), [boast], certify=True)
    assert found.disagreements == ["boast says that nothing beats 16.0, but the search for a proof found 8.0"]
    assert found.optimum is None


@pytest.mark.parametrize("name", ["table.md", "table.tex", "report.html"])
def test_compare_adds_a_column(cli, tmp_path, name):
    command = ("compare", "rounds", "--methods", "dp", f"--{name.split('.')[0]}", tmp_path / name)
    assert cli(*command, "--certify").out.splitlines()[3].endswith("yes")
    assert "certified" in (tmp_path / name).read_text()
    assert "certified" not in cli(*command[:4]).out
    assert [each["certified"] for each in cli(*command[:4], "--certify", "--json").records] == [True]
