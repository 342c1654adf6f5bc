"""Results go to standard output; progress, warnings and solvers' chatter go to standard error."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from snowbound.problems.spelling import for_console
from snowbound.runner.reports.text import figure, plain

if TYPE_CHECKING:
    from snowbound.runner.execution import Progress
    from snowbound.solvers.run import Run

_reserved: dict[str, TextIO] = {}
# Away from a terminal, say nothing of quick work and little of slow work.
_FIRST_LINE_AFTER, _LINE_EVERY = 2.0, 15.0


def reserve_streams() -> None:
    """Keep private copies of both streams, since solvers print banners and Pyomo redirects them."""
    for name, stream in (("out", sys.stdout), ("err", sys.stderr)):
        stream.flush()
        _reserved[name] = os.fdopen(
            os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="backslashreplace"
        )
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())


def _write(text: str, stream: TextIO) -> None:
    print(for_console(text, stream), file=stream, flush=True)


def say(text: str) -> None:
    _write(text, _reserved.get("out", sys.stdout))


def say_json(record: Any) -> None:
    say(json.dumps(record, default=str))


def warn(text: str) -> None:
    _write(plain(text), _reserved.get("err", sys.stderr))


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(f"warning: {record.getMessage()}")


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A function that shows what is going on: a spinner on a terminal, and an occasional line elsewhere."""
    stream = _reserved.get("err", sys.stderr)
    if not stream.isatty():
        due = time.monotonic() + _FIRST_LINE_AFTER

        def occasionally(text: str) -> None:
            nonlocal due
            if time.monotonic() >= due:
                due = time.monotonic() + _LINE_EVERY
                warn(text)

        yield occasionally
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots" if for_console("…", stream) == "…" else "line")
    with Live(
        spinner, console=Console(file=stream), transient=True, redirect_stdout=False, redirect_stderr=False
    ):
        yield lambda text: spinner.update(
            text=Text(for_console(plain(text), stream), no_wrap=True, overflow="crop")
        )


@contextmanager
def progress(instance: str) -> Iterator["Progress"]:
    with status_line() as show:

        def tick(method: str, run: "Run") -> None:
            best = "" if run.best is None else f"best {figure(run.cutoff)}"
            activity = "compiling, only this once" if run.clock.is_compiling else run.activity
            parts = [f"{instance}: {run.used or method}", f"{run.clock.elapsed:.0f} s", best, activity]
            show(", ".join(filter(None, parts)))

        yield tick
