"""Which picture shows what, and figures of several panels. None of this touches pyplot."""

import io
import warnings
from collections.abc import Sequence
from functools import cached_property

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from snowbound.problems.errors import InputError
from snowbound.problems.problem import Problem, WalkProblem
from snowbound.problems.team import TeamSearch
from snowbound.problems.tours import TourProblem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Policy
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.pictures.journeys import journeys
from snowbound.runner.reports.pictures.maps import Map
from snowbound.runner.reports.pictures.moats import draw_moats
from snowbound.runner.reports.pictures.policies import draw_policy
from snowbound.runner.reports.pictures.road_values import draw_road_values
from snowbound.runner.reports.pictures.style import estimate, number, set_title
from snowbound.runner.reports.pictures.success import draw_success
from snowbound.runner.reports.pictures.teams import draw_team
from snowbound.runner.reports.pictures.tree import draw_tree, inches_wanted
from snowbound.runner.reports.pictures.walks import draw_walk
from snowbound.runner.result import Result
from snowbound.runner.sensitivities import Sensitivity, sensitivity

PANEL_INCHES = (7.2, 5.8)
_NO_DATE = {"png": {}, "svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}


class Scene:
    """What an instance, a result, a comparison or a sensitivity table has to show."""

    def __init__(self, subject: Problem | Result | Comparison | Sensitivity, seconds: float) -> None:
        if not isinstance(subject, Problem | Result | Comparison | Sensitivity):
            raise InputError(
                f"plot: a {type(subject).__name__} cannot be drawn; pass what load, solve or compare returned"
            )
        if not isinstance(seconds, int | float) or not seconds > 0:
            raise InputError(f"seconds: {seconds!r} is not allowed; it must be a number above 0")
        self.seconds = seconds
        self.table = subject if isinstance(subject, Sensitivity) else None
        self.problem = subject if isinstance(subject, Problem) else subject.problem
        if not isinstance(subject, Comparison):
            subject = Comparison(self.problem, (subject,) if isinstance(subject, Result) else ())
        self.results = subject.results
        solved = [result for result in subject if (result.walk, result.walks, result.policy) != (None,) * 3]
        # The best comes first. A simulated value may be low by luck, so exact ones go before it.
        leader, self.undecided = subject.best, subject.undecided
        self.solved = sorted(
            solved, key=lambda r: (r is not leader, r.status != "optimal", r.exact_value is None, r.value)
        )
        self.best = self.solved[0] if self.solved else None

    @cached_property
    def with_duals(self) -> Result | None:
        def merit(result: Result) -> tuple[bool, bool]:
            """Moats say most, and an LP's have a primal solution to draw them under."""
            assert result.duals is not None
            return bool(result.duals.moats), result.duals.primal_value is not None

        return max((result for result in self.results if result.duals is not None), key=merit, default=None)

    @cached_property
    def tree(self) -> Policy | None:
        return next((result.tree for result in self.solved if result.tree), None)

    @cached_property
    def with_curve(self) -> Result | None:
        return next((result for result in self.results if result.curve), None)

    @property
    def ready_kinds(self) -> list[str]:
        """The pictures that need no further solving, the most useful first."""
        if self.table:
            return ["knowing", "opening"] if self.problem.family == "ctp" else ["quota"]
        duals = self.with_duals and self.with_duals.duals
        ready = {
            "map": self.best or not duals,
            "success": len(self.solved) > 1,
            "tree": self.tree,
            "quota": self.with_curve,
            "moats": duals and (duals.moats or not self.best),
        }
        return [kind for kind, shown in ready.items() if shown]

    @property
    def usual_kinds(self) -> list[str]:
        kinds = self.ready_kinds[:2]
        return (
            [*kinds, "success"]
            if kinds == ["map"] and self.best and self.problem.family in ("orderings", "team")
            else kinds
        )

    def require(self, kind: str) -> None:
        if kind == "moats" and not self.with_duals:
            raise InputError(
                "plot: 'moats' needs a dual solution; solve by the method lp, or primal-dual for tours"
            )
        if kind in ("tree", "success") and not self.best:
            raise InputError(f"plot: {kind!r} needs a solution, and there is none; draw the 'map'")
        if kind == "tree" and not self.tree:
            raise InputError(
                "plot: this policy is planned as the traveler goes, and has no tree; draw the 'map'"
            )

    def figure(self, kinds: Sequence[str], size: tuple[float, float] = PANEL_INCHES) -> Figure:
        for kind in kinds:
            self.require(kind)
        width, height = size
        if list(kinds) == ["tree"] and self.tree and isinstance(self.problem, CanadianTraveler):
            height = inches_wanted(self.problem, self.tree)
        figure, panels = new_figure(len(kinds), (width, height))
        for kind, ax in zip(kinds, panels, strict=True):
            self.draw(kind, ax)
        return figure

    def draw(self, kind: str, ax: Axes) -> None:
        problem = self.problem
        if kind == "map":
            set_title(ax, problem.name, self._draw_map(ax))
        elif kind in ("knowing", "opening"):
            self.table = self.table or sensitivity(problem, time_limit=self.seconds)
            draw_road_values(ax, self.table, kind)
        elif kind == "success":
            draw_success(ax, self.solved, self.seconds, self.undecided)
        elif kind == "moats" and self.with_duals and (duals := self.with_duals.duals):
            draw_moats(ax, problem, duals, self.with_duals.walk)
            moats = f"; {len(duals.moats):,} moats" if duals.moats else ""
            crossing = ", some crossing" if duals.moats and duals.laminar is False else ""
            note = f"{duals.source}: lower bound {number(duals.dual_value)}{moats}{crossing}"
            set_title(ax, f"{'Moats' if duals.moats else 'The relaxation'} of {problem.name}", note)
        elif kind == "tree" and self.tree and isinstance(problem, CanadianTraveler):
            draw_tree(ax, problem, self.tree)
        elif kind == "quota" and isinstance(problem, TourProblem):
            from snowbound.runner.reports.pictures.frontier import draw_frontier

            draw_frontier(ax, problem, self.best, self.table or self.with_curve, self.seconds)

    def _draw_map(self, ax: Axes) -> str:
        """Returns the line under the title."""
        problem, best = self.problem, self.best
        if isinstance(problem, TeamSearch):
            draw_team(ax, problem, (best.walks or ()) if best else ())
        elif best is None:
            chart = Map(ax, problem)
            chart.draw_roads()
            chart.draw_vertices()
            chart.label_risks()
            chart.finish()
        if best is None:
            infeasible = any(result.status == "infeasible" for result in self.results)
            status = "; infeasible" if infeasible else "; no solution was found" if self.results else ""
            return f"{problem.kind}, {len(problem.network):,} vertices{status}"
        rule = getattr(problem, "on_failure", None)
        note = f"{problem.kind} by {best.method}: {estimate(best.value or 0, best.std_error)}, {best.status}"
        note += ", lead undecided" if self.undecided else ""
        if isinstance(problem, TeamSearch) and problem.weights is None:
            note = (
                f"{problem.kind} by {best.method}: {best.p_success or 0:.1%} chance of a find, {best.status}"
            )
        note += f"; failure is {rule}" if rule else ""
        if isinstance(problem, CanadianTraveler) and problem.give_up is not None:
            note += f"; giving up costs {number(float(problem.give_up))}"
        if isinstance(problem, WalkProblem) and best.walk is not None:
            draw_walk(ax, problem, best.walk)
            note += "; it stays at the start" if len(best.walk) == 1 else ""
        elif isinstance(problem, CanadianTraveler) and best.policy is not None:
            made, drawn = journeys(problem, best.policy, self.seconds)
            draw_policy(ax, problem, made)
            note += f"; {len(made):,} weathers drawn" if drawn else ""
        return note


def new_figure(panels: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    columns = min(panels, 2)
    rows = -(-panels // columns)
    figure = Figure((size[0] * columns, size[1] * rows), facecolor="white", layout="constrained")
    figure.get_layout_engine().set(w_pad=0.14, h_pad=0.12)  # type: ignore[call-arg, union-attr]
    # Subfigures keep one panel's key and axis labels from squeezing its neighbour.
    cells = figure.subfigures(rows, columns, squeeze=False).flat
    return figure, [add_panel(cells[position]) for position in range(panels)]


def add_panel(figure: FigureBase) -> Axes:
    """Axes that are already about as large as the layout will make them, since keys and trees fit to that."""
    ax = figure.add_subplot()
    ax.set_position((0.02, 0.02, 0.96, 0.86))
    ax.set_in_layout(True)
    return ax


def render(figure: Figure, suffix: str) -> bytes:
    """The same picture gives the same bytes."""
    form = suffix.lower().removeprefix(".")
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "snowbound", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # it shows as a box, which says as much
        figure.savefig(content, format=form, dpi=150, metadata=_NO_DATE[form])
    return content.getvalue()
