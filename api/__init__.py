"""Searching and routing under uncertainty.

The names here are the public interface. What lies in the subpackages may change between releases.
"""

from snowbound.data.generators import generate
from snowbound.problems.errors import InputError, InvalidSolution
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Stop
from snowbound.reductions.sources import ExactCover, KTour, MinSumVertexCover, Partition
from snowbound.runner.certification import certify, save_certificate, verify
from snowbound.runner.comparison import Comparison, compare
from snowbound.runner.following import follow, load_policy, save_policy
from snowbound.runner.gaps import adaptivity_gap
from snowbound.runner.reducing import reduce
from snowbound.runner.reports import renderers as _renderers  # noqa: F401
from snowbound.runner.reports.pictures.plotting import plot, save_plot
from snowbound.runner.result import Result
from snowbound.runner.solving import export, formulate, load, save, solve

__all__ = [
    "Additive",
    "CanadianTraveler",
    "Cardinality",
    "Check",
    "Comparison",
    "Coverage",
    "Edge",
    "ExactCover",
    "Go",
    "GraphSearch",
    "InputError",
    "InvalidSolution",
    "KTour",
    "MinSumVertexCover",
    "MultiTargetSearch",
    "Network",
    "Partition",
    "PrizeCollectingTour",
    "Probability",
    "ProbabilityQuotaTour",
    "QuotaTour",
    "Repairman",
    "Result",
    "Stop",
    "adaptivity_gap",
    "certify",
    "compare",
    "export",
    "follow",
    "formulate",
    "generate",
    "load",
    "load_policy",
    "plot",
    "reduce",
    "save",
    "save_certificate",
    "save_plot",
    "save_policy",
    "solve",
    "verify",
]
