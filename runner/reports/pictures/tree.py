"""A policy as a tree, a line for each branch, cut down to the likeliest branches that fit."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.text import Annotation

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Policy
from snowbound.runner.reports.branches import Branch, failure_words, unfold
from snowbound.runner.reports.pictures import style
from snowbound.runner.reports.pictures.style import literal, number, percent, set_title, shorten
from snowbound.runner.reports.streets import road_label, streets_along

_ROW_POINTS, _FONT_POINTS = 13.5, 8.5
_LETTER_POINTS = 0.6 * _FONT_POINTS
_MOST_ROWS = 49
_BAR_LEFT, _BAR_WIDTH = 0.855, 0.065


def draw_tree(ax: Axes, problem: CanadianTraveler, policy: Policy) -> None:
    width, height = (pixels * 72 / ax.figure.dpi for pixels in (ax.bbox.width, ax.bbox.height))
    room = max(3, int(height / _ROW_POINTS) - 1)
    rows = list(_rows(unfold(problem, policy, room)))
    indent = min(0.035, 0.2 / max(1, *(depth for _, depth, _ in rows)))
    ax.set(xlim=(0, 1), ylim=(min(room, max(len(rows), 0.62 * room)) - 0.4, -1.4))
    ax.set_axis_off()
    ax.text(1, -1, "chance", ha="right", va="center", **literal(_FONT_POINTS, style.MUTED))
    for row, (branch, depth, parent) in enumerate(rows):
        x = 0.012 + depth * indent
        color = style.BLUE if branch.sight is None else style.GREEN if branch.sight[1] else style.RED
        if row % 2 == 0:
            ax.axhspan(row - 0.5, row + 0.5, color=style.FAINT, alpha=0.45, linewidth=0, zorder=0)
        if row:
            ax.plot(
                [x - indent, x - indent, x], [parent, row, row], color=style.ROAD, linewidth=1.2, zorder=1
            )
        ax.plot(x, row, "X" if color == style.RED else "o", color=color, markersize=6.5, markeredgewidth=0)
        letters = int((_BAR_LEFT - x - 0.02) * width / _LETTER_POINTS)
        _write(ax, x, row, _phrases(problem, branch, color, letters))
        ax.barh(
            row, _BAR_WIDTH * branch.chance, 0.5, left=_BAR_LEFT, color=style.BLUE, alpha=0.55, linewidth=0
        )
        ax.text(1, row, percent(branch.chance), ha="right", va="center", **literal(_FONT_POINTS))
    cut = sum(branch.chance for branch, _, _ in rows if branch.is_cut)
    note = (
        f"cut to the likeliest branches; {percent(cut)} of weathers go on past “more…”"
        if cut
        else "every branch"
    )
    set_title(ax, "The policy as a tree", note)


def inches_wanted(problem: CanadianTraveler, policy: Policy) -> float:
    """The height of a figure that shows the whole tree, or else a page of it."""
    return len(list(_rows(unfold(problem, policy, _MOST_ROWS)))) * _ROW_POINTS / 72 * 1.2 + 0.9


def _rows(root: Branch) -> Iterator[tuple[Branch, int, int]]:
    """Each branch, with its depth and its parent's row."""
    stack, row = [(root, 0, 0)], 0
    while stack:
        branch, depth, parent = stack.pop()
        yield branch, depth, parent
        stack += [(child, depth + 1, row) for child in reversed(branch.children)]
        row += 1


def _phrases(problem: CanadianTraveler, branch: Branch, color: str, letters: int) -> list[tuple[str, str]]:
    """What is seen, where the traveler then goes, and how it ends, in about this many letters."""
    network = problem.network
    if branch.sight is None:
        seen = f"from {shorten(problem.start)}"
    else:
        label = shorten(road_label(network, branch.sight[0]), max(8, letters - 34))
        seen = f"{label} {'open' if branch.sight[1] else 'blocked'}"
    walked = number(float(branch.walked * network.unit))
    end = ("more…" if branch.is_cut else "", style.ORANGE)
    if branch.check is None:
        end = (
            (f"goal at {walked}", style.BLUE)
            if branch.route[-1] == problem.destination
            else (failure_words(problem), style.MUTED)
        )
    left = letters - len(seen) - len(end[0]) - 3
    passed = streets_along(network, branch.edges) or network.names(branch.route[1:])
    stops = [shorten(name, max(12, left - 6)) for name in passed]
    route = "".join(f"→ {stop} " for stop in stops)
    kept = min(len(stops) - 1, left // 4)
    while len(route) > left and kept > 0:
        kept -= 1
        route = "".join(f"→ {stop} " for stop in [*stops[:kept], "…"]) + f"{stops[-1]} "
    return [(seen, color), (route.strip(), style.INK), end]


def _write(ax: Axes, x: float, row: int, phrases: list[tuple[str, str]]) -> None:
    before: Annotation | None = None
    for text, color in phrases:
        if text:
            place: dict[str, Any] = {"xy": (x, row)}
            if before is not None:
                place = {"xy": (1, row), "xycoords": (before, "data")}
            before = ax.annotate(
                text,
                xytext=(7 if before is None else 5, -3),
                textcoords="offset points",
                **place,
                **literal(_FONT_POINTS, color),
            )
            before.set_in_layout(False)
