"""A traveler's ranked roads, in words and as a table."""

from collections.abc import Sequence

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.listings import Listing, listing
from snowbound.runner.reports.text import figure, plain
from snowbound.runner.road_ranking import RoadValue

_NUMBERS = ("p_blocked", "value_of_knowing", "value_of_opening")


def road_verdict(problem: CanadianTraveler, rows: Sequence[RoadValue], reason: str | None) -> list[str]:
    if not rows:
        return ["no road is uncertain"]
    lines = [reason or "every row is exact"]
    if unmet := sum(row.journeys == 0 for row in rows):
        lines.append(f"{unmet:,} roads were met by no sampled journey, and so show 0")
    if problem.on_failure == "free" and any((row.value_of_opening or 0) < 0 for row in rows):
        lines.append(
            "failure is free, so opening a road can raise the value; --give-up puts a price on failure"
        )
    return lines


def _sampled(value: float | None, error: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.4g} ± {error:.2g}" if error else figure(value)


def road_listing(rows: Sequence[RoadValue], whole: bool) -> Listing | None:
    is_mixed = len({row.policy for row in rows}) > 1

    def cells(row: RoadValue) -> dict[str, str]:
        return {
            "edge": plain(row.edge),
            "ends": "" if row.edge.startswith(f"{row.u}-{row.v}") else plain(f"{row.u}–{row.v}"),
            "street": plain(row.street or ""),
            "p_blocked": figure(row.p_blocked),
            "value_of_knowing": _sampled(row.value_of_knowing, row.knowing_std_error),
            "value_of_opening": _sampled(row.value_of_opening, row.opening_std_error),
            "policy": (row.policy or "") if is_mixed else "",
        }

    return listing("the fall in the expected cost, by road", rows, cells, _NUMBERS, whole)
