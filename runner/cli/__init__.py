"""The command line."""

from snowbound.runner.cli.application import main, run

__all__ = ["main", "run"]
