"""The approximation scheme for tours of a tree."""

import numpy as np

from snowbound.formulations.tours.layout import Layout
from snowbound.formulations.tours.prize_kinds import prizes_of
from snowbound.problems.errors import NotApplicable
from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.tours.answers import claim, report_stretched
from snowbound.solvers.tours.greedy import is_settled_at_home
from snowbound.solvers.tours.tree_curve import TreeCurve, is_tree


def obstacle(problem: TourProblem) -> str | None:
    if not is_tree(problem.network, problem.origin):
        return "the graph is not a tree"
    return (
        "it needs an additive function or a probability quota" if prizes_of(problem).amounts is None else None
    )


def solve(problem: TourProblem, run: Run) -> None:
    """Within 1 + ε of the optimum for a quota or a penalty; for a budget, within 1 + ε of its length.

    `run.curve` holds (length, probability or prize) for the whole trade-off.
    """
    require_symmetric(problem, "fptas")
    if reason := obstacle(problem):
        raise NotApplicable(reason)
    settled = is_settled_at_home(problem, run)
    layout, promised = Layout(problem, run.check), 1 + run.options.epsilon
    prizes = layout.prizes
    curve = TreeCurve(problem.network, problem.sites, prizes.floats, run.options.epsilon, run.check)
    lengths, collected, total = curve.lengths, curve.prizes, float(prizes.floats.sum())
    points = np.column_stack([lengths, prizes.gains(collected)]).tolist()
    run.details["curve"] = points
    run.curve = [(length, gain) for length, gain in points]
    if settled:
        run.guarantee = 1.0
        return
    noise = 4e-16 * (layout.size + 10) * total
    if problem.max_length is not None:
        budget = float(problem.max_length) * (1 + 1e-12)
        rows = np.flatnonzero(lengths <= budget)[::-1]
        stretched = int(np.flatnonzero(lengths <= budget * curve.factor)[-1])
        run.prove(safely_below(prizes.loss_at(max(0.0, total - collected[stretched] - noise))))
        report_stretched(layout, curve.order(stretched), promised, run)
    elif problem.max_loss is not None:
        rows = np.flatnonzero(collected >= float(prizes.need) - noise)
        run.prove(safely_below(lengths[rows[0]] / curve.factor))
    else:
        rows = (lengths - collected).argsort()[:1]
        run.prove(safely_below(max(0.0, float((lengths / curve.factor + total - collected).min()) - noise)))
    if not any(run.offer_if_valid(layout.walk(curve.order(row))) for row in rows.tolist()):
        run.offer_if_valid(layout.walk(range(layout.size)))
    if problem.form != "budget":
        claim(run, promised)
