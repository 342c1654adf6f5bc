"""The greedy baseline, which gives every other method its first answer."""

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.problems.tours import TourProblem
from snowbound.solvers.run import Run


def solve(problem: TourProblem, run: Run) -> None:
    """No guarantee. O(n²): insert the site that cuts the loss most for each unit of added length."""
    first_answer(problem, run)


def is_settled_at_home(problem: TourProblem, run: Run) -> bool:
    """Offer staying at home, and settle the instances for which that, or no tour at all, is the answer."""
    if not problem.is_feasible:
        run.infeasible = True
        return True
    run.offer_if_valid((problem.start,))
    if run.value is not None and problem.form == "budget":
        run.prove(problem.loss(problem.sites))
    if run.value is not None and len(problem.sites) == 1:
        run.prove(run.value)
    return run.optimal


def first_answer(problem: TourProblem, run: Run) -> Layout | None:
    """Give the run a tour at once. Returns None if nothing is left to do."""
    if is_settled_at_home(problem, run):
        return None
    layout = Layout(problem, run.check)
    for order in _greedy_orders(layout):
        run.offer_if_valid(layout.walk(order))
        if run.best is not None and problem.form == "quota":
            break
    return layout


def _greedy_orders(layout: Layout) -> list[list[int]]:
    """The greedy tour at the moments that are worth evaluating, in order."""
    problem, d = layout.problem, layout.lengths
    budget = np.inf if problem.max_length is None else float(problem.max_length)
    missed = np.arange(layout.size) > 0
    following = np.zeros(layout.size, dtype=int)
    detour, after = 2 * d[0], np.zeros(layout.size, dtype=int)
    linear = layout.prizes.amounts is not None
    inserted, lengths, gained = [], [0.0], [0.0]
    while (fits := missed & (lengths[-1] + detour <= budget)).any():
        layout.check()
        gain = layout.prizes.savings(missed)
        # A site that gains nothing alone may still be half of what does.
        price = detour / np.maximum(gain / (gain.max() or 1), 1e-9)
        site = int(np.flatnonzero(fits)[price[fits].argmin()])
        u, v = int(after[site]), int(following[after[site]])
        following[u], following[site], missed[site] = site, v, False
        inserted.append((site, u))
        lengths.append(lengths[-1] + detour[site])
        gained.append(gained[-1] + gain[site])
        detour = np.where(after == u, np.inf, detour)  # that edge is gone; the two new ones stand in
        for tail, head in ((u, site), (site, v)):
            added = d[tail] + d[head] - d[tail, head]
            after, detour = np.where(added < detour, tail, after), np.minimum(added, detour)

    def order_after(count: int) -> list[int]:
        order = [0]
        for site, tail in inserted[:count]:
            order.insert(order.index(tail) + 1, site)
        return order

    counts = [len(inserted), max(len(inserted) - 1, 0)]
    if problem.form == "penalty":
        counts = [int(np.argmin(np.subtract(lengths, gained)))]
    elif problem.max_loss is not None:
        need = float(layout.prizes.need if linear else problem.loss(()) - problem.max_loss)
        enough = int(np.searchsorted(gained, need * (1 - 1e-9)))
        counts = [enough, enough + 1, len(inserted)]
    return [order_after(count) for count in counts]
