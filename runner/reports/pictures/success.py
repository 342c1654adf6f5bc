"""The chance of success against the distance walked."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from snowbound.problems.network import Walk
from snowbound.problems.orderings import MultiTargetSearch, Ordering, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch
from snowbound.problems.tours import ProbabilityQuotaTour, TourProblem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.runner.reports.pictures.journeys import journeys, wilson
from snowbound.runner.reports.pictures.style import (
    add_key,
    dress_chart,
    estimate,
    number,
    series_style,
    set_title,
)
from snowbound.runner.reports.pictures.teams import finds_by_distance
from snowbound.runner.result import Result

Curve = tuple[tuple[float, float], ...]
"""The corners of a staircase: a distance, and the success by then."""
_MOST_CORNERS = 2000


def draw_success(
    ax: Axes, results: Sequence[Result], seconds: float, undecided: Sequence[Result] = ()
) -> None:
    """The best result comes first. Methods with one curve share a line. `seconds` is for drawing weathers."""
    problem = results[0].problem
    is_team = isinstance(problem, TeamSearch)
    sharing: dict[tuple[Curve, str, int], dict[str, None]] = defaultdict(dict)
    solvers = Counter(method for method, _ in {(result.method, result.solver) for result in results})
    for result in results:
        curve, weathers = success_curve(result, seconds / len(results))
        note = f"{curve[-1][1]:.1%}" if is_team else estimate(result.value or 0, result.std_error)
        note += ", undecided" if any(result is rival for rival in undecided) else ""
        note += f" ({weathers:,} weathers drawn)" if weathers else ""
        name = (result.requested or result.method) + f" on {result.solver}" * (solvers[result.method] > 1)
        sharing[curve, note, weathers][name] = None
    farthest = max(_worth_showing(curve) for curve, _, _ in sharing) * 1.04 or 1.0
    key = {}
    for position, ((curve, note, weathers), methods) in enumerate(sharing.items()):
        corners = [*curve[: -1 : len(curve) // _MOST_CORNERS + 1], curve[-1]]
        x, y = zip((0.0, 0.0), *corners, (max(farthest, curve[-1][0]), curve[-1][1]), strict=True)
        look = series_style(position)
        (line,) = ax.step(x, y, where="post", linewidth=1.6 if position else 2.4, **look)
        if weathers:
            low, high = zip(*(_band(share, weathers) for share in y), strict=True)
            ax.fill_between(x, low, high, step="post", color=look["color"], alpha=0.13, linewidth=0)
        elif not position:
            ax.fill_between(x, y, step="post", color=look["color"], alpha=0.07, linewidth=0)
        first, *others = methods
        names = ", ".join(methods) if len(others) < 3 else f"{first} and {len(others)} more"
        key[f"{names}: {note}"] = line
    highest = max(curve[-1][1] for curve, _, _ in sharing)
    ax.set(xlim=(0, farthest), ylim=(0, 1.15 * highest if 0 < highest < 0.5 else 1.03))
    ax.xaxis.set_major_formatter(lambda distance, _: number(distance))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    title, measure = _wording(problem)
    dress_chart(ax, "distance gone by each searcher" if is_team else "distance walked", measure)
    is_drawn = any(weathers for _, _, weathers in sharing)
    aside = "± and bands are one standard error" if is_drawn else "the key gives each method's value"
    aside = "the key gives what each plan finds in all" if is_team else aside
    set_title(ax, title, f"higher and earlier is better; {aside}")
    add_key(ax, key, drop=38)


def _band(share: float, count: int) -> tuple[float, float]:
    middle, half = wilson(share, count)
    return middle - half, middle + half


def _worth_showing(curve: Curve) -> float:
    """The distance by which all but a sliver of the success has come. Rare walks would dwarf the rest."""
    return next(distance for distance, success in curve if success >= 0.998 * curve[-1][1])


def _wording(problem: Problem) -> tuple[str, str]:
    if isinstance(problem, TeamSearch) and problem.weights is not None:
        return "Progress of the team", "share of the weight collected"
    if isinstance(problem, Repairman):
        return "Progress along the walk", "share of vertices reached"
    if isinstance(problem, TourProblem) and not isinstance(problem, ProbabilityQuotaTour):
        return "Progress along the tour", "share of the loss averted"
    found = "being at the goal" if problem.family == "ctp" else "having found a target"
    return "Chance of success", f"chance of {found}"


def success_curve(result: Result, seconds: float) -> tuple[Curve, int]:
    """The curve, and the number of weathers behind it if it is not exact."""
    problem = result.problem
    if isinstance(problem, TeamSearch):
        return finds_by_distance(problem, result.walks or ()), 0
    if not isinstance(problem, CanadianTraveler):
        assert result.walk is not None
        only_stops = result.restricted or problem.constraints
        return _along_walk(problem, result.walk, result.stops if only_stops else None), 0
    assert result.policy is not None
    made, drawn = journeys(problem, result.policy, seconds)
    return _staircase((each.length, each.chance) for each in made if each.arrived), len(made) * drawn


def _staircase(arrivals: Iterable[tuple[Fraction, Fraction]]) -> Curve:
    at: dict[Fraction, Fraction] = defaultdict(Fraction, {Fraction(0): Fraction(0)})
    for length, chance in arrivals:
        at[length] += chance
    lengths = sorted(at)
    return tuple(zip(map(float, lengths), map(float, accumulate(map(at.__getitem__, lengths))), strict=True))


def _along_walk(problem: Problem, walk: Walk, stops: Walk | None) -> Curve:
    """Given `stops`, a vertex that is merely passed gains nothing."""
    assert isinstance(problem, Ordering | TourProblem)
    route = problem.indices(walk)
    lengths = accumulate(problem.network.step_units(route), initial=0)
    if stops is not None:
        ahead, credited = problem.network.indices(stops, "stops")[::-1], list[int]()
        for vertex in route:
            credited.append(ahead.pop() if ahead[-1:] == [vertex] else credited[-1])
        route = credited
    gained = _found(problem, route) if isinstance(problem, Ordering) else _averted(problem, route)
    corners: list[tuple[float, float]] = []
    for units, success in zip(lengths, gained, strict=True):
        if not corners or success > corners[-1][1]:
            corners.append((float(units * problem.network.unit), success))
    return tuple(corners)


def _found(problem: Ordering, route: list[int]) -> list[float]:
    """The weight, less its surcharge, is the part of the search that is still to succeed."""
    weight = problem.weight
    surcharge = int(weight.surcharge / weight.unit)
    at_first, *later = (max(w - surcharge, 0) for w in [weight.of(weight.initial), *weight.along(route)])
    whole = float(problem.p_success) if isinstance(problem, MultiTargetSearch) else 1.0
    return [whole * ((at_first - left) / at_first if at_first else 1) for left in later]


def _averted(problem: TourProblem, route: list[int]) -> list[float]:
    function = problem.function
    stops = [vertex for vertex in dict.fromkeys(route) if vertex in function.support]
    if isinstance(problem, ProbabilityQuotaTour):
        gains = dict(zip(stops, function.marginals(stops), strict=True))
    else:
        # The loss is a function of what is missed, so a stop averts what it adds to all that come after it.
        backwards = [*function.support.difference(stops), *reversed(stops)]
        whole = function(function.support) or 1
        gains = {v: gain / whole for v, gain in zip(backwards, function.marginals(backwards), strict=True)}
    return list(accumulate(float(gains.pop(vertex, 0)) for vertex in route))
