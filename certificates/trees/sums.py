"""The one inference: a weighted sum of rows holds for every rival, whatever the weights."""

from collections.abc import Iterable

from snowbound.certificates.trees.model import PARTS, Box, Model, Row


def narrowed(model: Model, box: Box, weighted: Iterable[tuple[Row, int]]) -> Box | None:
    """The part of the box that can satisfy the sum, or None. Only an equation's weight may be negative."""
    costs, room = [0] * model.columns, 0
    for row, weight in weighted:
        weight *= PARTS // row.parts
        room += weight * row.most
        for column, coefficient in row.terms.items():
            costs[column] += weight * coefficient
    # The sum is least with each column at its cheaper bound.
    room -= sum(cost * (low if cost > 0 else high) for cost, low, high in zip(costs, *box, strict=True))
    if room < 0:
        return None
    # A whole-numbered column stays there if one step away costs more than the room that is left.
    lower, upper = box.lower.copy(), box.upper.copy()
    for column in range(model.whole_columns):
        if costs[column] > room:
            upper[column] = box.lower[column]
        elif -costs[column] > room:
            lower[column] = box.upper[column]
    # To use an edge is also to stop at both its ends.
    stopping = [0 if box.lower[site] else max(0, costs[site]) for site in range(model.claim.size)]
    for (u, v), column in model.edges.items():
        if upper[column] > lower[column] == 0 and max(0, costs[column]) + stopping[u] + stopping[v] > room:
            upper[column] = 0
    return Box(lower, upper)
