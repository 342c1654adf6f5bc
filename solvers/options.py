"""The settings of a run. The command line has one flag for each."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, cast

from snowbound.problems.errors import InputError
from snowbound.problems.numbers import Number, nonnegative
from snowbound.solvers.clock import DEFAULT_LIMIT, DefaultLimit

NativeValue: TypeAlias = str | int | float | bool
ALWAYS_USED = ("time_limit", "threads", "log", "max_walk")
"""The runner itself sees to these, whatever the method."""


def _setting(default: Any, text: str, metavar: str | None = None) -> Any:
    return field(default=default, metadata={"help": text, "metavar": metavar})


@dataclass(frozen=True)
class Options:
    """The options that `solve` and `compare` take as keywords. A method finds them in `run.options`.

    Parameters
    ----------
    solver
        For Pyomo models: highs, gurobi, cplex, xpress, scip or any Pyomo solver.
    time_limit
        Seconds for each method, model building included; `math.inf` for none.
    gap
        Stop once the bound is within this fraction of the value.
    seed
        Seeds solvers, heuristics and simulations.
    threads
        The most threads that a method may use.
    log
        Show the solver's own log, and the traceback of a method that fails, on standard error.
    solver_options
        The solver's native options, by name.
    unreduced
        Solve the whole model, with no bounds or elimination in front.
    epsilon
        The ε of `fptas`, `primal-dual` and `concatenation`.
    randomized
        `concatenation` draws its offset and directions at random.
    tour_method
        The method by which `concatenation` finds its tours.
    runs
        ctp: simulate the policy on this many realisations.
    rollouts
        ctp: the realisations that `hindsight` and `rollout` sample for each decision.
    max_walk
        ctp: a cap on the length of the walk in every realisation.
    warm_start
        Whether an exact method starts from a local search, or from the first greedy answer.
    initial
        A solution to start from, in any form that `evaluate` takes.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.Options(seed=7, gap=0.01).changed()
    {'gap': 0.01, 'seed': 7}
    """

    solver: str = _setting("highs", "highs, gurobi, cplex, xpress, scip or any Pyomo solver.", "NAME")
    time_limit: float = _setting(
        DEFAULT_LIMIT, "For each method, model building included; inf for none.", "SECONDS"
    )
    gap: float = _setting(0.0, "Stop once the bound is within this fraction of the value.", "FRACTION")
    seed: int = _setting(0, "Seeds solvers, heuristics and simulated weathers.", "N")
    threads: int | None = _setting(None, "The most threads that a method may use.", "N")
    log: bool = _setting(False, "Show the solver's own log on standard error.")
    solver_options: Mapping[str, NativeValue] = field(
        default_factory=dict,
        metadata={
            "help": "A solver's native option, or a method's own; may be repeated.",
            "metavar": "KEY=VALUE",
            "flag": "--option",
        },
    )
    unreduced: bool = _setting(False, "Solve the whole model, with no bounds or elimination in front.")
    epsilon: float = _setting(0.5, "The ε of fptas, primal-dual and concatenation.", "ε")
    randomized: bool = _setting(False, "concatenation: draw the offset and the directions.")
    tour_method: str | None = _setting(None, "concatenation: the method that finds its tours.", "METHOD")
    runs: int | None = _setting(None, "ctp: simulate on this many weathers.", "N")
    rollouts: int | None = _setting(None, "ctp: weathers that hindsight and rollout sample for a move.", "N")
    max_walk: Number | None = field(
        default=None, metadata={"help": "ctp: a cap on the walk in every weather.", "metavar": "LENGTH"}
    )
    warm_start: bool = field(
        default=True,
        metadata={
            "help": "Whether an exact method starts from a local search, or from the first greedy answer.",
            "flag": "--warm-start/--no-warm-start",
        },
    )
    initial: object = _setting(None, "A solution to start from, in any form that evaluate reads.", "FILE")

    def __post_init__(self) -> None:
        if isinstance(self.initial, Iterator) or hasattr(self.initial, "tolist"):  # as from numpy or pandas
            object.__setattr__(self, "initial", tuple(cast(Iterable[object], self.initial)))
        if self.time_limit is None:
            object.__setattr__(self, "time_limit", math.inf)
        kind = float if self.limit_given else DefaultLimit
        self._require("time_limit", kind, lambda seconds: seconds > 0, "a number of seconds above 0")
        self._require("gap", float, lambda gap: 0 <= gap < 1, "at least 0 and below 1")
        self._require("epsilon", float, lambda epsilon: 0 < epsilon < math.inf, "a number above 0")
        self._require("seed", int, lambda seed: 0 <= seed < 2**30, "a whole number from 0 to 2³⁰ − 1")
        for name, least in (("threads", 1), ("runs", 2), ("rollouts", 1)):
            if getattr(self, name) is not None:
                self._require(name, int, least.__le__, f"a whole number, at least {least}")
        if self.max_walk is not None:
            nonnegative(self.max_walk, "max_walk")

    @property
    def limit_given(self) -> bool:
        """Whether the user chose `time_limit`. Only then does compiling count against it."""
        return not isinstance(self.time_limit, DefaultLimit)

    def changed(self) -> dict[str, object]:
        """The options that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != DEFAULTS[name]}

    def _require(self, name: str, kind: type, allowed: Any, rule: str) -> None:
        value = getattr(self, name)
        try:
            number = kind(value)
        except (TypeError, ValueError, OverflowError):
            number = None
        if number is None or number != value or not allowed(number):
            raise InputError(f"{name}: {value!r} is not allowed; it must be {rule}")
        object.__setattr__(self, name, number)


DEFAULTS: Mapping[str, object] = vars(Options())
