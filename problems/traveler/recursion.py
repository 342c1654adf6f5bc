"""Recursion of any depth: a policy on a long road is deeper than Python's stack allows."""

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

Returned = TypeVar("Returned")
Recursive: TypeAlias = Generator[Any, Any, Returned]
"""A call that makes its own recursive calls as `result = yield call(...)`."""


def unwind(call: Recursive[Returned]) -> Returned:
    stack: list[Recursive[Any]] = [call]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result  # type: ignore[no-any-return]
