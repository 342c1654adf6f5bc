"""The planners that can be saved, by name. `uct` is the earlier name of `rollout`."""

from snowbound.problems.traveler.non_adaptive import FixedOrder
from snowbound.problems.traveler.planning import Planner
from snowbound.solvers.ctp.exact.disjoint_paths import PathRule
from snowbound.solvers.ctp.planners.backtrack import Backtrack
from snowbound.solvers.ctp.planners.lookahead import Hindsight, Rollout
from snowbound.solvers.ctp.planners.optimistic import Optimistic

PLANNERS: dict[str, type[Planner]] = {
    kind.name: kind for kind in (FixedOrder, PathRule, Backtrack, Optimistic, Hindsight, Rollout)
} | {"uct": Rollout}
