"""A digest of everything that numba bakes into a kernel's machine code."""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, Protocol, runtime_checkable

import llvmlite
import numba
import numpy as np

_COVERED_BY_VERSIONS = ("numpy", "numba", "math", "heapq")
_SETTINGS = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


@runtime_checkable
class _Kernel(Protocol):
    function: FunctionType
    inline: bool


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def fingerprint(kernel: object, compiler: tuple[CodeType, ...]) -> str:
    """It reads the code in memory, and so is right even if a file has changed since it was imported."""
    tools = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    return digest(tools, settings, *_describe((compiler, kernel), set()))


def describe_type(kind: Any) -> object:
    """numba's name for a named tuple omits its fields, though the code depends on their order."""
    record = getattr(kind, "instance_class", None)
    parts = [describe_type(part) for part in kind] if isinstance(kind, numba.types.BaseTuple) else None
    return str(kind), getattr(record, "__module__", None), getattr(record, "_fields", None), parts


def _describe(thing: Any, seen: set[FunctionType]) -> Iterator[object]:
    if isinstance(thing, _Kernel):
        yield thing.inline
        yield from _describe(thing.function, seen)
    elif isinstance(thing, FunctionType):
        yield thing.__module__, thing.__qualname__
        if thing not in seen:
            seen.add(thing)
            yield from _describe((thing.__code__, thing.__defaults__, _named_by(thing)), seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_varnames, thing.co_argcount
        yield from _describe(thing.co_consts, seen)
    elif isinstance(thing, tuple):
        yield len(thing), getattr(thing, "_fields", None)
        for part in thing:
            yield from _describe(part, seen)
    elif isinstance(thing, np.ndarray):
        yield thing.dtype, thing.shape, thing.tobytes()
    elif isinstance(thing, ModuleType):
        yield thing.__name__
    elif isinstance(thing, type):
        yield thing, getattr(thing, "_fields", None), getattr(thing, "_field_defaults", None)
    else:
        yield thing


def _named_by(function: FunctionType) -> tuple[tuple[str, Any], ...]:
    """The globals that it may read, directly or as attributes of modules."""
    names = sorted(_names(function.__code__))
    scopes, found = [function.__globals__], []
    for scope in scopes:
        for name in filter(scope.__contains__, names):
            value = scope[name]
            found.append((name, value))
            is_own_module = isinstance(value, ModuleType) and value.__name__ not in _COVERED_BY_VERSIONS
            if is_own_module and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
    return tuple(found)


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
