"""`plot` and `save_plot`. Importing this module does not import matplotlib."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from snowbound.formats.destinations import check_destination
from snowbound.formats.files import write_atomically
from snowbound.problems.errors import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from snowbound.problems.problem import Problem
    from snowbound.runner.comparison import Comparison
    from snowbound.runner.result import Result
    from snowbound.runner.sensitivities import Sensitivity
    from snowbound.runner.sweeps.summary import Summary

Subject: TypeAlias = "Problem | Result | Comparison | Sensitivity"

KINDS = ("map", "moats", "tree", "success", "quota", "knowing", "opening")
SUFFIXES = (".png", ".svg", ".pdf")
SECONDS = 10.0
_FAMILIES = {"tree": "ctp", "quota": "tours", "knowing": "ctp", "opening": "ctp"}


def plot(
    subject: Subject, kind: str | None = None, ax: Axes | None = None, *, seconds: float = SECONDS
) -> Axes:
    """Draw an instance, a result, a comparison or a sensitivity table on `ax`, or on a new pyplot figure.

    Parameters
    ----------
    subject
        What to draw.
    kind
        "map", "moats", "tree", "success", "quota", "knowing" or "opening". By default, the first that
        `save_plot` would draw.
    ax
        The matplotlib axes to draw on.
    seconds
        A limit on the work behind a picture: a sensitivity table, or simulating an online planner.

    Examples
    --------
    >>> import snowbound as sb
    >>> ax = sb.plot(sb.solve("rescue"), "map")
    >>> ax.figure.savefig("rescue.png")
    """
    from snowbound.runner.reports.pictures.panels import PANEL_INCHES, Scene, add_panel

    scene = Scene(subject, seconds)
    kind = kind or scene.usual_kinds[0]
    _check_kind(kind, scene.problem)
    scene.require(kind)
    if ax is None:
        from matplotlib import pyplot

        ax = add_panel(pyplot.figure(figsize=PANEL_INCHES, layout="constrained"))
    scene.draw(kind, ax)
    return ax


def save_plot(
    subject: Subject, path: str | os.PathLike[str], kind: str | None = None, *, seconds: float = SECONDS
) -> None:
    """Write a picture of an instance, a result, a comparison or a sensitivity table.

    Parameters
    ----------
    subject
        What to draw.
    path
        A PNG, SVG or PDF file.
    kind
        As for `plot`. It may list several panels, as in "map,tree".
    seconds
        A limit on the work behind each panel.

    Examples
    --------
    >>> import snowbound as sb
    >>> sb.save_plot(sb.solve("snowstorm"), "snowstorm.svg", "map,tree")
    """
    from snowbound.runner.reports.pictures.panels import Scene, render

    scene = Scene(subject, seconds)
    check_plot(path, kind, scene.problem)
    figure = scene.figure(_split(kind) or scene.usual_kinds)
    write_atomically(Path(path), render(figure, Path(path).suffix))


def save_profiles(summary: Summary, path: Path) -> None:
    from snowbound.runner.reports.pictures.panels import new_figure, render
    from snowbound.runner.reports.pictures.profiles import draw_profiles

    figure, (values, times) = new_figure(2, (6.4, 4.8 + 0.07 * len(summary.tallies)))
    draw_profiles(values, times, summary)
    write_atomically(path, render(figure, path.suffix))


def check_plot(path: str | os.PathLike[str], kind: str | None = None, problem: Problem | None = None) -> None:
    """Refuse now what `save_plot` would refuse after the solving, as far as that can be known."""
    check_destination(Path(path), SUFFIXES, "a picture")
    for each in _split(kind):
        _check_kind(each, problem)


def _split(kind: str | None) -> list[str]:
    return list(dict.fromkeys(each.strip() for each in kind.split(","))) if kind else []


def _check_kind(kind: str, problem: Problem | None) -> None:
    if kind not in KINDS:
        raise InputError(f"plot: {kind!r} is not a kind of picture; {suggestion(kind, KINDS)}")
    if problem is not None and _FAMILIES.get(kind, problem.family) != problem.family:
        fitting = [each for each in KINDS if _FAMILIES.get(each, problem.family) == problem.family]
        raise InputError(f"plot: {problem.kind} has no {kind!r} picture; choose from {', '.join(fitting)}")
