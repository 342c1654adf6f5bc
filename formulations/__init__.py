"""Declarative models. They are built and read here, and solved in `solvers`."""
