"""What the random instances of every kind are drawn from."""

import random
from dataclasses import dataclass
from fractions import Fraction

from snowbound.problems.network import Network, Vertex

SIDE = 1000
"""The vertices of a random network lie in a square of this side."""


@dataclass(frozen=True)
class Sample:
    """A random network whose first vertex is the start, and what the user asked of the instance on it."""

    network: Network
    rng: random.Random
    scenarios: int | None
    on_failure: str

    @property
    def others(self) -> tuple[Vertex, ...]:
        return self.network.vertices[1:]

    def chances(self) -> dict[Vertex, Fraction]:
        """A chance of 0.01 to 0.2 for each vertex but the start."""
        return {vertex: Fraction(self.rng.randint(1, 20), 100) for vertex in self.others}

    def scenario_chances(self) -> list[Fraction]:
        weights = [self.rng.randint(1, 9) for _ in range(self.scenarios or 0)]
        return [Fraction(weight, sum(weights)) for weight in weights]
