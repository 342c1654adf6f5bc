"""Running one method under a time limit that holds whatever the method is doing.

The method works in a thread of its own while the caller waits. At the limit, or at Ctrl-C, the caller
asks it to stop and returns what the run has recorded, even if the method is slow to obey.
"""

import sys
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.orderings import MultiTargetSearch
from snowbound.runner.result import Result, Status
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.method import Method
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import SOLVER_ERROR, Run

Progress: TypeAlias = Callable[[str, Run], None]

_THREAD_NAME = "snowbound-method"
_STACK_BYTES = 128 * 2**20  # searches recurse deeply, and some platforms give a thread only 512 kB
_TICK = 0.1


def supervise(
    work: Callable[[], object], run: Run, tick: Callable[[], None] = lambda: None
) -> BaseException | None:
    """Do `work` until it ends or the run's time does. Returns what it raised, if that was not `OutOfTime`."""
    raised: list[BaseException] = []
    done = threading.Event()

    def guarded() -> None:
        try:
            work()
        except OutOfTime:
            pass
        except BaseException as error:
            raised.append(error)
        finally:
            done.set()

    clock = run.clock
    limit = clock.deadline - clock.started
    thread = threading.Thread(target=guarded, name=_THREAD_NAME)
    usual_stack = threading.stack_size(_STACK_BYTES)
    try:
        thread.start()
        while clock.elapsed < limit and not done.wait(min(_TICK, limit - clock.elapsed)):
            tick()
    except KeyboardInterrupt:
        clock.stop(interrupted=True)
    finally:
        threading.stack_size(usual_stack)
    if not done.is_set():
        clock.stop()
        if not done.wait(2.0 if clock.interrupted else 0.6 + 0.05 * limit) and _is_compiling(thread):
            run.reason = (
                "time ran out while code was compiling; 'snowbound compile' does that once and for all"
            )
    if done.is_set():
        thread.join()
    return raised[0] if raised else None


def _is_compiling(thread: threading.Thread) -> bool:
    frame = sys._current_frames().get(thread.ident or 0)
    while frame is not None and frame.f_code.co_name != "_compile_for_args":
        frame = frame.f_back
    return frame is not None


def methods_linger() -> bool:
    """Whether a method that overran is still winding down."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


def execute(
    method: Method, run: Run, progress: Progress | None = None, work: Callable[[], object] | None = None
) -> Result:
    """Run a method, or `work` in its name. A failure is reported in the result, beside what was found."""
    if run.options.max_walk is not None and not method.obeys_max_walk:
        return Result(run.problem, method.name, "skipped", reason="it cannot cap the walk; use decision-tree")
    error = supervise(
        work or (lambda: method.run(run.problem, run)),
        run,
        lambda: progress(method.name, run) if progress else None,
    )
    if isinstance(error, InputError):
        raise error
    result = _collect(method, run)
    if isinstance(error, NotApplicable):
        solver = result["solver"]
        return Result(run.problem, method.name, "skipped", solver, run.clock.elapsed, reason=str(error))
    if error is not None:
        cause = str(error) if isinstance(error, SolverFailure) else f"{type(error).__name__}: {error}"
        result["reason"] = "failed: " + " ".join(cause.split())[:300]
        if run.options.log:
            sys.excepthook(type(error), error, error.__traceback__)
    return Result(**result)


def _collect(requested: Method, run: Run) -> dict[str, Any]:
    problem, best, bound = run.problem, run.best, run.bound
    method = find_method(problem, run.used) if run.used else requested
    status: Status = "infeasible" if run.infeasible else "unknown"
    fields: dict[str, Any] = {"reason": run.reason}
    if best is not None:
        status = "optimal" if run.optimal else "feasible"
        fields |= {"value": float(best.value), "exact_value": best.value}
        if (
            bound is not None
            and bound > best.value
            and not run.restricted
            and not _is_float_noise(bound, best.value)
        ):
            # Never hide a broken proof behind "optimal".
            status, bound, fields["reason"] = "feasible", None, "failed: its bound exceeds its own solution"
        bound = None if bound is None else min(bound, best.value)
        if best.assessment is not None:
            fields |= {"policy": best.solution, "p_success": float(best.assessment.p_success)}
            fields["conditional_value"] = float(best.assessment.conditional_value)
        else:
            fields["walk"] = tuple(best.solution)
        if isinstance(problem, MultiTargetSearch):
            given = problem.conditional_value(best.solution)
            fields |= {
                "p_success": float(problem.p_success),
                "conditional_value": None if given is None else float(given),
            }
    elif run.estimate is not None:
        status = "feasible"
        fields |= {"policy": run.planner, **run.estimate._asdict()}
    if status in ("feasible", "unknown") and fields["reason"] is None:
        if run.clock.interrupted:
            fields["reason"] = "interrupted"
        elif not run.clock.remaining:
            fields["reason"] = "time limit"
    if status != "infeasible" and bound is not None:
        fields["restricted_bound" if run.restricted else "bound"] = float(bound)
    return {
        **fields,
        "problem": problem,
        "method": method.name,
        "requested": requested.name if method is not requested else None,
        "status": status,
        "solver": {"pyomo": run.options.solver, "cp-sat": "cp-sat", None: None}[method.backend],
        "seconds": run.clock.elapsed,
        "restricted": run.restricted,
        "guarantee": run.guarantee if "value" in fields else None,
        "duals": run.duals,
        "details": dict(run.details),
        "interrupted": run.clock.interrupted,
    }


def _is_float_noise(bound: Fraction, value: Fraction) -> bool:
    return bound <= value * (1 + SOLVER_ERROR)
