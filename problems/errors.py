"""What is raised when the input is at fault, or when a method does not suit it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is one line: where, what, and how to mend it."""


class InvalidSolution(InputError):
    """A walk or policy that breaks its problem's rules."""


class RefusedOption(InputError):
    """A native option that the solver does not know."""


class NotApplicable(Exception):
    """A method or model cannot take this instance. The message says why, and what to use."""


def suggestion(word: object, known: Iterable[object]) -> str:
    """The end of an error about an unknown name: the nearest known one, or the first few."""
    names = [str(name) for name in known]
    nearest = get_close_matches(str(word)[:100], names[:20_000], n=1)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return "choose from " + ", ".join(map(repr, names[:10])) + (", …" if len(names) > 10 else "")
