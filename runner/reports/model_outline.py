"""A formulation as text and as HTML: its mathematics, and the parts that its model holds now."""

import inspect
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from snowbound.formulations.base import CpSatFormulation, Formulation
from snowbound.runner.reports.listings import Listing, listing
from snowbound.runner.reports.markup import preformatted, titled
from snowbound.runner.reports.text import headline

_FIRST_SECTION = re.compile(r"^\w[\w ]*\n-{3,}$", re.MULTILINE)
"""Where a docstring turns to its parameters or examples."""
_CP_SAT_CONSTRAINTS = (
    *("linear", "bool_or", "bool_and", "bool_xor", "at_most_one", "exactly_one", "circuit", "routes"),
    *("all_diff", "element", "table", "automaton", "inverse", "lin_max", "int_prod", "int_div", "int_mod"),
    *("interval", "no_overlap", "no_overlap_2d", "cumulative", "reservoir"),
)


class _Part(NamedTuple):
    name: str
    kind: str
    size: int


def formulation_text(formulation: Formulation) -> str:
    tables = (each.text() for each in _listings(formulation))
    return "\n\n".join(filter(None, [_title(formulation), _mathematics(formulation), *tables]))


def formulation_html(formulation: Formulation) -> str:
    lines = _mathematics(formulation).splitlines()
    tables = (each.html() for each in _listings(formulation))
    return titled(_title(formulation), preformatted(lines, "mathematics") if lines else "", *tables)


def _title(formulation: Formulation) -> str:
    return f"the {formulation.method} model of {headline(formulation.problem)}"


def _mathematics(formulation: Formulation) -> str:
    """The class's docstring. The module's comes first if it is the one to set the model out, indented."""
    of_module, of_class = (
        _FIRST_SECTION.split(text or "")[0].strip()
        for text in (inspect.getmodule(type(formulation)).__doc__, inspect.getdoc(type(formulation)))
    )
    is_in_module = "\n    " in of_module and "\n    " not in of_class
    return f"{of_module}\n\n{of_class}".strip() if is_in_module else of_class


def _listings(formulation: Formulation) -> list[Listing]:
    if isinstance(formulation, CpSatFormulation):
        parts = {
            "variables": _cp_sat_variables(formulation),
            "constraints": _cp_sat_constraints(formulation.model.proto),
        }
    else:
        parts = {
            "variables": _pyomo_variables(formulation.model),
            "constraints": _pyomo_constraints(formulation.model),
            "expressions": _pyomo_expressions(formulation.model),
        }
    tables = (listing(title, list(found), _row, numeric=["size"]) for title, found in parts.items())
    return [each for each in tables if each is not None]


def _row(part: _Part) -> dict[str, str]:
    return {"name": part.name, "kind": part.kind, "size": f"{part.size:,}"}


def _pyomo_variables(model: Any) -> Iterator[_Part]:
    from pyomo.environ import Var

    for family in model.component_objects(Var):
        kinds = {
            "binary" if var.is_binary() else "integer" if var.is_integer() else "continuous"
            for var in family.values()
        }
        yield _Part(family.name, ", ".join(sorted(kinds)), len(family))


def _pyomo_constraints(model: Any) -> Iterator[_Part]:
    from pyomo.environ import Constraint, SOSConstraint

    for family in model.component_objects(Constraint, active=True):
        rows = [row for row in family.values() if row.active]
        kinds = {"equality" if row.equality else "inequality" for row in rows}
        yield _Part(family.name, ", ".join(sorted(kinds)), len(rows))
    for family in model.component_objects(SOSConstraint, active=True):
        yield _Part(family.name, "SOS", len(family))


def _pyomo_expressions(model: Any) -> Iterator[_Part]:
    from pyomo.environ import Expression, Objective

    for goal in model.component_data_objects(Objective, active=True):
        yield _Part(goal.name, "minimised" if goal.is_minimizing() else "maximised", 1)
    for family in model.component_objects(Expression):
        yield _Part(family.name, "", len(family))


def _cp_sat_variables(formulation: CpSatFormulation) -> Iterator[_Part]:
    """The families that are attributes of the formulation, and the others by the stems of their names."""
    from ortools.sat.python.cp_model import IntVar

    family_of = {
        member.index: name
        for name, members in vars(formulation).items()
        if isinstance(members, Mapping) and not name.startswith("_")
        for member in members.values()
        if isinstance(member, IntVar)
    }
    return _families(
        (family_of.get(index) or _stem(var.name), "binary" if set(var.domain) <= {0, 1} else "integer")
        for index, var in enumerate(formulation.model.proto.variables)
    )


def _cp_sat_constraints(proto: Any) -> Iterator[_Part]:
    def kind(row: Any) -> str:
        return next((name for name in _CP_SAT_CONSTRAINTS if getattr(row, f"has_{name}")()), "other")

    return _families((_stem(row.name), kind(row)) for row in proto.constraints)


def _stem(name: str) -> str:
    """A CP-SAT part's name without its index."""
    return re.sub(r"[\[(].*|_?\d+$", "", name) or "(unnamed)"


def _families(members: Iterable[tuple[str, str]]) -> Iterator[_Part]:
    """One part for each name, from the name and the kind of each member."""
    kinds: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for name, kind in members:
        kinds[name][kind] += 1
    return (_Part(name, ", ".join(sorted(counts)), counts.total()) for name, counts in kinds.items())
