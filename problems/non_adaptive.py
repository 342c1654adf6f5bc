"""The public import path of `evaluate_order`."""

from snowbound.problems.traveler.non_adaptive import evaluate_order

__all__ = ["evaluate_order"]
