"""Methods for ctp."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = ()
