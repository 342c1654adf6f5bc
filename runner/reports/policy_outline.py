"""A policy tree by itself, as text and as HTML. Without its problem, it knows edges only by their ids.

A tree may be very deep, and exponentially larger than its distinct nodes. So only the checks nearest
the root are opened, and each of them once.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from snowbound.problems.traveler.policy import Check, Go, Policy, nodes
from snowbound.runner.reports.listings import some_of
from snowbound.runner.reports.markup import escape, titled
from snowbound.runner.reports.text import MAX_POLICY_LINES, plain


class _Line(NamedTuple):
    text: str
    below: tuple["_Line", ...] = ()


def policy_text(policy: Policy) -> str:
    def indented(line: _Line, depth: int) -> Iterator[str]:
        yield "  " * depth + plain(line.text)
        for each in line.below:
            yield from indented(each, depth + 1)

    return "\n".join([_title(policy), *indented(_outline(policy), 0)])


def policy_html(policy: Policy) -> str:
    def nested(line: _Line) -> str:
        branches = f'<div class="branches">{"".join(map(nested, line.below))}</div>' if line.below else ""
        return f"<p>{escape(line.text)}</p>{branches}"

    return titled(_title(policy), f'<div class="tree">{nested(_outline(policy))}</div>')


def _title(policy: Policy) -> str:
    checks = sum(isinstance(node, Check) for node in nodes(policy))
    return f"a policy with {checks:,} check{'' if checks == 1 else 's'}"


def _stretch(node: Policy) -> tuple[list[str], Check | None]:
    """The edges walked from here, and the check that follows them, if any."""
    edges: list[str] = []
    while isinstance(node, Go):
        edges += node.edges
        node = node.then
    return edges, node if isinstance(node, Check) else None


def _nearest_checks(policy: Policy) -> Counter[Check]:
    """As many checks as there is room for, breadth first, with how often the outline meets each."""
    met: Counter[Check] = Counter()
    queue = [policy]
    for node in queue:
        if (check := _stretch(node)[1]) is None:
            continue
        if check in met:
            met[check] += 1
        elif len(queue) + 2 <= MAX_POLICY_LINES:
            met[check] = 1
            queue += [check.if_open, check.if_blocked]
    return met


def _outline(policy: Policy) -> _Line:
    met = _nearest_checks(policy)
    labels: dict[Check, str] = {}

    def line(condition: str, node: Policy) -> _Line:
        edges, check = _stretch(node)
        text = condition + (f"go {some_of(edges)}, then " if edges else "")
        if check is None:
            return _Line(f"{text}stop")
        text += f"check {check.edge}"
        if check not in met:
            return _Line(f"{text} …")
        if check in labels:
            return _Line(f"{text}, as at {labels[check]}")
        if met[check] > 1:
            labels[check] = f"[{len(labels) + 1}]"
            text += f" {labels[check]}"
        return _Line(text, (line("if open: ", check.if_open), line("if blocked: ", check.if_blocked)))

    return line("", policy)
