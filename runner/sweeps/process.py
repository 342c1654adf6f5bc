"""The process that does a sweep's runs, one at a time, on behalf of one thread of a Dask worker.

A solver that crashes or hangs then costs one run and no worker, and Pyomo never shares a process with
itself. A sound process is used again, since imports take longer than most runs.
"""

import faulthandler
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import IO, Any

from snowbound.problems.errors import InputError
from snowbound.problems.problem import Problem
from snowbound.runner.comparison import compare_in_turn
from snowbound.runner.lineup import Entrant
from snowbound.runner.result import Result
from snowbound.runner.sweeps.log import Outcome, Record, as_record
from snowbound.runner.sweeps.plan import PlannedRun
from snowbound.runner.workers import methods_linger
from snowbound.solvers import plugins
from snowbound.solvers.method import resolve
from snowbound.solvers.registry import METHODS, any_method, fitting_method

_SECONDS_TO_START = 600.0
_TICK = 0.25
_BACKEND_MODULES = {"pyomo": "pyomo.environ", "cp-sat": "ortools.sat.python.cp_model", None: "numba"}
_idle: "queue.SimpleQueue[_Process]" = queue.SimpleQueue()


class CannotStart(Exception):
    """The fault lies with the worker's installation, and not with any run."""


class _Ended(Exception):
    pass


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _forward(stream: IO[bytes], inbox: "queue.SimpleQueue[Any]", at_end: Callable[[], object]) -> None:
    """Read in a thread, since a pipe cannot be read with a timeout on every platform."""

    def read() -> None:
        with suppress(Exception), stream:
            while True:
                inbox.put(pickle.load(stream))
        at_end()

    threading.Thread(target=read, daemon=True).start()


def _kill(pid: int) -> None:
    """End a process, with any solver program that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


class _Process:
    def __init__(self) -> None:
        self.child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert self.child.stdin and self.child.stdout  # noqa: PT018
        self._requests = self.child.stdin
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        _forward(self.child.stdout, self._inbox, lambda: self._inbox.put(_Ended))

    def send(self, run: PlannedRun, allowed: float) -> None:
        with suppress(OSError):  # `receive` will find that it has ended
            _send(self._requests, (run, allowed))

    def receive(self, seconds: float, unwanted: Callable[[], bool]) -> Any:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not unwanted():
            with suppress(queue.Empty):
                if (message := self._inbox.get(timeout=_TICK)) is _Ended:
                    raise _Ended
                return message
        raise TimeoutError

    def close(self) -> str:
        """End it, and say how it ended."""
        _kill(self.child.pid)
        with suppress(OSError):
            self._requests.close()
        status = self.child.wait()
        return f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"


def _ready_process(unwanted: Callable[[], bool]) -> _Process:
    with suppress(queue.Empty):
        return _idle.get_nowait()
    for _ in range(2):
        process = _Process()
        try:
            process.receive(_SECONDS_TO_START, unwanted)
        except (_Ended, TimeoutError):
            ending = process.close()
        else:
            return process
    raise CannotStart(f"'{sys.executable} -m {__name__}' ended with {ending}")


def close_idle_processes() -> None:
    with suppress(queue.Empty):
        while True:
            _idle.get_nowait().close()


def perform(run: PlannedRun, grace: float, unwanted: Callable[[], bool] = lambda: False) -> Record:
    """Do a run in another process. A crash is tried once more: an earlier run may have caused it."""
    allowed = run.options.time_limit * 1.05 + grace
    process = _ready_process(unwanted)
    for last_try in (False, True):
        began = time.monotonic()
        try:
            process.send(run, allowed)
            process.receive(_SECONDS_TO_START, unwanted)
            began = time.monotonic()
            reply: tuple[Record, bool] = process.receive(allowed, unwanted)
        except TimeoutError:
            process.close()
            seconds = time.monotonic() - began
            return lost(run, "overran", f"its process was ended after {math.ceil(seconds)} s", seconds)
        except _Ended:
            ending = process.close()
            if not last_try:
                process = _ready_process(unwanted)
        else:
            record, reusable = reply
            _idle.put(process) if reusable else process.close()
            return record
    return lost(run, "crashed", f"its process ended with {ending}", time.monotonic() - began)


def lost(run: PlannedRun, outcome: Outcome, cause: str, seconds: float = 0.0) -> Record:
    """The record of a run that gave no result."""
    backend = next((m.backend for m in METHODS[run.instance.family] if m.name == run.method), None)
    solver = run.options.solver if backend == "pyomo" else backend
    result = Result(run.instance.unpack(), run.method, "unknown", solver, seconds, f"{outcome}: {cause}")
    return as_record(run, result, outcome)


def _prepare(run: PlannedRun) -> Entrant | InputError:
    """Keep imports off the clock, or a process's first run would look slower than the rest."""
    try:
        fitting = fitting_method(run.instance.kind, run.instance.family, run.method, run.folder)
        method = fitting or any_method(run.method, run.folder)
    except InputError as error:
        return error
    if method is None:
        return InputError(f"{run.method} is not installed on the machine that took the run")
    if fitting:
        with suppress(Exception):  # the run itself will report it
            import_module(_BACKEND_MODULES[method.backend])
            resolve(method.entry)
    return Entrant(method, fits=fitting is not None)


def _result(run: PlannedRun, problem: Problem, entrant: Entrant | InputError) -> Result:
    if isinstance(entrant, InputError):  # a failure, so that --retry does it again
        return Result(problem, run.method, "unknown", reason=f"failed: {entrant}", failed=True)
    # A run that outlasts its limit is killed, so even the default limit must cover compiling.
    options = replace(run.options, time_limit=float(run.options.time_limit))
    try:
        return next(
            compare_in_turn(problem, [entrant], options, {**run.changed_options, "seed": options.seed})
        )
    except InputError as error:
        return Result(problem, run.method, "skipped", reason=str(error))


def _serve() -> None:
    plugins.log.disabled = True  # reading the plan has warned of the broken ones
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print banners
    inbox: queue.SimpleQueue[tuple[PlannedRun, float]] = queue.SimpleQueue()
    # The pipe closes when the worker dies, however it dies.
    _forward(os.fdopen(os.dup(0), "rb"), inbox, lambda: _kill(os.getpid()))
    _send(replies, "ready")
    while True:
        run, allowed = inbox.get()
        problem = run.instance.unpack()
        entrant = _prepare(run)
        _send(replies, "begun")
        # A solver that holds the interpreter's lock would outlive a dead worker. This timer needs no lock.
        faulthandler.dump_traceback_later(min(2 * allowed + 60, 1e8), exit=True)
        result = _result(run, problem, entrant)
        faulthandler.cancel_dump_traceback_later()
        _send(replies, (as_record(run, result), not methods_linger()))


if __name__ == "__main__":
    _serve()
