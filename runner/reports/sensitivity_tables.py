"""A sensitivity table as JSON values, as text and as HTML."""

from typing import Any

from snowbound.runner.quota_curve import QuotaStep
from snowbound.runner.reports.listings import Listing, listing, some_of
from snowbound.runner.reports.markup import escape, titled
from snowbound.runner.reports.text import figure, headline, plain
from snowbound.runner.sensitivities import Sensitivity

_NUMBERS = ("quota", "missed", "length", "bound")


def sensitivity_records(table: Sensitivity) -> list[dict[str, Any]]:
    return [row._asdict() | {"stops": [str(stop) for stop in row.stops]} for row in table.rows]


def sensitivity_text(table: Sensitivity, whole: bool = False) -> str:
    heading, rows = f"{headline(table.problem)}\n{plain(_verdict(table))}", _listing(table, whole)
    return heading if rows is None else f"{heading}\n\n{rows.text()}"


def sensitivity_html(table: Sensitivity) -> str:
    rows = _listing(table, False)
    return titled(headline(table.problem), f"<p>{escape(_verdict(table))}</p>", rows.html() if rows else "")


def _verdict(table: Sensitivity) -> str:
    if not table.complete:
        return f"steps may be missing ({table.reason})"
    return "every step is proved" if table.rows else "infeasible: no tour keeps the constraints"


def _listing(table: Sensitivity, whole: bool) -> Listing | None:
    def cells(row: QuotaStep) -> dict[str, str]:
        proved = "whole step" if row.step_proved else "at this quota" if row.proved else "no"
        numbers = {name: figure(getattr(row, name)) for name in _NUMBERS}
        return numbers | {"proved": proved, "stops": some_of(row.stops)}

    return listing("length against quota", table.rows, cells, _NUMBERS, whole)
