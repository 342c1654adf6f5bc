"""Methods for the repairman and for graph search."""

from snowbound.solvers.method import CP_SAT_OPTIONS, SOLVER_OPTIONS, Method

METHODS: tuple[Method, ...] = (
    Method(
        "auto",
        "orderings.auto:solve",
        "dp, star-rule, search or local-search, by size",
        exact=True,
        automatic=True,
        uses=("gap", "seed", "warm_start"),
    ),
    Method(
        "cp-sat",
        "orderings.models:solve_cp_sat",
        "CP-SAT model, after bounds and elimination",
        exact=True,
        backend="cp-sat",
        formulation="orderings.models:whole_cp_sat",
        uses=(*CP_SAT_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "mip",
        "orderings.models:solve_mip",
        "Pyomo MIP, after bounds and elimination",
        exact=True,
        backend="pyomo",
        formulation="orderings.models:whole_mip",
        uses=(*SOLVER_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "lp",
        "orderings.models:solve_lp",
        "The MIP's relaxation, with duals",
        backend="pyomo",
        bound_only=True,
        gives_duals=True,
        uses=SOLVER_OPTIONS,
    ),
    Method("dp", "orderings.dp:solve", "Dynamic program over subsets, to 23 vertices", exact=True, uses=()),
    Method(
        "search",
        "orderings.search:solve",
        "Labelling under a Lagrangian bound",
        exact=True,
        uses=("gap", "seed", "warm_start"),
    ),
    Method("star-rule", "orderings.star_rule:solve", "Index rule, optimal on stars", exact=True, uses=()),
    Method(
        "concatenation",
        "orderings.concatenation:solve",
        "Quota tours of growing length, with a factor",
        uses=(
            "epsilon",
            "randomized",
            "seed",
            "tour_method",
            "solver",
            "solver_options",
            "unreduced",
            "warm_start",
        ),
    ),
    Method(
        "local-search",
        "orderings.local_search:solve",
        "Iterated local search with restarts",
        uses=("gap", "seed"),
    ),
    Method("greedy", "orderings.greedy:solve", "Go where most is gained for each unit of length", uses=()),
)
