"""What a certificate holds. docs/certificates.md explains each part."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

State: TypeAlias = tuple[int, ...]
Record: TypeAlias = Mapping[str, object]


class Rejected(Exception):
    """A step of the proof fails. The message says which."""


class Node(NamedTuple):
    """A step of a policy. `then` holds positions of earlier nodes.

    With none it stops. With one it walks `edges`. With two it checks its one edge: open, then blocked.
    """

    edges: tuple[int, ...] = ()
    then: tuple[int, ...] = ()


class Cut(NamedTuple):
    """A bit set of `sites`, and the multipliers of its subtour elimination constraints.

    There is one constraint, x(δ(sites)) ≥ 2·visit(v), for each site v in the set.
    """

    sites: int
    charges: Mapping[int, Fraction]


@dataclass(frozen=True)
class Multipliers:
    """Lagrangian multipliers, by site number. They need not be optimal: poor ones just prove less."""

    prices: Mapping[int, Fraction] = field(default_factory=dict)
    cuts: tuple[Cut, ...] = ()
    orders: tuple[tuple[Fraction, tuple[int, ...]], ...] = ()
    """Weighted orders of the sites, whose mean marginal losses stand in for the set function."""


@dataclass(frozen=True, repr=False)
class Certificate:
    """A proof of a lower bound, and perhaps a solution that attains it.

    `certify` makes one, and `verify` checks it in exact arithmetic. Nothing in it is taken on trust.

    Parameters
    ----------
    fingerprint
        A hash of the instance that it was written for.
    bound
        The claim: no solution costs less. None claims that there is no solution.
    value
        What its solution is claimed to cost, if it holds one.
    walk, policy
        That solution: vertex names, which under constraints are the stops; or the nodes of a policy, of
        which the last is the first step.
    multipliers
        Lagrangian multipliers, which raise the bound that the checker computes for each state.
    states
        A lower bound on the cost to go from each listed state, in whole units. The checker tests Bellman's
        inequality at each.
    cases
        For the Canadian traveler with independent edges: into how many classes of realisations the checker
        splits a state to bound it.
    record
        In place of `multipliers` and `states`: the steps of the solver's own proof, as plain JSON values,
        which the checker replays.

    Examples
    --------
    >>> import snowbound as sb
    >>> problem = sb.generate("trp", 5, shape="star")
    >>> certificate = sb.certify(sb.solve(problem)).certificate
    >>> certificate.bound == certificate.value
    True
    """

    fingerprint: str
    bound: Fraction | None
    value: Fraction | None = None
    walk: tuple[str, ...] = ()
    policy: tuple[Node, ...] = ()
    multipliers: Multipliers = field(default_factory=Multipliers)
    states: Mapping[State, int] = field(default_factory=dict)
    cases: int = 0
    """ctp with independent edges: how many cases of the weather the floor of a state looks at."""
    record: Record | None = None
