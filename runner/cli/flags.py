"""Flags that commands share, made from the fields of `ReadOptions` and `Options`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from snowbound.formats.options import ReadOptions
from snowbound.problems.errors import InputError
from snowbound.solvers.clock import DefaultLimit
from snowbound.solvers.options import Options

Instance = Annotated[str, typer.Argument(metavar="INSTANCE", help="A file, or a bundled example's name.")]
Instances = Annotated[
    list[str], typer.Argument(metavar="INSTANCE...", help="Files, or bundled examples' names.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]

Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the answer as .png, .svg or .pdf.")]
PlotKind = Annotated[
    str | None, typer.Option(metavar="KIND,…", help="The panels: map, moats, tree, success or quota.")
]

_PANELS: dict[Any, str] = {Options: "Solving", ReadOptions: "Reading the instance"}


def with_shared_flags(command: Callable[..., int | None]) -> Callable[..., int | None]:
    """Spread each parameter of type `Options` or `ReadOptions` into one flag for each of its fields."""
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    groups = {p.name: p.annotation for p in parameters if p.annotation in (Options, ReadOptions)}

    def call(**given: Any) -> int | None:
        for name, kind in groups.items():
            values = {field.name: given.pop(field.name) for field in fields(kind)}
            if kind is Options:
                values["solver_options"] = dict(map(_native_option, values["solver_options"] or ()))
                if values["time_limit"] is None:
                    del values["time_limit"]
            given[name] = kind(**values)
        return command(**given)

    spread = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters if p.name not in groups]
    spread += [_flag(field, _PANELS[kind]) for kind in groups.values() for field in fields(kind)]
    call.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    call.__doc__ = command.__doc__
    return call


def _flag(field: Field[Any], panel: str) -> inspect.Parameter:
    default = None if field.default is MISSING else field.default
    kind: Any = str | None
    shown: bool | str = True
    if isinstance(default, DefaultLimit):  # it must be told from the same number, typed
        kind, default, shown = float | None, None, f"{default:g}, not counting compiling"
    elif field.default is MISSING or field.metadata.get("repeats"):
        kind = list[str] | None
    elif field.type in (bool, int, float, str, int | None):
        kind = field.type
    option = typer.Option(
        field.metadata.get("flag", "--" + field.name.replace("_", "-")),
        help=field.metadata["help"],
        metavar=field.metadata.get("metavar"),
        show_default=shown,
        rich_help_panel=panel,
    )
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _native_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--option {text}: it has no value; write KEY=VALUE")
    for kind in (int, float):
        with suppress(ValueError):
            return name, kind(value)
    return name, {"true": True, "false": False}.get(value.lower(), value)
