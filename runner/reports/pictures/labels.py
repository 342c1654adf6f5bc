"""Labels that keep clear of one another, at whatever size and zoom the picture is drawn."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from snowbound.runner.reports.pictures.style import INK, literal

_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_ACROSS: dict[int, Any] = {1: "left", 0: "center", -1: "right"}
_UP: dict[int, Any] = {1: "bottom", 0: "center", -1: "top"}
_MOST = 120
_MARKER_POINTS = 3


class Labels(Artist):
    """Just before its labels are drawn, it moves each to a free side of its point, or hides it.

    Those that were added first choose first. Each takes the side where it covers the least of the route.
    """

    zorder = -1

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax = ax
        self._labels: list[tuple[Annotation, float]] = []
        self._route: list[NDArray[np.float64]] = []
        self.set_in_layout(False)
        ax.add_artist(self)

    def add(self, point: Any, text: str, color: str = INK, *, gap: float = 4, bold: bool = False) -> None:
        """A `gap` of 0 puts the label on its point, as suits an edge."""
        if len(self._labels) < _MOST:
            label = self._ax.annotate(
                text,
                tuple(point),
                (gap, gap),
                textcoords="offset points",
                fontweight="bold" if bold else "normal",
                bbox={"boxstyle": "round,pad=0.13", "facecolor": "white", "linewidth": 0, "alpha": 0.82},
                zorder=10,
                **literal(9 if bold else 8, color),
            )
            label.set_in_layout(False)
            self._labels.append((label, gap))

    def avoid(self, lines: Iterable[NDArray[np.float64]]) -> None:
        self._route += lines

    def _route_pixels(self, spacing: float) -> NDArray[np.float64]:
        """Points along the route, about `spacing` pixels apart."""
        dots = [np.empty((0, 2))]
        for line in map(self._ax.transData.transform, self._route):
            along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
            marks = np.linspace(0, along[-1], min(2 + int(along[-1] / spacing), 2000))
            dots.append(np.column_stack([np.interp(marks, along, axis) for axis in line.T]))
        return np.concatenate(dots)

    def draw(self, renderer: RendererBase) -> None:
        point = float(np.asarray(renderer.points_to_pixels(1)))
        anchors = [self._ax.transData.transform(label.xy) for label, _ in self._labels]
        taken = [
            Bbox([anchor, anchor]).padded(_MARKER_POINTS * point * 0.7)
            for anchor, (_, gap) in zip(anchors, self._labels, strict=True)
            if gap
        ]
        route = self._route_pixels(2 * point)
        frame = self._ax.bbox.padded(4 * point)
        for anchor, (label, gap) in zip(anchors, self._labels, strict=True):
            label.set_visible(True)
            size = label.get_window_extent(renderer).size
            label.set_visible(False)
            choices = []
            places = [(side, reach) for reach in (1, 2.2) for side in _SIDES]
            for side, reach in places if gap else [((0, 0), 1), *places]:
                offset = np.array(side) * (gap or 2) * reach * (1 if all(side) else 1.5)
                corner = anchor + offset * point + (np.array(side) - 1) * size / 2
                box = Bbox([corner, corner + size]).padded(point)
                if frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(taken):
                    choices.append((box.padded(point).count_contains(route), side, offset, box))
                    if not choices[-1][0]:
                        break
            if choices:
                covered, side, offset, box = min(choices, key=lambda choice: choice[0])
                label.xyann = tuple(offset)
                label.set(ha=_ACROSS[side[0]], va=_UP[side[1]], visible=True)
                if patch := label.get_bbox_patch():
                    patch.set_alpha(0.3 if covered else 0.82)  # the route shows through
                taken.append(box)
