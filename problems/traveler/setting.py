"""The part of a Canadian traveler's instance that its evaluators read."""

from fractions import Fraction
from typing import Protocol

from snowbound.problems.network import Network
from snowbound.problems.traveler.beliefs import Weather
from snowbound.problems.traveler.roads import Roads


class Setting(Protocol):
    """`CanadianTraveler` is one. The evaluators that it calls cannot import it."""

    network: Network
    origin: int
    destination: int
    weather: Weather
    give_up: Fraction | None

    @property
    def roads(self) -> Roads: ...
