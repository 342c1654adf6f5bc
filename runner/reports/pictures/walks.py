"""A walk or a tour on its map."""

import math
from collections import Counter
from itertools import accumulate, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from snowbound.problems.network import Walk
from snowbound.problems.problem import WalkProblem
from snowbound.runner.reports.pictures.layout import Floats
from snowbound.runner.reports.pictures.maps import FEW, Map, arc
from snowbound.runner.reports.pictures.style import BLUE, GREEN, ORANGE, shorten, stroke
from snowbound.runner.reports.streets import edges_along

_EARLY_TO_LATE = LinearSegmentedColormap.from_list("walk", [GREEN, BLUE, "#8e4aa8", "#d6455d", ORANGE])
_MOST_ARROWS = 45
_MOST_LETTERS = 130
"""More than this in the names of all the stops would hide the walk, so they get only their ranks."""


def draw_walk(ax: Axes, problem: WalkProblem, walk: Walk) -> None:
    chart = Map(ax, problem)
    chart.draw_roads()
    route = problem.indices(walk)
    if len(route) > 1:
        _draw_steps(chart, route)
        shades = tuple(stroke(_EARLY_TO_LATE(x), 3, solid_capstyle="butt") for x in np.linspace(0, 1, 8))
        chart.key[f"{'tour' if problem.family == 'tours' else 'walk'}, early to late"] = shades
    chart.draw_vertices(route)
    stops = [vertex for vertex in dict.fromkeys(route) if vertex in chart.stakes and vertex != route[0]]
    if len(stops) <= FEW:
        letters = sum(len(shorten(name)) for name in problem.network.names(stops))
        for rank, vertex in enumerate(stops, start=1):
            chart.name(vertex, f"#{rank} {{}}" if letters <= _MOST_LETTERS else f"#{rank}")
    elif route[-1] != route[0]:
        chart.name(route[-1], "last: {}")
    chart.finish(route)


def _draw_steps(chart: Map, route: list[int]) -> None:
    steps = list(pairwise(route))
    uses = Counter(frozenset(step) for step in steps)
    repeats: Counter[tuple[int, int]] = Counter()
    extent = np.ptp(chart.points[route], axis=0).max()
    lines = []
    network = chart.network
    edges = edges_along(network, route) if chart.ground and network.matrix is None else []
    for step, (u, v) in enumerate(steps):
        repeats[u, v] += 1
        # A step that is retraced keeps to its right, so that the way out and the way back both show.
        span = math.dist(chart.points[u], chart.points[v]) or 1
        bend = min(0.09, 0.014 * extent / span) * repeats[u, v] if uses[frozenset((u, v))] > 1 else 0
        if edges and network.geography and edges[step] in network.geography.bends:
            road = chart.roads[edges[step]][:: 1 if network.ends[edges[step]][0] == u else -1]
            lines.append(_to_the_right(road, bend * span / 2))
        else:
            lines.append(arc(chart.points[u], chart.points[v], bend))
    walked = list(accumulate(chart.network.step_units(route), initial=0))
    colors = _EARLY_TO_LATE([(before + after) / (2 * walked[-1] or 1) for before, after in pairwise(walked)])
    width = float(np.clip(26 / np.sqrt(len(steps)), 1.2, 2.6))
    chart.lines(lines, 4, colors=colors, linewidths=width).set_gid("walk")

    headings = np.array([line[-1] - line[0] for line in lines])
    spans = np.hypot(*headings.T)
    roomy = [step for step in np.argsort(-spans)[:_MOST_ARROWS] if spans[step] > 0.05 * extent]
    if roomy:
        chart.arrows([lines[step] for step in roomy], 3.2 + 1.9 * width, colors[roomy], 5)


def _to_the_right(line: Floats, distance: float) -> Floats:
    """The line with its bends moved aside. Its ends stay."""
    ahead = line[2:] - line[:-2]
    aside = ahead[:, ::-1] * (1, -1) / np.maximum(np.hypot(*ahead.T), 1e-300)[:, None]
    return np.concatenate([line[:1], line[1:-1] + distance * aside, line[-1:]])
