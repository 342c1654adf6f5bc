"""A damaged or enormous file gets a verdict or one clear error, and no false claim is ever accepted."""

import gzip
import json
import os
import random
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import cases
import pytest
from damage import damaged, garbled

import snowbound as sb
from snowbound.certificates.allowance import MOST_BYTES, MOST_OPERATIONS, Allowance
from snowbound.certificates.certificate import Rejected
from snowbound.certificates.replays import REPLAYS
from snowbound.solvers.certify import prover

ROUNDS = int(os.environ.get("SNOWBOUND_FUZZ_ROUNDS", 40))
NAMES = [
    "trp-circuit-0",
    "gsp-0",
    "multi-gsp-0",
    "pc-tsp-coverage-0",
    "pq-tsp-budget-0",
    "ctp-0",
    "ctp-scenario-0",
]
NAMES += ["quota-tsp-additive-0", "constrained/constraints-trp-path-0"]


def fuzz(problem, result, best, path):
    """Half of the files claim more than the optimum, with no solution to give the lie away."""
    rng = random.Random(path.name)
    sb.save_certificate(result, path)
    content = path.read_bytes()
    assert sb.verify(problem, path)
    sound = json.loads(content)
    bare = {key: value for key, value in sound.items() if key not in ("walk", "policy", "value")}
    false = bare | {"bound": str(best + Fraction(1, 10**20))} if best is not None else bare
    for turn in range(ROUNDS):
        if turn % 5 == 0:
            path.write_bytes(garbled(rng.choice([content, gzip.compress(content, mtime=0)]), rng))
        else:
            path.write_text(json.dumps(damaged(false if turn % 2 else sound, rng)))
        with suppress(sb.InputError):
            if (verdict := sb.verify(problem, path, time_limit=2)) and best is not None:
                assert verdict.bound is not None
                assert verdict.bound <= best


@pytest.mark.parametrize("tabled", [0, 100], ids=["record", "table"])
@pytest.mark.parametrize("name", NAMES)
def test_damaged_files(name, tabled, tmp_path, monkeypatch):
    monkeypatch.setattr(prover, "_TABLED_SITES", tabled)
    monkeypatch.setattr(prover, "_TABLED_UNCERTAIN", tabled)
    problem, best = cases.load(name), (cases.OPTIMA | cases.CONSTRAINED)[name]
    result = sb.certify(sb.solve(problem))
    assert result.certified
    fuzz(problem, result, best, tmp_path / name.replace("/", "-"))


def test_damaged_conflicts(tmp_path):
    free = cases.load("trp-path-0")
    _, a, b = free.network.names(free.sites[:3])
    problem = free.with_constraints([sb.Precedence(a, b), sb.Precedence(b, a)])
    fuzz(problem, sb.certify(sb.solve(problem)), None, tmp_path / "conflict")


@pytest.mark.parametrize("kind", [*REPLAYS, "other", None, []], ids=str)
@pytest.mark.parametrize("name", ["trp-path-0", "pq-tsp-0", "ctp-0"])
def test_an_empty_record_proves_nothing(name, kind):
    blank = sb.Certificate(prover.fingerprint(cases.load(name)), cases.OPTIMA[name], record={"kind": kind})
    assert not sb.verify(cases.load(name), blank)
    assert not sb.verify(cases.load(name), replace(blank, bound=None))


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (gzip.compress(b" " * 10**6) * 400, "300,000,000 bytes"),
        (gzip.compress(b"0," * 10**6) * 41, "40,000,000 values"),
        (b"[" * 10**5, "nested"),
        (b"1" * 2000, "digits"),
        (json.dumps(["9" * 10**5] * 30).encode(), "too long"),
    ],
    ids=["inflated", "values", "nesting", "digits", "long numbers"],
)
def test_an_enormous_file_is_refused(content, why, tmp_path):
    (tmp_path / "proof").write_bytes(content)
    with pytest.raises(sb.InputError, match=why):
        sb.verify("rounds", tmp_path / "proof")


def test_the_allowance_has_limits():
    allowance = Allowance()
    allowance.spend(MOST_OPERATIONS)
    allowance.hold(MOST_BYTES)
    with pytest.raises(Rejected, match="operations"):
        allowance.spend(1)
    with pytest.raises(Rejected, match="GB"):
        allowance.hold(MOST_BYTES + 1)
