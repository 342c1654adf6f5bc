"""`snowbound list`."""

from typing import Annotated

import typer

from snowbound.data.bundled import example_names, map_names
from snowbound.problems.errors import InputError, suggestion
from snowbound.problems.kinds.catalogue import names_in
from snowbound.runner.cli import terminal
from snowbound.runner.cli.flags import AsJson
from snowbound.runner.reports.text import table
from snowbound.runner.solving import load
from snowbound.solvers.backends.catalogue import SOLVERS
from snowbound.solvers.registry import METHODS, plugins

Rows = list[dict[str, object]]


def _methods() -> Rows:
    listed = [
        (", ".join(names_in(family)), method) for family, methods in METHODS.items() for method in methods
    ]
    listed += [(", ".join(method.problems) or "any", method) for method in plugins()]
    return [
        {
            "problems": problems,
            "method": name,
            "kind": "model" if method.backend else "algorithm",
            "exact": method.exact,
            "summary": method.summary.rstrip(".")
            if name == method.name
            else f"Another name for {method.name}",
        }
        for problems, method in listed
        for name in method.names
    ]


def _solvers() -> Rows:
    from snowbound.solvers.backends.licences import licence

    return [
        {
            "solver": name,
            "installed": solver.installed,
            **dict(zip(("licence", "note"), licence(solver), strict=True)),
        }
        for name, solver in SOLVERS.items()
    ]


def _examples() -> Rows:
    problems = {name: load(name) for name in example_names()}
    rows: Rows = [
        {"example": name, "problem": p.kind, "vertices": len(p.network), "note": ""}
        for name, p in problems.items()
    ]
    # A map has no vertices until it is given a start and a sweep width.
    note = "a probability map: it needs --max-length"
    return rows + [
        {"example": name, "problem": "team-search", "vertices": None, "note": note} for name in map_names()
    ]


def _cell(value: object) -> object:
    return ("no", "yes")[value] if isinstance(value, bool) else "" if value is None else value


def list_(
    what: Annotated[str | None, typer.Argument(metavar="[methods|solvers|examples]")] = None,
    as_json: AsJson = False,
) -> None:
    """List the methods, the solvers that are installed and licensed, and the bundled examples."""
    sections = {"methods": _methods, "solvers": _solvers, "examples": _examples}
    if what is not None and what not in sections:
        raise InputError(f"list: there are no {what!r}; {suggestion(what, sections)}")
    for position, name in enumerate([what] if what else sections):
        rows = sections[name]()
        if as_json:
            for row in rows:
                terminal.say_json(row)
        else:
            cells = [list(map(_cell, row.values())) for row in rows]
            terminal.say("\n" * bool(position) + table(list(rows[0]), cells, ["vertices"]))
