"""Methods for the repairman and for graph search."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = (
    Method("auto", "orderings.auto:solve", "dp, star-rule, search or local-search, by size", exact=True),
    Method(
        "cp-sat",
        "orderings.models:solve_cp_sat",
        "CP-SAT model, after bounds and elimination",
        exact=True,
        backend="cp-sat",
        formulation="orderings.models:whole_cp_sat",
    ),
    Method(
        "mip",
        "orderings.models:solve_mip",
        "Pyomo MIP, after bounds and elimination",
        exact=True,
        backend="pyomo",
        formulation="orderings.models:whole_mip",
    ),
    Method(
        "lp",
        "orderings.models:solve_lp",
        "The MIP's relaxation, with duals",
        backend="pyomo",
        bound_only=True,
    ),
    Method("dp", "orderings.dp:solve", "Dynamic program over subsets, to 23 vertices", exact=True),
    Method("search", "orderings.search:solve", "Labelling under a Lagrangian bound", exact=True),
    Method("star-rule", "orderings.star_rule:solve", "Index rule, optimal on stars", exact=True),
    Method("concatenation", "orderings.concatenation:solve", "Quota tours of growing length, with a factor"),
    Method("local-search", "orderings.local_search:solve", "Iterated local search with restarts"),
    Method("greedy", "orderings.greedy:solve", "Go where most is gained for each unit of length"),
)
