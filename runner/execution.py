"""Running one method under a time limit that holds whatever the method is doing.

The method works in a thread of its own while the caller waits. At the limit, or at Ctrl-C, the caller
asks it to stop and returns what the run has recorded, even if the method is slow to obey.
"""

import copy
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import TypeAlias

from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch
from snowbound.runner.infeasibility import explaining, stranded_searcher
from snowbound.runner.initial import keep_initial, take_initial
from snowbound.runner.outcome import collect
from snowbound.runner.result import Result
from snowbound.runner.workers import TICK, Worker, turn
from snowbound.solvers.clock import Clock, running_clock
from snowbound.solvers.method import Method
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.registry import METHODS, find_method
from snowbound.solvers.run import Run

Progress: TypeAlias = Callable[[str, Run], None]


def supervise(
    work: Callable[[], object],
    run: Run,
    tick: Callable[[], None] = lambda: None,
    uses_pyomo: bool = True,
    borrows_model: bool = False,
    may_halt: bool = False,
) -> BaseException | None:
    """Do `work` until it ends or the run's time does. Returns what it raised, if that was not `OutOfTime`.

    Work that `borrows_model` from the user is waited for even past the limit, since the model is not
    the user's to read or edit until it has been put back as it was. Work that `may_halt` is ended by
    force if it ignores the clock.
    """
    clock = run.clock
    with turn() if uses_pyomo else nullcontext(), _within_callers_time(clock):
        clock.restart()
        worker = Worker(work, clock, uses_pyomo)
        try:
            with suppress(KeyboardInterrupt):  # a second Ctrl-C ends the wait, and still keeps the answer
                _attend(worker, tick)
                grace = 2.0 if clock.interrupted else 0.6 + 0.05 * clock.limit
                _wind_down(worker, math.inf if borrows_model else grace)
                if may_halt:
                    worker.halt()
        finally:
            if not worker.done.is_set():
                worker.abandoned = True
                clock.stop()
    if not worker.began and not clock.interrupted:
        run.reason = "time limit, spent waiting for an earlier solve to stop"
    return worker.error


@contextmanager
def _within_callers_time(clock: Clock) -> Iterator[None]:
    """A `solve` that a method calls stops when that method must."""
    outer = running_clock.get()
    if outer is None or outer is clock:
        yield
        return
    with outer.on_stop(clock.stop):
        outer.check()
        yield


def _attend(worker: Worker, tick: Callable[[], None]) -> None:
    clock = worker.clock
    try:
        worker.start()
        while (left := clock.limit - clock.charged) > 0 and not worker.done.wait(min(TICK, left)):
            tick()
    except KeyboardInterrupt:
        clock.stop(interrupted=True)


def _wind_down(worker: Worker, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    try:
        while worker.is_alive() and not worker.done.is_set() and time.monotonic() < deadline:
            worker.clock.stop()  # again and again, for a solver that had not yet begun to listen
            worker.done.wait(TICK)
    except KeyboardInterrupt:
        worker.clock.stop(interrupted=True)
        raise
    if worker.done.is_set():
        worker.join()


def _may_use_pyomo(method: Method, run: Run) -> bool:
    if run.problem.constraints and find_method(run.problem, "auto").uses_pyomo:  # to find a conflict
        return True
    return method.backend == "pyomo" or method.uses_pyomo or run.options.tour_method is not None


def execute(
    method: Method, run: Run, progress: Progress | None = None, work: Callable[[], object] | None = None
) -> Result:
    """Run a method, or `work` on the user's own model in its name.

    A failure is reported in the result, beside what was found.
    """
    if run.options.max_walk is not None and not method.obeys_max_walk:
        return Result(run.problem, method.name, "skipped", reason="it cannot cap the walk; use decision-tree")
    if run.problem.constraints and not method.honours_constraints:
        return Result(run.problem, method.name, "skipped", reason=_cannot_honour(run.problem))
    if isinstance(run.problem, TeamSearch) and not run.problem.is_feasible:
        run.infeasible, run.reason = True, stranded_searcher(run.problem)
        return Result(**collect(method, run))
    borrows_model = work is not None and method.backend is not None
    if run.options.initial is not None and method.takes_initial:
        take_initial(run, borrows_model)
    work = work or (lambda: method.run(run.problem, run))
    error = supervise(
        partial(explaining, work, run) if run.problem.constraints else work,
        run,
        lambda: progress(method.name, run) if progress else None,
        borrows_model or _may_use_pyomo(method, run),
        borrows_model,
        may_halt=not method.is_built_in,
    )
    final = _snapshot(run)
    if final.holds_anything or not borrows_model:  # or it may not yet have been checked for changes
        keep_initial(final)
    return _conclude(method, final, error)


def _cannot_honour(problem: Problem) -> str:
    able = [method.name for method in METHODS[problem.family] if method.honours_constraints]
    return f"it cannot honour constraints; use {', '.join(able) or 'a method of your own'}"


def _snapshot(run: Run) -> Run:
    """A method that overran still writes to its run, and must alter neither the status nor the result."""
    still = copy.copy(run)
    still.details = dict(run.details)
    with suppress(Exception):  # a detail that cannot be copied is no reason to lose the answer
        still.details = copy.deepcopy(still.details)
    return still


def _blame_compiling(run: Run, reason: str | None) -> str | None:
    clock = run.clock
    if reason != "time limit" or not clock.charges_compiling or not clock.compiling_seconds:
        return reason
    return (
        f"time limit, of which compiling took {clock.compiling_seconds:.1f} s; the compiled code is kept, "
        "and 'snowbound compile' does all of it beforehand"
    )


def _conclude(method: Method, run: Run, error: BaseException | None) -> Result:
    """Whatever was raised, the result keeps the solution, estimate and bound that were in hand."""
    in_hand = run.holds_anything
    # An invalid solution that follows a valid one is the method's fault, and not the input's.
    its_own_fault = not method.is_built_in or (in_hand and isinstance(error, InvalidSolution))
    if isinstance(error, InputError) and not its_own_fault:
        raise error
    fields = collect(method, run)
    fields["reason"] = _blame_compiling(run, fields["reason"])
    if error is None:
        return Result(**fields)
    fields["guarantee"] = None  # it speaks of a method that ran to its end
    if not isinstance(error, NotApplicable):
        cause = str(error) if isinstance(error, SolverFailure) else f"{type(error).__name__}: {error}"
        fields["reason"] = "failed: " + " ".join(cause.split())[:300].removesuffix(":")
        fields["failed"] = True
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
