"""Methods for a team of searchers."""

from snowbound.solvers.method import CP_SAT_OPTIONS, SOLVER_OPTIONS, Method

METHODS: tuple[Method, ...] = (
    Method(
        "auto",
        "team.auto:solve",
        "dp, or local-search and then mip, by size",
        exact=True,
        automatic=True,
        uses_pyomo=True,
        uses=(*SOLVER_OPTIONS, "unreduced", "warm_start", "initial"),
    ),
    Method(
        "mip",
        "team.models:solve_mip",
        "Pyomo MIP with a flow for each searcher and a variable for each look",
        exact=True,
        backend="pyomo",
        formulation="team.models:whole_mip",
        uses=(*SOLVER_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "cp-sat",
        "team.models:solve_cp_sat",
        "CP-SAT with a circuit or a flow for each searcher",
        exact=True,
        backend="cp-sat",
        formulation="team.models:whole_cp_sat",
        uses=(*CP_SAT_OPTIONS, "unreduced", "warm_start"),
    ),
    Method(
        "lp",
        "team.lp:solve",
        "The MIP's relaxation, with the worth of each searcher's range",
        backend="pyomo",
        bound_only=True,
        gives_duals=True,
        uses=SOLVER_OPTIONS,
    ),
    Method(
        "dp", "team.dp:solve", "Dynamic program over the looks made, for small cases", exact=True, uses=()
    ),
    Method("spiral", "team.patterns:spiral", "On a map: circle outwards from the start", uses=()),
    Method("lawnmower", "team.patterns:lawnmower", "On a map: parallel lanes over the best box", uses=()),
    Method(
        "local-search",
        "team.local_search:solve",
        "Annealing, by ruin and recreate and on the walks themselves",
        uses=("gap", "seed", "initial"),
    ),
    Method("greedy", "team.greedy:solve", "Go to the nearest look that is worth having", uses=()),
)
