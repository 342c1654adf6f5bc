"""A policy on the map: each road as wide as the chance that it is walked."""

import math
from collections import defaultdict
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.pictures.journeys import Journey, traffic
from snowbound.runner.reports.pictures.maps import FEW, Map
from snowbound.runner.reports.pictures.style import INK, RED, dot, percent, stroke

_RARE_TO_SURE = LinearSegmentedColormap.from_list(
    "traffic", [(0, "#b9d3ee"), (0.1, "#8dbae8"), (0.5, "#3f86d0"), (1, "#174f96")]
)


def draw_policy(ax: Axes, problem: CanadianTraveler, made: Sequence[Journey]) -> None:
    walked, checked = traffic(made)
    chart = Map(ax, problem)
    chart.draw_roads()
    pen = max(chart.pen, 0.75)
    edges = sorted(walked, key=walked.__getitem__)
    chances = [walked[edge] for edge in edges]
    chart.lines(
        [chart.roads[edge] for edge in edges],
        4,
        colors=_RARE_TO_SURE(chances),
        linewidths=[_width(chance) * pen for chance in chances],
    ).set_gid("policy")
    chart.draw_vertices()
    stops = sorted(checked.keys() - {problem.origin}, key=lambda vertex: -checked[vertex])
    if stops:
        areas = [(14 + 46 * checked[vertex]) * max(chart.pen, 0.7) for vertex in stops]
        x, y = chart.points[stops].T
        ax.scatter(x, y, s=areas, color="white", marker="D", edgecolors=INK, zorder=7)
        chart.key["looks and decides"] = dot(INK, "D", 5, markerfacecolor="white")
    if problem.give_up is not None:
        _mark_giving_up(chart, made)
    for chance in (1.0, 0.5, 0.1):
        label = "always walked" if chance == 1 else f"walked in {percent(chance)}"
        chart.key[label] = stroke(_RARE_TO_SURE(chance), _width(chance) * pen, solid_capstyle="butt")
    chart.label_risks()
    for vertex in stops[: FEW // 4]:
        chart.name(vertex)
    ends = [vertex for edge in edges for vertex in problem.network.ends[edge]]
    chart.finish([problem.origin, problem.destination, *ends])


def _mark_giving_up(chart: Map, made: Sequence[Journey]) -> None:
    chances: dict[int, float] = defaultdict(float)
    for journey in made:
        if not journey.arrived and journey.end is not None:
            chances[journey.end] += float(journey.chance)
    if chances:
        x, y = chart.points[list(chances)].T
        areas = [22 + 110 * math.sqrt(chance) for chance in chances.values()]
        chart.ax.scatter(x, y, s=areas, color=RED, marker="X", edgecolors="white", linewidths=0.5, zorder=8.5)
        chart.key[f"gives up, in {percent(sum(chances.values()))}"] = dot(RED, "X", 6)


def _width(chance: float) -> float:
    return 0.7 + 6 * math.pow(chance, 0.75)
