"""`certify`, `save_certificate` and `verify`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from snowbound.certificates.certificate import Certificate
from snowbound.certificates.checker import Verdict, check
from snowbound.certificates.document import from_document, to_document
from snowbound.formats.documents.certificate_json import read_certificate, write_certificate
from snowbound.formats.files import naming
from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.numbers import brief, spell
from snowbound.problems.problem import Problem
from snowbound.runner.execution import Progress, supervise
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem
from snowbound.solvers.clock import DEFAULT_LIMIT, Clock, OutOfTime
from snowbound.solvers.options import Options
from snowbound.solvers.run import SOLVER_ERROR, Run

NO_TEAM_PROOFS = "team-search has no certificates; dp, mip and cp-sat prove its optima without one"
_FAILURE = "certifying failed: "


def certify(result: Result, time_limit: float = DEFAULT_LIMIT, progress: Progress | None = None) -> Result:
    """A copy of `result` with the strongest `certificate` that the checker accepted within the time.

    `certified` is set if that proves the result's own solution optimal, or the instance infeasible.
    `certificate_note` says what was proved, or why nothing was.

    Parameters
    ----------
    result
        From `solve`.
    time_limit
        Seconds for finding and checking the proof.
    progress
        Called several times a second with a label and the `Run`, to show how the work is going.

    Examples
    --------
    >>> import snowbound as sb
    >>> proved = sb.certify(sb.solve("rounds"))
    >>> proved.certified, proved.certificate_note
    (True, 'this solution is optimal')
    """
    if why := _refusal(result):
        return _without(result, why)
    proof = _prove(result, time_limit, progress)
    if proof.verdict is None:
        return proof.marked(_without(result, proof.hindrance or ""))
    return proof.marked(
        _amended(replace(result, certificate=proof.certificate), proof.verdict, proof.hindrance)
    )


def certify_together(
    results: Sequence[Result], time_limit: float, progress: Progress | None = None
) -> list[Result]:
    """Results on one instance, held against one proof. One that it does not certify keeps its own claims."""
    able = [result for result in results if not _refusal(result)]
    if not able or any(result.interrupted for result in results):
        return [_without(result, _refusal(result) or "interrupted") for result in results]
    leader = min(
        able, key=lambda r: (r.exact_value is None, r.exact_value or 0, r.conflict is None, r.trace is None)
    )
    proof = _prove(replace(leader, own_bound=False), time_limit, progress)

    def judged(result: Result) -> Result:
        if (why := _refusal(result)) or proof.verdict is None:
            return _without(result, why or proof.hindrance or "")
        result = replace(result, certificate=proof.certificate)
        amended = _amended(result, proof.verdict, proof.hindrance)
        if amended.certified:
            return amended
        return replace(result, certificate_note=amended.certificate_note, details=amended.details)

    return [proof.marked(judged(result)) if result is leader else judged(result) for result in results]


def certifying_failed(result: Result) -> bool:
    """Whether the search for a proof broke down, or the checker refused what it wrote."""
    return result.failed and (result.reason or "").startswith(_FAILURE)


class _Proof(NamedTuple):
    """The strongest that the checker accepted, and what stood in the way of a stronger one."""

    certificate: Certificate | None
    verdict: Verdict | None
    hindrance: str | None
    interrupted: bool
    failed: bool

    def marked(self, result: Result) -> Result:
        if self.failed:
            result = replace(result, failed=True, reason=self.hindrance)
        return replace(result, interrupted=result.interrupted or self.interrupted)


def _refusal(result: Result) -> str | None:
    if result.status == "skipped":
        return "the method was skipped"
    if result.problem.family == "team":
        return NO_TEAM_PROOFS
    return (
        "proofs do not cover side constraints in a model; solve without them" if result.restricted else None
    )


def _prove(result: Result, time_limit: float, progress: Progress | None) -> _Proof:
    from snowbound.solvers.certify.prover import proofs  # verifying loads no search code

    run = Run(result.problem, Options(time_limit=time_limit))
    run.conflict = result.conflict
    solution = result.stops if result.problem.constraints else result.tree or result.walk
    own_bound = result.own_bound and result.status != "optimal"
    enough = Fraction(result.bound) if own_bound and result.bound is not None else None
    accepted: list[tuple[Certificate, Verdict]] = []

    def work() -> None:
        for certificate in proofs(run, solution, result.duals, enough, result.trace):
            if not accepted or _improves(certificate, accepted[-1][0]):
                if not (verdict := check(result.problem, certificate, run.check)):
                    raise RuntimeError(f"the checker rejected a proof: {verdict.message}")
                accepted[:] = [(certificate, verdict)]
                run.activity = f"proved {brief(verdict.bound or 0)}"

    error = supervise(work, run, lambda: progress("certificate", run) if progress else None)
    failed = error is not None and not isinstance(error, NotApplicable)
    hindrance: str | None = "a proof of more needs too large a table" if run.clock.remaining else "time limit"
    certificate, verdict = accepted[-1] if accepted else (None, None)
    if error is not None:
        hindrance = f"{_FAILURE}{error!r:.300}" if failed else str(error)
    elif run.clock.interrupted:
        hindrance = "interrupted"
    elif verdict and enough is not None and (verdict.bound or 0) >= enough * (1 - SOLVER_ERROR):
        hindrance = None
    return _Proof(certificate, verdict, hindrance, run.clock.interrupted, failed)


def _improves(new: Certificate, old: Certificate) -> bool:
    if new.bound is None:
        return True
    rise = (new.bound or 0) - (old.bound or 0)
    return rise > 0 or (rise == 0 and new.value != old.value)


def _without(result: Result, why: str) -> Result:
    return replace(result, certificate_note=why, details={**result.details, "certificate": f"none: {why}"})


def _amended(result: Result, verdict: Verdict, hindrance: str | None) -> Result:
    """What the method said, raised or corrected by what is proved. Its solution stays."""
    bound, best, own = verdict.bound, verdict.value, result.exact_value
    if bound is None:
        said = "the instance is infeasible"
        result = replace(result, certificate_note=said, details={**result.details, "certificate": said})
        return replace(
            result,
            status="infeasible",
            certified=True,
            reason=result.reason if result.conflict else None,
            bound=None,
        )
    changes: dict[str, Any] = {"bound": _at_most(bound)}
    said = f"a lower bound of {brief(bound)}" + (f" ({hindrance})" if hindrance else "")
    if (
        result.bound is not None
        and verdict.proved != "optimal"
        and (best is None or result.bound <= float(best))
    ):
        changes["bound"] = max(changes["bound"], result.bound)
    if own == bound:
        said = "this solution is optimal"
        changes |= {"status": "optimal", "certified": True, "reason": None, "bound": result.value}
    elif verdict.proved == "optimal":
        said = f"the optimum is {brief(bound)}, and the certificate holds a solution that attains it"
    if best is not None and own is not None and best < own:
        saving = f"{brief(best)}, which is {brief(own - best)} less"
        changes |= {"status": "feasible", "reason": f"not optimal: the certificate's solution costs {saving}"}
    elif best is not None and result.status == "infeasible":
        changes |= {"status": "unknown", "reason": "not infeasible: the certificate holds a solution"}
    details = {**result.details, "certificate": said}
    if own != bound:
        details["certified_bound"] = spell(bound)
    return replace(result, certificate_note=said, details=details, **changes)


def _at_most(bound: Fraction) -> float:
    return float(bound) if float(bound) <= bound else math.nextafter(float(bound), 0)


def save_certificate(result: Result, path: Source) -> None:
    """Write the certificate of a result from `certify`. Raises `NotApplicable` if it has none.

    Parameters
    ----------
    result
        From `certify`.
    path
        The JSON file to write. It is gzipped if its name ends in .gz, or if it would exceed 50 MB.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.save_certificate(sb.certify(sb.solve("rounds")), "proof.json")
    >>> sb.verify("rounds", "proof.json").proved
    'optimal'
    """
    if result.certificate is None:
        why = result.certificate_note or "call certify first"
        raise NotApplicable(f"{path}: no certificate was written: {why}")
    write_certificate(to_document(result.certificate), Path(path))


def verify(
    instance: Problem | Source, certificate: Certificate | Source, time_limit: float | None = None
) -> Verdict:
    """Check a certificate, or the file that holds one, in exact arithmetic and with no solver.

    Parameters
    ----------
    instance
        A problem, a file or a bundled example's name.
    certificate
        A result's `certificate`, or a file from `save_certificate`.
    time_limit
        Seconds, after which a proof that is still being checked is rejected. By default there is no limit.

    Examples
    --------
    >>> import snowbound as sb
    >>> verdict = sb.verify("rounds", sb.certify(sb.solve("rounds")).certificate)
    >>> bool(verdict), verdict.bound
    (True, Fraction(727, 1))
    """
    problem = as_problem(instance)
    clock = Clock() if time_limit is None else Clock(Options(time_limit=time_limit).time_limit)
    if certificate is None:
        raise InputError("certificate: there is none; get one from certify, or name its file")
    if not isinstance(certificate, Certificate):
        with naming(Path(certificate)):
            certificate = from_document(read_certificate(Path(certificate)))
    try:
        return check(problem, certificate, clock.check)
    except OutOfTime:
        return Verdict(
            False, f"it could not be checked in {time_limit:g} s, so it may yet be sound; allow more"
        )
