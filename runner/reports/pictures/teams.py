"""A team's tracks, on its probability map or its graph, and what they find along the way."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from snowbound.problems.network import Walk
from snowbound.problems.raster import Floats, Raster
from snowbound.problems.raster_lattice import owning_sites, site_keys
from snowbound.problems.team import TeamSearch
from snowbound.runner.reports.pictures.maps import Map, arc
from snowbound.runner.reports.pictures.style import (
    BLUE,
    GREEN,
    INK,
    RED,
    add_key,
    dot,
    dress_chart,
    number,
    stroke,
)

_CHANCE = LinearSegmentedColormap.from_list("chance", ["#fffdf6", "#fdeab0", "#f8bf62", "#e8853a"])
_NO_DATA = "#c5d3df"
_TRACKS = (BLUE, "#7a3fa8", GREEN, RED, INK, "#1aa3c7", "#c2408f", "#6b4a22")
_PIXELS = 600


def draw_team(ax: Axes, problem: TeamSearch, walks: Sequence[Walk] = ()) -> None:
    if isinstance(problem.raster, Raster):
        _draw_on_map(ax, problem, problem.raster, walks)
        return
    chart, routes = Map(ax, problem), [problem.network.indices(walk, "walk") for walk in walks]
    chart.draw_roads()
    for position, route in enumerate(routes):
        # Each keeps to its right, at a distance of its own, so that shared steps show.
        bend, color = 0.03 * (1 + position % 4), _TRACKS[position % len(_TRACKS)]
        steps = [arc(chart.points[u], chart.points[v], bend) for u, v in pairwise(route) if u != v]
        chart.lines(steps, 4, colors=color, linewidths=2.2 * chart.pen)
        if 0 < len(steps) <= 30:
            chart.arrows(steps, 7.5, color, 5)
        ax.plot(*chart.points[route[0]], "s", color=color, markersize=8, mec="white", zorder=7.5)
    chart.key |= _key(problem, walks)
    reached = [vertex for route in routes for vertex in route]
    chart.draw_vertices(reached if walks else None)
    chart.finish(reached)


def _key(problem: TeamSearch, walks: Sequence[Walk]) -> dict[str, object]:
    if len(walks) > len(_TRACKS):
        return {f"{len(walks)} searchers": tuple(map(stroke, _TRACKS))}
    lengths = problem.lengths(walks) if walks else ()
    return {
        f"searcher {k + 1}: length {number(float(length))}": stroke(_TRACKS[k])
        for k, length in enumerate(lengths)
    }


def _draw_on_map(ax: Axes, problem: TeamSearch, raster: Raster, walks: Sequence[Walk]) -> None:
    """Hexagons show the instance's own probabilities, which after a failed search are not the map's."""
    (west, south), (width, height) = raster.corner_offset, raster.cell_lengths * raster.values.shape[::-1]
    x, y = np.meshgrid(*((np.arange(_PIXELS) + 0.5) / _PIXELS * side for side in (width, height)))
    image = _worth_at(problem, raster, np.column_stack([west + x.ravel(), south + y.ravel()]))
    ax.imshow(
        image.reshape(x.shape),
        _CHANCE.with_extremes(bad=_NO_DATA),
        PowerNorm(0.7, vmin=0),
        origin="lower",
        extent=(west, west + width, south, south + height),
        interpolation="nearest",
    )
    pen = float(np.clip(110 * raster.sweep_width / max(width, height), 0.5, 1.8))
    halo = [withStroke(linewidth=1.5 * pen, foreground="white", alpha=0.6)]
    for position, walk in enumerate(walks):
        track, color = raster.offsets(walk), _TRACKS[position % len(_TRACKS)]
        ax.plot(*track.T, color=color, linewidth=pen, path_effects=halo, solid_joinstyle="round")
        ax.plot(*track[-1], "o", color=color, markersize=6, mec="white", zorder=4)
    starts = raster.offsets(problem.network.names(member.start for member in problem.crew))
    ax.plot(*starts.T, "s", color=INK, markersize=8, mec="white", zorder=5)
    unit = " (m)" if raster.crs else ""
    dress_chart(ax, f"east of the start{unit}", f"north of the start{unit}")
    ax.grid(False)
    ax.set_anchor("NW")
    shades = tuple(Patch(facecolor=_CHANCE(share)) for share in np.linspace(0.1, 1, 6))
    key: dict[str, object] = {"start": dot(INK, "s"), "probability, low to high": shades}
    if np.isnan(raster.values).any():
        key["no data: not crossed"] = Patch(facecolor=_NO_DATA)
    add_key(ax, key | _key(problem, walks), drop=38)


def _worth_at(problem: TeamSearch, raster: Raster, offsets: Floats) -> Floats:
    keys = site_keys(raster.sites(problem.network.names(problem.worth)))
    worth = dict(zip(keys.tolist(), map(float, problem.worth.values()), strict=True))
    is_open, image = raster.is_open(offsets), np.full(len(offsets), np.nan)
    image[is_open] = [
        worth.get(key, 0.0) for key in site_keys(owning_sites(raster, offsets[is_open])).tolist()
    ]
    return image


def finds_by_distance(problem: TeamSearch, walks: Sequence[Walk]) -> tuple[tuple[float, float], ...]:
    """What has been found once each searcher has gone so far: a chance, or a share of the weights."""
    looks = sorted(look for walk, at in problem._traced(walks) for look in zip(at, walk, strict=True))
    whole = 1.0 if problem.weights is None else float(problem.total) or 1.0
    left, found, corners = {v: float(worth) / whole for v, worth in problem.worth.items()}, 0.0, {0.0: 0.0}
    for units, vertex in looks:
        if gain := left.get(vertex, 0.0) * float(problem.detection_at(vertex)):
            left[vertex] -= gain
            found += gain
            corners[float(units * problem.network.unit)] = found
    return tuple(corners.items())
