"""The search for proofs. Nothing here is trusted: the checker has the last word on each certificate."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from snowbound.certificates.certificate import Certificate, Multipliers
from snowbound.certificates.checker import game_of
from snowbound.certificates.content import fingerprint, in_order
from snowbound.certificates.game import WalkGame
from snowbound.certificates.orderings import OrderingGame
from snowbound.certificates.tours import TourGame
from snowbound.certificates.traveler import TravelerGame
from snowbound.problems.distances import Distances
from snowbound.problems.duals import Duals
from snowbound.problems.errors import NotApplicable
from snowbound.problems.itinerary import Itinerary
from snowbound.problems.network import Walk
from snowbound.problems.orderings import Ordering
from snowbound.problems.problem import Problem, WalkProblem
from snowbound.problems.tours import TourProblem, require_symmetric
from snowbound.problems.traveler.beliefs import bits
from snowbound.problems.traveler.ctp import CanadianTraveler
from snowbound.problems.traveler.policy import Policy
from snowbound.solvers.certify import multipliers
from snowbound.solvers.certify.conflicts import conflict_record
from snowbound.solvers.certify.recorders import records
from snowbound.solvers.certify.traveler_table import TravelerSearch, as_nodes, policy_of
from snowbound.solvers.certify.walk_table import CHECKPOINTS, MOST_STATES, WalkSearch
from snowbound.solvers.run import SOLVER_ERROR, Run, Solution

# With fewer sites the whole table comes sooner than duals; with more, the duals take too long.
_FEWEST_FOR_DUALS, _MOST_FOR_LP, _MOST_FOR_PRICES = 11, 150, 250
# Up to these sizes a table comes at once, and needs no solver.
_TABLED_SITES, _TABLED_UNCERTAIN = 10, 8
_MOST_SITES = 3000  # the checker holds their distances as Python integers
_CASES = (32, 512, 8192, 131_072)


def proofs(
    run: Run,
    solution: Walk | Policy | None,
    duals: Duals | None,
    enough: Fraction | None,
    trace: object = None,
) -> Iterator[Certificate]:
    """Certificates, up to the optimum, or to a bound of `enough` if that is given.

    Each holds `solution`, or a better one that turned up. Under constraints, a solution is its stops.
    """
    problem = run.problem
    if isinstance(problem, Ordering) and problem.weight.formula is None:
        raise NotApplicable("proofs cover the weights of trp, gsp and multi-gsp, and no other")
    held = Certificate(fingerprint(problem), Fraction(0))
    if isinstance(problem, TourProblem) and not problem.quota_is_in_reach:
        yield replace(held, bound=None)
        return
    unsolved = problem.constraints and solution is None
    if unsolved and isinstance(problem, WalkProblem) and (conflict := conflict_record(problem, run)):
        yield replace(held, bound=None, record=conflict)
        return
    if isinstance(problem, TourProblem):
        require_symmetric(problem, "a proof for a tour", "rely on the bound of dp or cp-sat")
    if isinstance(problem, WalkProblem) and len(problem.sites) > _MOST_SITES:
        raise NotApplicable(f"{len(problem.sites):,} vertices matter, and a proof covers {_MOST_SITES:,}")
    if enough is None and _is_large(problem):
        held = _holding(held, problem, solution)
        with suppress(NotApplicable):
            yield held  # in case the time runs out
            for record, bound, better in records(run, solution, trace):
                if better is not None:
                    solution = _plain(problem, better)
                    held = _holding(held, problem, solution)
                yield replace(held, bound=bound, record=record)
                if bound == held.value:
                    return
    if isinstance(problem, CanadianTraveler):
        assert not isinstance(solution, tuple)
        yield from _traveler_proofs(problem, _holding(held, problem, solution), enough, run)
    else:
        assert isinstance(problem, Ordering | TourProblem)
        assert solution is None or isinstance(solution, tuple)
        prover = _WalkProver(problem, held, solution, enough, run)
        for proof in prover.proofs(duals):
            yield replace(proof, bound=None) if (proof.bound or 0) >= prover.game.ceiling else proof


def _is_large(problem: Problem) -> bool:
    if isinstance(problem, CanadianTraveler):
        return problem.uncertain.bit_count() > _TABLED_UNCERTAIN
    return isinstance(problem, WalkProblem) and len(problem.sites) > _TABLED_SITES


def _plain(problem: Problem, solution: Solution) -> Walk | Policy:
    if isinstance(solution, Itinerary):
        return solution.stops if problem.constraints else solution.walk
    return solution if isinstance(solution, Policy) else tuple(solution)


def _holding(held: Certificate, problem: Problem, solution: Walk | Policy | None) -> Certificate:
    if solution is None:
        return held
    held = replace(held, value=problem.evaluate(solution))
    if isinstance(solution, tuple):
        return replace(held, walk=tuple(map(str, solution)))
    assert isinstance(problem, CanadianTraveler)
    numbers = {problem.network.edge_ids[edge]: number for number, edge in enumerate(in_order(problem)[1])}
    return replace(held, policy=as_nodes(solution, numbers))


class _WalkProver:
    """`held` is the strongest certificate so far."""

    def __init__(
        self,
        problem: Ordering | TourProblem,
        blank: Certificate,
        walk: Walk | None,
        enough: Fraction | None,
        run: Run,
    ) -> None:
        self.problem, self.held, self.enough, self.run = problem, blank, enough, run
        self.budgeted = isinstance(problem, TourProblem) and problem.form == "budget"
        self.game = self._game()
        if walk is not None:
            self._hold(walk)
        elif enough is None and not problem.constraints:
            self._hold(self._first_walk())

    def proofs(self, duals: Duals | None) -> Iterator[Certificate]:
        yield self._at_the_root()
        if not self._done() and (found := self._multipliers(duals)):
            self.held = replace(self.held, multipliers=found)
            self.game = self._game()
            yield self._at_the_root()
        if not self._done():
            yield from self._budget_tables() if self.budgeted else self._tables()

    @property
    def target(self) -> Fraction:
        return min(
            number for number in (self.enough, self.held.value, self.game.ceiling) if number is not None
        )

    def _done(self) -> bool:
        slack = 0 if self.enough is None else SOLVER_ERROR
        return (self.held.bound or 0) >= self.target * (1 - slack)

    def _game(self) -> WalkGame:
        game = game_of(self.problem, self.held, self.run.check)
        assert isinstance(game, WalkGame)
        return game

    def _hold(self, walk: Walk) -> None:
        self.held = _holding(self.held, self.problem, walk)

    def _walk(self, order: list[int]) -> Walk:
        if self.problem.constraints:
            return self.problem.network.names(self.game.sites[site] for site in order)
        returns = isinstance(self.problem, TourProblem) or self.problem.return_to_start
        return Distances(self.problem.network, self.game.sites, self.run.check).walk(order + [0] * returns)

    def _first_walk(self) -> Walk:
        """Any solution will do to start from. Where edges are one-way, go first where most stays in reach."""
        game = self.game
        if self.budgeted:
            return self._walk([0])
        return self._walk([0, *sorted(bits(game.root[1]), key=lambda site: sum(game.step[site]))])

    def _multipliers(self, duals: Duals | None) -> Multipliers | None:
        game, run = self.game, self.run
        worthwhile = len(game.sites) >= _FEWEST_FOR_DUALS and self.target < game.ceiling
        if isinstance(game, TourGame):
            if self.enough is None and worthwhile and (duals is None or duals.source != "lp"):
                small = len(game.sites) <= _MOST_FOR_LP
                duals = (multipliers.duals_from("lp", run) if small else None) or duals
                duals = duals or (None if game.rules else multipliers.duals_from("primal-dual", run))
            return multipliers.repaired_moats(game, duals, run) if duals else None
        assert isinstance(game, OrderingGame)
        if game.weight.formula == "scenarios" or len(game.sites) > _MOST_FOR_PRICES:
            return None
        if game.weight.by_position and duals and duals.vertex_prices:
            return Multipliers(
                multipliers.repaired_prices(multipliers.site_numbers(game), duals.vertex_prices)
            )
        return Multipliers(multipliers.ascended_prices(game, self.target, run)) if worthwhile else None

    def _at_the_root(self) -> Certificate:
        """What the floor of the root proves, with no table."""
        game = self.game
        if not self.budgeted:
            game.aim(self.target)
            self.held = replace(self.held, bound=game.floor(game.root) * game.unit)
            return self.held
        assert isinstance(game, TourGame)
        proved, claim = game.least_loss, self._on_grid(self.target)
        refuted = claim
        for _ in range(50):
            self.run.check()
            if game.aim(claim) <= game.floor(game.root):
                proved = max(proved, claim)
            else:
                refuted = claim
            claim = self._on_grid(_middle(proved, refuted))
            if not proved < claim < refuted:
                break
        self.held = replace(self.held, bound=proved)
        return self.held

    def _on_grid(self, bound: Fraction) -> Fraction:
        step = self.problem.value_step
        return math.ceil(bound / step) * step if step else bound

    def _tables(self) -> Iterator[Certificate]:
        search = WalkSearch(self.game, self.run.check)
        for cost, states in search.tables(self.game.aim(self.target), patient=self.enough is None):
            if search.endings:
                self._hold(self._walk(search.order(search.endings[0])))
            yield replace(self.held, bound=cost * self.game.unit, states=states)

    def _budget_tables(self) -> Iterator[Certificate]:
        """One search finds every tour that beats the claim. If there are any, a second proves the best."""
        for _ in range(2):
            claim, search = self._on_grid(self.target), WalkSearch(self.game, self.run.check)
            needed = self.game.aim(claim)
            *_, (cost, states) = (
                (-1, {}),
                *search.tables(needed, patient=self.enough is None, every_ending=True),
            )
            if not search.endings:
                if cost == needed:
                    yield replace(self.held, bound=claim, states=states)
                return
            assert isinstance(self.game, TourGame)
            loss = self.game.loss
            self._hold(self._walk(search.order(min(search.endings, key=lambda state: loss(state[1])))))
            yield self.held


def _middle(low: Fraction, high: Fraction) -> Fraction:
    """A short number between the two. Chances of finding nothing span many orders of magnitude."""
    middle = math.sqrt(low) * math.sqrt(high) if float(low) and high > 4 * low else float((low + high) / 2)
    return Fraction(f"{middle:.13g}")


def _traveler_proofs(
    problem: CanadianTraveler, held: Certificate, enough: Fraction | None, run: Run
) -> Iterator[Certificate]:
    twin, order = in_order(problem)
    edges = len(order)
    lengths = (*twin.network.lengths, *twin.network.reverse_lengths.values(), twin.give_up or Fraction(0))
    beyond_the_optimum = 2 * (edges + 1) * sum(lengths, Fraction(1))
    goal = min(number for number in (enough, held.value, beyond_the_optimum) if number is not None)
    for cases in _CASES if twin.scenarios is None else (0,):
        game = TravelerGame(twin, cases, run.check)
        search, target = TravelerSearch(game, run.check), game.aim(goal)
        for most_moves in (0, *(moves // 10 for moves in CHECKPOINTS), CHECKPOINTS[-1], MOST_STATES):
            search.lift(game.root, target, most_moves)
            cost = search.potential(game.root)
            underpaid = game.cut_short and twin.on_failure == "free"
            if game.root in search.solved and cost < target and not underpaid:
                best = policy_of(game, search.solved.__getitem__)
                nodes = as_nodes(best, {str(number): number for number in range(edges)})
                held = replace(held, policy=nodes, value=twin.evaluate(best))
            yield replace(held, bound=cost * game.unit, states=search.table(), cases=cases)
            if cost >= target or (game.root in search.solved and not underpaid):
                return
            if underpaid:
                break
        else:
            return
