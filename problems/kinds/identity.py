"""Numbers on vertices, spelled so that the order in which an instance lists them does not matter."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from snowbound.problems.network import Network
from snowbound.problems.numbers import spell


def spelled_groups(network: Network, weighted: Iterable[tuple[Fraction, Iterable[Any]]]) -> object:
    """Weighted groups of vertex indices."""
    return sorted(
        (spell(weight), sorted(map(str, network.names(group)))) for weight, group in weighted if weight
    )


def spelled_values(network: Network, by_index: Mapping[Any, Fraction]) -> object:
    return spelled_groups(network, ((value, [vertex]) for vertex, value in by_index.items()))
