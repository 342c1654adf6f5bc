"""Methods for orderings."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = ()
