"""Deadlines that Python loops, compiled loops and outside solvers all obey."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np


class OutOfTime(Exception):
    """The time is up, or the user pressed Ctrl-C. What was found so far stands."""


class Clock:
    """Python loops call `check`, compiled loops poll `flag`, and solvers register with `on_stop`."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + seconds
        self.flag = np.zeros(1, dtype=np.int32)
        self.interrupted = False
        self._stopped = False
        self._listeners: list[Callable[[], object]] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        if self.flag[0] or time.monotonic() >= self.deadline:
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

    @contextmanager
    def phase(self, seconds: float) -> Iterator[None]:
        """Give the block at most `seconds`, then carry on after it if the run still has time."""
        self.check()
        outer = self.deadline
        self.deadline = min(outer, time.monotonic() + seconds)
        timer = threading.Timer(min(self.remaining, threading.TIMEOUT_MAX), self._ring)
        timer.daemon = True
        timer.start()
        try:
            yield
        except OutOfTime:
            pass
        finally:
            timer.cancel()
            timer.join()
            self.deadline = outer
            self.flag[0] = 0
            if self._stopped or time.monotonic() >= outer:
                self.flag[0] = 1
        self.check()
