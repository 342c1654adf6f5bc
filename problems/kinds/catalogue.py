"""Every kind of problem that can be read, written, generated and certified."""

from snowbound.problems.errors import InputError
from snowbound.problems.kinds import orderings, team, tours, traveler
from snowbound.problems.kinds.kind import Kind
from snowbound.problems.problem import Problem

KINDS = {kind.name: kind for kind in (*orderings.KINDS, *tours.KINDS, *traveler.KINDS, *team.KINDS)}


def names_in(family: str) -> list[str]:
    return [kind.name for kind in KINDS.values() if kind.family == family]


def kind_of(problem: Problem, action: str, error: type[Exception] = InputError) -> Kind:
    """The kind that describes all of `problem`. If none does, `error` says that it cannot be `action`."""
    kind, own = KINDS.get(problem.kind), type(problem).__name__
    if kind is None or not isinstance(problem, kind.cls):
        raise error(
            f"{problem.kind}: a {own} cannot be {action}, since only the built-in problems can "
            f"({', '.join(KINDS)}); keep the code that builds it, or pose it as one of those"
        )
    if type(problem) is not kind.cls and (change := _departure(problem, kind)):
        raise error(
            f"{problem.kind}: a {own} cannot be {action}, since it changes {change} of {kind.cls.__name__} "
            f"and would be taken for one; keep the code that builds it, or pose it as a plain {kind.name}"
        )
    return kind


def _departure(problem: Problem, kind: Kind) -> str | None:
    """What a subclass does differently. One that only adds to its parent is the same problem."""
    inherited = {name for name in dir(kind.cls) if not name.startswith(("__", "_abc", "_repr"))} - {"kind"}
    added = [cls for cls in type(problem).__mro__ if cls not in kind.cls.__mro__]
    if overridden := sorted(name for cls in added for name in inherited & vars(cls).keys()):
        return repr(overridden[0])
    try:
        plain = kind.build(problem.network, problem.start, **kind.arguments(problem))
    except (AttributeError, InputError):  # it has bypassed its parent's constructor
        return "the data"
    for name, value in vars(plain).items():
        if type(getattr(problem, name, None)) is not type(value):
            return repr(name)
    return None if kind.identity(plain) == kind.identity(problem) else "the objective"
