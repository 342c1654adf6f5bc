"""An instance's map, on which walks, moats and policies are drawn."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from snowbound.problems.orderings import Ordering, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Probability
from snowbound.problems.team import TeamSearch
from snowbound.problems.tours import TourProblem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.pictures.labels import Labels
from snowbound.runner.reports.pictures.layout import Floats, ground_of, lay_out
from snowbound.runner.reports.pictures.style import (
    GREEN,
    INK,
    MUTED,
    ORANGE,
    RED,
    ROAD,
    add_key,
    dot,
    literal,
    number,
    percent,
    shorten,
    stroke,
)
from snowbound.runner.reports.streets import line_of

FEW = 60
"""More marks of one kind than this go without labels."""
_MOST_AS_VECTORS = 8000
_MOST_ONE_WAY_ARROWS = 250
_ANSWER, _MARKS = 4, 6
"""The layers that walks and policies are drawn in begin at the first, and end before the second."""
_DASH = (0, (3, 2))
_GLOW = "#fcdcae"


def arc(tail: Floats, head: Floats, bend: float) -> Floats:
    """A line that bulges to its right by `bend` times its length."""
    share = np.linspace(0, 1, 13 if bend else 3)[:, None]
    step = head - tail
    return np.asarray(tail + share * step + 4 * bend * share * (1 - share) * np.array([step[1], -step[0]]))


def middle(line: Floats) -> Floats:
    """The point halfway along."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    return np.array([np.interp(along[-1] / 2, along, axis) for axis in line.T])


def heading(line: Floats) -> Floats:
    """The direction of a line halfway along, as a unit vector."""
    steps = np.diff(line, axis=0)
    along = np.cumsum(np.hypot(*steps.T))
    step = steps[np.searchsorted(along, along[-1] / 2)]
    return np.asarray(step / (np.hypot(*step) or 1))


class Map:
    """Draw on it, from the ground up, and then call `finish`."""

    def __init__(self, ax: Axes, problem: Problem, keep_lengths: bool = False) -> None:
        self.ax, self.problem, self.network = ax, problem, problem.network
        self.points, self.scale, self._to_scale = lay_out(self.network, keep_lengths)
        self.ground = ground_of(self.network, self.points)
        self.pen = float(np.clip(8 / math.sqrt(len(self.network)), 0.42, 1))
        """Marks shrink as the map fills."""
        self.labels = Labels(ax)
        self.key: dict[str, Any] = {}
        self._named: set[int] = set()
        self._mark(problem.origin, "start", "s", GREEN)
        if isinstance(problem, CanadianTraveler):
            self._mark(problem.destination, "goal", "*", RED)

    def _mark(self, vertex: int, role: str, marker: str, color: str) -> None:
        size = 17 if marker == "*" else 10
        self.ax.plot(*self.points[vertex], marker, color=color, markersize=size, mec="white", zorder=8)
        self.key[role] = dot(color, marker, size * 0.7)
        self.labels.add(self.points[vertex], shorten(self.network.vertices[vertex]), color, gap=6, bold=True)
        self._named.add(vertex)

    def name(self, vertex: int, form: str = "{}", color: str = INK) -> None:
        if vertex not in self._named:
            self._named.add(vertex)
            self.labels.add(self.points[vertex], form.format(shorten(self.network.vertices[vertex])), color)

    def lines(self, lines: list[Floats], zorder: float, **properties: Any) -> LineCollection:
        properties.setdefault("capstyle", "butt" if "linestyles" in properties else "round")
        drawn = LineCollection(lines, zorder=zorder, rasterized=len(lines) > _MOST_AS_VECTORS, **properties)
        self.ax.add_collection(drawn, autolim=False)
        if _ANSWER <= zorder < _MARKS:
            self.labels.avoid(lines)
        return drawn

    def arrows(self, lines: list[Floats], size: float, color: Any, zorder: float) -> None:
        """An arrowhead of `size` points, halfway along each line."""
        self.ax.quiver(
            *np.array(list(map(middle, lines))).T,
            *np.array(list(map(heading, lines))).T,
            color=color,
            pivot="middle",
            units="inches",
            scale=72 / size,
            width=size / 72 / 5,
            headwidth=4.6,
            headlength=5,
            headaxislength=4,
            zorder=zorder,
        )

    @cached_property
    def roads(self) -> list[Floats]:
        """Each edge's line, from its tail. Parallel straight ones fan out, except opposite one-ways."""
        network = self.network
        bundles: dict[tuple[int, int, bool], list[int]] = defaultdict(list)
        lines = {}
        for edge, (u, v) in enumerate(network.ends):
            if self.ground and network.geography and edge in network.geography.bends:
                lines[edge] = self.ground.draw(line_of(network, edge, u))
            else:
                bundles[min(u, v), max(u, v), network.one_way[edge] and u > v].append(edge)
        for (u, v, _), edges in bundles.items():
            for position, edge in enumerate(edges):
                bend = (position - (len(edges) - 1) / 2) * 0.5 / max(len(edges), 2)
                lines[edge] = arc(self.points[u], self.points[v], bend)[
                    :: 1 if network.ends[edge][0] == u else -1
                ]
        return [lines[edge] for edge in range(len(lines))]

    @cached_property
    def risks(self) -> dict[int, float]:
        """The chance of being blocked, for each edge that has one."""
        if not isinstance(self.problem, CanadianTraveler):
            return {}
        return self.problem.weather.risks()

    def draw_roads(self, labels_follow: bool = True) -> None:
        """`labels_follow` says whether `label_risks` will be called, so that the key may explain them."""
        sure = [line for edge, line in enumerate(self.roads) if edge not in self.risks]
        self.lines(sure, 2, colors=ROAD, linewidths=1.4 * self.pen)
        risky = [self.roads[edge] for edge in self.risks]
        # A few doubtful roads are the story. Where most are doubtful, they are the background.
        if 0 < len(risky) <= min(len(sure), FEW):
            self.lines(risky, 1.5, colors=_GLOW, linewidths=11)
            self.lines(risky, 2, colors=ORANGE, linewidths=1.3, linestyles=[_DASH])
            handle = stroke(_GLOW, 8)
        else:
            self.lines(risky, 2, colors="#e3bd90", linewidths=1.2 * self.pen, linestyles=[_DASH])
            handle = stroke("#e3bd90", 1.5, linestyle=_DASH)
        if risky:
            self.key["may be blocked" + ", with this chance" * (labels_follow and len(risky) <= FEW // 2)] = (
                handle
            )

    def label_risks(self) -> None:
        if len(self.risks) <= FEW // 2:
            for edge, chance in self.risks.items():
                # On the road itself, a label would hide a short edge or a one-way's arrow.
                gap = 5 if len(self.network) > FEW // 2 or self.network.one_way[edge] else 0
                self.labels.add(middle(self.roads[edge]), percent(chance), "#a85a00", gap=gap)

    @cached_property
    def stakes(self) -> dict[int, float]:
        """What each vertex is worth, for those worth a visit."""
        problem = self.problem
        if isinstance(problem, Ordering):
            weight = problem.weight
            before = weight.of(weight.initial) or 1
            after = {v: weight.of(weight.visit(weight.initial, v)) for v in weight.support}
            return {vertex: (before - left) / before for vertex, left in after.items()}
        if isinstance(problem, TeamSearch):
            return {vertex: float(worth) for vertex, worth in problem.worth.items()}
        if isinstance(problem, TourProblem):
            return {vertex: float(problem.function([vertex])) for vertex in problem.function.support}
        return {}

    def draw_vertices(self, reached: Iterable[int] | None = None) -> None:
        """Sites are sized by their worth, and hollow if they are not among those `reached`."""
        others = [vertex for vertex in range(len(self.network)) if vertex not in self.stakes]
        if len(others) <= 150 or self.network.matrix is not None:
            x, y = self.points[others].T
            self.ax.scatter(x, y, s=16 * self.pen**2, color="#98a3ae", linewidths=0, zorder=6)
        if not self.stakes:
            return
        sites = list(self.stakes)
        worth = np.array(list(self.stakes.values()))
        alike = bool(np.ptp(worth) <= 1e-9 * worth.max())
        pen = float(np.clip(7 / math.sqrt(len(sites)), 0.3, 1))
        areas = np.full(len(sites), 36.0) if alike else 16 + 110 * worth / worth.max()
        filled = np.isin(sites, sites if reached is None else list(reached))
        for chosen, face, rim in ((filled, INK, "white"), (~filled, "white", MUTED)):
            x, y = self.points[sites][chosen].T
            self.ax.scatter(
                x,
                y,
                areas[chosen] * pen**2,
                face,
                edgecolors=rim,
                linewidths=pen if face == INK else max(pen, 0.6),
                zorder=7,
            )
        if not isinstance(self.problem, Repairman):
            prizes = isinstance(self.problem, TourProblem) and not isinstance(
                self.problem.function, Probability
            )
            prizes |= isinstance(self.problem, TeamSearch) and self.problem.weights is not None
            self.key["site" if alike else f"site, sized by {'worth' if prizes else 'chance'}"] = dot(INK)
        if not filled.all():
            self.key["left out"] = dot(MUTED, markerfacecolor="white")

    def finish(self, focus: Iterable[int] = (), margins: Mapping[int, float] | None = None) -> None:
        """Frame the map, or on a large one the vertices in `focus`. `margins` keeps room around vertices."""
        if len(self.stakes) <= FEW:
            for vertex in sorted(self.stakes, key=lambda vertex: -self.stakes[vertex]):
                self.name(vertex, color=MUTED)
        if len(self.network) <= FEW // 2:
            for vertex in range(len(self.network)):
                self.name(vertex, color=MUTED)
        chosen = list({*focus, *self.stakes})
        whole = float(np.ptp(self.points, axis=0).max()) or 1.0
        part = float(np.ptp(self.points[chosen], axis=0).max()) if chosen else 0.0
        shown, room = self.points, 0.025 * whole
        if len(self.network) > 150 and 0 < part < 0.85 * whole:
            shown, room = self.points[chosen], 0.08 * part
        elif self.ground and self.network.geography and self.network.geography.bends:
            shown = np.concatenate([shown, *self.roads])
        corners = [shown.min(axis=0) - room, shown.max(axis=0) + room]
        for vertex, radius in (margins or {}).items():
            corners += [self.points[vertex] - radius, self.points[vertex] + radius]
        ax = self.ax
        ax.ignore_existing_data_limits = True
        ax.update_datalim(corners)
        ax.margins(0)
        ax.autoscale_view()
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_axis_off()
        self._draw_one_ways(np.min(corners, axis=0), np.max(corners, axis=0))
        self._draw_scale(np.min(corners, axis=0), float(np.ptp(corners, axis=0).max()))
        add_key(ax, self.key)

    def _draw_one_ways(self, low: Floats, high: Floats) -> None:
        """Arrows on the one-way streets in view that have room for one, unless they would fill the map."""
        network = self.network
        directed = {ends for ends, one_way in zip(network.ends, network.one_way, strict=True) if one_way}
        lines = [
            line
            for line, (u, v), one_way in zip(self.roads, network.ends, network.one_way, strict=True)
            if one_way
            and (v, u) not in directed
            and math.dist(line[0], line[-1]) > 0.015 * (high - low).max()
            if (low <= line[0]).all() and (line[0] <= high).all()
        ]
        if 0 < len(lines) <= _MOST_ONE_WAY_ARROWS:
            self.arrows(lines, 4 + 4 * self.pen, MUTED, 3)
            self.key["one-way"] = dot(MUTED, ">", 5)

    def _draw_scale(self, corner: Floats, extent: float) -> None:
        """In metres if the map is of the ground, and else in the instance's lengths, if they fit the map."""
        scale, unit = self.scale, self.network.geography and self.network.geography.length_unit
        if self.ground and self.ground.metre:
            scale, unit = self.ground.metre, "m"
        elif not self._to_scale:
            return
        rough = extent / scale / 6
        power = 10.0 ** math.floor(math.log10(rough))
        length = max(step * power for step in (1, 2, 5) if step * power <= rough * 1.001)
        end = corner + np.array([length * scale, 0])
        self.lines([np.array([corner, end])], 9, colors=MUTED, linewidths=1.5, capstyle="butt").set_clip_on(
            False
        )
        self.ax.annotate(
            f"{number(length / 1000)} km"
            if unit == "m" and length >= 1000
            else f"{number(length)} {unit or 'in length'}",
            tuple(end),
            (4, 0),
            textcoords="offset points",
            va="center",
            annotation_clip=False,
            **literal(8, MUTED),
        ).set_in_layout(False)
