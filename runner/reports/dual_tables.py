"""A dual solution as JSON values and as tables."""

from typing import Any

from snowbound.problems.numbers import brief
from snowbound.runner.reports.text import headline, table
from snowbound.runner.result import Result

MAX_ROWS = 40
_SHOWN_MEMBERS = 12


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
        else duals.slackness_violation < 1e-6,
        "best_value": value,
        "optimum": value if proved else None,
        "integrality_gap": gap if proved and duals.source == "lp" else None,
        "ratio_to_best": gap,
        "quota_price": duals.quota_price,
        "quota_unit": duals.quota_unit,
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
    }


def describe_duals(result: Result, solved: Result | None) -> str:
    data = duals_to_dict(result, solved)
    dust = 1e-9 * abs(data["dual_value"])

    def number(value: float | None, least: float = dust) -> str:
        return "" if value is None else "0" if abs(value) <= least else brief(float(f"{value:.7g}"))

    lines = [headline(result.problem), f"dual value: {number(data['dual_value'])}"]
    if data["primal_value"] is not None:
        verdict = (
            "holds" if data["complementary_slackness"] else f"FAILS by {data['slackness_violation']:.2g}"
        )
        lines += [f"primal value: {number(data['primal_value'])}", f"complementary slackness: {verdict}"]
    if data["integrality_gap"] is not None:
        lines.append(
            f"optimum: {number(data['optimum'])}, so the integrality gap is {data['integrality_gap']:.6g}"
        )
    elif data["ratio_to_best"] is not None:
        lines.append(
            f"best value found: {number(data['best_value'])}, or {data['ratio_to_best']:.6g} × the dual value"
        )
    if data["quota_price"] is not None:
        limit = "budget" if data["quota_unit"] == "length" else "quota"
        lines.append(f"{limit} price: {number(data['quota_price'], 0)} for each unit of {data['quota_unit']}")

    def members(vertices: list[str]) -> str:
        more = len(vertices) - _SHOWN_MEMBERS
        return "{" + ", ".join(vertices[:_SHOWN_MEMBERS]) + (f", and {more} more" if more > 0 else "") + "}"

    charged = dict.fromkeys(data["visits"], 0.0)
    for moat in data["moats"]:
        for vertex, charge in moat["charges"].items():
            charged[vertex] = charged.get(vertex, 0.0) + 2 * charge
    tables = {
        "moats" + (", laminar" if data["laminar"] else ""): [
            {"around": members(moat["vertices"]), "width": number(moat["width"])} for moat in data["moats"]
        ],
        "vertices": [
            {
                "vertex": vertex,
                "visit": number(data["visits"].get(vertex), 1e-9),
                "pays": number(charged.get(vertex)),
                "price": number(data["vertex_prices"].get(vertex)),
            }
            for vertex in charged | data["vertex_prices"]
        ],
        "edges that are used or tight": [
            {
                "step": number(edge["position"], 0),
                "from": edge["u"],
                "to": edge["v"],
                "use": number(edge["use"], 1e-9),
                "reduced cost": number(edge["reduced_cost"]),
            }
            for edge in sorted(data["edges"], key=lambda edge: edge["use"] <= 1e-9)
        ],
        "states": [
            {
                "at": state["vertex"],
                "knowing": state["knowledge"],
                "probability": number(state["probability"], 0),
                "use": number(state["use"], 1e-9),
                "cost to go": number(state["cost_to_go"]),
            }
            for state in data["states"]
        ],
    }
    return "\n\n".join(["\n".join(lines), *(_titled(title, rows) for title, rows in tables.items() if rows)])


def _titled(title: str, rows: list[dict[str, str]]) -> str:
    header = [column for column in rows[0] if any(row[column] for row in rows)]
    words = ("around", "vertex", "from", "to", "at", "knowing")
    body = table(
        header, ([row[column] for column in header] for row in rows[:MAX_ROWS]), set(header) - set(words)
    )
    more = f"\n… and {len(rows) - MAX_ROWS} more; --json has them all" if len(rows) > MAX_ROWS else ""
    return f"{title}:\n{body}{more}"
