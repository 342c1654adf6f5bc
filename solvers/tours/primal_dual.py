"""The `primal-dual` method: Goemans–Williamson for penalties, and its Lagrangian form for limits."""

import math
from fractions import Fraction

from snowbound.formulations.tours.layout import Layout
from snowbound.formulations.tours.prize_kinds import prizes_of
from snowbound.problems.distances import Distances
from snowbound.problems.duals import Duals
from snowbound.problems.network import Walk
from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.solvers.run import Run, safely_below
from snowbound.solvers.tours.answers import (
    claim,
    offer_reaching,
    offer_within,
    report_stretched,
    require_polymatroid,
)
from snowbound.solvers.tours.forest import Forest, Ground
from snowbound.solvers.tours.greedy import is_settled_at_home
from snowbound.solvers.tours.lagrangian import QuotaTours
from snowbound.solvers.tours.moats import Widths, named_moats
from snowbound.solvers.tours.polymatroid import grow_polymatroid

_SHORTCUT_WORK = 2_000_000
_POLYMATROID_BISECTIONS = 14


def solve(problem: TourProblem, run: Run) -> None:
    """On a metric: 2 for additive penalties, and min(5, 4 + ε) for additive and probability quotas.

    A factor is claimed only once the tour is seen to be within it of the run's own bound.
    """
    require_symmetric(problem, "primal-dual")
    if problem.form == "penalty":
        _penalty(problem, run)
        return
    if is_settled_at_home(problem, run):
        run.duals = None if run.infeasible else Duals("primal-dual", run.cutoff, laminar=True)
        run.guarantee = 1.0 if problem.network.is_metric else None
        return
    layout = Layout(problem, run.check)
    run.offer_if_valid(layout.walk(range(layout.size)))
    if layout.prizes.amounts is None:
        require_polymatroid(layout, run)
        _polymatroid_limit(layout, run)
    else:
        _additive_limit(layout, run)


def _penalty(problem: TourProblem, run: Run) -> None:
    network, prizes, certain = problem.network, prizes_of(problem), True
    if prizes.amounts is None:
        layout = Layout(problem, run.check)
        certain = require_polymatroid(layout, run)
        order, dual, widths = grow_polymatroid(layout, 1.0, run.clock)
        walk = layout.walk(order)
    else:
        if network.matrix is None:
            ground = Ground.of_graph(network, problem.sites)
        else:
            ground = Ground.complete(Distances(network, problem.sites).floats)
        forest = Forest(ground, prizes.floats / 2, run.clock)
        walk, dual, widths = _shortened(problem, forest, run), forest.dual_value, forest.charges()
    names = network.names(problem.sites) if widths else ()
    value = run.offer(walk)
    run.prove(Fraction(dual))
    run.duals = Duals("primal-dual", dual, moats=named_moats(widths, names), laminar=True)
    left = float(value + problem.loss(problem.indices(walk)))
    run.details["lemma_2"] = {
        "length_plus_twice_penalty": left,
        "twice_dual": 2 * dual,
        "holds": left <= 2 * dual * (1 + 1e-8),
    }
    if certain:
        claim(run, 2.0)


def _shortened(problem: TourProblem, forest: Forest, run: Run) -> Walk:
    """The walk around the tree, with shortcuts between its sites unless finding them is dear."""
    network, walk = problem.network, forest.walk()
    if len(walk) * len(network.units) > _SHORTCUT_WORK:
        return network.names(walk.tolist())
    stops = [problem.sites[site] for site in forest.order(walk)]
    return Distances(network, stops, run.check).walk([*range(len(stops)), 0])


def _additive_limit(layout: Layout, run: Run) -> None:
    problem, prizes = layout.problem, layout.prizes
    tours = QuotaTours(layout.distances, prizes.floats, run.clock)
    factor = min(5.0, 4 + run.options.epsilon) if problem.network.is_metric else math.inf
    if problem.max_length is None:
        need = float(prizes.need) * (1 - 1e-15)
        try:
            run.prove(safely_below(tours.shortest(need, factor)))
            # What passes in doubles may fall short exactly; then the quota lies just above it.
            while (found := tours.frontier.reaching(need)) and not run.offer_if_valid(
                layout.walk(found.order)
            ):
                need = math.nextafter(found.prize, math.inf)
                tours.shortest(need, factor)
        finally:
            offer_reaching(layout, tours.frontier, need, run)
        claim(run, factor)
        probe = max(
            tours.probes[tours.everything], key=lambda probe: tours.bound(probe, tours.everything, need)
        )
        dual = tours.bound(probe, tours.everything, need)
    else:
        budget, low, high = float(problem.max_length), 0.0, tours.total
        try:
            for _ in range(12):
                need = (low + high) / 2
                tours.bracket(tours.everything, need)
                low, high = (need, high) if tours.frontier.within(budget).prize >= need else (low, need)
            priced = (probe for probe in tours.probes[tours.everything] if probe.rate)
            probe = max(priced, key=lambda probe: (probe.dual_value - budget) / probe.rate)
            dual = prizes.loss_at(max(0.0, (probe.dual_value - budget * (1 + 1e-12)) / probe.rate))
            run.prove(safely_below(dual))
            with run.clock.phase(run.clock.remaining / 2):
                if tours.cover(factor, budget):
                    stretched = tours.frontier.within(factor * budget * (1 + 1e-12))
                    report_stretched(layout, stretched.order, factor, run)
        finally:
            offer_within(layout, tours.frontier, run)
    run.details["guesses"] = tours.guesses
    _report_duals(layout, run, dual, probe.rate, tours.forest(tours.everything, probe.rate).charges())


def _polymatroid_limit(layout: Layout, run: Run) -> None:
    """No factor: on a star with a coverage function this is the smallest k-edge subgraph problem."""
    problem = layout.problem
    cap = float(problem.max_length if problem.max_length is not None else problem.max_loss or 0) * (1 + 1e-12)
    low, high, rate = (
        0.0,
        math.inf,
        2 * (float(layout.lengths[0].max()) or 1) / (float(problem.loss(())) or 1),
    )
    best = -math.inf
    for _ in range(_POLYMATROID_BISECTIONS):
        grown = grow_polymatroid(layout, rate, run.clock)
        feasible = run.offer_if_valid(layout.walk(grown.order))
        bound = (grown.dual_value - cap) / rate if problem.form == "budget" else grown.dual_value - rate * cap
        if bound > best:
            best = bound
            run.prove(safely_below(max(0.0, bound)))
            _report_duals(layout, run, max(0.0, bound), rate, grown.widths)
        low, high = (low, rate) if feasible == (problem.form == "quota") else (rate, high)
        rate = 8 * low if high == math.inf else high / 8 if low == 0 else math.sqrt(low * high)


def _report_duals(layout: Layout, run: Run, dual: float, rate: float, widths: Widths) -> None:
    """Under a budget the objective is the loss, so everything is divided by the rate, as in the LP."""
    problem = layout.problem
    scale, price, unit = (
        (1 / rate, 1 / rate, "length") if problem.form == "budget" else (1, rate, layout.prizes.unit)
    )
    moats = named_moats(
        {cut: scale * width for cut, width in widths.items()}, problem.network.names(problem.sites)
    )
    run.duals = Duals("primal-dual", dual, moats=moats, laminar=True, quota_price=price, quota_unit=unit)
