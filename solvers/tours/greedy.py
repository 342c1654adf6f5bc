"""The greedy baseline, which gives every other method its first answer."""

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.tours import TourProblem
from snowbound.solvers.run import Run
from snowbound.solvers.sparse_walks import is_table_slow
from snowbound.solvers.tours import sparse
from snowbound.solvers.tours.tolls import budget_of, tolled_lengths


def solve(problem: TourProblem, run: Run) -> None:
    """No guarantee. O(n²): insert the site that cuts the loss most for each unit of added length."""
    if is_table_slow(problem):
        sparse.solve(problem, run)
    else:
        first_answer(problem, run)


def is_settled_at_home(problem: TourProblem, run: Run) -> bool:
    """Offer staying at home, and settle the instances for which that, or no tour at all, is the answer."""
    required = (problem.sites[site] for site in problem.rules.required)
    if not problem.quota_is_in_reach or not problem.stranded.isdisjoint(required):
        run.infeasible = True
        return True
    run.offer_if_valid(Itinerary((problem.start,), (0,)) if problem.constraints else (problem.start,))
    if run.value is not None and problem.form == "budget":
        run.prove(problem.least_loss)
    others, forbidden = range(1, len(problem.sites)), problem.rules.forbidden
    if all((0, v) in forbidden for v in others) or all((v, 0) in forbidden for v in others):
        run.infeasible = run.value is None
        if run.value is not None:
            run.prove(run.value)
    return run.optimal or run.infeasible


def first_answer(problem: TourProblem, run: Run) -> Layout | None:
    """Give the run a tour at once, unless constraints defeat it. Returns None if nothing is left to do."""
    if is_settled_at_home(problem, run):
        return None
    layout = Layout(problem, run.check)
    if layout.stranded.any():
        run.details["sites_out_of_reach"] = int(layout.stranded.sum())
    for order in _greedy_orders(layout):
        if run.offer_if_valid(layout.tour(order)) and problem.form == "quota":
            break
    return layout


def _greedy_orders(layout: Layout) -> list[list[int]]:
    """The greedy tour at the moments that are worth evaluating, in order."""
    problem = layout.problem
    d, toll = tolled_lengths(layout, float(problem.loss(())) if layout.forbidden else 0)
    inward = d.T if layout.is_directed else d
    budget = np.inf if problem.max_length is None else budget_of(layout, toll)
    missed, required = np.arange(layout.size) > 0, np.isin(np.arange(layout.size), layout.required)
    following = np.zeros(layout.size, dtype=int)
    detour, after = d[0] + inward[0], np.zeros(layout.size, dtype=int)
    linear = layout.prizes.amounts is not None
    inserted, lengths, gained = list[tuple[int, int]](), [0.0], [0.0]
    while True:
        if not (fits := missed & required).any():
            fits = missed & ~layout.stranded & (lengths[-1] + detour <= budget)
        if not fits.any():
            break
        layout.check()
        gain = layout.prizes.savings(missed)
        # A site that gains nothing alone may still be half of what does.
        price = detour / np.maximum(gain / (gain.max() or 1), 1e-9)
        if len(inserted) < len(layout.required):  # the farthest first, which outlines the tour
            price = np.where(detour < (toll / 2 or np.inf), -detour, detour)
        site = int(np.flatnonzero(fits)[price[fits].argmin()])
        u, v = int(after[site]), int(following[after[site]])
        following[u], following[site], missed[site] = site, v, False
        inserted.append((site, u))
        lengths.append(lengths[-1] + detour[site])
        gained.append(gained[-1] + gain[site])
        detour = np.where(after == u, np.inf, detour)  # that edge is gone; the two new ones stand in
        for tail, head in ((u, site), (site, v)):
            added = d[tail] + inward[head] - d[tail, head]
            after, detour = np.where(added < detour, tail, after), np.minimum(added, detour)
        if toll and len(stuck := np.flatnonzero(missed & (detour > toll / 2))):
            tails = np.flatnonzero(~missed)
            heads = following[tails]
            places = inward[np.ix_(stuck, tails)] + d[np.ix_(stuck, heads)] - d[tails, heads]
            after[stuck], detour[stuck] = tails[places.argmin(axis=1)], places.min(axis=1)

    def order_after(count: int) -> list[int]:
        order = [0]
        for site, tail in inserted[:count]:
            order.insert(order.index(tail) + 1, site)
        return order

    counts, fewest = [len(inserted), len(inserted) - 1], len(layout.required)
    if problem.form == "penalty":
        counts = [fewest + int(np.argmin(np.subtract(lengths, gained)[fewest:]))]
    elif problem.max_loss is not None:
        need = float(layout.prizes.need if linear else problem.loss(()) - problem.max_loss)
        enough = int(np.searchsorted(gained, need * (1 - 1e-9)))
        counts = [enough, enough + 1, len(inserted)]
    return [order_after(max(count, fewest)) for count in counts]
