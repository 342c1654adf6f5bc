"""A sensitivity table as JSON values, as text and as HTML."""

from typing import Any

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.quota_curve import QuotaStep
from snowbound.runner.reports.listings import Listing, listing, some_of
from snowbound.runner.reports.markup import escape, titled
from snowbound.runner.reports.road_tables import road_listing, road_verdict
from snowbound.runner.reports.text import figure, headline, plain
from snowbound.runner.sensitivities import Sensitivity, road_rows, step_rows

_NUMBERS = ("quota", "missed", "length", "bound")


def sensitivity_records(table: Sensitivity) -> list[dict[str, Any]]:
    if isinstance(table.problem, CanadianTraveler):
        return [row._asdict() | {"u": str(row.u), "v": str(row.v)} for row in road_rows(table)]
    return [row._asdict() | {"stops": [str(stop) for stop in row.stops]} for row in step_rows(table)]


def sensitivity_text(table: Sensitivity, whole: bool = False) -> str:
    heading = "\n".join([headline(table.problem), *map(plain, _verdict(table))])
    rows = _listing(table, whole)
    return heading if rows is None else f"{heading}\n\n{rows.text()}"


def sensitivity_html(table: Sensitivity) -> str:
    rows = _listing(table, False)
    verdict = "".join(f"<p>{escape(line)}</p>" for line in _verdict(table))
    return titled(headline(table.problem), verdict, rows.html() if rows else "")


def _verdict(table: Sensitivity) -> list[str]:
    if isinstance(table.problem, CanadianTraveler):
        return road_verdict(table.problem, road_rows(table), table.reason)
    if not table.complete:
        return [f"steps may be missing ({table.reason})"]
    return ["every step is proved" if table.rows else "infeasible: no tour keeps the constraints"]


def _listing(table: Sensitivity, whole: bool) -> Listing | None:
    if isinstance(table.problem, CanadianTraveler):
        return road_listing(road_rows(table), whole)

    def cells(row: QuotaStep) -> dict[str, str]:
        proved = "whole step" if row.step_proved else "at this quota" if row.proved else "no"
        numbers = {name: figure(getattr(row, name)) for name in _NUMBERS}
        return numbers | {"proved": proved, "stops": some_of(row.stops)}

    return listing("length against quota", step_rows(table), cells, _NUMBERS, whole)
