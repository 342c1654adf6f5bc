"""Methods from outside: those that installed packages register, and those named as "module:function"."""

import logging
import sys
from functools import cache
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name

from snowbound.problems.errors import InputError
from snowbound.solvers.method import Method, as_method

GROUP = "snowbound.methods"
log = logging.getLogger(__name__)


def installed_methods(taken: frozenset[str]) -> tuple[Method, ...]:
    """One that is broken, or wants a name that is `taken`, is left out with a warning."""
    return _installed(taken, tuple(sys.path))


@cache
def _installed(taken: frozenset[str], search_path: tuple[str, ...]) -> tuple[Method, ...]:
    from importlib.metadata import entry_points

    try:
        points = sorted(entry_points(group=GROUP), key=lambda point: point.name)
    except Exception as error:  # any package's malformed entry_points.txt
        _warn_once(f"the installed methods cannot be listed: {_cause(error)}")
        return ()
    found, names = [], set(taken)
    for point in points:
        try:
            method = as_method(point.load(), point.name)
            if clashes := names.intersection(method.names):
                raise InputError(f"another method is called {min(clashes)!r}; rename it")
        except (Exception, SystemExit) as error:
            _warn_once(f"the installed method {point.name} = {point.value} is left out: {_cause(error)}")
        else:
            found.append(method)
            names.update(method.names)
    return tuple(found)


@cache
def _warn_once(text: str) -> None:
    log.warning(text)


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:300]


def imported_method(path: str, folder: Path = Path()) -> Method:
    """The method at "package.module:function". A module that is not installed is sought in `folder`."""
    try:
        top, place = path.partition(":")[0].partition(".")[0], str(folder.resolve())
        if top not in sys.modules and find_spec(top) is None and place not in sys.path:
            sys.path.append(place)
            invalidate_caches()
        found = resolve_name(path)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"method: {path!r} cannot be imported ({_cause(error)}); write package.module:function, "
            f"for a module that is installed or lies in {folder.resolve()}"
        ) from None
    return as_method(found, path.rpartition(":")[2])
