"""A row of `snowbound reproduce`, and what the checks share."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from snowbound.data.generators import generate
from snowbound.problems.problem import Problem
from snowbound.runner.certification import certify
from snowbound.runner.result import Result

Outcome = Literal["agrees", "differs", "not claimed", "failed"]


class Finding(NamedTuple):
    """`documented` is the outcome that docs/reproduce.md gives."""

    place: str
    check: str
    paper: str
    ours: str
    outcome: Outcome
    documented: Outcome = "agrees"


def agreement(holds: bool) -> Outcome:
    return "agrees" if holds else "differs"


def tally(place: str, check: str, paper: str, trials: Iterable[bool]) -> Finding:
    held = list(trials)
    return Finding(place, check, paper, f"{sum(held)} of {len(held)} instances", agreement(all(held)))


def instances(kind: str, vertices: int, shapes: Iterable[str], count: int = 10, **options: Any) -> list[Any]:
    return [
        generate(kind, vertices, shape=shape, seed=seed, **options)
        for shape in shapes
        for seed in range(count)
    ]


def optimum(problem: Problem) -> Fraction:
    """The optimum, by a proof that the checker accepted."""
    result = certify(Result(problem, "certificate", "unknown"))
    if result.interrupted:
        raise KeyboardInterrupt
    proof = result.certificate
    if proof is None or proof.value is None or proof.value != proof.bound:
        raise RuntimeError(f"{problem.name}: no optimum was proved: {result.certificate_note}")
    return Fraction(proof.value)
