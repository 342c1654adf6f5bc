"""Checking where output will go before the work that makes it."""

from collections.abc import Sequence
from pathlib import Path

from snowbound.problems.errors import InputError


def check_destination(path: Path, suffixes: Sequence[str], what: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the suffix must tell the format of {what}; use {', '.join(suffixes)}")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file in it")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")
