"""Options as keywords: their types for an editor, their text for `help`, and who takes each."""

import inspect
import logging
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import MISSING, fields, replace
from typing import Any, TypeAlias, TypedDict, TypeVar

from snowbound.formats.options import ReadOptions
from snowbound.problems.constraints import Constraints
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import Number
from snowbound.runner.solutions import SolutionLike
from snowbound.solvers.method import Method
from snowbound.solvers.options import ALWAYS_USED, NativeValue, Options

Source: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = Number | Source | Mapping[Any, Number]
"""One number for all, a table's file, or a number for each vertex or edge."""
Settings = TypeVar("Settings", Options, ReadOptions)
Function = TypeVar("Function", bound=Callable[..., object])


class SolveKeywords(TypedDict, total=False):
    """The fields of `Options`."""

    solver: str | Sequence[str]
    time_limit: float | None
    gap: float
    seed: int
    threads: int | None
    log: bool
    solver_options: Mapping[str, NativeValue]
    unreduced: bool
    epsilon: float
    randomized: bool
    tour_method: str | None
    runs: int | None
    rollouts: int | None
    max_walk: Number | None
    warm_start: bool
    initial: SolutionLike | None


class ReadKeywords(TypedDict, total=False):
    """The fields of `ReadOptions`."""

    problem: str | None
    start: Vertex | None
    goal: Vertex | None
    return_to_start: bool
    on_failure: str | None
    give_up: Number | None
    p_open: Values | None
    p_blocked: Values | None
    probabilities: Values | None
    scenarios: Source | None
    penalties: Values | None
    quota: Number | None
    max_length: Number | None
    max_missed: Number | None
    rounding: str | None
    closure: bool
    two_way: bool
    directed: bool
    vertices: Source | None
    columns: str | Mapping[str, str] | None
    sheet: str | None
    decimal: str | None
    encoding: str | None
    normalise: bool
    constraints: Source | Constraints | None
    searchers: int | None
    detection: Values | None
    sweep_width: Number | None
    searched: Source | Sequence[Source] | None
    crs: str | int | None
    cell_size: Number | None


KEYWORDS: dict[type, type] = {Options: SolveKeywords, ReadOptions: ReadKeywords}


def spelled_out(kind: type[Settings], own_options: bool = False) -> Callable[[Function], Function]:
    """Show each field of `kind` in a function's signature and docstring, in place of `**options`."""

    def spell(function: Function) -> Function:
        signature, types = inspect.signature(function), KEYWORDS[kind].__annotations__
        *parameters, rest = signature.parameters.values()
        lines: list[str] = ["Other Parameters", "----------------"]
        for field in fields(kind):
            default = {} if field.default is MISSING else field.default
            annotation = types.get(field.name, field.type)
            parameters.append(
                inspect.Parameter(field.name, rest.KEYWORD_ONLY, default=default, annotation=annotation)
            )
            lines += [field.name, f"    {field.metadata['help']}"]
        if own_options:
            parameters.append(rest.replace(annotation=object))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        section = "\n".join([*lines, "", "Examples\n"])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("Examples\n", section, 1)
        return function

    return spell


def own_names(methods: Iterable[Method]) -> list[str]:
    return [name for method in methods for name in method.options]


def settings(kind: type[Settings], given: Mapping[str, Any], besides: Collection[str] = ()) -> Settings:
    """The names in `besides` are allowed too, and left out."""
    known: list[str] = [field.name for field in fields(kind)]
    for name in given:
        if name not in known and name not in besides:
            raise InputError(f"{name}: there is no such option; {suggestion(name, [*known, *besides])}")
    return kind(**{name: value for name, value in given.items() if name in known})


def configured(method: Method, given: Mapping[str, object]) -> Method:
    """The method, with those of the `given` values that are for options of its own."""
    return method.with_options(**{name: given[name] for name in method.options if name in given})


def from_flags(options: Options, methods: Collection[Method]) -> tuple[Options, dict[str, object]]:
    """On the command line, --option also sets a method's own. Returns the rest, and all that was given."""
    own, native = own_names(methods), options.solver_options
    rest = replace(options, solver_options={name: native[name] for name in native if name not in own})
    warn_of_unused(rest.changed(), methods)
    return rest, {**rest.changed(), **{name: native[name] for name in native if name in own}}


def warn_of_unused(given: Iterable[str], methods: Collection[Method]) -> None:
    """One warning for all of the `given` options that none of the methods reads."""
    if not methods or any(method.uses is None for method in methods):
        return
    used = {*ALWAYS_USED, *own_names(methods), *(name for method in methods for name in method.uses or ())}
    used |= {"initial" for method in methods if method.takes_initial}
    names = ", ".join(dict.fromkeys(method.name for method in methods))
    warn_of_ignored([name for name in given if name not in used], names)


def warn_of_ignored(names: Collection[str], by: str) -> None:
    if names:
        logging.getLogger(__name__).warning(f"{', '.join(names)}: not used by {by}, and so ignored")
