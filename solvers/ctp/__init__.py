"""Methods for ctp."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = (
    Method("auto", "ctp.auto:auto", "The exact search, and then a planner if that does not finish."),
    Method("search", "ctp.search:search", "Best-first search over beliefs, with bounds.", exact=True),
    Method("optimistic", "ctp.optimistic:optimistic", "Follow the shortest route that may be open."),
)
