"""Multipliers for the checker: floating-point duals rounded to rationals, or found here."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from snowbound.certificates.certificate import Cut, Multipliers
from snowbound.certificates.game import WalkGame
from snowbound.certificates.orderings import OrderingGame
from snowbound.certificates.tours import TourGame
from snowbound.problems.duals import Duals
from snowbound.problems.errors import NotApplicable
from snowbound.problems.network import Vertex
from snowbound.problems.set_functions import Additive, Probability
from snowbound.problems.traveler.beliefs import bits
from snowbound.solvers.models import SolverFailure
from snowbound.solvers.registry import find_method
from snowbound.solvers.run import Run

_ROUNDS = 400


def _rounded(number: float) -> Fraction:
    return Fraction(f"{number:.13g}")


def site_numbers(game: WalkGame) -> dict[Vertex, int]:
    return {name: site for site, name in enumerate(game.network.names(game.sites))}


def repaired_prices(
    sites: Mapping[Vertex, int], prices: Mapping[Vertex, float], scale: float = 1
) -> dict[int, Fraction]:
    return {sites[name]: _rounded(price * scale) for name, price in prices.items() if price and name in sites}


def duals_from(method: str, run: Run) -> Duals | None:
    """The duals of a method, if a third of the time finds them."""
    inner = Run(run.problem, run.options, run.clock)
    with run.clock.phase(run.clock.remaining / 3), suppress(NotApplicable, SolverFailure):
        find_method(run.problem, method).run(run.problem, inner)
    return inner.duals


def repaired_moats(game: TourGame, duals: Duals, run: Run) -> Multipliers:
    """The checker prices the quota itself, so that dual serves only to scale the others."""
    problem, sites, price = game.problem, site_numbers(game), abs(duals.quota_price or 0)
    scale, loss_price = 1.0, price if problem.form == "quota" else 1.0
    if problem.form == "budget":  # there an edge costs its length times the price
        scale = loss_price = 1 / price if price else 0
    cuts = []
    for moat in duals.moats:
        charges = {site: c for site, c in repaired_prices(sites, moat.charges, scale).items() if c > 0}
        if charges:
            cuts.append(Cut(sum(1 << sites[name] for name in moat.vertices if name in sites), charges))
    prices = repaired_prices(sites, duals.vertex_prices, scale)
    by_logarithms = isinstance(problem.function, Probability) and problem.form != "penalty"
    if isinstance(problem.function, Additive) or by_logarithms or not loss_price or not game.root[1]:
        return Multipliers(prices, tuple(cuts))
    visit_costs = [
        2 * float(prices.get(site, 0) + sum(cut.charges.get(site, 0) for cut in cuts)) / loss_price
        for site in bits(game.root[1])
    ]
    return Multipliers(prices, tuple(cuts), _covering_orders(game, np.array(visit_costs), run))


def _covering_orders(
    game: TourGame, visit_costs: NDArray[np.float64], run: Run
) -> tuple[tuple[Fraction, tuple[int, ...]], ...]:
    """The mix of orders whose mean marginal losses cover most of the visit costs, by column generation."""
    from scipy.optimize import linprog

    within, size = list(bits(game.root[1])), len(visit_costs)
    scale = float(np.abs(visit_costs).max()) or 1.0
    orders: list[tuple[int, ...]] = []
    columns, worth, weights, level = [], visit_costs, np.zeros(0), -np.inf
    with run.clock.phase(run.clock.remaining / 3):
        for _ in range(_ROUNDS):
            run.check()
            order = tuple(within[k] for k in np.argsort(-worth, kind="stable"))
            marginals = game.marginals(order)
            column = np.array([float(marginals[site]) for site in within]) / scale
            if column @ worth <= level + 1e-10 and orders:
                break
            orders.append(order)
            columns.append(column)
            found = linprog(
                np.r_[-np.ones(size), np.zeros(len(orders))],
                A_ub=np.c_[np.eye(size), -np.array(columns).T],
                b_ub=np.zeros(size),
                A_eq=[np.r_[np.zeros(size), np.ones(len(orders))]],
                b_eq=[1],
                bounds=[(None, cost / scale) for cost in visit_costs] + [(0, None)] * len(orders),
            )
            if found.x is None:
                break
            weights, worth, level = found.x[size:], -found.ineqlin.marginals, -found.eqlin.marginals[0]
    return tuple((_rounded(w), order) for w, order in zip(weights, orders, strict=False) if w > 1e-13)


def ascended_prices(game: OrderingGame, value: Fraction, run: Run) -> dict[int, Fraction]:
    """Prices for the checker's priced paths, by subgradient steps towards a solution's `value`."""
    weights, radius = game.least_weights(), max(game.near[0])
    if not weights[0] or not radius:
        return {}
    scale = weights[0] * radius * game.unit
    rates = [weight / weights[0] for weight in weights]
    lengths = np.array([[min(units, radius * 10**6) / radius for units in row] for row in game.step])
    prices = best_prices = direction = np.zeros(len(lengths))
    goal, best, pace, stalled = float(value / scale), -np.inf, 1.0, 0
    with run.clock.phase(run.clock.remaining / 3):
        for _ in range(_ROUNDS):
            run.check()
            bound, visits = _cheapest_priced_path(lengths, rates, prices, game.returns)
            stalled += 1
            if bound > best:
                best, best_prices, stalled = bound, prices, 0
            elif stalled % 12 == 0:
                pace *= 0.7
            direction = 0.6 * direction + 0.4 * np.r_[0, 1 - visits[1:]]
            if best >= goal * (1 - 1e-12) or not direction.any():
                break
            prices = prices + pace * 0.3 * (goal - best) / max(1.0, direction @ direction) * direction
    return {site: _rounded(price * float(scale)) for site, price in enumerate(best_prices) if site}


def _cheapest_priced_path(
    lengths: NDArray[np.float64], rates: list[float], prices: NDArray[np.float64], returns: bool
) -> tuple[float, NDArray[np.int64]]:
    """The bound of `OrderingGame`'s priced paths in floating point, and its path's visits to each site."""
    sites = np.arange(len(lengths))
    first = second = rates[-1] * lengths[:, 0] * returns
    onward, choices = np.zeros_like(sites), []
    for rate in reversed(rates[:-1]):
        costs = rate * lengths + (first - prices)
        costs[onward, sites] += np.where(onward, second - first, 0)
        costs[:, 0] = costs[sites, sites] = np.inf
        onward = costs.argmin(axis=1)
        first, costs[sites, onward] = costs[sites, onward], np.inf
        otherwise = costs.argmin(axis=1)
        second = costs[sites, otherwise]
        choices.append((onward, otherwise))
    visits, before, at = np.zeros_like(sites), 0, 0
    for onward, otherwise in reversed(choices):
        before, at = at, onward[at] if onward[at] != before else otherwise[at]
        visits[at] += 1
    return first[0] + prices.sum(), visits
