"""A quick bound on an ordering, from what is known of each site alone."""

import numpy as np

from snowbound.solvers.kernel import Floats


def bound_by_sites(
    amounts: Floats, independent: bool, direct: Floats, entering: Floats, surcharge: float, homeward: float
) -> float:
    """The better of two relaxations: every site is reached directly, or by its shortest way in.

    `amounts` and `direct` begin with the start, and `entering` leaves it out.
    """
    wanted = np.flatnonzero(amounts[1:]) + 1
    if not len(wanted):
        return 0.0
    entering, own = entering[wanted - 1], amounts[wanted]
    gain = -np.expm1(-own) if independent else own

    def cost(rank: Floats, arrivals: Floats) -> float:
        order = rank.argsort(kind="stable")
        behind = amounts[0] + np.cumsum(np.concatenate([[0], own[order][:-1]]))
        found = np.exp(-behind) * gain[order] if independent else gain[order]
        return float(found @ arrivals + surcharge * (arrivals[-1] + homeward))

    # With lengths that depend on the site alone, Smith's rule is optimal.
    with np.errstate(over="ignore"):
        index = entering / gain
    sequenced = cost(index, np.cumsum(entering[index.argsort(kind="stable")]))
    return max(sequenced, cost(direct[wanted], np.sort(direct[wanted])))
