"""Sending a small instance down the paths that the code keeps for large ones, and the reverse."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from snowbound.solvers.kernel import Kernel

# Constants at which the code changes path, by the instance's size. Each is moved to lie on either side.
SIZE_THRESHOLDS = {
    "orderings": (
        "solvers.orderings.auto._DP_SITES",
        "solvers.orderings.auto._PROVABLE_SITES",
        "solvers.orderings.large_bound._INTERPRETED_SITES",
        "solvers.orderings.local_search._INTERPRETED_SITES",
        "solvers.orderings.relaxation._INTERPRETED_SITES",
        "solvers.orderings.relaxation._INTERPRETED_UNEVEN_SITES",
        "solvers.certify.prover._TABLED_SITES",
    ),
    "tours": (
        "solvers.tours.auto._DP_SITES",
        "solvers.tours.local_search._INTERPRETED_SITES",
        "solvers.tours.local_search._UNBRED_SITES",
        "solvers.tours.models._QUICK_LP_SITES",
        "solvers.tours.models._PRICED_SITES",
        "solvers.tours.cuts._INTERPRETED_SITES",
        "solvers.tours.forest._INTERPRETED_EDGES",
        "solvers.tours.forest._LISTED_VERTICES",
        "solvers.certify.prover._TABLED_SITES",
    ),
    "team": (
        "solvers.team.models._CIRCUIT_STOPS",
        "solvers.team.local_search._INTERPRETED_SITES",
        "solvers.team.stops._MOST_SITES",
        "solvers.team.stops._MOST_CROWDED_SITES",
    ),
    "ctp": (
        "solvers.ctp.auto._WITHIN_REACH",
        "solvers.ctp.exact.search._FEW_UNCERTAIN",
        "solvers.ctp.exact.sole_route._LONG_ROUTE",
        "solvers.certify.prover._TABLED_UNCERTAIN",
    ),
}
# Other constants, with a value that makes a small instance take the path of a large one.
SWITCHES = {
    "orderings": {
        "problems.distances._WORTH_SCIPY": 0,
        "problems.distances._KEPT_PREDECESSORS": 0,
        "solvers.subsets._BLOCK": 7,
        "solvers.orderings.models._STEPS_PER_SITE": 0,
        "solvers.orderings.models._ARCS_PER_SITE": 0,
        "solvers.orderings.relaxation.FEW_LABELS": 0,
        "solvers.orderings.relaxation._TRACKING_ARCS": 0,
        "solvers.orderings.relaxation._WHOLE_ARCS": 0,
        "solvers.orderings.relaxation._COLD_BURSTS": 0,
        "solvers.orderings.relaxation._CORE_SHARE": 3,
        "solvers.orderings.relaxation._CUTTING_ARCS": 0,
        "solvers.orderings.relaxation.Relaxation.room_for_labels": lambda _: 0,
        "solvers.orderings.branching.has_stalled": lambda *_: True,
        "solvers.orderings.branching._MAX_BYTES": 0,
    },
    "tours": {
        "problems.distances._WORTH_SCIPY": 0,
        "solvers.subsets._BLOCK": 7,
        "solvers.tours.relaxation._NEIGHBOURS": 1,
        "solvers.tours.priced_lp._IDLE_SOLVES": 0,
        "solvers.tours.priced_lp._ENTERING": 1,
        "solvers.tours.branch_and_cut._TRIAL_PIVOTS": 1,
        "solvers.tours.branch_and_cut._REGION_PIVOTS": 2,
        "solvers.tours.regions._FEWEST_SITES": 1,
        "solvers.tours.tree_curve._EXACT_POINTS": 3,
        "solvers.backends.warm_lp._IDLE_SOLVES": 0,
        "formulations.tours.prizes._FULLY_CHECKED_STOPS": 3,
    },
    "ctp": {
        "problems.traveler.beliefs._LONG_BIT_SET": 0,
        "problems.traveler.roads._KEPT_BITS": 0,
        "problems.traveler.states._FEW_FOR_A_DIAGRAM": 0,
        "problems.traveler.policy._LONGEST_JOINED": 0,
        "problems.traveler.reliability._KEPT_CHANCES": 0,
        "problems.traveler.shared_subtrees._FEW_NODES": 0,
        "problems.traveler.states._KEPT_DISTANCES": 0,
        "solvers.ctp.auto._BEFORE_THE_TABLE": 0,
        "solvers.ctp.exact.compiled_search._LEAST_REACH": 0,
        "solvers.ctp.exact.decision_tree._FEW_MOVES": 0,
        "solvers.ctp.exact.lp._SHOWN_WHOLE": 0,
        "solvers.ctp.exact.search._BEFORE_COMPILING": 0,
        "solvers.ctp.exact.search._SMALL": 0,
    },
    "team": {
        "solvers.team.models._DENSE": 0,
    },
}
# Past these a method gives up its proof. What it does claim must still be true.
SURRENDERS = {
    "orderings": {
        "solvers.orderings.relaxation.MAX_SITES": 3,
        "solvers.orderings.large_bound._MOST_WORK": 100,
        "solvers.orderings.relaxation.MAX_STATES": 64,
        "solvers.orderings.scenario_search._MAX_STATES": 4,
        "solvers.orderings.models._MAX_STEPS": 5,
        "solvers.orderings.models._MAX_ARCS": 5,
        "solvers.orderings.constrained_dp._MAX_LABELS": 4,
        "solvers.subsets._MAX_EXACT_STATES": 3,
    },
    "tours": {
        "solvers.tours.auto._SEARCH_SITES": 3,
        "solvers.tours.auto._CIRCUIT_SITES": 3,
        "solvers.tours.auto._TABLED_SITES": 3,
        "solvers.tours.relaxation.MAX_SITES": 3,
        "solvers.tours.models._MAX_EDGES": 3,
        "solvers.tours.branch_and_cut._MAX_BYTES": 100,
        "solvers.tours.dp._MAX_CANDIDATES": 1,
        "solvers.subsets._MAX_EXACT_STATES": 3,
    },
    "ctp": {
        "problems.traveler.states._BYTES": 20_000,
        "solvers.ctp.planners.appraisal._TREE_STEPS": 5,
        "solvers.ctp.exact.corridor._NODES": 4,
        "solvers.ctp.exact.decision_tree._MOST_UNCERTAIN": 2,
        "solvers.ctp.exact.scenario_sets._MOST_ENTRIES": 4,
    },
    "team": {
        "solvers.team.dp._MOST_STATES": 4,
        "solvers.team.models._MOST_ARCS": 3,
    },
}


def size_of(problem):
    """What the family's thresholds count."""
    if problem.family == "team":
        return len(problem.worth)
    return problem.uncertain.bit_count() if problem.family == "ctp" else len(problem.sites)


def draw_constants(rng, problem, surrender):
    family, size = problem.family, size_of(problem)
    constants = {
        name: size - rng.randint(0, 1) for name in SIZE_THRESHOLDS.get(family, ()) if rng.random() < 0.7
    }
    tables = SWITCHES.get(family, {}) | (SURRENDERS.get(family, {}) if surrender else {})
    return constants | {name: value for name, value in tables.items() if rng.random() < 0.4}


@contextmanager
def diverted(constants, compiled):
    """`compiled` forces every kernel one way; None leaves the choice to the code."""
    with ExitStack() as patches:
        for name, value in constants.items():
            patches.enter_context(patch(f"snowbound.{name}", value))
        if compiled is not None:
            choose = Kernel.choose
            patches.enter_context(patch.object(Kernel, "choose", lambda kernel, _: choose(kernel, compiled)))
        yield
