"""Results go to standard output; progress, warnings and solvers' chatter go to standard error."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from snowbound.runner.text import figure, plain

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


def say(text: str) -> None:
    print(text, file=_reserved.get("out", sys.stdout), flush=True)


def say_json(record: Any) -> None:
    say(json.dumps(record))


def warn(text: str) -> None:
    print(plain(text), file=_reserved.get("err", sys.stderr), flush=True)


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

    spinner = Spinner("dots")
    with Live(
        spinner, console=Console(file=stream), transient=True, redirect_stdout=False, redirect_stderr=False
    ):
        yield lambda text: spinner.update(text=Text(plain(text), no_wrap=True))


@contextmanager
def progress(instance: str) -> Iterator["Progress"]:
    with status_line() as show:

        def tick(method: str, run: "Run") -> None:
            best = "" if run.best is None else f"best {figure(run.cutoff)}"
            parts = [f"{instance}: {run.used or method}", f"{run.clock.elapsed:.0f} s", best, run.activity]
            show(", ".join(filter(None, parts)))

        yield tick
