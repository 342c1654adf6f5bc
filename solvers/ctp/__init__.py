"""Methods for ctp."""

from snowbound.solvers.method import SOLVER_OPTIONS, Method

_SIMULATION = ("runs", "seed")

METHODS: tuple[Method, ...] = (
    Method(
        "auto",
        "ctp.auto:auto",
        "The exact search; if that does not finish, rollout and a sampled bound.",
        obeys_max_walk=True,
        automatic=True,
        uses=(*SOLVER_OPTIONS, "runs", "rollouts", "unreduced", "initial"),
        one_way=True,
    ),
    Method(
        "decision-tree",
        "ctp.exact.decision_tree:decision_tree",
        "A MIP that picks one move in each state of knowledge, pruned by bounds.",
        exact=True,
        backend="pyomo",
        formulation="ctp.exact.decision_tree:formulate",
        obeys_max_walk=True,
        uses=(*SOLVER_OPTIONS, "runs", "unreduced"),
        one_way=True,
    ),
    Method(
        "staged",
        "ctp.exact.staged:staged",
        "A MIP of polynomial size, in which each scenario walks one path a stage.",
        exact=True,
        backend="pyomo",
        formulation="ctp.exact.staged:formulate",
        obeys_max_walk=True,
        uses=(*SOLVER_OPTIONS, "unreduced"),
        one_way=True,
    ),
    Method(
        "lp",
        "ctp.exact.lp:lp",
        "The decision tree's relaxation, with costs-to-go as duals.",
        backend="pyomo",
        bound_only=True,
        obeys_max_walk=True,
        gives_duals=True,
        uses=(*SOLVER_OPTIONS, "unreduced"),
        one_way=True,
    ),
    Method(
        "search",
        "ctp.exact.search:search",
        "Best-first search over beliefs, with bounds.",
        exact=True,
        uses=(*_SIMULATION, "gap", "initial"),
        one_way=True,
    ),
    Method(
        "dp",
        "ctp.exact.scenario_sets:solve",
        "Dynamic program over sets of scenarios, to about 18.",
        exact=True,
        uses=(),
        one_way=True,
    ),
    Method(
        "non-adaptive",
        "ctp.gap.non_adaptive:non_adaptive",
        "The best fixed order of the vertices.",
        uses=_SIMULATION,
    ),
    Method(
        "disjoint-paths",
        "ctp.exact.disjoint_paths:path_rule",
        "The index rule for independent disjoint paths.",
        uses=_SIMULATION,
    ),
    Method(
        "backtrack",
        "ctp.planners.backtrack:backtrack",
        "Return to the start at each blocked edge: factor 2k + 1.",
        uses=_SIMULATION,
    ),
    Method(
        "optimistic",
        "ctp.planners.optimistic:optimistic",
        "Follow the shortest route that may be open.",
        uses=_SIMULATION,
    ),
    Method(
        "hindsight",
        "ctp.planners.lookahead:hindsight",
        "Move as if the weather were about to be shown.",
        uses=(*_SIMULATION, "rollouts"),
    ),
    Method(
        "rollout",
        "ctp.planners.lookahead:rollout",
        "Race the moves by simulating a cautious traveler after each.",
        aliases=("uct",),
        uses=(*_SIMULATION, "rollouts"),
    ),
)
