"""Handing a sweep's runs to Dask. Only this client writes results, so workers need no shared disk."""

import logging
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, get_worker

from snowbound.problems.errors import InputError
from snowbound.runner.sweeps.log import Log, Record, has_failed
from snowbound.runner.sweeps.plan import Plan, PlannedRun
from snowbound.runner.sweeps.process import close_idle_processes, lost, perform

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_CONNECT = 10
_TICK = 0.5
_RUNS_AHEAD = 3
"""For each worker thread. A short queue keeps instances off the scheduler until they are needed."""


class SweepStopped(Exception):
    """The cluster, or the disk, failed. What was recorded stands."""


def run_sweep(
    plan: Plan,
    log: Log,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    show: Callable[[str], None] = lambda text: None,
) -> None:
    """Do each run of the plan that the log lacks, and add it as it ends."""
    waiting = [run for key, run in plan.runs.items() if key not in log.records]
    if not waiting:
        return
    threads = max(run.options.threads or 1 for run in waiting)
    slots = min(workers or max(1, CPU_COUNT // threads), len(waiting))
    failures = sum(has_failed(log.records[key]) for key in plan.runs if key in log.records)
    done, began = 0, time.monotonic()
    cluster = _remote(scheduler) if scheduler else _local(slots)
    with _quiet_dask(), cluster as client, _held_ctrl_c() as pressed:
        for record, capacity in _results(client, waiting, plan.grace):
            if pressed.is_set():
                raise KeyboardInterrupt
            if record is not None:
                try:
                    log.add(record)
                except OSError as error:
                    raise SweepStopped(f"a result could not be saved: {error.strerror}") from None
                done += 1
                failures += has_failed(record)
            left = len(waiting) - done
            parts = [
                f"{len(plan.runs) - left:,} of {len(plan.runs):,} runs",
                f"{failures:,} failed" if failures else "",
                f"{capacity} at a time" if capacity else "waiting for a worker",
                f"about {_duration((time.monotonic() - began) / done * left)} left" if done else "",
            ]
            show(", ".join(filter(None, parts)))


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for what this module reports in a line, and warns of large instances."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextmanager
def _held_ctrl_c() -> Iterator[threading.Event]:
    """Dask logs tracebacks if one of its calls is interrupted, so only a second Ctrl-C does that."""
    pressed, usual = threading.Event(), signal.default_int_handler

    def hold(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        pressed.set()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT) is usual:
            stack.callback(signal.signal, signal.SIGINT, usual)
            signal.signal(signal.SIGINT, hold)
        yield pressed


@contextmanager
def _local(slots: int) -> Iterator[Any]:
    """One worker here, each of whose threads tends a process of its own."""
    no_pages: dict[str, list[str]] = {
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    with ExitStack() as stack:
        stack.callback(close_idle_processes)
        stack.enter_context(dask.config.set(no_pages))
        # Without a host and TCP, Dask finds its own address by opening a socket towards a public one.
        cluster = LocalCluster(
            host=_LOOPBACK,
            protocol="tcp",
            processes=False,
            n_workers=1,
            threads_per_worker=slots,
            memory_limit=0,
            silence_logs=False,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},  # its HTTP port, else 8787
        )
        stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))


@contextmanager
def _remote(address: str) -> Iterator[Any]:
    advice = "give the address that 'dask scheduler' printed, such as tcp://127.0.0.1:8786"
    protocol, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if protocol not in ("", "tcp", "tls", "ws", "wss") or not host or not port.isdecimal():
        raise InputError(f"--scheduler {address}: it is not an address; {advice}")
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError):
        raise InputError(f"--scheduler {address}: no scheduler answers there; {advice}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_SECONDS_TO_CONNECT)


def _results(client: Any, runs: list[PlannedRun], grace: float) -> Iterator[tuple[Record | None, int]]:
    """Each record as it arrives, or None when there is nothing new, with the cluster's number of threads."""
    unsent = iter(runs)
    flying: dict[Any, PlannedRun] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    capacity, counted = 0, -float("inf")

    def submit(run: PlannedRun) -> None:
        future = client.submit(_task, run, grace, pure=False)
        flying[future] = run
        future.add_done_callback(ended.put)

    left = len(runs)
    while left:
        record = None
        try:
            if client.status != "running":
                raise OSError("the connection to the scheduler was lost")
            if time.monotonic() - counted > 2:
                capacity, counted = sum(client.nthreads().values()), time.monotonic()
            for run in islice(unsent, max(0, _RUNS_AHEAD * max(capacity, 1) - len(flying))):
                submit(run)
            with suppress(queue.Empty):
                future = ended.get(timeout=_TICK)
                run = flying.pop(future)
                if (record := _fetch(future, run)) is None:
                    submit(run)
        except (OSError, CancelledError):
            raise SweepStopped("the connection to the scheduler was lost") from None
        left -= record is not None
        yield record, capacity


def _fetch(future: Any, run: PlannedRun) -> Record | None:
    """None if the worker died between ending the run and handing it over."""
    try:
        record: Record = future.result(timeout=30)
    except KilledWorker:
        return lost(run, "crashed", "each worker that took it died")
    except TimeoutError:
        return None
    except Exception as error:
        if future.status != "error":
            raise OSError from error
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        raise SweepStopped(
            f"a worker cannot do runs ({cause}); install this release of snowbound on the whole cluster"
        ) from None
    finally:
        future.release()
    return record


def _task(run: PlannedRun, grace: float) -> Record:
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a thread. Without this, a killed client's runs would hold up its successor's.
    return perform(run, grace, lambda: task.state == "cancelled" or worker.status.name.startswith("clos"))
