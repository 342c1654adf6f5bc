"""Methods for the quota and prize-collecting tours."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = (
    Method("auto", "tours.auto:solve", "dp, fptas, search, local-search or primal-dual, by size", exact=True),
    Method(
        "mip",
        "tours.models:solve_mip",
        "Pyomo MIP with separated cuts, after elimination",
        exact=True,
        backend="pyomo",
        formulation="tours.models:whole_mip",
    ),
    Method(
        "cp-sat",
        "tours.models:solve_cp_sat",
        "CP-SAT circuit, after elimination",
        exact=True,
        backend="cp-sat",
        formulation="tours.models:whole_cp_sat",
    ),
    Method("lp", "tours.lp:solve", "The MIP's relaxation, with moats", backend="pyomo", bound_only=True),
    Method("dp", "tours.dp:solve", "Dynamic program over subsets, to 23 vertices", exact=True),
    Method("search", "tours.search:solve", "Branch and cut on the MIP's relaxation", exact=True),
    Method("primal-dual", "tours.primal_dual:solve", "Goemans–Williamson, and Lagrangian quota tours"),
    Method("fptas", "tours.fptas:solve", "Dynamic program on a tree, within 1 + ε"),
    Method("local-search", "tours.local_search:solve", "Ruin and recreate, with 2-opt and or-opt"),
    Method("greedy", "tours.greedy:solve", "Insert what gains most for each unit of length"),
)
