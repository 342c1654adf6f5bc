"""The checker. It uses exact arithmetic only, and believes nothing that a certificate says.

Each problem is a game (game.py). A state's potential is its floor, or its entry in the table if that
is greater. If no entry exceeds the cost of any move plus the potentials that the move leads to, then
by induction from the end of play no solution costs less than the potential of the root.

A certificate that holds a record of a solver's proof is checked by that record's replay (replays.py).
"""

from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from functools import cache, partial
from typing import Literal

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.certificate import Certificate, Node, Rejected, State
from snowbound.certificates.content import fingerprint, in_order
from snowbound.certificates.game import Game, Tick, WalkGame
from snowbound.certificates.orderings import OrderingGame
from snowbound.certificates.replays import replay
from snowbound.certificates.shape import exact_copy
from snowbound.certificates.tours import TourGame
from snowbound.certificates.traveler import TravelerGame
from snowbound.problems.errors import InputError, NotApplicable
from snowbound.problems.numbers import spell
from snowbound.problems.orderings import Ordering
from snowbound.problems.problem import Problem
from snowbound.problems.tours import TourProblem
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Check, Go, Policy, Stop

MOST_CASES = 1_000_000
_OPERATIONS_PER_TICK = 10_000  # a state's moves, or a shortest-path tree


@dataclass(frozen=True)
class Verdict:
    """What `verify` makes of a certificate. It is true if the proof is accepted.

    Parameters
    ----------
    accepted
        Whether every step of the proof holds.
    message
        What it proves, or which step fails.
    proved
        "optimal", "infeasible" or "bound"; None if it is rejected.
    bound
        The lower bound that is proved.
    value
        The cost of the certificate's own solution, if it holds one.
    inequalities
        How many the checker tested.

    Examples
    --------
    >>> import snowbound as sb
    >>> problem = sb.generate("trp", 5, shape="star")
    >>> certificate = sb.certify(sb.solve(problem)).certificate
    >>> verdict = sb.verify(problem, certificate)
    >>> bool(verdict), verdict.proved
    (True, 'optimal')
    """

    accepted: bool
    message: str
    proved: Literal["optimal", "infeasible", "bound"] | None = None
    bound: Fraction | None = None
    value: Fraction | None = None
    inequalities: int = 0

    def __bool__(self) -> bool:
        return self.accepted

    def __str__(self) -> str:
        return f"{'accepted' if self.accepted else 'rejected'}: {self.message}"


def check(problem: Problem, certificate: Certificate, tick: Tick = lambda: None) -> Verdict:
    try:
        if problem.family == "team":
            raise Rejected("team-search has no certificates")
        certificate = exact_copy(certificate)
        if certificate.fingerprint != fingerprint(problem):
            raise Rejected("it was written for another instance, or for other options of reading this one")
        if isinstance(problem, CanadianTraveler):
            problem = in_order(problem)[0]
        value, bound = _check_solution(problem, certificate), certificate.bound
        count = _check_proof(problem, certificate, Allowance(tick))
    except (Rejected, InputError) as fault:
        return Verdict(False, str(fault))
    except MemoryError:
        return Verdict(False, "checking it takes more memory than this computer has")
    if bound is None:
        why = (
            "no solution keeps the constraints"
            if count
            else "a tour of every vertex falls short of the quota"
        )
        return Verdict(True, f"infeasible: {why}", "infeasible", inequalities=count)
    if value == bound:
        return Verdict(True, f"the solution is optimal, at {_shown(bound)}", "optimal", bound, value, count)
    solution = "" if value is None else f"; the certificate's own costs {_shown(value)}"
    return Verdict(
        True, f"no solution costs less than {_shown(bound)}{solution}", "bound", bound, value, count
    )


def game_of(problem: Problem, certificate: Certificate, tick: Tick) -> Game:
    if isinstance(problem, Ordering):
        return OrderingGame(problem, certificate.multipliers.prices, tick)
    if isinstance(problem, TourProblem):
        return TourGame(problem, certificate.multipliers, tick)
    if isinstance(problem, CanadianTraveler):
        return TravelerGame(problem, certificate.cases, tick)
    raise NotApplicable(f"the checker knows no proofs for {problem.kind}")


def solution_of(problem: Problem, certificate: Certificate) -> Policy | tuple[str, ...] | None:
    if not isinstance(problem, CanadianTraveler):
        return certificate.walk or None
    built: list[Policy] = []
    for node in certificate.policy:
        built.append(_policy_step(node, built))
    return built[-1] if built else None


def _policy_step(node: Node, built: list[Policy]) -> Policy:
    if all(0 <= position < len(built) for position in node.then):
        match tuple(map(str, node.edges)), [built[position] for position in node.then]:
            case [(), []]:
                return Stop()
            case [edges, [then]]:
                return Go(edges, then)
            case [(edge,), [if_open, if_blocked]]:
                return Check(edge, if_open, if_blocked)
    raise Rejected(f"policy[{len(built)}]: it must stop, or walk or check and go on to earlier nodes")


def _check_solution(problem: Problem, certificate: Certificate) -> Fraction | None:
    solution = solution_of(problem, certificate)
    value = None if solution is None else problem.evaluate(solution)
    if value != certificate.value:
        raise Rejected(
            f"the solution's value is {_shown(value)}, not the {_shown(certificate.value)} claimed"
        )
    return value


def _check_proof(problem: Problem, certificate: Certificate, allowance: Allowance) -> int:
    """Returns the number of inequalities tested."""
    bound, tick = certificate.bound, partial(allowance.spend, _OPERATIONS_PER_TICK)
    if certificate.record is not None:
        return max(1, replay(problem, certificate.record, bound, allowance))
    if bound is None and isinstance(problem, TourProblem) and not problem.quota_is_in_reach:
        return 0  # a further visit never adds to the loss
    if bound is None and not problem.constraints:
        raise Rejected("it claims that there is no solution, but there is one")
    if certificate.cases > MOST_CASES:
        raise Rejected(f"cases: more than {MOST_CASES:,}, which is the limit")
    game = game_of(problem, certificate, tick)
    if bound is None:
        assert isinstance(game, WalkGame)
        bound = game.ceiling
    return _check_bound(game, certificate, bound, tick)


def _check_bound(game: Game, certificate: Certificate, bound: Fraction, tick: Tick) -> int:
    """Check the entries that the root's potential rests on. Returns the number of inequalities."""
    needed, table = game.aim(bound), certificate.states
    stand_in = game.stand_ins(table)

    @cache
    def potential(state: State) -> int:
        return max(table.get(state, 0), game.floor(state))

    if potential(game.root) < needed:
        raise Rejected(
            f"the bound {_shown(bound)} needs a cost to go of {_shown(needed * game.unit)} from the start, "
            f"and the proof gives {_shown(potential(game.root) * game.unit)}"
        )
    waiting = [game.root] if game.root in table else []
    met, count = set(waiting), 1
    while waiting:
        tick()
        state = waiting.pop()
        for _, cost, outcomes in game.moves(state):
            count += 1
            afterwards = list(map(stand_in, outcomes))
            rest = sum(map(potential, afterwards))
            if table[state] > cost + rest:
                entry, move, then = (_shown(units * game.unit) for units in (table[state], cost, rest))
                where = game.describe(afterwards[0]) if afterwards else "the game"
                raise Rejected(
                    f"{game.describe(state)}, the cost to go is said to be at least {entry}, "
                    f"but a move that ends {where} gives {move} + {then}"
                )
            fresh = [after for after in afterwards if after in table and after not in met]
            met.update(fresh)
            waiting += fresh
    return count


def _shown(number: Fraction | None) -> str:
    """Exactly, or if that is too long to read, the leading digits."""
    if number is None or len(spell(number)) <= 60:
        return "none" if number is None else spell(number)
    return f"about {Context(prec=15).divide(number.numerator, number.denominator)}"
