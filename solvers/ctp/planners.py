"""The planners that can be saved, by name."""

from snowbound.problems.non_adaptive import FixedOrder
from snowbound.problems.planning import Planner
from snowbound.solvers.ctp.backtrack import Backtrack
from snowbound.solvers.ctp.disjoint_paths import PathRule
from snowbound.solvers.ctp.lookahead import Hindsight, Rollout
from snowbound.solvers.ctp.optimistic import Optimistic

PLANNERS: dict[str, type[Planner]] = {
    kind.name: kind for kind in (FixedOrder, PathRule, Backtrack, Optimistic, Hindsight, Rollout)
}
