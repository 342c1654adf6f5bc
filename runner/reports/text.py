"""Results as plain text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from snowbound.problems.network import Walk
from snowbound.problems.numbers import brief, spell
from snowbound.problems.problem import Problem
from snowbound.problems.team import TeamSearch
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.runner.comparison import Comparison
from snowbound.runner.reports.branches import children, failure_words, first_branch
from snowbound.runner.reports.streets import edges_along, road_label, streets_along
from snowbound.runner.result import Result

MAX_POLICY_LINES = 40
_MOST_DIGITS = 50
_MOST_OF_A_WALK = 60
_ERROR_OF = {"value": "std_error", "conditional_value": "conditional_std_error"}


def plain(text: object) -> str:
    """Text with control characters spelled out, so that a vertex name cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def figure(number: float | None) -> str:
    """A double beyond 2⁵³ is shown rounded, since its last digits are not those of what it stands for."""
    if number is None:
        return ""
    return f"{number:.8g}" if isinstance(number, float) and abs(number) >= 2**53 else brief(number)


def with_error(text: str, std_error: float | None) -> str:
    return text if std_error is None else f"{text} ± {float(f'{std_error:.2g}'):g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: Iterable[str] = ()) -> str:
    """Aligned columns that never wrap or cut a number short."""
    from rich.cells import cell_len

    cells = [list(header), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    right = set(numeric)

    def padded(name: str, width: int, cell: str) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if name in right else cell + space

    return "\n".join("  ".join(map(padded, header, widths, row)).rstrip() for row in cells)


def headline(problem: Problem) -> str:
    rule = getattr(problem, "on_failure", None)
    failure = f", failure is {rule}" if rule else ""
    if isinstance(problem, CanadianTraveler) and problem.give_up is not None:
        failure = f", giving up costs {brief(problem.give_up)}"
    if isinstance(problem, TeamSearch):
        failure = f", {len(problem.crew)} searcher{'s' * (len(problem.crew) > 1)}"
    return f"{plain(problem.name)}: {problem.kind}, {len(problem.network)} vertices{failure}"


def policy_lines(problem: CanadianTraveler, policy: Policy) -> Iterator[str]:
    """A policy as an indented tree. Branches that cannot occur are left out."""
    network = problem.network
    stack = [(first_branch(problem, policy), 0)]
    while stack:
        branch, depth = stack.pop()
        said = []
        if branch.sight:
            said.append(
                f"if {road_label(network, branch.sight[0])} is {'open' if branch.sight[1] else 'blocked'}"
            )
        if streets := streets_along(network, branch.edges):
            said.append(f"go by {' → '.join(streets)} to {network.vertices[branch.route[-1]]}")
        elif branch.edges:
            said.append("go " + " → ".join(map(str, network.names(branch.route[1:]))))
        if branch.check is None:
            said.append("arrived" if branch.route[-1] == problem.destination else failure_words(problem))
        if said:
            yield "  " * depth + plain(f"at {network.vertices[branch.route[0]]}: {', '.join(said)}")
        if branch.check is not None:
            stack += [(child, depth + bool(said)) for child in reversed(children(problem, branch))]


def _team_lines(problem: TeamSearch, walks: Sequence[Walk]) -> Iterator[str]:
    rows = zip(walks, problem.lengths(walks), problem.crew, strict=True)
    for number, (walk, length, member) in enumerate(rows, start=1):
        shown = " → ".join(map(plain, walk))
        if len(walk) > _MOST_OF_A_WALK:
            shown = " → ".join(map(plain, walk[:6])) + f" → … ({len(walk):,} in all; see --json)"
        yield f"searcher {number}, length {brief(length)} of {brief(member.max_length)}: {shown}"


def solution_text(result: Result) -> list[str]:
    if isinstance(result.problem, TeamSearch) and result.walks is not None:
        return list(_team_lines(result.problem, result.walks))
    if result.walk is not None:
        name = "tour" if result.problem.family == "tours" else "walk"
        lines = [f"{name}: " + " → ".join(map(plain, result.walk))]
        # A tour's walk may end with the way home, which is no stop.
        if (
            (result.restricted or result.problem.constraints)
            and result.stops
            and result.walk not in (result.stops, (*result.stops, result.walk[0]))
        ):
            lines.insert(0, "stops: " + " → ".join(map(plain, result.stops)))
        network = result.problem.network
        if network.geography and network.geography.streets:
            streets = streets_along(network, edges_along(network, network.indices(result.walk, "walk")))
            lines += ["streets: " + " → ".join(map(plain, streets))] if streets else []
        return lines
    if not isinstance(result.problem, CanadianTraveler) or result.policy is None:
        return []
    if not isinstance(result.policy, Go | Check | Stop):
        return ["policy: planned as the traveler goes; snowbound.follow steps through it"]
    lines = list(islice(policy_lines(result.problem, result.policy), MAX_POLICY_LINES + 1))
    if len(lines) > MAX_POLICY_LINES:
        lines[-1] = "… (--policy FILE saves all of it)"
    return ["policy:", *("  " + line for line in lines)]


def whole_value(result: Result) -> int | None:
    """The value, if it is a whole number short enough to print. The float may have lost its last digits."""
    exact = result.exact_value
    return int(exact) if exact is not None and exact.denominator == 1 and exact < 10**_MOST_DIGITS else None


def value_text(result: Result) -> str:
    whole = whole_value(result)
    return with_error(figure(result.value), result.std_error) if whole is None else str(whole)


def bound_text(result: Result) -> str:
    bound = result.restricted_bound if result.restricted else result.bound
    is_whole = result.status == "optimal" and bound is not None and whole_value(result) is not None
    return (
        value_text(result) if is_whole and (bound == result.value or (bound or 0) >= 2**53) else figure(bound)
    )


def _detail_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            with_error(f"{name} {_detail_text(part)}", value.get(_ERROR_OF.get(name)))
            for name, part in value.items()
            if name not in _ERROR_OF.values()
        )
    if isinstance(value, list | tuple):
        shown = [
            f"({_detail_text(p)})" if isinstance(p, list | tuple) else _detail_text(p) for p in value[:12]
        ]
        return ", ".join(shown) + (f", … ({len(value)} in all; see --json)" if len(value) > 12 else "")
    return figure(value) if isinstance(value, float) else str(value)


def _sampled_gap_text(result: Result) -> str:
    gap, error = result.sampled_gap, result.sampled_gap_std_error
    if gap is None or not result.value:
        return figure(gap)
    share = with_error(
        f"{100 * gap / result.value:.1f}", None if error is None else 100 * error / result.value
    )
    return f"{with_error(figure(gap), error)}, or {share} % of the value"


def _success_facts(result: Result) -> dict[str, str]:
    """A team's value is what it misses, and its users think in what it finds."""
    problem, found = result.problem, with_error(figure(result.p_success), result.p_success_std_error)
    if not isinstance(problem, TeamSearch) or result.p_success is None:
        return {"p_success": found}
    if problem.weights is not None:
        found += f" of {brief(problem.total)}"
    if result.status == "feasible" and result.bound is not None:
        found += f" (no plan exceeds {figure(float(problem.total) - result.bound)})"
    return {"p_success" if problem.weights is None else "score": found}


def facts(result: Result) -> dict[str, str]:
    """What is worth saying of a result, by label."""
    exact = "" if result.exact_value is None else spell(result.exact_value)
    method = result.method + (f" on {result.solver}" if result.solver not in (None, result.method) else "")
    bound_only = result.status == "unknown" and result.answered
    said = {
        "method": f"{method}{' (chosen by auto)' if result.requested else ''}, {result.seconds:.2f} s",
        "status": ("a bound, and no solution" if bound_only else result.status)
        + (" under the side constraints" if result.restricted else "")
        + (", certified" if result.certified else "")
        + (f" ({result.reason})" if result.reason else ""),
        "value": value_text(result) + (f" = {exact}" if "/" in exact and len(exact) < _MOST_DIGITS else ""),
        "bound": bound_text(result),
        "sampled bound": with_error(figure(result.sampled_bound), result.sampled_bound_std_error),
        "gap to the sampled bound": _sampled_gap_text(result),
        "your objective": figure(result.objective),
        "bound on your objective": figure(result.objective_bound),
        "guarantee": "" if result.guarantee is None else f"within {result.guarantee:.4g} × the optimum",
        **_success_facts(result),
        "conditional value": with_error(figure(result.conditional_value), result.conditional_std_error),
        **{
            name.replace("_", " "): _detail_text(value)
            for name, value in result.details.items()
            if name != "conditional_std_error"
        },
    }
    return {label: text for label, text in said.items() if text}


def describe(result: Result) -> str:
    lines = [f"{label}: {plain(text)}" for label, text in facts(result).items()]
    return "\n".join([headline(result.problem), *lines, *solution_text(result)])


COLUMNS = ("method", "solver", "status", "value", "bound", "ratio", "guarantee", "seconds")
NUMERIC_COLUMNS = (*COLUMNS[3:], "found")


def columns(*comparisons: Comparison) -> tuple[str, ...]:
    asked = any(result.certificate_note is not None for comparison in comparisons for result in comparison)
    has_team = any(isinstance(comparison.problem, TeamSearch) for comparison in comparisons)
    return (*COLUMNS, *["found"] * has_team, *["certified"] * asked)


def comparison_row(comparison: Comparison, result: Result, header: Sequence[str] = COLUMNS) -> list[str]:
    ratio = comparison.ratio(result)
    return [
        f"auto: {result.method}" if result.requested else result.method,
        result.solver or "",
        "bound" if result.status == "unknown" and result.answered else result.status,
        value_text(result),
        bound_text(result),
        "" if ratio is None else with_error(f"{ratio:.4f}", comparison.ratio_std_error(result)),
        "" if result.guarantee is None else f"{result.guarantee:.4g}",
        "" if result.status == "skipped" else f"{result.seconds:.2f}",
        *([figure(result.p_success)] if "found" in header else []),
        *(["yes" if result.certified else "no"] if "certified" in header else []),
    ]


def method_name(result: Result) -> str:
    return result.requested or result.method


def _ranking(comparison: Comparison) -> Iterator[str]:
    """What the samples say of each result against the best."""
    if best := comparison.best:
        for result, excess in comparison.rivals:
            verdict = "worse" if excess.is_higher else "undecided"
            yield f"{method_name(result)} against {method_name(best)}: {verdict}, {excess}"


def _unsettled(comparison: Comparison) -> list[str]:
    """What the search for a proof came to, where it certified nothing."""
    notes = [r.certificate_note for r in comparison if r.certificate_note and r.status != "skipped"]
    return (
        []
        if any(r.certified for r in comparison)
        else [f"certificate: {note}" for note in dict.fromkeys(notes)]
    )


def comparison_notes(comparison: Comparison) -> list[str]:
    return [
        *(
            f"{method_name(r)}{' skipped' if r.status == 'skipped' else ''}: {r.reason}"
            for r in comparison
            if r.reason
        ),
        *_ranking(comparison),
        *_unsettled(comparison),
        *(f"DISAGREEMENT: {clash}" for clash in comparison.disagreements),
    ]


def describe_comparison(comparison: Comparison) -> str:
    header = columns(comparison)
    rows = [comparison_row(comparison, result, header) for result in comparison if result.status != "skipped"]
    parts = [
        headline(comparison.problem),
        table(header, rows, NUMERIC_COLUMNS) if rows else "",
        "\n".join(map(plain, comparison_notes(comparison))),
        "\n".join(solution_text(comparison.best)) if comparison.best else "",
    ]
    return "\n\n".join(filter(None, parts))
