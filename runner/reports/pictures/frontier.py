"""Length against quota: what each further bit of the quota costs."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from snowbound.problems.set_functions import Additive
from snowbound.problems.tours import TourProblem
from snowbound.runner.quota_curve import QuotaStep, full_quota
from snowbound.runner.reports.pictures.style import (
    BLUE,
    MUTED,
    ORANGE,
    RED,
    add_key,
    dress_chart,
    number,
    set_title,
)
from snowbound.runner.result import Result
from snowbound.runner.sensitivities import Sensitivity, sensitivity, step_rows

_LIMIT: dict[str, Any] = {"color": MUTED, "linewidth": 1, "linestyle": (0, (4, 3))}
_MOST_MARKS = 60


def draw_frontier(
    ax: Axes, problem: TourProblem, result: Result | None, traced: Result | Sensitivity | None, seconds: float
) -> None:
    """`traced` holds the whole curve, which is otherwise traced in `seconds`. `result` is marked on it."""
    chances, whole = problem.counts_visited, full_quota(problem) or 1
    if isinstance(traced, Result) and (chances or isinstance(problem.function, Additive)):
        corners = sorted((gain / float(whole), length) for length, gain in traced.curve or ())
        _draw_steps(ax, corners, "best found")
        _mark(ax, corners, BLUE)
        note = f"each corner is a tour that {traced.method} found"
    else:
        table = traced if isinstance(traced, Sensitivity) else sensitivity(problem, time_limit=seconds)
        note = _draw_table(ax, table, float(whole))
    if result is not None and result.walk is not None and result.stops is not None:
        loss = problem.loss(map(problem.network.index, result.stops))
        here = float(1 - loss / whole), float(problem.length(result.walk))
        label = f"the tour by {result.method}"
        ax.plot(*here, "*", color=RED, ms=14, mec="white", zorder=4, clip_on=False, label=label)
    if problem.max_length is not None:
        ax.axhline(float(problem.max_length), label="the longest allowed", **_LIMIT)
    elif problem.max_loss is not None:
        ax.axvline(max(float(1 - problem.max_loss / whole), 0), label="the quota asked for", **_LIMIT)
    ax.set_xlim(0, min(ax.get_xlim()[1], 1.02))
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(lambda length, _: number(length))
    measure = "chance of finding a target" if chances else "share of the loss averted"
    dress_chart(ax, f"quota: {measure}", "length of the tour")
    set_title(ax, "Length against quota", note)
    add_key(ax, {label: line for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}, drop=38)


def _draw_steps(ax: Axes, corners: list[tuple[float, float]], label: str) -> None:
    """A tour serves every quota up to its own, so each step ends at its tour."""
    quotas, lengths = zip(*corners, strict=True)
    ax.step([0, *quotas], [lengths[0], *lengths], where="pre", color=BLUE, linewidth=1.4, label=label)


def _mark(ax: Axes, corners: list[tuple[float, float]], face: str, label: str | None = None) -> None:
    if corners:
        size = 4.5 if len(corners) <= _MOST_MARKS else 2
        quotas, lengths = zip(*corners, strict=True)
        ax.plot(quotas, lengths, "o", color=BLUE, mfc=face, ms=size, zorder=3, clip_on=False, label=label)


def _draw_table(ax: Axes, table: Sensitivity, whole: float) -> str:
    """Returns the line under the title."""
    rows = step_rows(table)
    if not rows:
        return "no tour keeps the constraints" if table.complete else f"no tour was found ({table.reason})"

    def corner(row: QuotaStep) -> tuple[float, float]:
        return row.quota / whole, row.length

    _draw_steps(ax, list(map(corner, rows)), "shortest tour" if table.complete else "best found")
    _mark(ax, [corner(row) for row in rows if row.proved], BLUE, None if table.complete else "proved")
    _mark(ax, [corner(row) for row in rows if not row.proved], "white", "not proved")
    if table.complete:
        return f"{len(rows):,} steps, all proved"
    # Within a step that is not proved, only the bound of the row before is known to hold.
    before = [0.0, *(row.bound for row in rows)]
    floors = [row.length if row.step_proved else bound for row, bound in zip(rows, before, strict=False)]
    quotas, lengths = zip((0.0, rows[0].length), *map(corner, rows), strict=True)
    band: dict[str, Any] = {"step": "pre", "color": ORANGE, "alpha": 0.3, "linewidth": 0}
    ax.fill_between(quotas, [floors[0], *floors], lengths, label="down to the lower bound", **band)
    return f"{sum(row.step_proved for row in rows):,} of {len(rows):,} steps proved ({table.reason})"
