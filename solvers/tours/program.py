"""The tour model as arrays, on more edges than Pyomo could build in good time."""

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from snowbound.formulations.tours.mip import TourMip
from snowbound.solvers.backends.warm_lp import LinearProgram
from snowbound.solvers.kernel import Ints


def program_of(formulation: TourMip) -> LinearProgram:
    """The columns are the edges, the visits, the loss if cuts define it, and then any others."""
    loss = [formulation.model.loss] if formulation.layout.prizes.needs_cuts else []
    return LinearProgram.of_model(formulation.model, formulation.edges + formulation.visits + loss)


def widened(formulation: TourMip, pairs: Ints) -> LinearProgram:
    """The same model with `pairs` for its edges. It must have no cuts, added rows or rows for direction.

    An edge then lies only in its ends' degree rows, the only equations, and in a budget, which comes last.
    """
    layout, narrow, own = formulation.layout, program_of(formulation), len(formulation.pairs)
    lengths, columns = layout.lengths[tuple(pairs.T)], np.arange(len(pairs))
    has_budget = layout.problem.form == "budget"
    shares = formulation.budget_shares(lengths) if has_budget else 0 * lengths
    if has_budget and not narrow.matrix[narrow.equations :, :own].count_nonzero():
        # The model's own edges have no length, and Pyomo drops a row with no terms.
        most = float(layout.problem.max_length or 0) / formulation.limit_scale
        matrix = vstack([narrow.matrix, csr_array((1, len(narrow.costs)))], format="csr")
        narrow = narrow._replace(matrix=matrix, most=np.append(narrow.most, most))
    # Pyomo orders the degree rows in its own way. Each holds one visit.
    degree_row = narrow.matrix[: narrow.equations, own : own + layout.size].tocsc().indices
    rows = np.concatenate([*degree_row[pairs.T], np.full(len(pairs), len(narrow.most) - 1)])
    edges = csr_array(
        (np.append(np.ones(pairs.size), shares), (rows, np.tile(columns, 3))),
        shape=(len(narrow.most), len(pairs)),
    )
    edges.eliminate_zeros()
    upper = np.ones(len(pairs))
    for edge in np.flatnonzero(pairs[:, 0] == 0):
        upper[edge] = formulation.most_uses(0, int(pairs[edge, 1]))
    return narrow._replace(
        lower=np.append(0 * upper, narrow.lower[own:]),
        upper=np.append(upper, narrow.upper[own:]),
        costs=np.append(0 * lengths if has_budget else lengths, narrow.costs[own:]),
        matrix=hstack([edges, narrow.matrix[:, own:]], format="csr"),
    )
