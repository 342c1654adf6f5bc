"""The public import path of `backtrack_family`."""

from snowbound.solvers.ctp.planners.backtrack import backtrack_family

__all__ = ["backtrack_family"]
