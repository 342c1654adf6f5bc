"""Methods for tours."""

from snowbound.solvers.method import Method

METHODS: tuple[Method, ...] = ()
