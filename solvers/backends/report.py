"""What a back end says after a solve. The words mean the same for every solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Stop: TypeAlias = Literal["solved", "infeasible", "unbounded", "limit", "failed"]


@dataclass(frozen=True)
class Report:
    """Why the solver stopped, whether it has a solution, and whether it has duals are three questions."""

    stop: Stop
    has_solution: bool = False
    """If so, the model's variables now hold it."""
    bound: float | None = None
    """On the model's own objective: from below if that is minimised, and from above if it is maximised."""
    duals: Mapping[Any, float] = field(default_factory=dict)
    """By constraint: the rate at which the optimum rises with the right-hand side."""
    objective: float | None = None
    """The model's own objective at the solution."""
