"""Methods for a team of searchers."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = ()
