"""Length against quota: what each further bit of the quota costs."""

import time
from fractions import Fraction
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from snowbound.problems.set_functions import Additive
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour, TourProblem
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
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options

# Coarse to fine, so that whatever the time allows spans the range.
_SHARES = tuple(Fraction(k, 16) for k in (8, 4, 12, 16, 2, 6, 10, 14, 1, 15, 13, 11, 9, 7, 5, 3))
_LIMIT: dict[str, Any] = {"color": MUTED, "linewidth": 1, "linestyle": (0, (4, 3))}


class Point(NamedTuple):
    """The shortest tour found for a quota, and a bound below every tour that meets it."""

    quota: float
    length: float
    bound: float
    proved: bool


def _gain(problem: TourProblem, visited: list[int]) -> Fraction:
    """The chance of finding a target, or else the share of the loss that these visits avert."""
    if isinstance(problem, ProbabilityQuotaTour):
        return 1 - problem.loss(visited)
    return 1 - problem.loss(visited) / (problem.loss(()) or 1)


def _with_quota(problem: TourProblem, quota: Fraction) -> TourProblem:
    if isinstance(problem, ProbabilityQuotaTour):
        return ProbabilityQuotaTour(problem.network, problem.start, problem.probabilities, quota=quota)
    assert isinstance(problem, QuotaTour | PrizeCollectingTour)
    missed = problem.missed if isinstance(problem, QuotaTour) else problem.penalty
    return QuotaTour(problem.network, problem.start, missed, max_missed=(1 - quota) * problem.loss(()))


def trace(problem: TourProblem, seconds: float) -> list[Point]:
    """Solve a series of quotas by `auto`, within this time in all."""
    deadline = time.monotonic() + seconds
    least, most = _gain(problem, []), _gain(problem, list(problem.function.support))
    points = [Point(float(least), 0.0, 0.0, True)]
    for position, share in enumerate(_SHARES if most > least else ()):
        left = deadline - time.monotonic()
        if left <= 0:
            break
        quota = least + share * (most - least)
        limit = min(left, max(left / (len(_SHARES) - position), seconds / 8))
        result = run_method(_with_quota(problem, quota), "auto", Options(time_limit=limit))
        if result.value is not None:
            points.append(Point(float(quota), result.value, result.bound or 0.0, result.status == "optimal"))
        if result.interrupted:
            break
    points.sort(key=lambda point: point.quota)
    # A tour that meets a higher quota meets this one too, and a lower quota's bound holds here too.
    return [
        point._replace(
            length=min(each.length for each in points[position:]),
            bound=max(each.bound for each in points[: position + 1]),
        )
        for position, point in enumerate(points)
    ]


def draw_frontier(
    ax: Axes, problem: TourProblem, result: Result | None, curve: Result | None, seconds: float
) -> None:
    """`curve` is a result that has traced the whole curve. `result` is marked on it."""
    chances = isinstance(problem, ProbabilityQuotaTour)
    whole = 1 if chances else problem.loss(()) or 1
    if curve is not None and (chances or isinstance(problem.function, Additive)):
        _draw_curve(ax, [(gain / float(whole), length) for length, gain in curve.curve or ()])
        note = f"each corner is a tour that {curve.method} found"
    else:
        points = trace(problem, seconds)
        _draw_points(ax, points)
        note = f"proved for {sum(point.proved for point in points)} of {len(points)} quotas"
    if result is not None and result.walk is not None:
        here = float(_gain(problem, problem.indices(result.walk))), float(problem.length(result.walk))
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


def _draw_curve(ax: Axes, corners: list[tuple[float, float]]) -> None:
    quotas, lengths = zip(*sorted(corners), strict=True)
    marks: dict[str, Any] = {"marker": "o", "markevery": slice(1, None), "ms": 4} if len(quotas) <= 40 else {}
    ax.step([0, *quotas], [lengths[0], *lengths], where="pre", color=BLUE, label="best found", **marks)


def _draw_points(ax: Axes, points: list[Point]) -> None:
    ax.plot([p.quota for p in points], [p.length for p in points], color=BLUE, linewidth=1, alpha=0.35)
    for proved, label, face in ((True, "proved shortest", BLUE), (False, "best found", "white")):
        if chosen := [point[:2] for point in points if point.proved == proved]:
            quotas, lengths = zip(*chosen, strict=True)
            ax.plot(quotas, lengths, "o", color=BLUE, mfc=face, zorder=3, clip_on=False, label=label)
    if gaps := [point[:3] for point in points if point.bound and not point.proved]:
        quotas, lengths, bounds = zip(*gaps, strict=True)
        ax.vlines(quotas, bounds, lengths, color=ORANGE, linewidth=1)
        ax.plot(quotas, bounds, "_", color=ORANGE, markersize=9, mew=1.6, label="lower bound")
