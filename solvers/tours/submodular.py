"""Submodular minimisation by Wolfe's minimum-norm point (Fujishige and Wolfe)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from snowbound.solvers.kernel import Floats, Ints


class Minimum(NamedTuple):
    members: Ints
    value: float
    floor: float
    """No set's value is lower, as the mixture of `orders`, by `shares`, proves."""
    orders: list[Ints]
    shares: Floats


def minimise(
    marginals: Callable[[Ints], Floats], size: int, tolerance: float, check: Callable[[], None]
) -> Minimum:
    """`marginals(order)` gives what each element adds to those before it; the empty set is worth 0."""
    point, shares = np.zeros(size), np.zeros(0)
    corners, orders = np.zeros((0, size)), list[Ints]()
    members, value, floor = np.zeros(0, np.int64), 0.0, -np.inf
    if not size:
        return Minimum(members, value, 0.0, orders, shares)
    for _ in range(100 + 40 * size):
        check()
        order = point.argsort(kind="stable")
        gains, corner = marginals(order), np.zeros(size)
        corner[order] = gains
        prefixes = gains.cumsum()
        if prefixes.min() < value:
            members, value = order[: prefixes.argmin() + 1], float(prefixes.min())
        if orders and (value - floor <= tolerance or point @ (point - corner) <= 1e-14 * (corner @ corner)):
            break
        corners, orders, shares = (
            np.vstack([corners, corner]),
            [*orders, order],
            np.append(shares, not orders),
        )
        while True:
            # The nearest point of the corners' affine hull, then as far towards it as the hull allows.
            rest = np.linalg.lstsq((corners[1:] - corners[0]).T, -corners[0], rcond=None)[0]
            nearest = np.append(1 - rest.sum(), rest)
            if (nearest > 0).all():
                shares = nearest
                break
            reach = np.where(nearest <= 0, shares / np.maximum(shares - nearest, 1e-300), np.inf)
            shares = shares + reach.min() * (nearest - shares)
            kept = (shares > 0) & (np.arange(len(shares)) != reach.argmin())
            corners, shares = corners[kept], shares[kept] / shares[kept].sum()
            orders = [order for order, keep in zip(orders, kept, strict=True) if keep]
        point = shares @ corners
        floor = float(np.minimum(point, 0).sum())
    return Minimum(members, value, floor, orders, shares)
