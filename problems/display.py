"""How an object shows itself, without knowing what draws it.

`runner/reports/renderers.py` registers a function for each type, and the package imports it.
"""

from functools import singledispatch


@singledispatch
def as_text(subject: object) -> str:
    return repr(subject)


@singledispatch
def as_html(subject: object) -> str | None:
    """None leaves a notebook to show the text."""
    return None


class Displayed:
    """`print` and notebooks show this through whatever is registered for its type."""

    __slots__ = ()

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str | None:
        return as_html(self)
