"""The threads in which methods work, and their manners towards the program that hosts them.

Pyomo keeps global state, so whatever may use it takes turns. A worker that overran never keeps the
interpreter from exiting, and is not in the middle of anything when the process forks.
"""

import atexit
import ctypes
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context

from snowbound.solvers.clock import Clock, OutOfTime, running_clock

TICK = 0.1
_STACK_BYTES = 128 * 2**20  # searches recurse deeply, and some platforms give a thread only 512 kB
_SECONDS_BEFORE_EXIT, _SECONDS_BEFORE_FORK = 1.0, 10.0
# A thread that returns from a solver's C++, or loads some, while Python shuts down aborts the process.
_MUST_FINISH = ("snowbound.solvers.backends.", "importlib._bootstrap", "_frozen_importlib")
_NOT_TO_HALT = (
    *_MUST_FINISH,
    "pyomo.",
    "numba.",
    "snowbound.solvers.compiling",
    "snowbound.runner.solving",
)


class _Halt(BaseException):
    """Ends a user's function that ignores the clock. Its own `except Exception` does not catch this."""


class _Shared:
    def __init__(self) -> None:
        self.workers: set[Worker] = set()
        self.turn = threading.Lock()
        self.stack_size = threading.Lock()


_shared = _Shared()
_has_turn = ContextVar("has_turn", default=False)


@contextmanager
def turn() -> Iterator[None]:
    """Wait until no other call is using Pyomo. Workers that start within the block share its turn."""
    if _has_turn.get():
        yield
        return
    lock = _shared.turn
    while not lock.acquire(timeout=TICK):  # in steps, for Ctrl-C on Windows
        pass
    token = _has_turn.set(True)
    try:
        yield
    finally:
        _has_turn.reset(token)
        lock.release()


def _overrunning() -> list["Worker"]:
    others = (worker for worker in _shared.workers.copy() if worker is not threading.current_thread())
    return [worker for worker in others if worker.abandoned]


def wait_for_pyomo(check: Callable[[], None] = lambda: None) -> None:
    """Within a turn, wait for any worker that outlived an earlier one."""
    for worker in _overrunning():
        while (worker.uses_pyomo or worker.is_within("pyomo.")) and not worker.done.wait(TICK / 5):
            check()


@contextmanager
def pyomo_alone() -> Iterator[None]:
    """For building or writing a model in the caller's own thread."""
    with turn():
        wait_for_pyomo()
        yield


def methods_linger() -> bool:
    """Whether a method that overran is still winding down."""
    return bool(_overrunning())


class Worker(threading.Thread):
    def __init__(self, work: Callable[[], object], clock: Clock, uses_pyomo: bool) -> None:
        super().__init__(name="snowbound-method", daemon=True)
        self.clock, self.uses_pyomo = clock, uses_pyomo
        self.error: BaseException | None = None
        self.done = threading.Event()
        self.began = False
        self.abandoned = False
        """Its caller has returned without it."""
        self._work = work
        self._callers_context = copy_context()

    def start(self) -> None:
        with _shared.stack_size:  # the setting is the whole process's
            usual = threading.stack_size(_STACK_BYTES)
            try:
                super().start()
            finally:
                threading.stack_size(usual)

    def run(self) -> None:
        _shared.workers.add(self)
        try:
            self._callers_context.run(self._do_work)
        except (OutOfTime, _Halt):
            pass
        except KeyboardInterrupt:
            self.clock.stop(interrupted=True)
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)  # after a MemoryError, the result needs the room
            self.error = error
        finally:
            _shared.workers.discard(self)
            self.done.set()

    def _do_work(self) -> None:
        running_clock.set(self.clock)
        if self.uses_pyomo:
            wait_for_pyomo(self.clock.check)
        self.began = True
        self._work()

    def is_within(self, *modules: str) -> bool:
        """Whether it is in a call to a module whose name begins with one of these."""
        frame = sys._current_frames().get(self.ident or 0)
        stack = traceback.walk_stack(frame) if frame else ()
        return any(str(caller.f_globals.get("__name__")).startswith(modules) for caller, _ in stack)

    def must_finish(self) -> bool:
        return self.is_within(*_MUST_FINISH)

    def throw(self, kind: type[BaseException]) -> None:
        """Raise an exception in it, as Ctrl-C would: at its next line of Python, even within a clean-up."""
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.ident or 0), ctypes.py_object(kind))

    def halt(self) -> None:
        """End a user's function that overran, or it would take the processor from the methods after it."""
        deadline = time.monotonic() + 3 * TICK
        while not self.done.wait(TICK / 20) and time.monotonic() < deadline:
            if self.is_within("snowbound.solvers.method") and not self.is_within(*_NOT_TO_HALT):
                self.throw(_Halt)
                self.done.wait(TICK)
                return


def _wait_for(workers: list[Worker], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for worker in workers:
        worker.done.wait(max(0.0, deadline - time.monotonic()))


@atexit.register
def _end_workers() -> None:
    workers = list(_shared.workers)
    for worker in workers:
        worker.clock.stop()
    for worker in workers:
        while worker.must_finish() and not worker.done.wait(TICK / 5):
            pass
        if not worker.done.is_set():
            worker.throw(SystemExit)
    _wait_for(workers, _SECONDS_BEFORE_EXIT)


def _start_afresh() -> None:
    global _shared
    _shared = _Shared()


if hasattr(os, "register_at_fork"):
    # A child inherits the locks that other threads hold, such as an import's, but not those threads.
    os.register_at_fork(
        before=lambda: _wait_for(_overrunning(), _SECONDS_BEFORE_FORK), after_in_child=_start_afresh
    )
