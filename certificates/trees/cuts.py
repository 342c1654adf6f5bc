"""The kinds of cut. Each takes two lists of sites, and returns a row that every rival satisfies or refuses.

Below, y is the stops, x the uses of edges, E(S) the edges within a set and δ(S) those that leave it.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from typing import TypeAlias

from snowbound.certificates.certificate import Rejected
from snowbound.certificates.trees.model import Model, Row, rounded
from snowbound.problems.set_functions import Probability

Sites: TypeAlias = Sequence[int]
"""The first list of a cut holds no site twice."""


def subtour(model: Model, inside: Sites, stop: Sites) -> Row:
    """A tour that stops at v in S, where S lacks the start, has x(δ(S)) ≥ 2·y(v).

    By the degrees that is x(E(W)) ≤ y(W) − y(v), where W is S or its complement. The smaller is used.
    """
    _require(
        len(stop) == 1 and stop[0] in inside and 0 not in inside, "must hold its stop, and not the start"
    )
    size = model.claim.size
    terms = _surplus(model, inside if 2 * len(inside) <= size else sorted(set(range(size)) - set(inside)))
    terms[stop[0]] = terms.get(stop[0], 0) + 1
    return Row(terms, 0)


def blossom(model: Model, handle: Sites, ends: Sites) -> Row:
    """x(E(H)) + x(T) ≤ y(H) + ⌊|T|/2⌋, for edges T that leave H and do not touch the start.

    The degrees give 2·x(E(H)) + x(T) ≤ 2·y(H). Add x(T) ≤ |T|, halve, and round down.
    """
    _require(len(ends) % 2 == 0 and 0 not in ends, "needs two ends for each tooth, and neither is the start")
    teeth, inside = list(zip(ends[::2], ends[1::2], strict=True)), set(handle)
    _require(all((u in inside) != (v in inside) for u, v in teeth), "has a tooth that does not leave it")
    return Row(_surplus(model, handle) | dict.fromkeys(model.among(teeth), 1), len(teeth) // 2)


def beyond(model: Model, inside: Sites, _: Sites) -> Row:
    """If a set R holds the start, and too little for a rival, then x(δ(R)) ≥ 2.

    By the degrees that is x(E(W)) ≤ y(W) − 1, where W is R or its complement. The smaller is used.
    """
    _require(0 in inside, "must hold the start")
    _require(model.claim.longest(inside) < 0, "has sites that are enough for a better tour")
    size = model.claim.size
    return Row(
        _surplus(model, inside if 2 * len(inside) <= size else sorted(set(range(size)) - set(inside))), -1
    )


def greedy(model: Model, order: Sites, _: Sites) -> Row:
    """By diminishing returns, the loss is at least the missed sites' marginal losses in any one order."""
    claim = model.claim
    if model.loss_unit is None or 0 in order:
        raise Rejected("needs a probability penalty, and an order without the start")
    gains = claim.problem.function.marginals([claim.sites[site] for site in order])
    terms = {site: -gain for site, gain in zip(order, gains, strict=True)}
    return rounded(terms | {model.columns - 1: -model.loss_unit}, -sum(gains, Fraction(0)))


def within(model: Model, stops: Sites, _: Sites) -> Row:
    """A rival that stops only at these sites is no longer than they allow. Perhaps they allow none."""
    longest, others = model.claim.longest(stops), set(range(1, model.claim.size)) - set(stops)
    if longest < 0:
        return Row(dict.fromkeys(others, -1), -1)
    # One other stop lifts the limit to that of any rival.
    return rounded(
        model.lengths() | dict.fromkeys(others, Fraction(longest - model.longest)), Fraction(longest)
    )


def count(model: Model, likeliest: Sites, _: Sites) -> Row:
    """If the k likeliest sites lose too much, so do any k. Logarithms cannot show that where they tie."""
    claim = model.claim
    _require(isinstance(claim.problem.function, Probability), "needs a probability function")
    _require(sorted(likeliest) == sorted(claim.likeliest()[: len(likeliest)]), "lacks a likelier site")
    _require(claim.longest(likeliest) < 0, "has sites that are enough for a better tour")
    return Row(dict.fromkeys(range(1, claim.size), -1), -len(likeliest) - 1)


def tour(model: Model, order: Sites, _: Sites) -> Row:
    """This one tour is evaluated exactly, and is no rival. Any other shares fewer edges than it has."""
    _require(len(order) > 0 and order[0] == 0, "must begin at the start")
    _require(not model.claim.is_rival(order), "is valid, and costs less than the bound")
    if len(order) == 1:
        return Row({0: -1}, -1)
    return Row(dict.fromkeys(model.among(pairwise([*order, 0])), 1), len(order) - 1)


def path(model: Model, sites: Sites, _: Sites) -> Row:
    """No tour holds all of a path that takes a forbidden step in each direction.

    Its first and last edges must each have a forbidden direction, and so are used once at most. A tour of
    one stop may use another twice, but then the path has three edges or more.
    """
    steps, claim = list(pairwise(sites)), model.claim
    _require(claim.is_barred(steps), "can be taken in one direction")
    _require(all(claim.is_barred([(u, v), (v, u)]) for u, v in (steps[0], steps[-1])), "has a free end")
    return Row(dict.fromkeys(model.among(steps), 1), len(steps) - 1)


KINDS: Mapping[str, Callable[[Model, Sites, Sites], Row]] = {
    kind.__name__: kind for kind in (subtour, blossom, beyond, greedy, within, count, tour, path)
}


def _surplus(model: Model, sites: Sites) -> dict[int, int]:
    """x(E(S)) − y(S)."""
    return dict.fromkeys(model.among(combinations(sites, 2)), 1) | dict.fromkeys(sites, -1)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise Rejected(fault)
