"""The look that all pictures share. It is set on each artist, so the user's rcParams stay as they are."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from snowbound.runner.reports.text import plain

INK, MUTED, ROAD, FAINT = "#1d2733", "#66727f", "#c3cad2", "#e9edf1"
BLUE, ORANGE, GREEN, RED = "#1f63b5", "#e08214", "#16896b", "#c8372d"
SERIES = (BLUE, ORANGE, GREEN, RED, "#8559b5", "#3fa9d6", "#8c6239", "#d467a6", "#7f8c1f", MUTED)
_DASHES = ("-", (0, (5, 2)), (0, (1.2, 1.4)), (0, (6, 1.5, 1.2, 1.5)))
_FALLBACK_FONTS = ("Noto Sans CJK JP", "PingFang SC", "Hiragino Sans", "Microsoft YaHei", "Arial Unicode MS")


@cache
def _fallback_fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]


def literal(size: float, color: str = INK) -> dict[str, Any]:
    """Properties for text that holds a user's names: neither mathtext nor TeX may read it."""
    family = [*rcParams["font.family"], *_fallback_fonts()]
    return {"fontsize": size, "color": color, "parse_math": False, "usetex": False, "fontfamily": family}


def shorten(name: object, most: int = 22) -> str:
    text = plain(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def percent(chance: float) -> str:
    """Never "0%" or "100%" for what is merely near them."""
    if 0 < chance < 0.001:
        return "<0.1%"
    if 0.999 < chance < 1 - 1e-12:
        return ">99.9%"
    return f"{100 * chance:.{0 if 0.0995 <= chance <= 0.99 else 1}f}".removesuffix(".0") + "%"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:,.5g}"


def estimate(value: float, std_error: float | None) -> str:
    return number(value) if std_error is None else f"{number(value)} ± {number(float(f'{std_error:.2g}'))}"


def set_title(ax: Axes, title: str, subtitle: str) -> None:
    ax.set_title(shorten(title, 56), loc="left", pad=22, fontweight="bold", **literal(12))
    note = ax.annotate(
        subtitle, (0, 1), (0, 7), xycoords="axes fraction", textcoords="offset points", **literal(9, MUTED)
    )
    note.set_in_layout(False)


def series_style(position: int) -> dict[str, Any]:
    """Methods often tie, so each line differs in dash as well as in colour."""
    lap, color = divmod(position, len(SERIES))
    return {"color": SERIES[color], "linestyle": _DASHES[(color + lap) % len(_DASHES)]}


def stroke(color: Any, width: float = 2, **properties: Any) -> Line2D:
    return Line2D([], [], color=color, linewidth=width, **properties)


def dot(color: str, marker: str = "o", size: float = 7, **properties: Any) -> Line2D:
    return Line2D([], [], color=color, marker=marker, markersize=size, linestyle="", **properties)


def add_key(ax: Axes, entries: Mapping[str, Any], drop: float = 10) -> None:
    """A legend under the axes, where it hides nothing, in as few rows as fit. `drop` is in points."""
    room = 0.95 * ax.bbox.width * 72 / ax.figure.dpi
    widths = [42 + 4.5 * len(label) for label in entries]
    for rows in range(1, len(widths) + 1):
        columns = [widths[first : first + rows] for first in range(0, len(widths), rows)]
        if sum(map(max, columns)) <= room:
            break
    legend = ax.legend(
        list(entries.values()),
        list(entries),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans),
        borderaxespad=0,
        ncols=len(columns),
        frameon=False,
        fontsize=8.5,
        borderpad=0,
        columnspacing=1.4,
        handlelength=2.4,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
    )
    for text in legend.get_texts():
        text.update(literal(8.5))


def dress_chart(ax: Axes, across: str, up: str) -> None:
    ax.set_xlabel(across, **literal(9.5))
    ax.set_ylabel(up, **literal(9.5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(ROAD)
    ax.tick_params(which="both", color=ROAD, labelcolor=MUTED, labelsize=8.5)
    ax.grid(color=FAINT, linewidth=0.8)
    ax.set_axisbelow(True)
