"""Searching and routing under uncertainty.

The names here are the public interface. What lies in the subpackages may change between releases.
"""

import typing as _typing

from snowbound.certificates.certificate import Certificate
from snowbound.certificates.checker import Verdict
from snowbound.data.generators import generate
from snowbound.formulations.base import Formulation
from snowbound.problems.constraints import Deadline, Forbid, Precedence, Require
from snowbound.problems.duals import Duals
from snowbound.problems.errors import InputError, InvalidSolution, NotApplicable
from snowbound.problems.geography import Geography
from snowbound.problems.network import Edge, Network
from snowbound.problems.orderings import CustomOrdering, GraphSearch, MultiTargetSearch, Repairman
from snowbound.problems.problem import Problem
from snowbound.problems.set_functions import Additive, Cardinality, Coverage, Probability
from snowbound.problems.team import Searcher, TeamSearch
from snowbound.problems.tours import PrizeCollectingTour, ProbabilityQuotaTour, QuotaTour
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.planning import Planner
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop
from snowbound.reductions.reduction import Reduction
from snowbound.reductions.sources import ExactCover, KTour, MinSumVertexCover, Partition
from snowbound.runner.certification import certify, save_certificate, verify
from snowbound.runner.comparison import Comparison, compare
from snowbound.runner.evaluation import evaluate
from snowbound.runner.following import Follower, follow, load_policy, save_policy
from snowbound.runner.gaps import Gap, adaptivity_gap
from snowbound.runner.reducing import reduce
from snowbound.runner.reports import renderers as _renderers  # noqa: F401
from snowbound.runner.reports.pictures.plotting import plot, save_plot
from snowbound.runner.reports.routes import save_route
from snowbound.runner.result import Result
from snowbound.runner.sensitivities import Sensitivity, sensitivity
from snowbound.runner.solving import export, formulate, load, save, solve
from snowbound.runner.sortie import after_search
from snowbound.solvers.method import Method
from snowbound.solvers.options import Options
from snowbound.solvers.run import Run

__all__ = [
    "Additive",
    "CanadianTraveler",
    "Cardinality",
    "Certificate",
    "Check",
    "Comparison",
    "Coverage",
    "CustomOrdering",
    "Deadline",
    "Duals",
    "Edge",
    "ExactCover",
    "Follower",
    "Forbid",
    "Formulation",
    "Gap",
    "Geography",
    "Go",
    "GraphSearch",
    "InputError",
    "InvalidSolution",
    "KTour",
    "Method",
    "MinSumVertexCover",
    "MultiTargetSearch",
    "Network",
    "NotApplicable",
    "Options",
    "Partition",
    "Planner",
    "Policy",
    "Precedence",
    "PrizeCollectingTour",
    "Probability",
    "ProbabilityQuotaTour",
    "Problem",
    "QuotaTour",
    "Reduction",
    "Repairman",
    "Require",
    "Result",
    "Run",
    "Searcher",
    "Sensitivity",
    "Stop",
    "TeamSearch",
    "Verdict",
    "adaptivity_gap",
    "after_search",
    "certify",
    "compare",
    "evaluate",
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
    "save_route",
    "sensitivity",
    "solve",
    "verify",
]

__version__: str


def _lazy_attribute(name: str) -> str:
    """Finding the version takes a search of the installed packages, so it waits until it is wanted."""
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib.metadata import version

    return version("snowbound")


if not _typing.TYPE_CHECKING:  # or an editor would accept any misspelt name
    __getattr__ = _lazy_attribute
