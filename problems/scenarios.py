"""Lists of scenarios, each a probability and a set of targets or of blocked edges."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from snowbound.problems.errors import InputError
from snowbound.problems.numbers import Number, distribution, probability


class Scenario(NamedTuple):
    """`members` are the indices of the vertices that hold a target, or of the blocked edges."""

    probability: Fraction
    members: frozenset[int]


def read_scenarios(
    scenarios: Iterable[tuple[Number, Iterable[Any]]], index: Callable[[Any, str], int], key: str
) -> tuple[Scenario, ...]:
    chances, sets = [], []
    for position, scenario in enumerate(scenarios):
        where = f"scenarios[{position}]"
        is_pair = isinstance(scenario, tuple | list) and len(scenario) == 2
        if not is_pair or isinstance(scenario[1], str) or not isinstance(scenario[1], Iterable):
            raise InputError(f"{where}: {scenario!r:.60} is not a scenario; write (probability, [{key}, …])")
        chances.append(probability(scenario[0], f"{where}.probability"))
        sets.append(frozenset(index(member, f"{where}.{key}") for member in scenario[1]))
    return tuple(map(Scenario, distribution(chances, "scenarios"), sets))
