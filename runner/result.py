"""What one method found on one instance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from snowbound.certificates.certificate import Certificate
from snowbound.formats.documents.key_values import constraint_record
from snowbound.problems.constraints import Constraint
from snowbound.problems.display import Displayed
from snowbound.problems.duals import Duals
from snowbound.problems.network import Walk
from snowbound.problems.numbers import spell
from snowbound.problems.problem import Problem
from snowbound.problems.spelling import for_console
from snowbound.problems.traveler.planning import Planner
from snowbound.problems.traveler.policy import Policy
from snowbound.solvers.estimate import Sample

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown", "skipped"]


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """What `solve` returns. Each value is recomputed from the solution, and no method sets its own status.

    Parameters
    ----------
    problem
        The instance.
    method
        The method that found the answer.
    status
        "optimal" (a bound matches the value), "feasible", "infeasible", "unknown" or "skipped".
    solver
        The solver behind a model.
    seconds
        The time on the clock.
    reason
        Why the method was skipped, failed or stopped short, in words.
    value, exact_value
        The solution's cost, as a float and as a fraction. A simulated value has no fraction.
    std_error
        The standard error of a simulated value.
    bound
        No solution costs less.
    restricted, restricted_bound
        Whether side constraints applied, and then the bound on the constrained optimum.
    guarantee
        The value is within this factor of the optimum, by a theorem whose assumptions hold for this input.
    certified, certificate, certificate_note
        After `certify`: whether an exact proof settles the instance, the proof, and what it shows.
    walk, stops, arrivals
        Orderings and tours: every vertex passed, the stops among them, and the length walked to each stop.
    policy
        ctp: a policy tree, or a planner where the tree is too large.
    p_success, p_success_std_error
        The chance that there is a route or a target, and its error if it was sampled. For a team, the
        chance of a find, or with weights the score collected.
    conditional_value, conditional_std_error
        The expected cost given success, and its error if it was sampled.
    duals
        From a method that gives them, such as "lp".
    details
        Further findings to show.
    requested
        "auto", where that chose `method`.
    interrupted, failed
        Whether Ctrl-C stopped the method, and whether it broke down. What it had found is kept.
    objective, objective_bound
        The value of your own objective, where it replaced the model's, and the bound on it.
    sample
        The simulated runs behind `value`.
    curve
        Quota tours: the trade-off between length and quota.
    order, order_is_best
        ctp: the order that a non-adaptive policy follows, and whether it is proved the best.
    bound_only, own_bound, own_model
        Whether the method gives only a bound, was chosen for its duals, or solved your model as it stood.
    conflict, conflict_is_minimal
        Of an infeasible instance: some of its constraints that have no solution by themselves, and whether
        it is proved that none of them can be left out.
    sampled_bound, sampled_bound_std_error
        ctp: an estimate of a lower bound on `value`, and its standard error. Unlike `bound`, it is no proof.
    sampled_gap, sampled_gap_std_error
        `value` less `sampled_bound`, and its standard error: about the most that another policy could save.
    walks, routes
        team-search: each searcher's vertices, and on a map its points (x, y) in the map's coordinates.
    trace
        What an exact method kept of its proof, for `certify`. Its form may change.

    Examples
    --------
    >>> import snowbound as sb
    >>> result = sb.solve("rounds")
    >>> result.status, result.exact_value, result.problem.evaluate(result.walk)
    ('optimal', Fraction(727, 1), Fraction(727, 1))
    """

    problem: Problem
    method: str
    status: Status
    solver: str | None = None
    seconds: float = 0.0
    reason: str | None = None
    value: float | None = None
    exact_value: Fraction | None = None
    std_error: float | None = None
    bound: float | None = None
    restricted_bound: float | None = None
    """In place of `bound` under side constraints: a bound on the constrained optimum."""
    restricted: bool = False
    guarantee: float | None = None
    certified: bool = False
    walk: Walk | None = None
    policy: Policy | Planner | None = None
    """For ctp: a policy tree, or a planner where the tree is too large."""
    p_success: float | None = None
    conditional_value: float | None = None
    duals: Duals | None = None
    certificate: Certificate | None = None
    details: Mapping[str, object] = field(default_factory=dict)
    """Further findings to show, which differ from method to method."""
    requested: str | None = None
    """"auto", where that chose `method`."""
    interrupted: bool = False
    stops: Walk | None = None
    """Orderings and tours: the stops in order, from the start. `walk` joins them by shortest paths."""
    arrivals: tuple[float, ...] | None = None
    """The length walked to each stop."""
    objective: float | None = None
    """The value of a user's own objective, where it replaced the model's."""
    objective_bound: float | None = None
    p_success_std_error: float | None = None
    """Set where `p_success` was sampled."""
    conditional_std_error: float | None = None
    sample: Sample | None = None
    """The simulated runs behind `value`, by which `compare` pairs this result with others."""
    curve: tuple[tuple[float, float], ...] | None = None
    """Quota tours: (length, probability or prize) along the whole trade-off, if the method traced it."""
    order: Walk | None = None
    """ctp: the fixed order of vertices that a non-adaptive policy follows."""
    order_is_best: bool = False
    """Whether `order` is proved the best of all fixed orders."""
    failed: bool = False
    """The method broke down, or made a false claim. `reason` says how, and what it had found is kept."""
    bound_only: bool = False
    """The method is meant to give a bound and no solution, as a relaxation is."""
    own_bound: bool = False
    """The method was chosen for its duals, so `certify` proves its bound and seeks no better one."""
    own_model: bool = False
    """It comes from a user's model as it stood, whose side constraints other results do not share."""
    certificate_note: str | None = field(default=None, compare=False)
    """After `certify`: what was proved, or why nothing was."""
    conflict: tuple[Constraint, ...] | None = None
    conflict_is_minimal: bool = False
    trace: object = field(default=None, compare=False)
    sampled_bound: float | None = None
    sampled_bound_std_error: float | None = None
    sampled_gap: float | None = None
    sampled_gap_std_error: float | None = None
    walks: tuple[Walk, ...] | None = None
    routes: tuple[tuple[tuple[float, ...], ...], ...] | None = None

    @property
    def instance(self) -> str:
        return self.problem.name

    @property
    def tree(self) -> Policy | None:
        """`policy`, unless that is a planner."""
        return None if isinstance(self.policy, Planner) else self.policy

    @property
    def answered(self) -> bool:
        """Whether the method gave what it is for: a solution, a proof of none, or the LP's bound."""
        return self.status in ("optimal", "feasible", "infeasible") or (
            self.bound_only and (self.bound, self.restricted_bound, self.objective_bound) != (None,) * 3
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values."""
        return {
            "instance": self.instance,
            "problem": self.problem.kind,
            "method": self.method,
            "requested": self.requested or self.method,
            "solver": self.solver,
            "seconds": round(self.seconds, 4),
            "status": self.status,
            "reason": self.reason,
            "value": self.value,
            "exact_value": None if self.exact_value is None else spell(self.exact_value),
            "std_error": self.std_error,
            "bound": self.bound,
            "sampled_bound": self.sampled_bound,
            "sampled_bound_std_error": self.sampled_bound_std_error,
            "sampled_gap": self.sampled_gap,
            "sampled_gap_std_error": self.sampled_gap_std_error,
            "restricted": self.restricted,
            "restricted_bound": self.restricted_bound,
            "guarantee": self.guarantee,
            "certified": self.certified,
            "walk": None if self.walk is None else [str(vertex) for vertex in self.walk],
            "stops": None if self.stops is None else [str(vertex) for vertex in self.stops],
            "arrivals": None if self.arrivals is None else list(self.arrivals),
            "walks": None if self.walks is None else [list(map(str, walk)) for walk in self.walks],
            "routes": None if self.routes is None else [list(map(list, route)) for route in self.routes],
            "objective": self.objective,
            "objective_bound": self.objective_bound,
            "on_failure": getattr(self.problem, "on_failure", None),
            "p_success": self.p_success,
            "p_success_std_error": self.p_success_std_error,
            "conditional_value": self.conditional_value,
            "conditional_std_error": self.conditional_std_error,
            "conflict": None if self.conflict is None else list(map(constraint_record, self.conflict)),
            "conflict_is_minimal": self.conflict_is_minimal,
            "details": dict(self.details),
        }

    def __repr__(self) -> str:
        return for_console(f"<Result {self.instance!r} by {self.method}: {self.status}, value {self.value}>")
