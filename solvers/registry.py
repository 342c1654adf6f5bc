"""Every method. Each family lists its own in its package's `METHODS`, and installed packages add theirs."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Family, Problem
from snowbound.solvers import ctp, orderings, team, tours
from snowbound.solvers.method import Method, MethodLike, as_method
from snowbound.solvers.plugins import imported_method, installed_methods

METHODS: dict[Family, tuple[Method, ...]] = {
    "orderings": orderings.METHODS,
    "tours": tours.METHODS,
    "ctp": ctp.METHODS,
    "team": team.METHODS,
}


def plugins() -> tuple[Method, ...]:
    built_in = (name for methods in METHODS.values() for method in methods for name in method.names)
    return installed_methods(frozenset(built_in))


def every_method() -> Iterator[Method]:
    """The built-in ones come first, so a search that ends among them imports no plugin."""
    for methods in METHODS.values():
        yield from methods
    yield from plugins()


def methods_for(kind: str, family: Family) -> Iterator[Method]:
    yield from METHODS[family]
    yield from (method for method in plugins() if method.solves(kind, family))


def default_methods(kind: str, family: Family) -> list[Method]:
    """What `compare` and sweeps run unless they are told."""
    return [method for method in methods_for(kind, family) if not method.automatic]


def fitting_method(kind: str, family: Family, given: MethodLike, folder: Path = Path()) -> Method | None:
    """None unless it solves this problem. Asked for by an alias, it bears that as its name."""
    if isinstance(given, str) and ":" not in given:
        found = next((method for method in methods_for(kind, family) if given in method.names), None)
        return found if found is None or found.name == given else replace(found, name=given)
    method = any_method(given, folder)
    return method if method is not None and method.solves(kind, family) else None


def any_method(given: MethodLike, folder: Path = Path()) -> Method | None:
    """The method, whichever problem it solves. None for an unknown name."""
    if not isinstance(given, str):
        return as_method(given)
    if ":" in given:
        return imported_method(given, folder)
    return next((replace(method, name=given) for method in every_method() if given in method.names), None)


def find_method(problem: Problem, given: MethodLike) -> Method:
    if found := fitting_method(problem.kind, problem.family, given):
        return found
    names = [method.name for method in methods_for(problem.kind, problem.family)]
    if other := any_method(given):
        raise InputError(
            f"method: {other.name!r} does not solve {problem.kind}; choose from {', '.join(names)}"
        )
    raise InputError(f"method: {given!r} is unknown; {suggestion(given, names)}")
