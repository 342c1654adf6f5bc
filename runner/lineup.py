"""What a comparison runs: methods and users' models, each under a name of its own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from snowbound.formats.documents.instance_json import instance_to_dict
from snowbound.formulations.base import Formulation
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.problem import Problem
from snowbound.runner.solving import method_of
from snowbound.solvers.method import Method, MethodLike
from snowbound.solvers.registry import any_method, default_methods, fitting_method


class Entrant(NamedTuple):
    method: Method
    model: Formulation | None = None
    """A user's model, which is solved as it stands in the method's name."""
    fits: bool = True


def line_up(
    problem: Problem, given: Sequence[MethodLike | Formulation] = (), first: Formulation | None = None
) -> list[Entrant]:
    """By default, all of the problem's methods. A user's whose name is in use gets "my-" or a number."""
    usual = (method.name for method in default_methods(problem.kind, problem.family)) if not given else ()
    listed = [*([first] if first else []), *given, *usual]
    reserved = {each for each in listed if isinstance(each, str) and ":" not in each}
    entrants, taken = [], set(reserved)
    for each in listed:
        entrant = _entrant(problem, each)
        if not (isinstance(each, str) and each in reserved):
            name = entrant.method.name
            stem = f"my-{name}" if name in reserved else name
            labels = chain([stem], (f"{stem}-{number}" for number in count(2)))
            taken.add(label := next(label for label in labels if label not in taken))
            entrant = entrant._replace(method=replace(entrant.method, name=label))
        entrants.append(entrant)
    return entrants


def _entrant(problem: Problem, given: MethodLike | Formulation) -> Entrant:
    if isinstance(given, Formulation):
        if not _same(given.problem, problem):
            raise InputError(
                f"methods: the {given.method} model is of another instance than {problem.name!r}; "
                "formulate the one that you compare on"
            )
        return Entrant(method_of(given), given)
    if method := fitting_method(problem.kind, problem.family, given):
        return Entrant(method)
    if method := any_method(given):
        return Entrant(method, fits=False)
    names = [method.name for method in default_methods(problem.kind, problem.family)]
    raise InputError(f"methods: {given!r} is unknown; {suggestion(given, names)}")


def _same(one: Problem, other: Problem) -> bool:
    """A file that was read twice gives two objects."""
    with suppress(InputError):  # an instance that holds a callable has no document
        return one is other or instance_to_dict(one) == instance_to_dict(other)
    return False
