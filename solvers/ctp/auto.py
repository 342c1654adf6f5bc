"""`auto` for the Canadian traveler."""

from snowbound.problems.ctp import CanadianTraveler
from snowbound.solvers.ctp.search import search
from snowbound.solvers.run import Run


def auto(problem: CanadianTraveler, run: Run) -> None:
    run.used = "search"
    search(problem, run)
