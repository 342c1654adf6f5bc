"""A Pyomo model as numbered columns and rows, which every solver's driver can read.

Pyomo's own solver interfaces take over the process's output and cannot be stopped while they load.
The model is only read here, apart from `Matrix.write`.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.repn import generate_standard_repn

from snowbound.formulations.base import paced
from snowbound.problems.errors import InputError

Bounds: TypeAlias = tuple[float | None, float | None]
Sense: TypeAlias = Literal["L", "G", "E"]

_UNTRANSFORMED = {"Disjunct", "Disjunction", "LogicalConstraint", "Complementarity"}


class Column(NamedTuple):
    lower: float
    upper: float
    integer: bool


class Terms(NamedTuple):
    """Σ coefficients · x[columns] + Σ c · x[i] · x[j] over `quadratic` + a Pyomo expression, or None."""

    columns: Sequence[int] = ()
    coefficients: Sequence[float] = ()
    quadratic: Sequence[tuple[int, int, float]] = ()
    nonlinear: Any = None

    @property
    def is_linear(self) -> bool:
        return not self.quadratic and self.nonlinear is None


class Row(NamedTuple):
    terms: Terms
    sense: Sense
    side: float
    constraint: Any
    """A constraint with two sides has two rows."""


class Sos(NamedTuple):
    level: int
    columns: list[int]
    weights: list[float]


class Matrix:
    """It minimises `factor` times the objective. A variable that `bounds` pins to a value gets no column."""

    def __init__(
        self,
        model: Any,
        objective: Any,
        factor: float,
        relaxed: bool,
        bounds: Iterable[tuple[Any, Bounds]],
        check: Callable[[], None],
    ) -> None:
        for kind in _UNTRANSFORMED & {kind.__name__ for kind in model.collect_ctypes(active=True)}:
            raise InputError(f"model: no solver reads a {kind}; apply a Pyomo transformation to it first")
        self._model, self._relaxed, self._check = model, relaxed, check
        self.variables: list[Any] = []
        self.columns: list[Column] = []
        self.rows: list[Row] = []
        self.constraints: dict[Any, None] = {}
        """Those read so far, in order. One that has no variable left has no row."""
        self.contradictory = False
        """Whether it is plain without a solver that nothing is feasible."""
        self._place: dict[int, int] = {}
        self._pinned: dict[int, tuple[Any, float]] = {}
        self._bounds: dict[int, Bounds] = {}
        for var, override in paced(bounds, check):
            column = self._within(var, override)
            if column.lower == column.upper and not var.fixed:
                self._pinned[id(var)] = var, column.lower
            self._bounds[id(var)] = column.lower, column.upper
        for var in paced(model.component_data_objects(pyo.Var), check):
            if not var.fixed and id(var) not in self._pinned:
                self._column(var)
        self.objective, self.offset = self._terms(objective, objective.expr, factor)
        sets = () if relaxed else model.component_data_objects(pyo.SOSConstraint, active=True)
        self.sets = [self._sos(constraint) for constraint in sets]

    @property
    def is_mip(self) -> bool:
        return bool(self.sets) or any(column.integer for column in self.columns)

    @property
    def is_bounded(self) -> bool:
        """Whether the columns' bounds alone keep the objective from falling for ever."""
        return self.objective.is_linear and all(
            math.isfinite(self.columns[j].lower if cost > 0 else self.columns[j].upper)
            for j, cost in zip(self.objective.columns, self.objective.coefficients, strict=True)
        )

    def parts(self) -> set[str]:
        """What it has that not every solver takes."""
        parts = {"SOS constraints"} if self.sets else set()
        for terms in (row.terms for row in self.rows if not row.terms.is_linear):
            parts.add("quadratic constraints" if terms.nonlinear is None else "nonlinear constraints")
        if self.objective.nonlinear is not None:
            parts.add("a nonlinear objective")
        elif self.objective.quadratic:
            parts.add("a quadratic objective" + (" over integers" if self.is_mip else ""))
        return parts

    def read_new_constraints(self) -> None:
        for constraint in paced(self._model.component_data_objects(pyo.Constraint, active=True), self._check):
            if constraint not in self.constraints:
                self.rows += self._rows(constraint)
                self.constraints[constraint] = None

    def start(self) -> dict[int, float]:
        """The values that the integer variables hold."""
        pairs = enumerate(zip(self.variables, self.columns, strict=True))
        return {j: float(round(var.value)) for j, (var, column) in pairs if column.integer and _is_set(var)}

    def write(self, values: Sequence[float]) -> None:
        for var, value in (*self._pinned.values(), *zip(self.variables, values, strict=True)):
            if not var.fixed:
                var.set_value(value, skip_validation=True)

    def expression(self, terms: Terms, columns: Sequence[Any], total: Any, functions: Any) -> Any:
        """`terms` in a solver's own algebra, given its columns, its sum, and the module with its `exp`."""

        def rebuilt(node: Any) -> Any:
            if nodes.is_fixed(node):
                return pyo.value(node)
            if node.is_variable_type():
                return columns[self._place[id(node)]]
            parts = [rebuilt(part) for part in node.args]
            if node.is_named_expression_type():
                return parts[0]
            if isinstance(node, nodes.SumExpression):
                return total(parts)
            if isinstance(node, nodes.ProductExpression):
                return parts[0] * parts[1]
            if isinstance(node, nodes.DivisionExpression):
                return parts[0] / parts[1]
            if isinstance(node, nodes.PowExpression):
                return parts[0] ** parts[1]
            if isinstance(node, nodes.NegationExpression):
                return -parts[0]
            if isinstance(node, nodes.AbsExpression):
                return abs(parts[0])
            if isinstance(node, nodes.UnaryFunctionExpression) and hasattr(functions, node.getname()):
                return getattr(functions, node.getname())(parts[0])
            raise InputError(f"model: this solver has no {node.getname()}; write that part another way")

        parts = [c * columns[j] for j, c in zip(terms.columns, terms.coefficients, strict=True)]
        parts += [c * columns[i] * columns[j] for i, j, c in terms.quadratic]
        return total(parts if terms.nonlinear is None else [*parts, rebuilt(terms.nonlinear)])

    def _within(self, var: Any, override: Bounds = (None, None)) -> Column:
        if var.fixed and not _is_set(var):
            raise InputError(f"model: {var.name} is fixed but has no value; give it one")
        own = self._bounds.get(id(var)) or ((var.value, var.value) if var.fixed else var.bounds)
        lower = max((side for side in (own[0], override[0]) if side is not None), default=-math.inf)
        upper = min((side for side in (own[1], override[1]) if side is not None), default=math.inf)
        integer = var.is_integer()
        if not integer and not var.is_continuous():
            raise InputError(f"model: the domain of {var.name} has gaps; use integer or binary variables")
        if integer := integer and not self._relaxed and not var.fixed:
            lower = math.ceil(lower - 1e-9) if math.isfinite(lower) else lower
            upper = math.floor(upper + 1e-9) if math.isfinite(upper) else upper
        self.contradictory |= lower > upper
        return Column(float(lower), float(upper), integer)

    def _column(self, var: Any) -> int:
        if id(var) not in self._place:
            self.columns.append(self._within(var))
            self._place[id(var)] = len(self.variables)
            self.variables.append(var)
        return self._place[id(var)]

    def _terms(self, owner: Any, expression: Any, factor: float = 1.0) -> tuple[Terms, float]:
        try:
            form = generate_standard_repn(expression)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise InputError(f"model: {owner.name} cannot be evaluated ({error}); mend its data") from None
        constant, columns, coefficients = factor * form.constant, [], []
        for var, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            if pinned := self._pinned.get(id(var)):
                constant += factor * coefficient * pinned[1]
            elif coefficient:
                columns.append(self._column(var))
                coefficients.append(float(factor * coefficient))
        quadratic = [
            (self._column(u), self._column(v), float(factor * coefficient))
            for (u, v), coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True)
        ]
        for var in form.nonlinear_vars:
            self._column(var)
        if not math.isfinite(constant + sum(coefficients) + sum(term[2] for term in quadratic)):
            raise InputError(f"model: {owner.name} has a coefficient that is not finite; mend its data")
        nonlinear = None if form.nonlinear_expr is None else factor * form.nonlinear_expr
        return Terms(columns, coefficients, quadratic, nonlinear), float(constant)

    def _rows(self, constraint: Any) -> list[Row]:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms, constant = self._terms(constraint, body)
        if terms.is_linear and not terms.columns:
            slack = 1e-9 * max(1.0, abs(constant))
            self.contradictory |= lower is not None and constant < lower - slack
            self.contradictory |= upper is not None and constant > upper + slack
            return []
        sides: dict[Sense, Any] = {"E": lower} if lower == upper else {"G": lower, "L": upper}
        return [
            Row(terms, sense, float(side - constant), constraint)
            for sense, side in sides.items()
            if side is not None
        ]

    def _sos(self, constraint: Any) -> Sos:
        if constraint.level not in (1, 2):
            raise InputError(f"model: {constraint.name} is an SOS of type {constraint.level}; use 1 or 2")
        members = [(self._column(var), float(weight)) for var, weight in constraint.get_items()]
        return Sos(constraint.level, [j for j, _ in members], [weight for _, weight in members])


def _is_set(var: Any) -> bool:
    return var.value is not None and math.isfinite(var.value)
