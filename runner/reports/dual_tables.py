"""A dual solution as JSON values, as text and as HTML."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from snowbound.problems.duals import Duals
from snowbound.problems.network import Vertex
from snowbound.problems.numbers import brief
from snowbound.runner.reports.listings import Listing, listing, some_of
from snowbound.runner.reports.markup import facts_table, titled
from snowbound.runner.reports.text import headline
from snowbound.runner.result import Result

_SLACKNESS_TOLERANCE = 1e-6
_NOISE = 1e-9
"""A solver's number below this share of its scale is shown as 0."""


def duals_to_dict(result: Result, solved: Result | None) -> dict[str, Any]:
    """`solved` is the best solution known, against which the integrality gap is measured."""
    duals, place = result.duals, result.problem.network.index
    assert duals is not None
    value = None if solved is None else solved.value
    proved = solved is not None and solved.status == "optimal"
    gap = (
        None
        if value is None
        else value / duals.dual_value
        if duals.dual_value > 0
        else None
        if value
        else 1.0
    )
    return {
        **result.to_dict(),
        "dual_value": duals.dual_value,
        "primal_value": duals.primal_value,
        "slackness_violation": duals.slackness_violation,
        "complementary_slackness": None
        if duals.slackness_violation is None
        else duals.slackness_violation < _SLACKNESS_TOLERANCE,
        "best_value": value,
        "optimum": value if proved else None,
        "integrality_gap": gap if proved and duals.source == "lp" else None,
        "ratio_to_best": gap,
        "quota_price": duals.quota_price,
        "quota_unit": duals.quota_unit,
        "range_prices": list(duals.range_prices),
        "laminar": duals.laminar,
        "moats": [
            {
                "vertices": [str(vertex) for vertex in sorted(moat.vertices, key=place)],
                "width": moat.width,
                "charges": {str(vertex): charge for vertex, charge in moat.charges.items()},
            }
            for moat in duals.moats
        ],
        "vertex_prices": {str(vertex): price for vertex, price in duals.vertex_prices.items()},
        "visits": {str(vertex): visit for vertex, visit in duals.visits.items()},
        "edges": [edge._asdict() | {"u": str(edge.u), "v": str(edge.v)} for edge in duals.edges],
        "states": [state._asdict() | {"vertex": str(state.vertex)} for state in duals.states],
        "constraints": dict(duals.constraints),
    }


def describe_duals(result: Result, solved: Result | None) -> str:
    """What the command prints: the duals of `result`, and how far they lie below `solved`."""
    duals, data = result.duals, duals_to_dict(result, solved)
    assert duals is not None
    best, gap = _number(data["best_value"]), {}
    if data["integrality_gap"] is not None:
        gap["optimum"] = f"{best}, so the integrality gap is {data['integrality_gap']:.6g}"
    elif data["ratio_to_best"] is not None:
        gap["best value found"] = f"{best}, or {data['ratio_to_best']:.6g} × the dual value"
    tables = [each.text("; --json has them all") for each in _listings(duals, result.problem.network.index)]
    return _as_text(headline(result.problem), _values(duals) | gap | _price(duals), tables)


def duals_text(duals: Duals) -> str:
    tables = [each.text() for each in _listings(duals, str)]
    return _as_text(_title(duals), _values(duals) | _price(duals), tables)


def duals_html(duals: Duals) -> str:
    tables = (each.html() for each in _listings(duals, str))
    return titled(_title(duals), facts_table(_values(duals) | _price(duals)), *tables)


def _title(duals: Duals) -> str:
    return f"duals from {duals.source}"


def _as_text(title: str, facts: dict[str, str], tables: list[str]) -> str:
    lines = [title, *(f"{label}: {text}" for label, text in facts.items())]
    return "\n\n".join(["\n".join(lines), *tables])


def _number(value: float | None, noise: float = 0) -> str:
    return "" if value is None else "0" if abs(value) <= noise else brief(float(f"{value:.7g}"))


def _values(duals: Duals) -> dict[str, str]:
    said = {"dual value": _number(duals.dual_value)}
    if duals.primal_value is not None:
        said["primal value"] = _number(duals.primal_value)
    if (violation := duals.slackness_violation) is not None:
        holds = violation < _SLACKNESS_TOLERANCE
        said["complementary slackness"] = "holds" if holds else f"FAILS by {violation:.2g}"
    return said


def _price(duals: Duals) -> dict[str, str]:
    if duals.quota_price is None:
        return {}
    limit = "budget" if duals.quota_unit == "length" else "quota"
    return {f"{limit} price": f"{_number(duals.quota_price)} for each unit of {duals.quota_unit}"}


def _listings(duals: Duals, order: Callable[[Vertex], int | str]) -> list[Listing]:
    """`order` sorts the members of a moat."""
    cost = partial(_number, noise=_NOISE * abs(duals.dual_value))
    share = partial(_number, noise=_NOISE)
    paid = dict.fromkeys(duals.visits, 0.0)
    for moat in duals.moats:
        for vertex, charge in moat.charges.items():
            paid[vertex] = paid.get(vertex, 0.0) + 2 * charge
    moats = listing(
        "moats, laminar" if duals.laminar else "moats",
        duals.moats,
        lambda moat: {
            "around": f"{{{some_of(sorted(moat.vertices, key=order))}}}",
            "width": cost(moat.width),
        },
        numeric=["width"],
    )
    vertices = listing(
        "vertices",
        list({**paid, **duals.vertex_prices}),
        lambda vertex: {
            "vertex": str(vertex),
            "visit": share(duals.visits.get(vertex)),
            "pays": cost(paid.get(vertex)),
            "price": cost(duals.vertex_prices.get(vertex)),
        },
        numeric=["visit", "pays", "price"],
    )
    edges = listing(
        "edges that are used or tight",
        sorted(duals.edges, key=lambda edge: edge.use <= _NOISE),
        lambda edge: {
            "step": _number(edge.position),
            "from": str(edge.u),
            "to": str(edge.v),
            "use": share(edge.use),
            "reduced cost": cost(edge.reduced_cost),
        },
        numeric=["step", "use", "reduced cost"],
    )
    states = listing(
        "states",
        duals.states,
        lambda state: {
            "at": str(state.vertex),
            "knowing": state.knowledge,
            "probability": _number(state.probability),
            "use": share(state.use),
            "cost to go": cost(state.cost_to_go),
        },
        numeric=["probability", "use", "cost to go"],
    )
    searchers = listing(
        "searchers",
        list(enumerate(duals.range_prices)),
        lambda each: {"searcher": str(each[0] + 1), "worth of a unit of range": _number(each[1])},
        numeric=["searcher", "worth of a unit of range"],
    )
    # Small families of rows come first, so that a user's own are not left out of a long table.
    priced = [name for name, dual in duals.constraints.items() if cost(dual) != "0"]
    sizes = Counter(name.partition("[")[0] for name in priced)
    rows = listing(
        "constraints whose dual is not 0",
        sorted(priced, key=lambda name: sizes[name.partition("[")[0]]),
        lambda name: {"constraint": name, "dual": cost(duals.constraints[name])},
        numeric=["dual"],
    )
    return [each for each in (searchers, moats, vertices, edges, states, rows) if each is not None]
