"""The command line. A command is a function that returns its exit status, or None for 0."""

import gc
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.spelling import for_console
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import with_shared_flags
from snowbound.runner.workers import methods_linger

COMMANDS = (
    "solve",
    "compare",
    "evaluate",
    "duals",
    "sensitivity",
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
        module = import_module(f"snowbound.runner.cli.commands.{name}")
        command = with_shared_flags(getattr(module, name, None) or getattr(module, f"{name}_"))

        @wraps(command)
        def call(**given: Any) -> None:
            before()
            raise typer.Exit(command(**given) or 0)

        app.command(name)(call)

    for name in COMMANDS:
        register(name)
    return app


def _fit_help_to_console(command: Any) -> None:
    """Before the help is laid out, since a symbol is longer when it is spelled."""
    for part in (command, *command.get_params(typer.Context(command))):
        for name in ("help", "metavar"):
            if text := getattr(part, name, None):
                setattr(part, name, for_console(text))
        if getattr(part, "is_flag", False):
            part.metavar = ""  # or typer shows "<bool>", as if a switch took a value
    for subcommand in getattr(command, "commands", {}).values():
        _fit_help_to_console(subcommand)


def run(arguments: Sequence[str], before: Callable[[], None] = lambda: None) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        command = typer.main.get_command(_application(before))
        _fit_help_to_console(command)
        command(list(arguments), prog_name="snowbound")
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for what typer adds to the help
    logging.getLogger("snowbound").addHandler(terminal.Warnings())
    status = run(sys.argv[1:], terminal.reserve_streams)
    if methods_linger():
        os._exit(status)  # Python would wait for a solver that is slow to stop, and break the time limit
    gc.freeze()  # collecting the solvers' modules on the way out can take a second
    sys.exit(status)
