"""`certify`, `save_certificate` and `verify`."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from snowbound.certificates.certificate import Certificate
from snowbound.certificates.checker import Verdict, check
from snowbound.certificates.document import from_document, to_document
from snowbound.formats.files import naming, read_json, write_atomically
from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.numbers import brief, spell
from snowbound.problems.problem import Problem
from snowbound.runner.execution import Progress, supervise
from snowbound.runner.result import Result
from snowbound.runner.solving import Source, as_problem
from snowbound.solvers.clock import DEFAULT_LIMIT
from snowbound.solvers.options import Options
from snowbound.solvers.run import SOLVER_ERROR, Run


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
    from snowbound.solvers.certify.prover import proofs  # verifying loads no search code

    run = Run(result.problem, Options(time_limit=time_limit))
    if result.status == "skipped":
        return _without(result, "the method was skipped")
    if result.restricted:
        return _without(result, "proofs do not cover side constraints in a model; solve without them")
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
    if run.clock.interrupted:
        result, hindrance = replace(result, interrupted=True), "interrupted"
    elif error is not None:
        hindrance = str(error) if isinstance(error, NotApplicable) else f"failed: {error!r:.300}"
    else:
        hindrance = "a proof of more needs too large a table" if run.clock.remaining else "time limit"
    if not accepted:
        return _without(result, hindrance)
    certificate, verdict = accepted[-1]
    if error is not None and not isinstance(error, NotApplicable):
        result = replace(result, failed=True, reason=f"certifying {hindrance}")
    met = enough is not None and (verdict.bound or 0) >= enough * (1 - SOLVER_ERROR)
    return _amended(replace(result, certificate=certificate), verdict, None if met else hindrance)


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
        return replace(result, status="infeasible", certified=True, reason=None, bound=None)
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
        The JSON file to write.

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
    parts = []
    for key, value in to_document(result.certificate).items():
        text = json.dumps(value)
        if key in ("policy", "cuts", "orders", "states"):
            text = "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
        parts.append(f' "{key}": {text}')
    write_atomically(Path(path), "{\n" + ",\n".join(parts) + "\n}\n")


def verify(instance: Problem | Source, certificate: Certificate | Source) -> Verdict:
    """Check a certificate, or the file that holds one, in exact arithmetic and with no solver.

    Parameters
    ----------
    instance
        A problem, a file or a bundled example's name.
    certificate
        A result's `certificate`, or a file from `save_certificate`.

    Examples
    --------
    >>> import snowbound as sb
    >>> verdict = sb.verify("rounds", sb.certify(sb.solve("rounds")).certificate)
    >>> bool(verdict), verdict.bound
    (True, Fraction(727, 1))
    """
    problem = as_problem(instance)
    if certificate is None:
        raise InputError("certificate: there is none; get one from certify, or name its file")
    if not isinstance(certificate, Certificate):
        with naming(Path(certificate)):
            certificate = from_document(read_json(Path(certificate)))
    return check(problem, certificate)
