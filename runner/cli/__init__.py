"""The command line."""

from snowbound.runner.cli.application import COMMANDS, main, run

__all__ = ["COMMANDS", "main", "run"]
