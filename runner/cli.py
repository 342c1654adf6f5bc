"""The command line. A command is a function that returns its exit status, or None for 0."""

import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from snowbound.problems.errors import InputError, NotApplicable
from snowbound.runner import terminal
from snowbound.runner.commands.flags import with_shared_flags

COMMANDS = (
    "solve",
    "compare",
    "duals",
    "export",
    "verify",
    "reduce",
    "reproduce",
    "gap",
    "sweep",
    "convert",
    "list",
    "compile",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        terminal.say(f"snowbound {version('snowbound')}")
        raise typer.Exit


def _application(before: Callable[[], None]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def snowbound(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """Searching and routing under uncertainty. Try: snowbound compare rescue"""

    def register(name: str) -> None:
        module = import_module(f"snowbound.runner.commands.{name}")
        command = with_shared_flags(getattr(module, name, None) or getattr(module, f"{name}_"))

        @wraps(command)
        def call(**given: Any) -> None:
            before()
            raise typer.Exit(command(**given) or 0)

        app.command(name)(call)

    for name in COMMANDS:
        register(name)
    return app


def run(arguments: Sequence[str], before: Callable[[], None] = lambda: None) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        _application(before)(list(arguments), prog_name="snowbound")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except InputError as error:
        terminal.warn(f"error: {error}")
        return 2
    except NotApplicable as refusal:
        terminal.warn(f"error: {refusal}")
        return 1
    return 0


def main() -> None:
    logging.getLogger("snowbound").addHandler(terminal.Warnings())
    status = run(sys.argv[1:], terminal.reserve_streams)
    execution = sys.modules.get("snowbound.runner.execution")
    if execution and execution.methods_linger():
        os._exit(status)  # Python would wait for the method, and break the time limit
    gc.freeze()  # collecting the solvers' modules on the way out can take a second
    sys.exit(status)
