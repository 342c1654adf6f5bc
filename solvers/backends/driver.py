"""What a session asks of each solver. A driver always minimises, and never touches the process's output."""

import operator
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

from snowbound.problems.errors import RefusedOption
from snowbound.solvers.backends.catalogue import SOLVERS
from snowbound.solvers.backends.matrix import Column, Matrix, Row, Sos, Terms
from snowbound.solvers.backends.report import Stop
from snowbound.solvers.run import Run

Ending: TypeAlias = Stop | Literal["infeasible or unbounded", "interrupted"]
Found: TypeAlias = Callable[[Sequence[float]], None]

RELATIONS: Mapping[str, Callable[[Any, Any], Any]] = {"L": operator.le, "G": operator.ge, "E": operator.eq}


class Outcome(NamedTuple):
    ending: Ending
    values: Sequence[float] | None = None
    bound: float | None = None
    duals: Sequence[float] | None = None
    """By row."""


class Driver(ABC):
    name: ClassVar[str] = ""

    def __init__(self, matrix: Matrix, run: Run, duals: bool, resources: ExitStack) -> None:
        """Whatever must be released when the session ends goes in `resources`."""
        self.matrix, self.run, self.options, self.duals = matrix, run, run.options, duals
        self.open(resources)

    @property
    def seconds(self) -> float:
        return min(max(self.run.clock.remaining, 0.01), 1e9)

    def configure(self, settings: Mapping[str, Any], set_option: Callable[[str, Any], object]) -> None:
        """Set ours, other than those that are None, and then the user's, so that those prevail."""
        known = SOLVERS[self.name]
        for option, value in {**known.precise, known.seed: self.options.seed, **settings}.items():
            if value is not None:
                set_option(option, value)
        for option, value in self.options.solver_options.items():
            try:
                set_option(option, value)
            except Exception:  # each solver has exceptions of its own
                raise self.refuse_option(option) from None

    def refuse_option(self, option: str) -> RefusedOption:
        value, solver = self.options.solver_options[option], self.options.solver
        return RefusedOption(f"option {option}={value!r}: {solver} does not accept it; see its manual")

    @abstractmethod
    def open(self, resources: ExitStack) -> None: ...

    @abstractmethod
    def add_columns(self, columns: Sequence[Column]) -> None: ...

    @abstractmethod
    def add_rows(self, rows: Sequence[Row]) -> None: ...

    @abstractmethod
    def add_sos(self, sos: Sos) -> None: ...

    @abstractmethod
    def set_objective(self, terms: Terms, offset: float) -> None: ...

    @abstractmethod
    def solve(self, start: Mapping[int, float], found: Found | None) -> Outcome:
        """`found` takes each incumbent. It raises nothing, and any thread may call it."""


def sparse_rows(rows: Sequence[Row]) -> tuple[list[int], list[int], list[float]]:
    """The linear parts in compressed form: where each row starts, the columns, and the coefficients."""
    return (
        list(accumulate((len(row.terms.columns) for row in rows), initial=0)),
        [column for row in rows for column in row.terms.columns],
        [coefficient for row in rows for coefficient in row.terms.coefficients],
    )


def hessian(terms: Terms) -> dict[tuple[int, int], float]:
    """The upper triangle of Q, where the quadratic part is ½ x·Qx."""
    entries: dict[tuple[int, int], float] = {}
    for i, j, coefficient in terms.quadratic:
        at = min(i, j), max(i, j)
        entries[at] = entries.get(at, 0.0) + coefficient * (2 if i == j else 1)
    return dict(sorted(entries.items()))


@contextmanager
def relayed(log: Path) -> Iterator[None]:
    """Copy to stderr what a solver appends to this file during the block."""
    done = threading.Event()
    with log.open(errors="replace") as source:

        def relay() -> None:
            while not done.wait(0.2):
                sys.stderr.write(source.read())
            sys.stderr.write(source.read())

        source.seek(0, 2)
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
