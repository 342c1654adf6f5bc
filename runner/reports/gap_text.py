"""An adaptivity gap as plain text."""

from snowbound.problems.numbers import brief, spell
from snowbound.problems.traveler.graph_classes import graph_classes
from snowbound.runner.gaps import Gap
from snowbound.runner.reports.text import headline, plain, value_text
from snowbound.runner.result import Result


def describe_gap(gap: Gap) -> str:
    def optimum(result: Result, is_proved: bool) -> str:
        if result.value is None:
            return f"not found ({result.reason})"
        exact = "" if result.exact_value is None else spell(result.exact_value)
        equals = f" = {exact}" if "/" in exact and len(exact) < 50 else ""
        return value_text(result) + equals + ("" if is_proved else " (not proved the best)")

    ratio = "infinite" if gap.proved else "not proved; it takes a smaller instance or a longer --time-limit"
    if gap.ratio is not None:
        ratio = spell(gap.ratio) + ("" if gap.ratio.denominator == 1 else f" = {brief(gap.ratio)}")
    lines = {
        "graph": ", ".join(graph_classes(gap.problem)) or "general",
        "best policy": optimum(gap.adaptive, gap.adaptive.status == "optimal"),
        "best order": optimum(gap.non_adaptive, gap.order_is_best),
        "order": ", ".join(map(str, gap.non_adaptive.order or ())),
        "gap": ratio,
    }
    said = (f"{label}: {plain(text)}" for label, text in lines.items() if text)
    return "\n".join([headline(gap.problem), *said])
