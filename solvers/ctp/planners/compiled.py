"""Planners whose whole journeys run in compiled code on a large graph."""

from abc import abstractmethod

from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.solvers.ctp.planners.atlas import Atlas, atlas_of, is_large
from snowbound.solvers.kernel import Bools


class Compilable(Planner):
    """Where `is_compiled`, `journey` makes the decisions of `act`, and both notice when no route is left."""

    weighs_chances = False

    def __init__(self, problem: CanadianTraveler) -> None:
        super().__init__(problem)
        self.is_compiled = is_large(problem)

    @property
    def atlas(self) -> Atlas:
        return atlas_of(self.problem)

    @abstractmethod
    def prepare(self) -> None:
        """Do the work that all journeys share. Several threads may then call `journey` at once."""

    @abstractmethod
    def journey(self, blocked: Bools) -> tuple[float, bool, float]:
        """The length walked in a weather, whether it arrives, and the chance of what was read."""
