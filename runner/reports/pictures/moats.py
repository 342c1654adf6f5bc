"""A dual solution on the map: moats around vertices, under the edges that the relaxation uses."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.patches import Patch

from snowbound.problems.duals import Duals
from snowbound.problems.network import Walk
from snowbound.problems.problem import Problem
from snowbound.runner.reports.pictures.maps import FEW, Map, arc, middle
from snowbound.runner.reports.pictures.style import BLUE, INK, RED, number, percent, stroke

_WATERS = ("#b9d9f0", "#d6ecdc", "#fbe8c4", "#e2d9f0", "#c8e8e8", "#f8dcd8")
_THINNEST = 0.0015
"""Of the map's width. A thinner moat still pushes out those around it, but is not painted."""
_MOST_AS_VECTORS = 3000
_NOISE = 1e-6


def draw_moats(ax: Axes, problem: Problem, duals: Duals, tour: Walk | None) -> None:
    """`tour` is what a primal-dual run builds in place of fractional edges."""
    chart = Map(ax, problem, keep_lengths=True)
    chart.draw_roads()
    radii = _draw_water(chart, duals)
    _draw_uses(chart, duals)
    index = problem.network.index
    if tour is not None and len(tour) > 1:
        chart.lines(
            [chart.points[list(map(index, tour))]], 4, colors=BLUE, linewidths=1.9 * max(chart.pen, 0.5)
        )
        chart.key["tour"] = stroke(BLUE, 1.7)
    visited = [problem.origin, *(index(vertex) for vertex, share in duals.visits.items() if share > _NOISE)]
    chart.draw_vertices(map(index, tour) if tour else visited if duals.visits else None)
    # A vertex has a state for each thing that may be known there: speak of the likeliest one in use.
    for state in sorted(duals.states, key=lambda state: -state.probability):
        if state.use > _NOISE and state.probability:
            chart.name(index(state.vertex), f"{{}}: {number(state.cost_to_go / state.probability)} to go")
    chart.label_risks()
    chart.finish(margins=radii)


def moat_radii(problem: Problem, duals: Duals) -> list[tuple[list[int], list[float]]]:
    """For each moat, smallest set first: its vertices, and how far its outer bank lies from each.

    That is its own width, and those of the moats inside it that hold the vertex.
    """
    moats = sorted((moat for moat in duals.moats if moat.width > 0), key=lambda moat: len(moat.vertices))
    members = [[problem.network.index(vertex) for vertex in moat.vertices] for moat in moats]
    reach = np.zeros(len(problem.network))
    # Under a budget the objective is a loss, and so is a width. The budget's price turns it into a length.
    per_length = (duals.quota_price or 0) if duals.quota_unit == "length" else 1
    banks = []
    for position, (moat, inside) in enumerate(zip(moats, members, strict=True) if per_length else ()):
        if not duals.laminar:
            reach[:] = 0
            for other, within in zip(moats[:position], members, strict=False):
                if other.vertices <= moat.vertices:
                    reach[within] += other.width
        reach[inside] += moat.width
        banks.append((inside, (reach[inside] / per_length).tolist()))
    return banks


def _draw_water(chart: Map, duals: Duals) -> dict[int, float]:
    """Paint each moat as discs around its vertices, outermost first. Returns the widest radii."""
    thinnest = _THINNEST * np.ptp(chart.points, axis=0).max()
    painted = np.zeros(len(chart.network))
    depth = np.zeros(len(chart.network), dtype=int)
    discs: list[tuple[int, float, str]] = []
    moats = moat_radii(chart.problem, duals)
    shrinkage = _shrinkage(chart, moats)
    for inside, banks in moats:
        radii = np.array(banks) * chart.scale * shrinkage
        if (radii - painted[inside]).min() < thinnest and duals.laminar:
            continue
        level = depth[inside].max()
        depth[inside], painted[inside] = level + 1, np.maximum(painted[inside], radii)
        discs += [(v, radius, _WATERS[level % len(_WATERS)]) for v, radius in zip(inside, radii, strict=True)]
    if not discs:
        return {}
    centres, widths, colors = zip(*reversed(discs), strict=True)
    diameters = 2 * np.array(widths)
    water = EllipseCollection(
        diameters,
        diameters,
        0,
        units="xy",
        offsets=chart.points[list(centres)],
        offset_transform=chart.ax.transData,
        facecolors=colors,
        linewidths=0,
        zorder=1,
        rasterized=len(discs) > _MOST_AS_VECTORS,
        gid="moats",
    )
    chart.ax.add_collection(water, autolim=False)
    chart.key["moats" if shrinkage > 0.95 else f"moats, at {percent(shrinkage)} of their width"] = tuple(
        Patch(color=color) for color in _WATERS[:3]
    )
    return {vertex: float(radius) for vertex, radius in enumerate(painted) if radius}


def _shrinkage(chart: Map, moats: list[tuple[list[int], list[float]]]) -> float:
    """No moat holds the start. Where roads wind, true widths would flood it, and the map with it."""
    room = np.hypot(*(chart.points - chart.points[chart.problem.origin]).T)
    reach = np.zeros(len(room))
    for inside, banks in moats:
        reach[inside] = np.maximum(reach[inside], banks)
    wet = (reach > 0) & (room > 0)
    return float(min(1, np.quantile(room[wet] / reach[wet] / chart.scale, 0.05))) if wet.any() else 1.0


def _draw_uses(chart: Map, duals: Duals) -> None:
    uses: dict[tuple[int, ...], float] = defaultdict(float)
    for edge in duals.edges:
        uses[tuple(sorted(map(chart.network.index, (edge.u, edge.v))))] += edge.use
    lines = {ends: arc(chart.points[ends[0]], chart.points[ends[1]], 0) for ends in uses}
    used = {ends: use for ends, use in uses.items() if use > _NOISE}
    fractional = {ends: use for ends, use in used.items() if abs(use - round(use)) > _NOISE}
    pen = 1 if len(used) <= FEW else 0.65
    for label, color, times in (("used once", BLUE, 1), ("used twice", INK, 2)):
        if whole := [ends for ends in used.keys() - fractional if min(round(used[ends]), 2) == times]:
            chart.lines(
                [lines[ends] for ends in sorted(whole)], 4, colors=color, linewidths=1.9 * times * pen
            )
            chart.key[label] = stroke(color, 1.7 * times)
    if fractional:
        widths = [(0.6 + 1.8 * use) * pen for use in fractional.values()]
        chart.lines([lines[ends] for ends in fractional], 4.5, colors=RED, linewidths=widths).set_gid(
            "fractional"
        )
        chart.key["used in part"] = stroke(RED, 1.3)
    if len(fractional) <= FEW // 2:
        for ends, use in sorted(fractional.items(), key=lambda item: -item[1]):
            chart.labels.add(middle(lines[ends]), f"{use:.2f}" if use > 0.005 else f"{use:.0e}", RED, gap=0)
