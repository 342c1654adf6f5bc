"""What is raised when the input is at fault, or when a method does not suit it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. It is a `ValueError` whose message is one line: where, what, and how to mend it.

    Examples
    --------
    >>> import snowbound as sb
    >>> try:
    ...     sb.Network.from_edges([("a", "b", -1)])
    ... except sb.InputError as error:
    ...     print(error)
    edges[0] ('a' to 'b'), length: -1 is negative; it must be 0 or more
    """


class InvalidSolution(InputError):
    """A walk or policy that breaks its problem's rules. It is an `InputError`.

    Examples
    --------
    >>> import snowbound as sb
    >>> roads = sb.Network.from_edges([("a", "b", 4), ("b", "c", 3)])
    >>> try:
    ...     sb.Repairman(roads, "a").evaluate(["b", "c"])
    ... except sb.InvalidSolution as error:
    ...     print(error)
    walk: it must begin at the start, 'a'
    """


class RefusedOption(InputError):
    """A native option that the solver does not know."""


class NotApplicable(Exception):
    """A method or model cannot take this instance. The message says why, and what to use.

    Raise it in a method of your own to decline an instance. The result then has the status "skipped".

    Examples
    --------
    >>> import snowbound as sb
    >>> uncertified = sb.solve(sb.generate("trp", 4, shape="star"))
    >>> sb.save_certificate(uncertified, "proof.json")
    Traceback (most recent call last):
    snowbound.problems.errors.NotApplicable: proof.json: no certificate was written: call certify first
    """


def suggestion(word: object, known: Iterable[object]) -> str:
    """The end of an error about an unknown name: the nearest known one, or the first few."""
    names = [str(name) for name in known]
    nearest = get_close_matches(str(word)[:100], names[:20_000], n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return "choose from " + ", ".join(map(repr, names[:10])) + (", …" if len(names) > 10 else "")
