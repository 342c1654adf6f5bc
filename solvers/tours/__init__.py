"""Methods for the quota and prize-collecting tours."""

from snowbound.solvers.method import CP_SAT_OPTIONS, SOLVER_OPTIONS, Method

METHODS: tuple[Method, ...] = (
    Method(
        "auto",
        "tours.auto:solve",
        "dp, fptas, search, local-search or primal-dual, by size",
        exact=True,
        automatic=True,
        uses_pyomo=True,
        uses=(*SOLVER_OPTIONS, "epsilon", "unreduced", "warm_start"),
    ),
    Method(
        "mip",
        "tours.models:solve_mip",
        "Pyomo MIP with separated cuts, after elimination",
        exact=True,
        backend="pyomo",
        formulation="tours.models:whole_mip",
        uses=(*SOLVER_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "cp-sat",
        "tours.models:solve_cp_sat",
        "CP-SAT circuit, after elimination",
        exact=True,
        backend="cp-sat",
        formulation="tours.models:whole_cp_sat",
        uses_pyomo=True,
        uses=(*CP_SAT_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "lp",
        "tours.lp:solve",
        "The MIP's relaxation, with moats",
        backend="pyomo",
        bound_only=True,
        gives_duals=True,
        uses=SOLVER_OPTIONS,
    ),
    Method("dp", "tours.dp:solve", "Dynamic program over subsets, to 23 vertices", exact=True, uses=()),
    Method(
        "search",
        "tours.search:solve",
        "Branch and cut on the MIP's relaxation",
        exact=True,
        uses_pyomo=True,
        uses=(*SOLVER_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "primal-dual",
        "tours.primal_dual:solve",
        "Goemans–Williamson, and Lagrangian quota tours",
        gives_duals=True,
        uses=("epsilon",),
    ),
    Method("fptas", "tours.fptas:solve", "Dynamic program on a tree, within 1 + ε", uses=("epsilon",)),
    Method(
        "local-search",
        "tours.local_search:solve",
        "Ruin and recreate, with 2-opt and or-opt",
        uses=("gap", "seed"),
    ),
    Method("greedy", "tours.greedy:solve", "Insert what gains most for each unit of length", uses=()),
)
