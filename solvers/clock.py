"""Deadlines that Python loops, compiled loops and outside solvers all obey."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from weakref import WeakValueDictionary

import numpy as np


class OutOfTime(Exception):
    """The time is up, or the user pressed Ctrl-C. What was found so far stands."""


class DefaultLimit(float):
    """Seconds that the user did not ask for, so that compiling is not counted against them."""


DEFAULT_LIMIT = DefaultLimit(60)
running_clock: ContextVar["Clock | None"] = ContextVar("running_clock", default=None)
_by_flag: WeakValueDictionary[int, "Clock"] = WeakValueDictionary()


def clock_behind(arguments: Iterable[object]) -> "Clock":
    """The clock that governs a call: the one whose flag it is given, or else its thread's."""
    owners = (_by_flag.get(id(argument)) for argument in arguments)
    return next(filter(None, owners), None) or running_clock.get() or Clock()


class Clock:
    """Python loops call `check`, compiled loops poll `flag`, and solvers register with `on_stop`."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.limit = seconds
        self.charges_compiling = not isinstance(seconds, DefaultLimit)
        self.flag = np.zeros(1, dtype=np.int32)
        self.interrupted = False
        self._stopped = False
        self._listeners: list[Callable[[], object]] = []
        self._deadline = float(seconds)  # in charged seconds
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._waiting_for_code = 0
        self._compiling: tuple[float, float | None] = (0.0, None)  # seconds so far, and since when
        _by_flag[id(self.flag)] = self

    def restart(self) -> None:
        """Count from now, for a run that had to wait before it began."""
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def charged(self) -> float:
        """The seconds that count against the limit."""
        return self.elapsed if self.charges_compiling else self.elapsed - self.compiling_seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self._deadline - self.charged)

    def check(self) -> None:
        if self.flag[0] or self.charged >= self._deadline:
            raise OutOfTime

    def stop(self, interrupted: bool = False) -> None:
        """End the whole run. Any thread may call this."""
        self.interrupted |= interrupted
        self._stopped = True
        self._ring()

    def _ring(self) -> None:
        self.flag[0] = 1
        for listener in list(self._listeners):
            listener()

    @contextmanager
    def on_stop(self, listener: Callable[[], object]) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    @property
    def is_compiling(self) -> bool:
        return self._waiting_for_code > 0

    @property
    def compiling_seconds(self) -> float:
        seconds, since = self._compiling
        return seconds if since is None else seconds + time.monotonic() - since

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """The block waits for code to be compiled. Several threads may do so at once."""
        self._count_waiting(+1)
        try:
            yield
        finally:
            self._count_waiting(-1)

    def _count_waiting(self, change: int) -> None:
        with self._lock:
            self._waiting_for_code += change
            self._compiling = (self.compiling_seconds, time.monotonic() if self.is_compiling else None)

    @contextmanager
    def phase(self, seconds: float) -> Iterator[None]:
        """Give the block at most `seconds`, then carry on after it if the run still has time."""
        self.check()
        outer = self._deadline
        self._deadline = end = min(outer, self.charged + seconds)
        left = threading.Event()

        def ring_at_the_end() -> None:
            while not left.wait(min(max(end - self.charged, 0.001), threading.TIMEOUT_MAX)):
                if self.charged >= end:
                    self._ring()
                    return

        timer = threading.Thread(target=ring_at_the_end, daemon=True)
        timer.start()
        try:
            yield
        except OutOfTime:
            pass
        finally:
            left.set()
            timer.join()
            self._deadline = outer
            self.flag[0] = 0
            if self._stopped or self.charged >= outer:
                self.flag[0] = 1
        self.check()
