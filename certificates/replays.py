"""Each kind of record, and the part of the checker that replays it."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from snowbound.certificates import conflicts
from snowbound.certificates.allowance import Allowance
from snowbound.certificates.beliefs.replay import replay as replay_beliefs
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import sketch
from snowbound.certificates.rounds.replay import replay as replay_rounds
from snowbound.certificates.trees import replay as trees
from snowbound.problems.problem import Problem

Replay: TypeAlias = Callable[[Any, Record, Fraction | None, Allowance], int]
"""It proves that no solution of the problem costs less than the bound, or with None that there is no
solution, and returns how many inequalities it tested. Otherwise it raises `Rejected`."""

REPLAYS: Mapping[str, tuple[tuple[str, ...], Replay]] = {
    # kind: (the families of problem that it speaks of, its replay)
    "beliefs": (("ctp",), replay_beliefs),
    "rounds": (("orderings",), replay_rounds),
    "conflict": (("orderings", "tours"), conflicts.replay),
    "tree": (("tours",), trees.replay),
}


def replay(problem: Problem, record: Record, bound: Fraction | None, allowance: Allowance) -> int:
    kind = record.get("kind")
    if not isinstance(kind, str) or kind not in REPLAYS:
        raise Rejected(f"record: its kind is {sketch(kind)}, and the checker knows {', '.join(REPLAYS)}")
    families, replay_kind = REPLAYS[kind]
    if problem.family not in families:
        raise Rejected(f"record: one of the kind {kind!r} proves nothing about {problem.kind}")
    return replay_kind(problem, record, bound, allowance)
