"""Every method, by family. Each family lists its own in its package's `METHODS`."""

from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Family, Problem
from snowbound.solvers import ctp, orderings, tours
from snowbound.solvers.method import Method

METHODS: dict[Family, tuple[Method, ...]] = {
    "orderings": orderings.METHODS,
    "tours": tours.METHODS,
    "ctp": ctp.METHODS,
}


def find_method(problem: Problem, name: str) -> Method:
    methods = {method.name: method for method in METHODS[problem.family]}
    if name in methods:
        return methods[name]
    if is_method(name):
        raise InputError(f"method: {name!r} does not solve {problem.kind}; choose from {', '.join(methods)}")
    raise InputError(f"method: {name!r} is unknown; {suggestion(name, methods)}")


def is_method(name: str) -> bool:
    return any(method.name == name for methods in METHODS.values() for method in methods)
