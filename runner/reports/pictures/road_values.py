"""A traveler's roads on the map, each as wide as the value of knowing it, or of keeping it open."""

from matplotlib.axes import Axes

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.pictures.maps import Map, middle
from snowbound.runner.reports.pictures.style import BLUE, GREEN, RED, number, set_title, shorten, stroke
from snowbound.runner.sensitivities import Sensitivity, road_rows

_LABELS = 6
_FAINTEST = 0.01
"""Of the largest value."""


def draw_road_values(ax: Axes, table: Sensitivity, kind: str) -> None:
    """`kind` is "knowing" or "opening". A value within two standard errors of 0 is left out."""
    problem, network = table.problem, table.problem.network
    assert isinstance(problem, CanadianTraveler)
    values, names = {}, {}
    for row in road_rows(table):
        value, error = row.value_of_opening, row.opening_std_error
        if kind == "knowing":
            value, error = row.value_of_knowing, row.knowing_std_error
        if value and abs(value) > 2 * (error or 0):
            edge = network.edge_index(row.edge)
            values[edge], names[edge] = value, row.street or f"{row.u}–{row.v}"
    largest = max(map(abs, values.values()), default=0.0)
    edges = [edge for edge in values if abs(values[edge]) >= _FAINTEST * largest]
    edges.sort(key=lambda edge: -abs(values[edge]))
    chart, saving = Map(ax, problem), BLUE if kind == "knowing" else GREEN
    chart.draw_roads(labels_follow=False)
    if edges:
        chart.lines(
            [chart.roads[edge] for edge in edges],
            4,
            colors=[saving if values[edge] > 0 else RED for edge in edges],
            linewidths=[_width(abs(values[edge]) / largest) for edge in edges],
        ).set_gid(kind)
    chart.draw_vertices()
    for sign, verb, color in ((1, "saves", saving), (-1, "adds", RED)):
        if (most := max((sign * values[edge] for edge in edges), default=0)) > 0:
            chart.key[f"{verb} {_rounded(most)}"] = stroke(
                color, _width(most / largest), solid_capstyle="butt"
            )
    for edge in edges[:_LABELS]:
        label = f"{shorten(names[edge])}: {_rounded(values[edge])}"
        chart.labels.add(middle(chart.roads[edge]), label, saving if values[edge] > 0 else RED, gap=6)
    ends = [vertex for edge in edges for vertex in network.ends[edge]]
    chart.finish([problem.origin, problem.destination, *ends])
    title = (
        "The value of knowing each road beforehand"
        if kind == "knowing"
        else "The value of keeping each road open"
    )
    note = "exact" if table.complete else "with estimates; those within two errors of 0 are left out"
    set_title(ax, title, f"{shorten(problem.name)}: {note}{'' if edges else '; no road has any'}")


def _width(share: float) -> float:
    return 0.8 + 6.5 * share


def _rounded(value: float) -> str:
    return number(float(f"{value:.3g}"))
