"""Running one method under a time limit that holds whatever the method is doing.

The method works in a thread of its own while the caller waits. At the limit, or at Ctrl-C, the caller
asks it to stop and returns what the run has recorded, even if the method is slow to obey.
"""

import sys
import threading
from collections.abc import Callable
from typing import TypeAlias

from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable
from snowbound.runner.outcome import collect
from snowbound.runner.result import Result
from snowbound.solvers.clock import OutOfTime
from snowbound.solvers.method import Method
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.run import Run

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
    return _conclude(method, run, error)


def _conclude(method: Method, run: Run, error: BaseException | None) -> Result:
    """Whatever was raised, the result keeps the solution, estimate and bound that were in hand."""
    in_hand = run.infeasible or any(part is not None for part in (run.best, run.estimate, run.bound))
    # An invalid solution that follows a valid one is the method's fault, and not the input's.
    if isinstance(error, InputError) and not (in_hand and isinstance(error, InvalidSolution)):
        raise error
    fields = collect(method, run)
    if error is None:
        return Result(**fields)
    fields["guarantee"] = None  # it speaks of a method that ran to its end
    if not isinstance(error, NotApplicable):
        cause = str(error) if isinstance(error, SolverFailure) else f"{type(error).__name__}: {error}"
        fields["reason"] = "failed: " + " ".join(cause.split())[:300].removesuffix(":")
        if run.options.log:
            sys.excepthook(type(error), error, error.__traceback__)
    elif not in_hand:
        return Result(run.problem, method.name, "skipped", fields["solver"], run.clock.elapsed, str(error))
    elif fields["status"] not in ("optimal", "infeasible"):
        fields["reason"] = str(error)
        if method.backend is not None:
            # What is in hand came before the model, so it must not pass for the solver's own work.
            fields["status"] = "skipped"
    return Result(**fields)
