"""The tour LP's dual: moats, the limit's price, and each edge's reduced cost."""

import numpy as np

from snowbound.problems.duals import Duals, EdgeDual
from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.solvers.backends.catalogue import require_usable
from snowbound.solvers.row_duals import row_duals
from snowbound.solvers.run import Run
from snowbound.solvers.tours.answers import require_polymatroid
from snowbound.solvers.tours.greedy import first_answer
from snowbound.solvers.tours.moats import named_moats, uncross
from snowbound.solvers.tours.relaxation import reduced_costs, relax


def solve(problem: TourProblem, run: Run) -> None:
    require_symmetric(problem, "lp")
    require_usable(run.options.solver, duals=True)
    seed = Run(problem, run.options, run.clock)
    layout = first_answer(problem, seed)
    if seed.infeasible:
        run.infeasible = True
        return
    if layout is None:
        assert seed.best is not None
        run.duals = Duals("lp", seed.cutoff, seed.cutoff, 0.0, laminar=True)
        run.prove(seed.best.value)
        return
    require_polymatroid(layout, run)
    covering = problem.network.is_metric and not layout.forbidden
    relaxed = relax(layout, run, layout.order(seed.best.solution) if seed.best else None, covering)
    if relaxed is None:
        run.infeasible = True
        return
    widths, prices = dict(relaxed.widths), relaxed.degree_prices
    if covering:  # a degree's dual is then the moat around one vertex
        for site in np.flatnonzero(prices[1:] > 0).tolist():
            alone = frozenset([site + 1]), site + 1
            widths[alone] = widths.get(alone, 0.0) + prices[site + 1]
        prices = np.zeros(layout.size)
    widths, laminar = uncross(widths, run.check)
    costs = reduced_costs(layout, widths, prices, relaxed.limit_price)
    formulation, audit = relaxed.formulation, relaxed.audit
    uses, visits = formulation.values()
    use = np.zeros_like(costs)
    use[tuple(formulation.pairs.T)] = uses
    rate = relaxed.limit_price if problem.form == "budget" else 1.0
    tight = (np.abs(costs) <= 1e-9 * rate * layout.lengths.max()) & (rate > 0)
    names = problem.network.names(problem.sites)
    run.duals = Duals(
        "lp",
        formulation.bound(relaxed.bound),
        formulation.bound(audit.primal_value),
        audit.slackness_violation,
        moats=named_moats(widths, names),
        laminar=laminar,
        constraints=row_duals(formulation, relaxed.duals, audit.primal_value),
        quota_price=None if problem.form == "penalty" else relaxed.limit_price,
        quota_unit={"penalty": None, "quota": layout.prizes.unit, "budget": "length"}[problem.form],
        vertex_prices={} if covering else dict(zip(names, prices.tolist(), strict=True)),
        visits=dict(zip(names[1:], visits[1:].tolist(), strict=True)),
        edges=tuple(
            EdgeDual(names[u], names[v], float(use[u, v]), float(costs[u, v]))
            for u, v in np.argwhere(np.triu(tight | (use > 1e-9), 1)).tolist()
        ),
    )
