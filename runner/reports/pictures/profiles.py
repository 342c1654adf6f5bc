"""A sweep's performance profiles."""

import math
from collections.abc import Mapping
from statistics import median

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from snowbound.runner.reports.pictures.style import add_key, dress_chart, series_style, set_title
from snowbound.runner.sweeps.summary import Summary, Tally


def draw_profiles(values: Axes, times: Axes, summary: Summary) -> None:
    tallies = summary.tallies.values()
    _draw(values, {tally.label: tally.value_ratios for tally in tallies}, 1.01)
    dress_chart(values, "value over the best value found", "share of runs within this factor")
    set_title(
        values, "Quality", f"{summary.instances:,} instances; the best is proved on {summary.settled:,}"
    )
    add_key(values, dict(zip(map(_with_error, tallies), values.lines, strict=True)), drop=38)
    times.set_xscale("log")
    _draw(times, {tally.label: tally.time_ratios for tally in tallies}, 10)
    if times.get_xlim()[1] < 500:
        times.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    times.xaxis.set_minor_formatter(NullFormatter())
    dress_chart(times, "time over that of the fastest proof", "share of runs proved within this factor")
    set_title(times, "Time to a proof", "a run that proves nothing never counts")
    add_key(times, dict(zip(summary.tallies, times.lines, strict=True)), drop=38)


def _with_error(tally: Tally) -> str:
    errors = [error for error in tally.ratio_errors if error is not None]
    return f"{tally.label} (simulated: ± {median(errors):.2g} a run)" if errors else tally.label


def _draw(ax: Axes, ratios: Mapping[str, list[float]], least_span: float) -> None:
    finite = {label: sorted(max(r, 1) for r in each if r < math.inf) for label, each in ratios.items()}
    widest = max(least_span, *(each[-1] for each in finite.values() if each), 1) ** 1.06
    for position, (label, each) in enumerate(finite.items()):
        shares = [count / len(ratios[label]) for count in range(len(each) + 1)]
        ax.step([1, *each, widest], [*shares, shares[-1]], where="post", lw=1.8, **series_style(position))
    ax.set(xlim=(widest**-0.015, widest), ylim=(-0.02, 1.03))
    ax.xaxis.set_major_formatter(StrMethodFormatter("×{x:g}"))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
