"""Checks on the shape of parsed JSON. Each error names the place."""

import math
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from snowbound.problems.errors import InputError, suggestion


def shown(value: object) -> str:
    """A value as its file spells it, near enough, and briefly."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return f"{value!s:.40}" if isinstance(value, Decimal) else f"{value!r:.40}"


def as_mapping(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{where}: expected an object {{…}}, but found {shown(value)}")
    return value


def as_record(
    value: object, where: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """An object with all the `required` keys, and no others but the `optional` ones."""
    record = as_mapping(value, where)
    prefix = f"{where}: " if where else ""
    for key in record:
        if key not in required and key not in optional:
            raise InputError(
                f"{prefix}unknown key {key!r:.60}; {suggestion(key.lower(), [*required, *optional])}"
            )
    for key in required:
        if key not in record:
            raise InputError(f"{prefix}the key {key!r} is missing; add it")
    return record


def as_list(value: object, where: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{where}: expected a list […], but found {shown(value)}")
    return value


def as_name(value: object, where: str) -> str:
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise InputError(f"{where}: {shown(value)} is not a name; write text in quotes, or a whole number")
    if not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise InputError(f"{where}: {value!a:.40} holds half of a Unicode character; write it whole")
    return value


def as_names(value: object, where: str) -> list[str]:
    return [as_name(name, where) for name in as_list(value, where)]


def as_switch(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{where}: {shown(value)} is neither true nor false; write one, without quotes")
    return value


def as_point(value: object, where: str) -> tuple[float, float]:
    """A height after the two coordinates is left out."""
    if (
        isinstance(value, list | tuple)
        and len(value) > 1
        and {*map(type, value[:2])} <= {int, float, Decimal}
    ):
        x, y = float(Decimal(value[0])), float(Decimal(value[1]))
        if math.isfinite(x + y):
            return x, y
    spelled = f"[{', '.join(map(shown, value[:3]))}]" if isinstance(value, list) else shown(value)
    raise InputError(f"{where}: {spelled} is not a point; write two numbers, as in [longitude, latitude]")
