"""Searching and routing under uncertainty.

The names here are the public interface. What lies in the subpackages may change between releases.
"""

from snowbound.problems.ctp import CanadianTraveler
from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.policy import Check, Go, Stop
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour
from snowbound.runner.comparison import Comparison, compare
from snowbound.runner.result import Result
from snowbound.runner.solving import export, formulate, load, solve

__all__ = [
    "Additive",
    "CanadianTraveler",
    "Cardinality",
    "Check",
    "Comparison",
    "Coverage",
    "Edge",
    "Go",
    "GraphSearch",
    "InputError",
    "InvalidSolution",
    "MultiTargetSearch",
    "Network",
    "PrizeCollectingTour",
    "Probability",
    "ProbabilityQuotaTour",
    "QuotaTour",
    "Repairman",
    "Result",
    "Stop",
    "compare",
    "export",
    "formulate",
    "load",
    "solve",
]
