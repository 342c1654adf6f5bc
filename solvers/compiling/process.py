"""The process that compiles kernels into the cache.

A thread that compiles cannot be stopped, and loses its work at exit. A method that waits for this process
can give up at any moment, and the process still finishes the kernel in hand, for the next run.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import locket  # type: ignore[import-untyped]

from snowbound.solvers.compiling import cache

_IDLE_SECONDS = 5.0


class Job(NamedTuple):
    kernel: str
    """As "module:name"."""
    fingerprint: str
    signature: tuple[Any, ...]
    folders: tuple[Path, ...]
    target: Path


class _Compiler:
    """Feeds jobs to the process, one at a time, and dismisses it when none comes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pending: dict[Job, threading.Event] = {}
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._feeding = False

    def submit(self, job: Job) -> threading.Event:
        with self._lock:
            if job not in self._pending:
                self._pending[job] = threading.Event()
                self._jobs.put(job)
            if not self._feeding:
                threading.Thread(target=self._feed, name="snowbound-compiler", daemon=True).start()
                self._feeding = True
            return self._pending[job]

    def _next_job(self) -> Job | None:
        with suppress(queue.Empty):
            return self._jobs.get(timeout=_IDLE_SECONDS)
        with self._lock:
            self._feeding = not self._jobs.empty()
            return self._jobs.get() if self._feeding else None

    def _feed(self) -> None:
        child = None
        while job := self._next_job():
            try:
                child = child or _start()
                _ask(child, job)
            except Exception:  # whoever waits will find no code, and compile it in place
                _dismiss(child)
                child = None
            with self._lock:
                self._pending.pop(job).set()
        _dismiss(child)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # holding the program's own streams would keep its pipeline waiting
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
    )


def _ask(child: subprocess.Popen[bytes], job: Job) -> None:
    assert child.stdin and child.stdout  # noqa: PT018
    # Unbuffered, or a fork at this moment would inherit the stream's lock.
    request = memoryview(pickle.dumps(job))
    while request:
        request = request[os.write(child.stdin.fileno(), request) :]
    if not os.read(child.stdout.fileno(), 1):
        raise EOFError


def _dismiss(child: subprocess.Popen[bytes] | None) -> None:
    if child is not None:
        with child:
            child.kill()


_compiler = _Compiler()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_compiler.__init__)  # type: ignore[misc]


def submit(job: Job) -> threading.Event:
    """The event is set once the job has been tried."""
    return _compiler.submit(job)


def serve() -> None:
    replies = os.dup(1)
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):  # the program has ended
        while True:
            job: Job = pickle.load(sys.stdin.buffer)
            cache.folders()[:] = [job.target, *job.folders]
            dispatcher = resolve_name(job.kernel).compiled
            if dispatcher._cache.fingerprint == job.fingerprint:
                # Processes that start cold together wait for one of them, and then read its work.
                with locket.lock_file(job.target / f"{dispatcher._cache.name}.lock"):
                    dispatcher.compile(job.signature)
                    if dispatcher._cache.read(job.signature) is None:  # compiled earlier, and since deleted
                        dispatcher._cache.save_overload(job.signature, dispatcher.overloads[job.signature])
            os.write(replies, b".")
