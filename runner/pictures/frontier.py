"""Length against quota: what each further bit of the quota costs."""

import time
from fractions import Fraction
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour, TourProblem
from snowbound.runner.execution import methods_linger
from snowbound.runner.pictures.style import BLUE, MUTED, ORANGE, RED, add_key, dress_chart, set_title
from snowbound.runner.result import Result
from snowbound.runner.solving import run_method
from snowbound.solvers.options import Options

# Coarse to fine, so that whatever the time allows spans the range.
_SHARES = tuple(Fraction(k, 16) for k in (8, 4, 12, 16, 2, 6, 10, 14, 1, 15, 13, 11, 9, 7, 5, 3))


class Point(NamedTuple):
    """The shortest tour found for a quota, and a bound below every tour that meets it."""

    quota: float
    length: float
    bound: float | None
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
        # A method that is still winding down must not share Pyomo with the next.
        while methods_linger() and left > 0:
            time.sleep(0.05)
            left = deadline - time.monotonic()
        if left <= 0:
            break
        quota = least + share * (most - least)
        limit = min(left, max(left / (len(_SHARES) - position), seconds / 8))
        result = run_method(_with_quota(problem, quota), "auto", Options(time_limit=limit))
        if result.value is not None:
            points.append(Point(float(quota), result.value, result.bound, result.status == "optimal"))
        if result.interrupted:
            break
    points.sort()
    # A tour that meets a higher quota meets this one too.
    return [p._replace(length=min(q.length for q in points[i:])) for i, p in enumerate(points)]


def draw_frontier(
    ax: Axes, problem: TourProblem, result: Result | None, curve: Result | None, seconds: float
) -> None:
    """`curve` is a result that has the whole curve in its details. `result` is marked on it."""
    key = {}
    if curve is not None:
        lengths, quotas = zip(
            *sorted((float(length), float(p)) for length, p in curve.details["curve"]), strict=True
        )
        marker = "o" if len(quotas) <= 40 else ""
        (key[f"tours from {curve.method}"],) = ax.step(
            [0, *quotas],
            [lengths[0], *lengths],
            where="pre",
            color=BLUE,
            marker=marker,
            markevery=slice(1, None),
            ms=4,
        )
        note = f"each corner is a tour that {curve.method} found"
    else:
        points = trace(problem, seconds)
        ax.plot([p.quota for p in points], [p.length for p in points], color=BLUE, linewidth=1, alpha=0.35)
        for proved, label, face in ((True, "proved shortest", BLUE), (False, "best found", "white")):
            if chosen := [p[:2] for p in points if p.proved == proved]:
                (key[label],) = ax.plot(
                    *zip(*chosen, strict=True), "o", color=BLUE, mfc=face, zorder=3, clip_on=False
                )
        if gaps := [(p.quota, p.bound, p.length) for p in points if not p.proved and p.bound is not None]:
            across, bounds, found = zip(*gaps, strict=True)
            ax.vlines(across, bounds, found, color=ORANGE, linewidth=1)
            (key["lower bound"],) = ax.plot(across, bounds, "_", color=ORANGE, markersize=9, mew=1.6)
        note = f"{len(points)} quotas, of which {sum(p.proved for p in points)} are proved"
    if result is not None and result.walk is not None:
        here = float(_gain(problem, problem.indices(result.walk))), float(problem.length(result.walk))
        (key[f"the tour by {result.method}"],) = ax.plot(
            *here, "*", color=RED, ms=14, mec="white", zorder=4, clip_on=False
        )
    limit = {"color": MUTED, "linewidth": 1, "linestyle": (0, (4, 3))}
    chances = isinstance(problem, ProbabilityQuotaTour)
    if problem.max_length is not None:
        key["the longest allowed"] = ax.axhline(float(problem.max_length), **limit)  # type: ignore[arg-type]
    elif problem.max_loss is not None:
        asked = 1 - problem.max_loss / (1 if chances else problem.loss(()) or 1)
        key["the quota asked for"] = ax.axvline(float(max(asked, 0)), **limit)  # type: ignore[arg-type]
    ax.set_xlim(0, min(ax.get_xlim()[1], 1.02))
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    dress_chart(
        ax,
        f"quota: {'chance of finding a target' if chances else 'share of the loss averted'}",
        "length of the tour",
    )
    set_title(ax, "Length against quota", note)
    add_key(ax, key, drop=38)
